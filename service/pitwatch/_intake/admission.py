"""Deciding, for each event of a message: store it, count it as a duplicate, or quarantine it."""

import json
from dataclasses import dataclass, field
from typing import Any

from pitwatch._intake.messages import Envelope, unpack
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store import quarantine
from pitwatch._store.journal import (
    MAX_AHEAD_MS,
    MAX_FAILURE_MODES,
    MAX_MACHINES,
    MAX_SIGNALS,
    STATES,
    Entry,
    Journal,
)
from pitwatch._time import DAY, EARLIEST, SECOND, duration_text, iso
from pitwatch_edge._text import nearest
from pitwatch_edge.events import MAX_MESSAGE_BYTES, Ack, BadEventError, Event, Rejection, parse_event


@dataclass
class Outcome:
    ack: Ack
    stored: list[Entry] = field(default_factory=list)
    more: bool | None = None


@dataclass
class Admission:
    """Runs inside the caller's write transaction."""

    journal: Journal
    sites: Sites
    now_ms: int
    into_compacted_time: bool = False

    def receive(self, site: str, gateway: str, payload: bytes) -> Outcome:
        envelope = unpack(payload)
        if not all(0 < len(name) <= 200 and name.isprintable() for name in (site, gateway)):
            envelope = Envelope(envelope.batch, fault="the topic's site and gateway need 1 to 200 characters")
        outcome = self.admit(site, gateway, envelope)
        for rejection in outcome.ack.rejected:
            if envelope.fault:
                kept = payload[: MAX_MESSAGE_BYTES + 1]
            else:
                kept = json.dumps(envelope.items[rejection.index], ensure_ascii=False).encode()
            quarantine.hold(self.journal.db, site, gateway, self.now_ms, rejection.reason, kept)
        return outcome

    def admit(self, site: str, gateway: str, envelope: Envelope) -> Outcome:
        """Store what is good. The caller keeps what is rejected."""
        outcome = Outcome(Ack(batch=envelope.batch), more=envelope.more)
        faults = {0: envelope.fault} if envelope.fault else {}
        entries = _validate(site, gateway, envelope.items, faults)
        known = self.journal.known(site, gateway, [entry.id for entry in entries.values()]) if entries else {}
        settings = self.sites[site]
        for index, entry in entries.items():
            if (first := known.get(entry.id)) == entry:
                outcome.ack.duplicates += 1
            elif first:
                faults[index] = f"id {entry.id!r} is already stored with other content, which stays"
            elif (
                fault := _sender_fault(settings, entry)
                or self._time_fault(entry)
                or self._name_fault(settings, entry)
            ):
                faults[index] = fault
            else:
                self.journal.register(site, entry.machine, entry.signal, entry.failure_mode)
                known[entry.id] = entry
                outcome.stored.append(entry)
        self.journal.append(outcome.stored, self.now_ms)
        outcome.ack.stored = len(outcome.stored)
        outcome.ack.rejected = [Rejection(index=index, reason=faults[index]) for index in sorted(faults)]
        return outcome

    def _time_fault(self, entry: Entry) -> str | None:
        ahead_ms = entry.time_ms - self.now_ms
        if ahead_ms > MAX_AHEAD_MS:
            return f"time: {duration_text(ahead_ms)} ahead of the service's clock; the limit is 5 min"
        if entry.time_ms < EARLIEST:
            return "time: before 1990, so the gateway's clock is probably not set"
        # No retention is shorter than a day, so live events are spared the look-up.
        if ahead_ms < -DAY and not self.into_compacted_time:
            compacted_ms = self.journal.compacted_ms(entry.site, entry.machine)
            if entry.time_ms <= compacted_ms:
                return f"time: the history of {entry.machine} is already compacted up to {iso(compacted_ms)}"
        return None

    def _name_fault(self, site: Site, entry: Entry) -> str | None:
        if not site.accept_unlisted:
            if entry.machine not in site.machines:
                hint = nearest(entry.machine, site.machines)
                return f"machine: {entry.machine!r} is not in the site file. {hint}"
            mode, modes = entry.failure_mode, site.machine(entry.machine).modes
            if mode and mode not in modes:
                return f"failure_mode: {mode!r} is not in the site file. {nearest(mode, modes)}"
        names = self.journal.names(entry.site, entry.machine)
        if names is None:
            if entry.machine not in site.machines and self.journal.machine_count(entry.site) >= MAX_MACHINES:
                return f"machine: the site already has {MAX_MACHINES:,} machines, which is the limit"
        elif entry.signal and entry.signal not in names.streams:
            if len(names.streams) - (STATES in names.streams) >= MAX_SIGNALS:
                return f"signal: the machine already has {MAX_SIGNALS:,} signals, which is the limit"
        elif len(names.failure_modes) >= MAX_FAILURE_MODES and entry.failure_mode not in {
            None,
            *names.failure_modes,
        }:
            return f"failure_mode: the machine already has {MAX_FAILURE_MODES:,} modes, which is the limit"
        return None


def _sender_fault(site: Site, entry: Entry) -> str | None:
    """Once a site enrols any gateway, each speaks only for its own machines."""
    if site.gateways and not ((own := site.gateways.get(entry.gateway)) and entry.machine in own.machines):
        return f"machine: gateway {entry.gateway} is not enrolled for {entry.machine!r}"
    return None


def _validate(site: str, gateway: str, items: list[Any], faults: dict[int, str]) -> dict[int, Entry]:
    entries = {}
    for index, item in enumerate(items):
        try:
            entries[index] = _entry(site, gateway, parse_event(item))
        except BadEventError as error:
            faults[index] = str(error)
    return entries


def _entry(site: str, gateway: str, event: Event) -> Entry:
    if event.type == "reading":
        return Entry(gateway, event.identity, site, event.machine, event.signal, event.time_ms, event.value)
    return Entry(
        gateway,
        event.identity,
        site,
        event.machine,
        STATES,
        event.time_ms,
        state=event.state,
        failure_mode=event.failure_mode or None,
        reason=event.reason or None,
        valid_ms=None if event.valid_s is None else round(event.valid_s * SECOND),
    )

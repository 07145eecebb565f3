"""The running service's fleet: read from the journal at the start, and then kept in step with it."""

import logging
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from pitwatch._alerts.phrases import listed
from pitwatch._monitor.backlog import LONGEST_WAIT_MS, OLD_MS
from pitwatch._monitor.claims import Claim, interpret
from pitwatch._monitor.fleet import Fleet
from pitwatch._monitor.history import Checkpoint
from pitwatch._monitor.machine import MachineKey, MachineMonitor, News
from pitwatch._monitor.returns import NO_PAST_STOPS
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.sisters import ALONE, last_midnight_ms
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.clock_watch import ClockWatch
from pitwatch._store.database import Database
from pitwatch._store.estimates import EstimateFeed, latest_estimate
from pitwatch._store.journal import CommittedMessage, Entry, last_revision, revisions_after
from pitwatch._store.pools import read_experience
from pitwatch._store.present_record import PresentRecord
from pitwatch._store.records import MachineRecord, machine_keys
from pitwatch._store.sites import imports_version, remember_sites, with_imports
from pitwatch._time import FOREVER, Clock, duration_text

log = logging.getLogger(__name__)

# After an import, machines are read again for only this long at a time, so that messages get their turn.
_LONGEST_REREADING_S = 0.1


@dataclass(slots=True)
class _NewEntries:
    """What one commit holds of one machine: all its states, and the latest reading of each signal."""

    states: list[Entry] = field(default_factory=list)
    readings: dict[str, Entry] = field(default_factory=dict)


class LiveFleet(Fleet):
    """It holds each machine's record up to the present. What is dated later joins it when that date comes."""

    def __init__(self, db: Database, sites: Sites, now_ms: int) -> None:
        super().__init__(
            sites, lambda key, days_ms: read_experience(db, self.sites, key, days_ms), lock=threading.RLock()
        )
        self._db = db
        self._may_have_checkpoints: set[MachineKey] = set()
        self._clock_watch = ClockWatch(now_ms)
        self._estimates = EstimateFeed(db)
        self.use_sites(sites, now_ms)

    @property
    def clock_fault(self) -> str | None:
        """What is left out because it is dated in the future, or None. Any thread may read this."""
        return self._clock_watch.fault

    @property
    def doubt(self) -> str | None:
        """Which machines' present is unknown because of the clock, or None. Any thread may read this."""
        machines = (self.machines.get(key) for key in list(self._clock_watch.left_out))
        names = [machine.name for machine in machines if machine and machine.is_in_doubt]
        return f"the clock is earlier than the last event of {listed(names)}" if names else None

    @property
    def imports_have_changed(self) -> bool:
        """Whether grades or machine types have been imported or undone since the fleet was read."""
        return imports_version(self._db) != self._imports_version

    def use_sites(self, sites: Sites, now_ms: int) -> None:
        """Read every machine again, under these site files."""
        remember_sites(self._db, sites)
        self._follow_clock(now_ms)
        imports = imports_version(self._db)
        sites = with_imports(self._db, sites)
        revision = last_revision(self._db)
        machines = {key: self._read(sites, key, now_ms) for key in machine_keys(self._db, sites)}
        # These move on only once every machine has been read, because a failing disk may cut that short.
        self._imports_version = imports
        self.revision = revision
        self.outdated = {}
        self._may_have_checkpoints = set(machines)
        for gone in self.machines.keys() - machines.keys():
            self._clock_watch.note_read(gone, None)
        self._clock_watch.log_new_fault()
        with self.lock:
            self.replace_machines(sites, machines.values())
        with self._db.writing():
            for key in machines:
                MachineRecord(self._db, sites, key).checkpoints.drop_outdated()
        self.save_checkpoints()
        self.score_changed(now_ms)

    def update(self, messages: Sequence[CommittedMessage], now_ms: int, *, busy: bool) -> set[MachineKey]:
        """Bring the fleet up to the journal. Return the machines that the alert rules should check."""
        self._follow_clock(now_ms)
        announced, unannounced = self._note_backlogs(messages, now_ms)
        for key, entries in _by_machine(messages).items():
            # A live event is judged at once, even in the middle of an import.
            self.awaiting_sisters.discard(key)
            # Current readings are no sign of a backlog, however long ago their machine stopped.
            may_be_backlog = key not in announced and (bool(entries.states) or key in unannounced)
            try:
                self._take_entries(key, entries, now_ms, may_be_backlog=may_be_backlog)
            except sqlite3.Error:
                self.outdated[key] = None
            except Exception:
                # The events are safe in the journal, and one machine must not stop the rest.
                log.exception("could not take up the events of %s", key.machine)
        scored = self.score_changed(now_ms, busy=busy)
        revised = self.take_up_revisions(now_ms) + self._estimates.hand_to(self)
        if not messages and not busy and not self.outdated:
            revised += self.score_for_sisters(now_ms)
        return {*scored, *revised, *self.backlogs.release(now_ms), *self._give_up_backlogs(now_ms)}

    def pass_time(self, clock: Clock, *, rescore_for_age: bool = True) -> Iterator[None]:
        """Machines forget their past by the clock, so the latest time that it has shown must be known."""
        return super().pass_time(
            lambda: self._clock_watch.note_time(clock()), rescore_for_age=rescore_for_age
        )

    def take_up_revisions(self, now_ms: int) -> list[MachineKey]:
        """Read again some of the machines that an edit or the clock has changed.

        Half a fleet's history would give wrong risks, so they are scored and returned only after the last.
        """
        deadline_s = time.monotonic() + _LONGEST_REREADING_S
        for revision in revisions_after(self._db, self.revision):
            self.revision = revision.seq
            if self.sites.owns(revision.key.site):
                self.outdated[revision.key] = None
        while self.outdated and time.monotonic() < deadline_s:
            key = next(iter(self.outdated))
            self._reread(key, now_ms)
            self.awaiting_sisters.add(key)
            self.version += 1
            # Reading the machine for its sisters starts from its new checkpoints.
            self.save_checkpoints()
            self.pools.read_one(key, last_midnight_ms(now_ms))
        if self.outdated or not self.awaiting_sisters:
            return []
        # A machine that was known only from an import goes when that import is undone.
        for withdrawn in self.awaiting_sisters.difference(machine_keys(self._db, self.sites)):
            with self.lock:
                self.machines.pop(withdrawn, None)
            self._may_have_checkpoints.discard(withdrawn)
        self._clock_watch.log_new_fault()
        return self.score_awaiting(now_ms)

    def save_checkpoints(self) -> None:
        unsaved = {
            key: checkpoints
            for key in self._may_have_checkpoints.difference(self.outdated)
            if (checkpoints := self.machines[key].history.checkpoints)
        }
        if unsaved:
            with self._db.writing():
                # A revision that has not been taken up yet may have made these checkpoints untrue.
                if last_revision(self._db) != self.revision:
                    return
                for key, checkpoints in unsaved.items():
                    record = MachineRecord(self._db, self.sites, key)
                    record.checkpoints.save(self._complete(key, checkpoints))
            for checkpoints in unsaved.values():
                checkpoints.clear()
        self._may_have_checkpoints.clear()

    def _complete(self, key: MachineKey, checkpoints: list[Checkpoint]) -> list[Checkpoint]:
        """Reports start from stored checkpoints too, so none may lack a part of the record."""
        left_out = self._clock_watch.left_out.get(key)
        before_ms = left_out.first_ms if left_out else FOREVER
        return [checkpoint for checkpoint in checkpoints if checkpoint.ledger.time_ms < before_ms]

    def _follow_clock(self, now_ms: int) -> None:
        for key in self._clock_watch.to_read_again(self.machines, now_ms):
            self.outdated[key] = None

    def _give_up_backlogs(self, now_ms: int) -> set[MachineKey]:
        released: set[MachineKey] = set()
        for sender, machines in self.backlogs.give_up(now_ms):
            log.warning(
                "the alerts of %s have waited %s for a backlog%s to end, and wait no longer",
                listed(key.machine for key in machines),
                duration_text(LONGEST_WAIT_MS),
                f" from gateway {sender.gateway}" if sender else "",
            )
            released |= machines
        return released

    def _note_backlogs(
        self, messages: Iterable[CommittedMessage], now_ms: int
    ) -> tuple[set[MachineKey], set[MachineKey]]:
        """Return the machines that got old events: with word of whether more would follow, and without."""
        announced: set[MachineKey] = set()
        unannounced: set[MachineKey] = set()
        old_before_ms = now_ms - OLD_MS
        for message in messages:
            names = {entry.machine for entry in message.entries if entry.time_ms < old_before_ms}
            with_old_events = {MachineKey(message.sender.site, name) for name in names} if names else set()
            self.backlogs.note_message(message.sender, with_old_events, bool(message.more_follows), now_ms)
            if message.more_follows is None:
                unannounced |= with_old_events
            else:
                announced |= with_old_events
        return announced, unannounced

    def _take_entries(self, key: MachineKey, new: _NewEntries, now_ms: int, *, may_be_backlog: bool) -> None:
        machine = self.machines.get(key)
        states = sorted(new.states, key=attrgetter("time_ms", "gateway", "id"))
        if machine is None or (states and states[0].time_ms <= machine.history.latest_ms):
            # A history only grows at its end, so a late event is read in with the rest from the journal.
            self._reread(key, now_ms)
            self.revise(key, states[0].time_ms if states else now_ms)
            self.mark_changed(key, may_be_backlog=may_be_backlog)
            return
        last_entry = states[-1] if states else next(reversed(new.readings.values()))
        news = News(
            claims=[_claim_of(machine.site, entry) for entry in states] if states else (),
            readings={
                signal: Reading(entry.time_ms, entry.value)
                for signal, entry in new.readings.items()
                if entry.value is not None
            },
            gateway=last_entry.gateway,
        )
        self.take(key, news, may_be_backlog=may_be_backlog)
        if breakdowns_ms := machine.spells.breakdowns_ms:
            readings = MachineRecord(self._db, self.sites, key).readings_before(breakdowns_ms)
            if machine.take_before_breakdown(readings):
                self.mark_changed(key, may_be_backlog=may_be_backlog)
        if states:
            self._may_have_checkpoints.add(key)

    def _reread(self, key: MachineKey, now_ms: int) -> None:
        machine = self._read(self.sites, key, now_ms)
        if key in self.outdated:
            del self.outdated[key]
            self.revise(key, from_ms=0)
        with self.lock:
            self.machines[key] = machine
        self._may_have_checkpoints.add(key)

    def _read(self, sites: Sites, key: MachineKey, now_ms: int) -> MachineMonitor:
        with self._db.reading():
            record = PresentRecord(self._db, sites, key, now_ms, self._clock_watch.reached_ms)
            # Until it is next scored, the machine keeps the sisters that it had.
            before = self.machines.get(key)
            machine = record.monitor(
                now_ms, until_ms=record.until_ms, sisters=before.sisters if before else ALONE
            )
            machine.past_stops = before.past_stops if before else NO_PAST_STOPS
            machine.estimate = latest_estimate(record)
            machine.is_in_doubt = record.is_in_doubt
        self._clock_watch.note_read(key, record.left_out)
        return machine


def _by_machine(messages: Iterable[CommittedMessage]) -> dict[MachineKey, _NewEntries]:
    by_site: dict[str, dict[str, _NewEntries]] = defaultdict(lambda: defaultdict(_NewEntries))
    for message in messages:
        machines = by_site[message.sender.site]
        for entry in message.entries:
            new = machines[entry.machine]
            if entry.state:
                new.states.append(entry)
                continue
            latest = new.readings.get(entry.signal)
            if (
                latest is None
                or latest.time_ms < entry.time_ms
                or (latest.time_ms == entry.time_ms and (latest.value or 0) < (entry.value or 0))
            ):
                new.readings[entry.signal] = entry
    return {
        MachineKey(site, name): new for site, machines in by_site.items() for name, new in machines.items()
    }


def _claim_of(site: Site, entry: Entry) -> Claim:
    until_ms = FOREVER if entry.valid_ms is None else entry.time_ms + entry.valid_ms
    return interpret(site, entry.time_ms, until_ms, entry.state or "", entry.failure_mode, entry.reason)

"""Keeping every machine in memory in step with the journal."""

import logging
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from pitwatch._monitor.claims import interpret
from pitwatch._monitor.fleet import LiveMachine, MachineKey
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.windows import MEMORY_MS
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import Entry, last_revision, revisions_after
from pitwatch._store.records import Record, machine_keys
from pitwatch._time import FOREVER

log = logging.getLogger(__name__)

_REVISING_S = 0.1


class LiveFleet:
    """Only the engine's thread changes it. Other threads read it under `lock`."""

    def __init__(self, db: Database, sites: Sites, now_ms: int) -> None:
        self.lock = threading.RLock()
        self.version = 0
        self.machines: dict[MachineKey, LiveMachine] = {}
        self._db = db
        self._unsaved: set[MachineKey] = set()
        self.use(sites, now_ms)

    def use(self, sites: Sites, now_ms: int) -> None:
        """Read all history under these site files."""
        self.revision = last_revision(self._db)
        self._outdated: dict[MachineKey, None] = {}
        machines = {key: self._read(sites, key, now_ms) for key in machine_keys(self._db, sites)}
        with self.lock:
            self.sites, self.machines = sites, machines
            self.version += 1
        with self._db.writing():
            for key in machines:
                Record(self._db, sites, key).checkpoints.drop_outdated()
        self._unsaved = set(machines)
        self.save_checkpoints()

    def apply(self, entries: Iterable[Entry], now_ms: int) -> list[MachineKey]:
        """Take up events that were just committed. Return the machines that are due to be scored again."""
        by_machine: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        latest: dict[tuple[str, ...], Entry] = {}
        for entry in entries:
            if entry.state:
                by_machine[entry[2:4]].append(entry)
            elif (before := latest.get(stream := entry[2:5])) is None or before[5:7] < entry[5:7]:
                latest[stream] = entry
        for entry in latest.values():
            by_machine[entry[2:4]].append(entry)
        changed = []
        for names, own in by_machine.items():
            key = MachineKey(*names)
            try:
                if self._apply(key, own, now_ms):
                    changed.append(key)
            except sqlite3.Error:
                self._outdated[key] = None
            except Exception:
                # The events are safe in the journal, and one machine must not stop the rest.
                log.exception("could not take up the events of %s", key.machine)
        return changed

    def score(self, keys: Iterable[MachineKey], now_ms: int) -> None:
        for key in keys:
            with self.lock:
                self.machines[key].refresh(now_ms)
                self.version += 1

    def take_up_revisions(self, now_ms: int) -> list[MachineKey]:
        """Read again, for a moment at most, the machines that an import or a correction has changed."""
        deadline_s = time.monotonic() + _REVISING_S
        keys: list[MachineKey] = []
        for revision in revisions_after(self._db, self.revision):
            self.revision = revision.seq
            if self.sites.owns(revision.key.site):
                self._outdated[revision.key] = None
        while self._outdated and time.monotonic() < deadline_s:
            keys.append(next(iter(self._outdated)))
            self._reread(keys[-1], now_ms)
        if keys:
            with self.lock:
                for withdrawn in set(keys).difference(machine_keys(self._db, self.sites)):
                    del self.machines[withdrawn]
                    self._unsaved.discard(withdrawn)
            self.version += 1
        return keys

    def is_outdated(self, key: MachineKey) -> bool:
        return key in self._outdated

    def refresh(self, keys: Iterable[MachineKey], now_ms: int) -> None:
        """Age every forecast, and let states run out."""
        for machine in filter(None, map(self.machines.get, keys)):
            with self.lock:
                machine.history.forget_before(now_ms - MEMORY_MS)
                machine.refresh(now_ms)
        self.version += 1

    def save_checkpoints(self) -> None:
        due = [
            key for key in self._unsaved.difference(self._outdated) if self.machines[key].history.checkpoints
        ]
        if due:
            with self._db.writing():
                # A revision not yet taken up may have made them untrue.
                if last_revision(self._db) != self.revision:
                    return
                for key in due:
                    Record(self._db, self.sites, key).checkpoints.save(self.machines[key].history.checkpoints)
            for key in due:
                self.machines[key].history.checkpoints.clear()
        self._unsaved.clear()

    def _apply(self, key: MachineKey, entries: list[Entry], now_ms: int) -> bool:
        machine = self.machines.get(key)
        states = sorted(
            (entry for entry in entries if entry.state), key=attrgetter("time_ms", "gateway", "id")
        )
        if machine is None or (states and states[0].time_ms <= machine.history.latest_ms):
            self._reread(key, now_ms)
            return True
        with self.lock:
            changed = machine.gateway is None
            machine.gateway = states[-1].gateway if states else machine.gateway or entries[-1].gateway
            for entry in entries:
                if entry.value is not None:
                    changed |= machine.note_reading(entry.signal, Reading(entry.time_ms, entry.value))
            if states:
                machine.history.extend(
                    interpret(
                        machine.site,
                        entry.time_ms,
                        FOREVER if entry.valid_ms is None else entry.time_ms + entry.valid_ms,
                        entry.state or "",
                        entry.failure_mode,
                        entry.reason,
                    )
                    for entry in states
                )
                self._unsaved.add(key)
                changed |= machine.history.ledger.current != machine.status.ledger.current
        return changed

    def _reread(self, key: MachineKey, now_ms: int) -> None:
        machine = self._read(self.sites, key, now_ms)
        self._outdated.pop(key, None)
        with self.lock:
            self.machines[key] = machine
        self._unsaved.add(key)

    def _read(self, sites: Sites, key: MachineKey, now_ms: int) -> LiveMachine:
        with self._db.reading():
            record = Record(self._db, sites, key)
            history = record.history(now_ms - MEMORY_MS)
            machine = LiveMachine(
                record.site, key.machine, history, record.latest_readings(), record.gateway()
            )
        machine.refresh(now_ms)
        return machine

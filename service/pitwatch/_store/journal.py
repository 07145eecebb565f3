"""Writing events to the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from pydantic_core import to_json

from pitwatch._monitor.gateways import GatewayKey
from pitwatch._monitor.machine import MachineKey
from pitwatch._store.checkpoints import drop_checkpoints
from pitwatch._store.database import Database
from pitwatch._time import MINUTE

# A machine has a stream of events for each signal. The stream of its states has this in place of a signal.
STATE_STREAM = ""
# The gateway of imported readings. No topic can hold this name.
IMPORT_GATEWAY = "/import"
# The cause of a revision by which events that were dated in the future have left the journal.
SET_ASIDE = "set aside"

MAX_AHEAD_MS = 5 * MINUTE
MAX_MACHINES = 5000
MAX_SIGNALS = 500
MAX_FAILURE_MODES = 1000
MAX_NAMES = 200_000
_ROWS_A_STATEMENT = 100
# A row that waits to be inserted is a plain tuple, for speed. It begins with the id of its stream.
_stream_of_row = itemgetter(0)


class Entry(NamedTuple):
    """An event as the journal holds it. `signal` is `STATE_STREAM` for a state event."""

    gateway: str
    id: str
    site: str
    machine: str
    signal: str
    time_ms: int
    value: float | None = None
    state: str | None = None
    failure_mode: str | None = None
    reason: str | None = None
    valid_ms: int | None = None

    @property
    def key(self) -> MachineKey:
        return MachineKey(self.site, self.machine)


class CommittedMessage(NamedTuple):
    """The entries that one message added to the journal.

    `more_follows` is whether more of a backlog is on its way, or None if the gateway did not say.
    """

    sender: GatewayKey
    entries: list[Entry]
    more_follows: bool | None


@dataclass
class MachineNames:
    """The signals and failure modes that the journal has seen of one machine."""

    id: int
    streams: dict[str, int]
    failure_modes: set[str]


@dataclass
class Journal:
    """Its methods run inside the caller's write transaction. After a rollback, make a new one."""

    db: Database
    # The entries that wait for `flush`, by the id of their gateway and then by their own id.
    _unwritten: dict[int, dict[str, Entry]] = field(default_factory=dict)
    # These three are caches of the store.
    _gateways: dict[tuple[str, str], int] = field(default_factory=dict)
    _machines: dict[tuple[str, str], MachineNames] = field(default_factory=dict)
    _streams: dict[str, dict[tuple[str, str], int]] = field(default_factory=dict)

    def streams(self, site: str) -> dict[tuple[str, str], int]:
        """The ids of the streams that `register` has been called for, by machine and signal."""
        return self._streams.setdefault(site, {})

    def find_entries(self, site: str, gateway: str, ids: Sequence[str]) -> dict[str, Entry]:
        """The entries that the journal already has under these ids of a gateway."""
        gateway_id = self.gateway(site, gateway)
        rows = self.db.execute(
            """SELECT g.name, e.id, m.site, m.name, s.signal, e.time_ms, e.value, e.state, e.failure_mode,
                      e.reason, e.valid_ms
               FROM json_each(?) AS wanted
               CROSS JOIN events e ON e.gateway = ? AND e.id = wanted.value
               JOIN gateways g ON g.id = e.gateway
               JOIN streams s ON s.id = e.stream
               JOIN machines m ON m.id = s.machine""",
            (to_json(ids).decode(), gateway_id),
        )
        entries = {entry.id: entry for entry in map(Entry._make, rows)}
        unwritten = self._unwritten.get(gateway_id, {})
        for event_id in unwritten.keys() & ids:
            entries[event_id] = unwritten[event_id]
        return entries

    def names(self, site: str, machine: str) -> MachineNames | None:
        if names := self._machines.get((site, machine)):
            return names
        machine_id = self.db.value("SELECT id FROM machines WHERE site = ? AND name = ?", site, machine)
        if machine_id is None:
            return None
        streams = dict(self.db.execute("SELECT signal, id FROM streams WHERE machine = ?", (machine_id,)))
        modes = self.db.execute("SELECT name FROM failure_modes WHERE machine = ?", (machine_id,))
        names = MachineNames(machine_id, streams, {mode for (mode,) in modes})
        self._machines[site, machine] = names
        return names

    @cached_property
    def totals(self) -> dict[str, int]:
        """How many names there are of each kind, by the name of their table."""
        tables = ("machines", "streams", "failure_modes")
        return {table: self.db.value(f"SELECT count(*) FROM {table}") for table in tables}

    def register(
        self, site: str, machine: str, signal: str = STATE_STREAM, failure_mode: str | None = None
    ) -> MachineNames:
        """Add whichever of these names is new."""
        names = self.names(site, machine)
        # The totals are first counted here, before anything is added, so that nothing is counted twice.
        totals = self.totals
        if names is None:
            totals["machines"] += 1
            query = "INSERT INTO machines (site, name) VALUES (?, ?) RETURNING id"
            names = MachineNames(self.db.value(query, site, machine), streams={}, failure_modes=set())
            self._machines[site, machine] = names
        if signal not in names.streams:
            totals["streams"] += 1
            self.db.execute(
                "INSERT OR IGNORE INTO streams (machine, signal) VALUES (?, ?)", (names.id, signal)
            )
            names.streams[signal] = self.db.value(
                "SELECT id FROM streams WHERE machine = ? AND signal = ?", names.id, signal
            )
        self.streams(site)[machine, signal] = names.streams[signal]
        if failure_mode and failure_mode not in names.failure_modes:
            self.db.execute("INSERT OR IGNORE INTO failure_modes VALUES (?, ?)", (names.id, failure_mode))
            names.failure_modes.add(failure_mode)
            totals["failure_modes"] += 1
        return names

    def compacted_ms(self, site: str, machine: str) -> int:
        """The time of the machine's latest event that compaction has removed, or -1 if there is none."""
        query = "SELECT compacted_ms FROM machines WHERE site = ? AND name = ?"
        time_ms = self.db.value(query, site, machine)
        return -1 if time_ms is None else int(time_ms)

    def append(self, site: str, gateway: str, entries: Sequence[Entry]) -> None:
        """Their names must be registered. `find_entries` has them at once, and `flush` stores them."""
        unwritten = self._unwritten.setdefault(self.gateway(site, gateway), {})
        unwritten.update({entry.id: entry for entry in entries})

    def flush(self, received_ms: int) -> None:
        """Store what was appended, and drop the checkpoints that it makes untrue."""
        readings = []
        states = []
        earliest_ms_by_machine: dict[int, int] = {}
        for gateway_id, entries in self._unwritten.items():
            for entry in entries.values():
                stream = self._streams[entry.site][entry.machine, entry.signal]
                time_ms = entry.time_ms
                if not entry.state:
                    readings.append((stream, gateway_id, entry.id, time_ms, entry.value))
                    continue
                states.append(
                    (
                        stream,
                        gateway_id,
                        entry.id,
                        time_ms,
                        entry.state,
                        entry.failure_mode,
                        entry.reason,
                        entry.valid_ms,
                    )
                )
                machine_id = self._machines[entry.site, entry.machine].id
                earliest_ms_by_machine[machine_id] = min(
                    time_ms, earliest_ms_by_machine.get(machine_id, time_ms)
                )
        self._unwritten.clear()
        self._insert(received_ms, "stream, gateway, id, time_ms, value", readings)
        self._insert(
            received_ms, "stream, gateway, id, time_ms, state, failure_mode, reason, valid_ms", states
        )
        drop_checkpoints(self.db, earliest_ms_by_machine)

    def _insert(self, received_ms: int, columns: str, rows: Sequence[tuple[object, ...]]) -> None:
        """Rows go in stream by stream, and many to a statement. Both make the inserts much cheaper."""
        ordered = sorted(rows, key=_stream_of_row)
        for first in range(0, len(rows), _ROWS_A_STATEMENT):
            batch = ordered[first : first + _ROWS_A_STATEMENT]
            # Every row shares the first parameter, which is `received_ms`.
            row_placeholders = "(?1" + ", ?" * len(batch[0]) + ")"
            placeholders = ", ".join([row_placeholders] * len(batch))
            query = f"INSERT INTO events (received_ms, {columns}) VALUES {placeholders}"
            self.db.execute(query, [received_ms, *chain.from_iterable(batch)])

    def add_revision(
        self,
        key: MachineKey,
        from_ms: int,
        cause: str,
        signal: str = STATE_STREAM,
        until_ms: int | None = None,
    ) -> None:
        """Tell a running service of a change that its own intake did not make."""
        machine_id = self.register(key.site, key.machine).id
        drop_checkpoints(self.db, {machine_id: from_ms})
        self.db.execute(
            "INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?)",
            (machine_id, from_ms, cause, signal, until_ms),
        )

    def gateway(self, site: str, name: str) -> int:
        """Return the gateway's id. A gateway that is new is added."""
        if (site, name) not in self._gateways:
            self.db.execute("INSERT OR IGNORE INTO gateways (site, name) VALUES (?, ?)", (site, name))
            gateway_id = self.db.value("SELECT id FROM gateways WHERE site = ? AND name = ?", site, name)
            self._gateways[site, name] = gateway_id
        return self._gateways[site, name]


class Revision(NamedTuple):
    """A change to a machine's record from `from_ms` on, which `Journal.announce` has made known.

    When readings are withdrawn or set aside, `signal` and `until_ms` say which readings they were.
    """

    seq: int
    key: MachineKey
    from_ms: int
    cause: str
    signal: str
    until_ms: int


def revisions_after(db: Database, seq: int) -> list[Revision]:
    rows = db.execute(
        """SELECT seq, site, name, from_ms, cause, signal, until_ms
           FROM revisions JOIN machines ON machines.id = machine WHERE seq > ? ORDER BY seq""",
        (seq,),
    )
    return [
        Revision(number, MachineKey(site, machine), from_ms, cause, signal, until_ms)
        for number, site, machine, from_ms, cause, signal, until_ms in rows
    ]


def last_revision(db: Database) -> int:
    return int(db.value("SELECT coalesce(max(seq), 0) FROM revisions"))


def last_arrival_ms(db: Database) -> int | None:
    """What the clock showed when the last event was stored. Earlier events may have seen a later time."""
    time_ms: int | None = db.value("SELECT received_ms FROM events ORDER BY seq DESC LIMIT 1")
    return time_ms

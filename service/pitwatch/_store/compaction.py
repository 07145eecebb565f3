"""Thinning old readings and repeated states, without changing any machine's timeline."""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import MAX_AHEAD_MS, STATE_STREAM
from pitwatch._store.records import MachineRecord, machine_keys
from pitwatch._time import DAY, FOREVER, HOUR

# Each step is a transaction of its own, short enough that intake hardly waits.
_STEP_MS = DAY


class _StoredEvent(NamedTuple):
    """`value` is a reading's. `content` is a state event's state, failure mode and reason, as JSON."""

    seq: int
    time_ms: int
    received_ms: int
    until_ms: int
    value: float
    content: str


def compact(db: Database, sites: Sites, now_ms: int, trusted_ms: int = FOREVER) -> Iterator[int]:
    """Yield the number of events that each step removes. The caller may stop between steps.

    Only events that are past the retention by their own date and by their arrival are touched,
    so history that is still being replayed is left alone. While the clock is in doubt, the retention is
    counted back from `trusted_ms`.
    """
    for key in machine_keys(db, sites):
        record = MachineRecord(db, sites, key)
        horizon_ms = (min(now_ms, trusted_ms) - int(record.site.retention_days * DAY)) // HOUR * HOUR
        for signal, stream in record.streams.items():
            while True:
                with db.writing():
                    removed = _compact_step(db, record, signal, stream, horizon_ms, now_ms)
                if removed is None:
                    break
                yield removed


def _compact_step(
    db: Database, record: MachineRecord, signal: str, stream: int, horizon_ms: int, now_ms: int
) -> int | None:
    """Return how many events were removed, or None if the stream has no more that are old enough."""
    examined_ms = db.value("SELECT examined_ms FROM streams WHERE id = ?", stream)
    next_ms = db.value(
        "SELECT min(time_ms) FROM events WHERE stream = ? AND time_ms >= ?", stream, examined_ms
    )
    if next_ms is None or next_ms >= horizon_ms:
        return None
    holds_states = signal == STATE_STREAM
    start_ms = next_ms
    end_ms = min(next_ms // HOUR * HOUR + _STEP_MS, horizon_ms)
    if holds_states:
        # A run of repeats may have begun in the step before.
        query = "SELECT max(time_ms) FROM events WHERE stream = ? AND time_ms < ?"
        start_ms = db.value(query, stream, next_ms) or next_ms
    events = _read_events(db, stream, start_ms, end_ms)
    # An arrival in the future was dated by a wrong clock, and would hold up the stream until that date.
    if any(horizon_ms <= event.received_ms <= now_ms + MAX_AHEAD_MS for event in events):
        return None

    removed = _fold_repeats(db, events) if holds_states else _all_but_hourly_extremes(events)
    _delete_events(db, record, removed)
    db.execute("UPDATE streams SET examined_ms = ? WHERE id = ?", (end_ms, stream))
    if holds_states:
        record.checkpoints.merge(next_ms, end_ms)
    return len(removed)


def _read_events(db: Database, stream: int, start_ms: int, end_ms: int) -> list[_StoredEvent]:
    rows = db.execute(
        """SELECT seq, time_ms, received_ms, coalesce(time_ms + coalesce(held_ms, valid_ms), ?), value,
                  json_array(state, failure_mode, reason)
           FROM events WHERE stream = ? AND time_ms >= ? AND time_ms < ? ORDER BY time_ms""",
        (FOREVER, stream, start_ms, end_ms),
    )
    return list(map(_StoredEvent._make, rows))


def _delete_events(db: Database, record: MachineRecord, events: list[_StoredEvent]) -> None:
    if not events:
        return
    db.executemany("DELETE FROM events WHERE seq = ?", [(event.seq,) for event in events])
    latest_ms = max(event.time_ms for event in events)
    db.execute("UPDATE machines SET compacted_ms = max(compacted_ms, ?) WHERE id = ?", (latest_ms, record.id))


def _fold_repeats(db: Database, events: list[_StoredEvent]) -> list[_StoredEvent]:
    """Make the first of each unbroken run of equal events hold as long as the run. Return the others."""
    repeats = []
    first: _StoredEvent | None = None
    held_until_ms: dict[_StoredEvent, int] = {}
    for _, same_instant in groupby(events, attrgetter("time_ms")):
        event, *ties = same_instant
        if ties:
            # Events that share an instant decide the state together, so they all stay, and they end the run.
            first = None
        elif (
            first
            and event.content == first.content
            and event.time_ms <= held_until_ms.get(first, first.until_ms)
        ):
            held_until_ms[first] = event.until_ms
            repeats.append(event)
        else:
            first = event
    db.executemany(
        "UPDATE events SET held_ms = ? WHERE seq = ?",
        [(until_ms - event.time_ms, event.seq) for event, until_ms in held_until_ms.items()],
    )
    return repeats


def _all_but_hourly_extremes(readings: list[_StoredEvent]) -> list[_StoredEvent]:
    """Return the readings to remove. Each hour keeps its lowest, its highest and its last."""
    removed = []
    for _, same_hour in groupby(readings, lambda reading: reading.time_ms // HOUR):
        in_order = sorted(same_hour, key=attrgetter("time_ms", "value"))
        lowest = min(in_order, key=attrgetter("value"))
        highest = max(in_order, key=attrgetter("value"))
        kept = {lowest, highest, in_order[-1]}
        removed += [reading for reading in in_order if reading not in kept]
    return removed

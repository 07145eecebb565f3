"""Moving the events that a wrong clock dated in the future from the journal to the quarantine."""

import json
from collections import defaultdict
from pathlib import Path

from pitwatch import InputError
from pitwatch._monitor.machine import MachineKey
from pitwatch._store import quarantine
from pitwatch._store.database import Database
from pitwatch._store.future import Future, FutureStream
from pitwatch._store.journal import IMPORT_GATEWAY, SET_ASIDE, Entry, Journal
from pitwatch._store.reports import delete_report
from pitwatch._time import FOREVER, SECOND, iso

# Each batch is a transaction of its own, short enough that a running service hardly waits.
_EVENTS_A_BATCH = 5000
_REASON = "time: in the future, so `pitwatch quarantine future` set it aside"


def set_aside(db: Database, folder: Path, future: Future, now_ms: int, *, force: bool = False) -> None:
    """Quarantine the events, and delete the reports, which are written again when their periods end.

    Without `force`, it refuses if the events seem to be right and this computer's clock wrong.
    """
    if future.signs_of_slow_clock and not force:
        raise InputError(slow_clock_warning(future, now_ms))
    for stream in future.streams:
        while _move_batch(db, stream, now_ms):
            pass
    for report in future.reports:
        delete_report(db, folder, report)


def slow_clock_warning(future: Future, now_ms: int) -> str:
    return (
        f"this computer's clock says {iso(now_ms)}, and seems to be behind: {future.signs_of_slow_clock}. "
        "Put the clock right. If it is right, add --force"
    )


def future_document(future: Future, *, moved: bool) -> dict[str, object]:
    by_machine: dict[MachineKey, list[FutureStream]] = defaultdict(list)
    for stream in future.streams:
        by_machine[stream.key].append(stream)
    return {
        "set_aside": moved,
        "events": future.event_count,
        "machines": [
            {
                "site": key.site,
                "machine": key.machine,
                "events": sum(stream.events for stream in streams),
                "first": iso(min(stream.first_ms for stream in streams)),
                "last": iso(max(stream.last_ms for stream in streams)),
            }
            for key, streams in sorted(by_machine.items())
        ],
        "reports": len(future.reports),
        "edits": [
            {"kind": edit.kind, "number": edit.number, "last": iso(edit.last_ms)} for edit in future.edits
        ],
        "clock_seems_behind": future.signs_of_slow_clock,
    }


def _move_batch(db: Database, stream: FutureStream, now_ms: int) -> bool:
    """Return whether there were any events left to move."""
    with db.writing():
        rows = db.execute(
            """SELECT seq, received_ms, g.name, e.id, time_ms, value, state, failure_mode, reason,
                      coalesce(held_ms, valid_ms)
               FROM events e JOIN gateways g ON g.id = e.gateway
               WHERE stream = ? AND time_ms BETWEEN ? AND ? AND g.name <> ? ORDER BY time_ms LIMIT ?""",
            (stream.id, stream.first_ms, stream.last_ms, IMPORT_GATEWAY, _EVENTS_A_BATCH),
        ).fetchall()
        if not rows:
            return False
        times_ms = []
        for seq, received_ms, gateway, event_id, *content in rows:
            entry = Entry(gateway, event_id, *stream.key, stream.signal, *content)
            quarantine.hold(db, entry.site, gateway, received_ms, _REASON, _payload_of(entry))
            db.execute("DELETE FROM events WHERE seq = ?", (seq,))
            times_ms.append(entry.time_ms)
        Journal(db).add_revision(stream.key, min(times_ms), SET_ASIDE, stream.signal, max(times_ms))
        _pull_back_compaction(db, stream, now_ms)
    return True


def _pull_back_compaction(db: Database, stream: FutureStream, now_ms: int) -> None:
    """Compaction by the wrong clock must not make the days to come look compacted already."""
    db.execute("UPDATE streams SET examined_ms = 0 WHERE id = ? AND examined_ms > ?", (stream.id, now_ms))
    db.execute(
        "UPDATE machines SET compacted_ms = min(compacted_ms, ?) WHERE site = ? AND name = ?",
        (now_ms, *stream.key),
    )


def _payload_of(entry: Entry) -> bytes:
    """The event as its gateway would send it, so that a replay stores it again."""
    event: dict[str, object] = {"id": entry.id, "machine": entry.machine, "time": iso(entry.time_ms)}
    if entry.state is None:
        event |= {"type": "reading", "signal": entry.signal, "value": entry.value}
    else:
        event |= {
            "type": "state",
            "state": entry.state,
            "failure_mode": entry.failure_mode,
            "reason": entry.reason,
        }
        # Compaction makes a state last until `FOREVER` if the last of its repeats had no limit.
        if entry.valid_ms is not None and entry.time_ms + entry.valid_ms < FOREVER:
            event["valid_s"] = entry.valid_ms / SECOND
    return json.dumps(
        {key: value for key, value in event.items() if value is not None}, ensure_ascii=False
    ).encode()

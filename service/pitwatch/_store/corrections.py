"""Correcting a stoppage's failure mode, phases or times, and adding a stop that nothing reported."""

from dataclasses import dataclass
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._monitor.claims import Origin
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.states import DOWNTIME, UP, State
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.timeline import Timeline
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.edits import begin_edit
from pitwatch._store.journal import MAX_AHEAD_MS, Journal
from pitwatch._store.records import MachineRecord, machine_keys
from pitwatch._time import EARLIEST, to_datetime
from pitwatch_edge._shared.text import did_you_mean


@dataclass(frozen=True)
class Correction:
    """`stoppage_ms` is the start of the stoppage as it stands. Without it, a stop is added."""

    key: MachineKey
    stoppage_ms: int | None = None
    start_ms: int | None = None
    end_ms: int | None = None
    state: str | None = None
    repair_from_ms: int | None = None
    waiting: str = "waiting_crew"
    failure_mode: str | None = None
    note: str = ""


class _CorrectedSpan(NamedTuple):
    start_ms: int
    end_ms: int
    state: str
    origin: Origin = Origin.CORRECTED
    failure_mode: str = ""


def correct(db: Database, sites: Sites, correction: Correction, author: str, now_ms: int) -> int:
    """Store a correction, and return the number by which it can be undone."""
    key = correction.key
    with db.writing():
        if key not in machine_keys(db, sites):
            raise InputError(f"there is no machine {key.machine!r} at {key.site!r}")
        record = MachineRecord(db, sites, key)
        _check_failure_mode(record, correction.failure_mode)
        spans = [span for span in _spans(record, correction, now_ms) if span.end_ms > span.start_ms]
        if not spans:
            raise InputError("the correction changes nothing")
        journal = Journal(db)
        machine_id = journal.register(key.site, key.machine, failure_mode=correction.failure_mode).id
        edit = begin_edit(
            db, key.site, "correction", record.name, author, now_ms, _describe(record, correction)
        )
        db.executemany(
            "INSERT INTO spans (edit, machine, start_ms, end_ms, origin, state, failure_mode) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            [
                (edit, machine_id, span.start_ms, span.end_ms, span.origin, span.state, span.failure_mode)
                for span in spans
            ],
        )
        journal.add_revision(key, min(span.start_ms for span in spans), "correction")
    return edit


def _check_failure_mode(record: MachineRecord, mode: str | None) -> None:
    if not mode or record.site.accept_unlisted:
        return
    listed_modes = record.site.machine(record.name).modes
    if mode not in listed_modes:
        raise InputError(f"{mode!r} is not in the site file. {did_you_mean(mode, listed_modes)}")


def _spans(record: MachineRecord, correction: Correction, now_ms: int) -> list[_CorrectedSpan]:
    """The spans that make up a correction. Where they overlap, the later one wins. Some may be empty."""
    if correction.stoppage_ms is None:
        if correction.start_ms is None or correction.end_ms is None:
            raise InputError("a stop that is added needs a start and an end")
        start_ms = correction.start_ms
        end_ms = correction.end_ms
        spans = [
            _CorrectedSpan(start_ms, end_ms, correction.state or "down"),
            # This one makes the stop end at `end_ms`, even if nothing is known of the time after it.
            _CorrectedSpan(start_ms, end_ms, "operating", Origin.ASSUMED),
        ]
    else:
        timeline = record.history(correction.stoppage_ms - 1, now_ms + MAX_AHEAD_MS).timeline(now_ms)
        stoppage = _find_stoppage(timeline, correction.stoppage_ms, now_ms)
        start_ms = correction.start_ms or stoppage.start_ms
        end_ms = correction.end_ms or stoppage.end_ms
        spans = _moved_ends(timeline, stoppage, start_ms, end_ms)
        if correction.state:
            spans.append(_CorrectedSpan(start_ms, end_ms, correction.state))
    if not EARLIEST <= start_ms < end_ms or (correction.end_ms or 0) > now_ms:
        raise InputError("a stop must start after 1990, end after it starts, and not end in the future")
    return spans + _details(correction, start_ms, end_ms)


def _find_stoppage(timeline: Timeline, start_ms: int, now_ms: int) -> Stoppage:
    """A stoppage that has only just begun is given a length of 1 ms, so that a span can cover it."""
    stoppages = timeline.stoppages_starting(start_ms, start_ms + 1)
    if stoppages:
        stoppage = stoppages[0]
        ended_without_length = stoppage.end_ms == start_ms and start_ms < now_ms
        if not ended_without_length:
            return stoppage._replace(end_ms=max(stoppage.end_ms, start_ms + 1))
    raise InputError("no stoppage with a length starts then. It may have just been changed: look again")


def _moved_ends(timeline: Timeline, stoppage: Stoppage, start_ms: int, end_ms: int) -> list[_CorrectedSpan]:
    """The spans that move a stoppage to a new start and end.

    Time that leaves the stoppage takes the state that the machine had next to it. Time that joins the
    stoppage takes the state that the stoppage had at that end.
    """

    def state_at(time_ms: int, allowed: frozenset[State], otherwise: str) -> str:
        state = State(int(timeline.states[timeline.index_at(time_ms)]))
        return state.label if state in allowed else otherwise

    old_start_ms = stoppage.start_ms
    old_end_ms = stoppage.end_ms
    state_before = state_at(old_start_ms - 1, UP, "operating")
    state_after = state_at(old_end_ms, UP, "operating")
    first_state = state_at(old_start_ms, DOWNTIME, "down")
    last_state = state_at(old_end_ms - 1, DOWNTIME, "down")
    return [
        _CorrectedSpan(old_start_ms, min(start_ms, old_end_ms), state_before),
        _CorrectedSpan(max(end_ms, old_start_ms), old_end_ms, state_after),
        _CorrectedSpan(start_ms, min(old_start_ms, end_ms), first_state),
        _CorrectedSpan(max(old_end_ms, start_ms), end_ms, last_state),
    ]


def _details(correction: Correction, start_ms: int, end_ms: int) -> list[_CorrectedSpan]:
    """The spans that divide a stop into waiting and repair, and that name its failure mode."""
    spans = []
    repair_from_ms = correction.repair_from_ms
    if repair_from_ms is not None:
        if not start_ms <= repair_from_ms <= end_ms:
            raise InputError("the repair must begin within the stop")
        spans.append(_CorrectedSpan(start_ms, repair_from_ms, correction.waiting))
        spans.append(_CorrectedSpan(repair_from_ms, end_ms, "repair"))
    if correction.failure_mode:
        spans.append(_CorrectedSpan(start_ms, end_ms, "down", Origin.CLASSIFIED, correction.failure_mode))
    return spans


def _describe(record: MachineRecord, correction: Correction) -> str:
    def local(time_ms: int | None) -> str | None:
        return f"{to_datetime(time_ms, record.site.timezone):%Y-%m-%d %H:%M}" if time_ms else None

    parts = {
        "from": local(correction.start_ms),
        "to": local(correction.end_ms),
        "state": correction.state,
        f"{correction.waiting.replace('_', ' ')}, then repair from": local(correction.repair_from_ms),
        "failure mode": correction.failure_mode,
        "note:": correction.note,
    }
    subject = f"The stop at {local(correction.stoppage_ms)}" if correction.stoppage_ms else "A stop added"
    changes = ", ".join(f"{label} {text}" for label, text in parts.items() if text)
    return f"{subject}: {changes}"

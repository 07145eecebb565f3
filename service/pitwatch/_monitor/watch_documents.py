"""The watch list as JSON, the same for commands and for the API."""

from collections.abc import Sequence

from pitwatch._monitor.documents import Document
from pitwatch._monitor.watch_list import UnrankedMachine, WatchCandidate, WatchEntry, WatchList
from pitwatch._monitor.watch_wording import against_own_past, against_sisters, watch_notes
from pitwatch._time import iso


def watch_lists_document(lists: Sequence[WatchList], now_ms: int) -> Document:
    return {
        "time": iso(now_ms),
        "sites": [_site_document(watch) for watch in lists],
        "machines": [_entry_document(entry) for watch in lists for entry in watch.shown],
        "not_ranked": [_unranked_document(other) for watch in lists for other in watch.unranked],
    }


def _site_document(watch: WatchList) -> Document:
    shift = watch.shift
    return {
        "site": watch.site.name,
        "shift": {
            "label": shift.label,
            "start": iso(shift.start_ms),
            "end": iso(shift.end_ms),
            "hours": watch.shift_h,
        },
        "ranked": len(watch.ranked),
        "notes": watch_notes(watch),
    }


def _entry_document(entry: WatchEntry) -> Document:
    return _machine_document(entry.machine) | {
        "rank": entry.rank,
        "probability": entry.probability,
        "expected_downtime_h": entry.outlook.downtime_h,
        "expected_cost": entry.expected_cost,
        "times_sisters": entry.times_sisters,
        "against_sisters": against_sisters(entry.times_sisters),
        "times_own_past": entry.times_own_past,
        "against_own_past": against_own_past(entry.times_own_past),
        "likeliest_mode": entry.likeliest_mode,
        "failures_30d": entry.recent_failures,
        "assumed": entry.is_assumed,
        "downtime_assumed": entry.outlook.is_downtime_assumed,
        "explanation": entry.machine.risk.basis.explanation,
    }


def _unranked_document(other: UnrankedMachine) -> Document:
    return _machine_document(other.machine) | {
        "reason": other.why.value,
        "since": _iso_if_any(other.since_ms),
    }


def _machine_document(machine: WatchCandidate) -> Document:
    settings = machine.site.machine(machine.name)
    return {
        "site": machine.site.name,
        "machine": machine.name,
        "type": settings.type,
        "simulated": settings.simulated,
        "records_end": _iso_if_any(machine.records_end_ms),
        "past_limits": [
            {"signal": signal, "limit": band.name.lower()} for signal, band in machine.past_limits.items()
        ],
    }


def _iso_if_any(time_ms: int | None) -> str | None:
    return None if time_ms is None else iso(time_ms)

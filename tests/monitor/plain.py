"""A plain recomputation from scratch, slot by slot. It shares only the forecast with the product.

Time is a row of equal slots, and every event happens at the start of one.
"""

import math
from collections import Counter
from itertools import groupby
from typing import NamedTuple

from pitwatch.methods.forecast import LifeSums, forecast

# Of several states that are reported for the same instant, the first in this list wins.
PRECEDENCE = [
    "repair",
    "waiting_parts",
    "waiting_crew",
    "down",
    "preventive",
    "delay",
    "standby",
    "unscheduled",
    "operating",
    "no_data",
]
UP = {"operating", "delay", "standby"}
DOWNTIME = {"repair", "waiting_parts", "waiting_crew", "down", "preventive"}
# The class of an indicator about which nothing is known.
ASSUMED_CLASS = 5.5


class PlainEvent(NamedTuple):
    slot: int
    gateway: str
    state: str
    mode: str | None
    valid_slots: int | None
    id: str = ""


class PlainRow(NamedTuple):
    """A row of an imported log of stops. It holds from the slot `start` up to the slot `end`."""

    start: int
    end: int
    state: str
    mode: str | None


class Slot(NamedTuple):
    number: int
    state: str
    mode: str | None = None


class PlainStoppage(NamedTuple):
    start: int
    is_failure: bool
    failed_mode: str
    named_modes: set[str]
    corrective_slots: int
    lost_slots: int
    lost_by_mode: Counter
    is_open: bool


def timeline_of(events, slot_count):
    return [_slot(events, number) for number in range(slot_count)]


def _slot(events, number):
    latest = max((event.slot for event in events if event.slot <= number), default=None)
    if latest is None:
        return Slot(number, "no_data")
    tied = [event for event in events if event.slot == latest]
    tied.sort(key=lambda event: (PRECEDENCE.index(event.state), event.gateway, event.id))
    winner = tied[0]
    if winner.valid_slots and number >= latest + winner.valid_slots:
        return Slot(number, "no_data")
    modes = (event.mode for event in tied if event.mode and _same_kind_of_downtime(event.state, winner.state))
    return Slot(number, winner.state, mode=next(modes, None))


def timeline_of_rows(rows, slot_count):
    longest_first = sorted(rows, key=lambda row: (row.start - row.end, row.start, row.mode or ""))
    timeline = []
    for number in range(slot_count):
        in_force = [row for row in longest_first if row.start <= number < row.end]
        state = min((row.state for row in in_force), key=PRECEDENCE.index, default="operating")
        modes = (row.mode for row in in_force if row.mode and _same_kind_of_downtime(row.state, state))
        timeline.append(Slot(number, state, mode=next(modes, None)))
    return timeline


def _same_kind_of_downtime(first, second):
    """Whether both states are planned downtime, or both are unplanned downtime."""
    return {first, second} <= DOWNTIME and (first == "preventive") == (second == "preventive")


def stoppages(timeline):
    """Silence and unscheduled time are left out, so they neither start nor end a stoppage."""
    known = [slot for slot in timeline if slot.state in UP | DOWNTIME]
    for is_stopped, run in groupby(known, lambda slot: slot.state in DOWNTIME):
        if is_stopped:
            slots = list(run)
            yield _stoppage(slots, is_open=slots[-1] == known[-1])


def _stoppage(slots, is_open):
    states = [slot.state for slot in slots]
    owners, failed_mode = _owners([slot.mode for slot in slots if slot.state != "preventive"])
    return PlainStoppage(
        start=slots[0].number,
        is_failure="preventive" not in states or "down" in states or "repair" in states,
        failed_mode=failed_mode,
        named_modes={slot.mode for slot in slots if slot.mode},
        corrective_slots=states.count("down") + states.count("repair"),
        lost_slots=len(states) - states.count("preventive"),
        lost_by_mode=Counter(owners),
        is_open=is_open,
    )


def _owners(names):
    """The mode that each lost slot counts for, and the mode that failed."""
    owners = []
    for name in names:
        owners.append(name or _leader(owners))
    failed_mode = _leader(owners) or "unclassified"
    return [owner or failed_mode for owner in owners], failed_mode


def _leader(owners):
    """The mode with most slots. Of several, it is the one that had that many first."""
    named = [owner for owner in owners if owner]
    most = max(Counter(named).values(), default=0)
    return next((mode for count, mode in enumerate(named, 1) if named[:count].count(mode) == most), None)


def losses(timeline, slot_h):
    """The failures and the lost hours of each mode that has either."""
    failures = [stop for stop in stoppages(timeline) if stop.is_failure]
    lost = sum((failure.lost_by_mode for failure in failures), Counter())
    failed = Counter(failure.failed_mode for failure in failures)
    return {mode: (failed[mode], slots * slot_h) for mode, slots in lost.items()}


def figures(timeline, start, end, slot_h):
    states = [slot.state for slot in timeline[start:end]]
    failures = [stop for stop in stoppages(timeline) if stop.is_failure and start <= stop.start < end]
    return {state: states.count(state) * slot_h for state in PRECEDENCE} | {
        "failures": len(failures),
        "failure_corrective_h": sum(failure.corrective_slots for failure in failures) * slot_h,
        "failure_downtime_h": sum(failure.lost_slots for failure in failures) * slot_h,
    }


def scores(timeline, slot_h):
    """Each mode's live score at the timeline's end, with nothing known from experts."""
    modes = set()
    for stop in stoppages(timeline):
        modes |= stop.named_modes
        if stop.is_failure:
            modes.add(stop.failed_mode)
    return {
        mode: (_occurrence(timeline, slot_h, mode) + _severity(timeline, slot_h, mode) + ASSUMED_CLASS) / 3
        for mode in modes or {"unclassified"}
    }


def _occurrence(timeline, slot_h, mode):
    sums = LifeSums()
    renewed_h = 0
    for stop in stoppages(timeline):
        life_h = _meter_h(timeline[: stop.start], slot_h) - renewed_h
        if stop.is_failure and stop.failed_mode == mode:
            sums = sums.failed(life_h)
            renewed_h += life_h
        elif mode in stop.named_modes:
            sums = sums.censored(life_h)
            renewed_h += life_h
    probability = float(forecast(sums, _meter_h(timeline, slot_h) - renewed_h).probability(12))
    # The scale is logarithmic, from class 1 at a failure in 3,500 hours to class 10 at 500 times that rate.
    occurrence = 1 + 9 * math.log(3500 * -math.log1p(-probability) / 12) / math.log(500)
    return min(max(occurrence, 1), 10)


def _severity(timeline, slot_h, mode):
    failures = [stop for stop in stoppages(timeline) if stop.is_failure and stop.failed_mode == mode]
    repairs_h = [failure.lost_by_mode[mode] * slot_h for failure in failures if not failure.is_open]
    open_h = sum(failure.lost_by_mode[mode] * slot_h for failure in failures if failure.is_open)
    mean_h = sum(repairs_h) / len(repairs_h) if repairs_h else 0
    # The scale is logarithmic, from class 1 at half an hour to class 10 at 80 times as long.
    severity = 1 + 9 * math.log(max(mean_h, open_h, 0.5) / 0.5) / math.log(80)
    lowest = 1 if repairs_h else ASSUMED_CLASS
    return min(max(severity, lowest), 10)


def _meter_h(slots, slot_h):
    return sum(slot.state in ("operating", "delay") for slot in slots) * slot_h

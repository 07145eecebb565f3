"""The simulated history of four machines, and its figures by plain arithmetic. Times are the mine's own."""

import random
from collections import Counter
from datetime import datetime, timedelta
from typing import NamedTuple

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
START = datetime.fromisoformat("2026-03-01")
END = datetime.fromisoformat("2026-05-01")
# No date up to this one shows whether the day or the month comes first.
EARLY_END = datetime.fromisoformat("2026-03-12")
MODELS = {"HT-101": "CAT 793F", "HT-102": "CAT 793F", "EX-07": "PC4000", "DZ-12": "D10T"}


class SimulatedSpan(NamedTuple):
    """`cause` picks one of the ways in which a vocabulary words this state's reason and failure mode."""

    machine: str
    start: datetime
    end: datetime
    state: str
    cause: int = 0

    @property
    def hours(self):
        return (self.end - self.start) / HOUR


LONGEST_STOP = SimulatedSpan("EX-07", START + 3 * DAY + 14.5 * HOUR, START + 6 * DAY + 20 * HOUR, "down", 1)
# Failures lie at the ends of each period, so that every export shows which period it covers. Every machine
# fails early, so that it appears in every export.
_FIXED_STOPS = [
    SimulatedSpan("HT-101", START, START + 2.5 * HOUR, "down"),
    SimulatedSpan("HT-102", EARLY_END - 3 * HOUR, EARLY_END + 1.25 * HOUR, "down", 2),
    SimulatedSpan("DZ-12", START + 46 * HOUR, START + 49.75 * HOUR, "down", 1),
    SimulatedSpan("DZ-12", END - 4 * HOUR, END, "down"),
    SimulatedSpan("HT-101", START + 30 * DAY + 7 * HOUR, START + 32 * DAY + 16 * HOUR, "preventive", 1),
    LONGEST_STOP,
]
_LONGEST_H = {"down": 9, "preventive": 12, "delay": 2, "standby": 8}


def _simulate():
    dice = random.Random(1)
    stops = list(_FIXED_STOPS)
    for machine in MODELS:
        for state in _LONGEST_H:
            stops.append(_free_stop(dice, stops, machine, state, EARLY_END))
        for state in [*_LONGEST_H, "down", "down", "down"]:
            stops.append(_free_stop(dice, stops, machine, state, END))
    return sorted(stops, key=lambda stop: stop.start)


def _free_stop(dice, stops, machine, state, period_end):
    """A stop that lies over an hour from the machine's others, so that each failure counts once."""
    quarter = HOUR / 4
    while True:
        start = START + dice.randrange((period_end - DAY - START) // quarter) * quarter
        end = start + dice.randint(1, 4 * _LONGEST_H[state]) * quarter
        own = (stop for stop in stops if stop.machine == machine)
        if all(end + HOUR < stop.start or stop.end + HOUR < start for stop in own):
            return SimulatedSpan(machine, start, end, state, dice.randrange(3))


STOPS = _simulate()


def stops_until(end, states):
    return [
        stop._replace(end=min(stop.end, end)) for stop in STOPS if stop.start < end and stop.state in states
    ]


def running_between(stops, end):
    spans = []
    for machine in MODELS:
        own = [stop for stop in stops if stop.machine == machine]
        starts, ends = [START, *(stop.end for stop in own)], [*(stop.start for stop in own), end]
        spans += [SimulatedSpan(machine, *times, "operating") for times in zip(starts, ends, strict=True)]
    return [span for span in spans if span.hours]


def cut_at(span, clock_hours):
    """The span in pieces, cut wherever the clock shows one of these hours."""
    days = range((span.start - START).days, (span.end - START).days + 1)
    changes = (START + day * DAY + hour * HOUR for day in days for hour in clock_hours)
    cuts = [change for change in changes if span.start < change < span.end]
    pieces = zip([span.start, *cuts], [*cuts, span.end], strict=True)
    return [span._replace(start=start, end=end) for start, end in pieces]


def figures_of(stops, end):
    """Each machine's failures and hours by state. It operates whenever it is not stopped."""
    figures = {machine: Counter(operating=(end - START) / HOUR) for machine in MODELS}
    for stop in stops:
        figures[stop.machine][stop.state] += stop.hours
        figures[stop.machine]["operating"] -= stop.hours
        figures[stop.machine]["failures"] += stop.state == "down"
    return figures

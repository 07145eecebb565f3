"""The roster, as instants. A shift runs until the next one starts, by the site's clock."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from pitwatch._site.model import Site
from pitwatch._time import DAY, to_datetime, to_ms


@dataclass(frozen=True)
class Shift:
    name: str
    day: date
    start_ms: int
    end_ms: int

    @property
    def label(self) -> str:
        return f"{self.day}/{self.name}"


class _ShiftStart(NamedTuple):
    time_ms: int
    name: str
    day: date


class _LastAnswer(NamedTuple):
    site: Site
    shifts: list[Shift]


# A shift that overlaps a range may start or end on a day outside it.
_MARGIN = timedelta(days=2)
_last_answers: dict[str, _LastAnswer] = {}


def shifts_between(site: Site, start_ms: int, end_ms: int) -> list[Shift]:
    """Every shift that overlaps the range, in order. When the clocks change, a shift is longer or shorter."""
    first_day = to_datetime(start_ms, site.timezone).date() - _MARGIN
    last_day = to_datetime(end_ms, site.timezone).date() + _MARGIN
    days = (first_day + timedelta(days=offset) for offset in range((last_day - first_day).days + 1))
    starts = sorted(
        _ShiftStart(to_ms(datetime.combine(day, clock_time, site.timezone)), name, day)
        for day in days
        for name, clock_time in site.shifts.items()
    )
    return [
        Shift(start.name, start.day, start.time_ms, next_start.time_ms)
        for start, next_start in pairwise(starts)
        if max(start.time_ms, start_ms) < min(next_start.time_ms, end_ms)
    ]


def shift_at(site: Site, time_ms: int) -> Shift:
    """The shift that holds an instant.

    Every machine asks in turn, about this shift and the next, so each site's coming shifts are kept.
    """
    last = _last_answers.get(site.name)
    if (
        last is None
        or last.site is not site
        or not last.shifts[0].start_ms <= time_ms < last.shifts[-1].end_ms
    ):
        last = _last_answers[site.name] = _LastAnswer(site, shifts_between(site, time_ms, time_ms + 2 * DAY))
    return next(shift for shift in last.shifts if time_ms < shift.end_ms)

"""The roster, as instants. A shift runs until the next one starts, by the site's clock."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from pitwatch._site.model import Site
from pitwatch._time import to_datetime, to_ms


@dataclass(frozen=True)
class Shift:
    name: str
    day: date
    start_ms: int
    end_ms: int

    @property
    def label(self) -> str:
        return f"{self.day}/{self.name}"


_latest: dict[str, tuple[Site, Shift]] = {}


def shifts_between(site: Site, start_ms: int, end_ms: int) -> list[Shift]:
    """Every shift that overlaps the range, in order. Where clocks change, one is longer or shorter."""
    first = to_datetime(start_ms, site.timezone).date() - timedelta(days=2)
    last = to_datetime(end_ms, site.timezone).date() + timedelta(days=2)
    days = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
    starts = sorted(
        (to_ms(datetime.combine(day, at, site.timezone)), name, day)
        for day in days
        for name, at in site.shifts.items()
    )
    return [
        Shift(name, day, begins, ends)
        for (begins, name, day), (ends, _, _) in pairwise(starts)
        if max(begins, start_ms) < min(ends, end_ms)
    ]


def shift_at(site: Site, time_ms: int) -> Shift:
    """It is asked for every machine in turn, so each site's last answer is kept."""
    asked, shift = _latest.get(site.name, (None, None))
    if asked is not site or shift is None or not shift.start_ms <= time_ms < shift.end_ms:
        shift = shifts_between(site, time_ms, time_ms + 1)[0]
        _latest[site.name] = site, shift
    return shift

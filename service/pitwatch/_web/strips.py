"""A timeline as a strip of bars."""

from collections.abc import Iterator
from datetime import tzinfo
from typing import NamedTuple

from pitwatch._monitor.states import State
from pitwatch._monitor.timeline import Timeline
from pitwatch._time import HOUR, to_datetime

_COLUMNS = 480


class Bar(NamedTuple):
    """`width` is in columns."""

    start_ms: int
    end_ms: int
    state: State
    width: int


def strip(timeline: Timeline, start_ms: int, end_ms: int) -> list[Bar]:
    """Where several states share a column the most serious is drawn, so a short stop never vanishes."""
    bars: list[Bar] = []
    drawn = 0
    for begins, ends, state in timeline.spans(start_ms, end_ms):
        reach = -((start_ms - ends) * _COLUMNS // (end_ms - start_ms))
        if reach == drawn and state < bars[-1].state:
            bars[-1] = bars[-1]._replace(width=bars[-1].width - 1)
            drawn -= 1
            if not bars[-1].width:
                bars.pop()
        if bars and bars[-1].state is state:
            bars[-1] = bars[-1]._replace(end_ms=ends, width=bars[-1].width + reach - drawn)
        elif reach > drawn:
            bars.append(Bar(begins, ends, state, reach - drawn))
        drawn = reach
    return bars


def hour_marks(start_ms: int, end_ms: int, zone: tzinfo) -> Iterator[tuple[float, str]]:
    """Every sixth hour of site time, or each midnight of a longer strip, with its place in percent."""
    quarter_ms = HOUR // 4
    every_h, pattern = (6, "%H:%M") if end_ms - start_ms <= 48 * HOUR else (24, "%a %d")
    for time_ms in range(start_ms + -start_ms % quarter_ms, end_ms, quarter_ms):
        local = to_datetime(time_ms, zone)
        if local.hour % every_h == 0 and local.minute == 0:
            yield 100 * (time_ms - start_ms) / (end_ms - start_ms), local.strftime(pattern)

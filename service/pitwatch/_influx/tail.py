"""Knowing when a redrawing needs no delete. Under load, one delete costs as much as ten thousand points."""

from collections.abc import Iterable

from pitwatch._influx.protocol import Point
from pitwatch._time import FOREVER

_REMEMBERED = 40


class Tail:
    """The latest points that InfluxDB holds of some series: all of them from `_known_ms` on."""

    def __init__(self) -> None:
        self._known_ms = FOREVER
        self._outlines: list[tuple[int, int]] = []

    def redraw(self, from_ms: int, points: Iterable[Point]) -> bool:
        """Note the points that now stand from an instant on. Return whether writing them may leave others."""
        fresh = {(it.time_ms, it.outline) for it in points if it.time_ms >= from_ms}
        kept = [it for it in self._outlines if it[0] < from_ms]
        stale = from_ms < self._known_ms or not fresh.issuperset(self._outlines[len(kept) :])
        outlines = kept + sorted(fresh)
        forgotten = outlines[:-_REMEMBERED]
        self._known_ms = forgotten[-1][0] + 1 if forgotten else min(self._known_ms, from_ms)
        self._outlines = outlines[-_REMEMBERED:]
        return stale

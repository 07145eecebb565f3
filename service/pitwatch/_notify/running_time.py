"""Measuring waits on a clock that may be put back, or may leap."""

import time
from collections.abc import Callable

from pitwatch._time import MINUTE, SECOND, Clock

# It is as long as the longest wait between two attempts, so whatever waits is tried after a leap.
_LONGEST_LEAP_MS = 15 * MINUTE
# The two clocks are not read at the same instant, so a smaller difference between them means nothing.
_SHORTEST_LEAP_MS = SECOND // 2


class RunningTime:
    """Milliseconds since it was made. It never runs back, and a leap of the clock counts for little.

    A leap does count for something, because it is all that shows of the time that a computer was suspended.
    """

    def __init__(self, clock: Clock, uptime_s: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._uptime_s = uptime_s
        self._began_ms = self._uptime_ms()
        self._offset_ms = clock() - self._began_ms
        self._leapt_ms = 0

    def __call__(self) -> int:
        uptime_ms = self._uptime_ms()
        offset_ms = self._clock() - uptime_ms
        leap_ms = offset_ms - self._offset_ms
        self._offset_ms = offset_ms
        if leap_ms >= _SHORTEST_LEAP_MS:
            self._leapt_ms += min(leap_ms, _LONGEST_LEAP_MS)
        return uptime_ms - self._began_ms + self._leapt_ms

    def _uptime_ms(self) -> int:
        return round(self._uptime_s() * SECOND)

"""Keeping to intervals on a clock that may jump."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta

from apscheduler.triggers.base import BaseTrigger

from pitwatch._time import DAY, HOUR, SECOND, Clock


class Every(BaseTrigger):  # type: ignore[misc]
    """Counted from now. APScheduler's own trigger would step through every turn that a jump has skipped."""

    def __init__(self, seconds: float) -> None:
        self.interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self.interval if previous_fire_time else now


class Steadiness:
    """A clock that leapt forward by mistake would make recent readings look old enough to compact."""

    def __init__(self, clock: Clock, uptime_s: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._uptime_s = clock, uptime_s
        self._offset_ms = clock() - uptime_s() * SECOND
        self._doubted_until_ms = 0.0

    def trusted(self) -> bool:
        """Not for a day after a leap of over an hour."""
        uptime_ms = self._uptime_s() * SECOND
        before_ms, self._offset_ms = self._offset_ms, self._clock() - uptime_ms
        if self._offset_ms - before_ms > HOUR:
            self._doubted_until_ms = uptime_ms + DAY
        return uptime_ms >= self._doubted_until_ms

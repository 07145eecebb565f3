"""Keeping to intervals on a clock that may jump."""

import logging
import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta

from apscheduler.triggers.base import BaseTrigger

from pitwatch._store.clock_trust import ClockTrust, load_clock_trust, save_clock_trust
from pitwatch._store.database import Database
from pitwatch._time import SECOND, Clock

log = logging.getLogger(__name__)


class Every(BaseTrigger):  # type: ignore[misc]
    """A trigger whose next time is counted from now.

    After the clock jumps forward, APScheduler's own trigger would step through every time that was skipped.
    """

    def __init__(self, seconds: float) -> None:
        self.interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self.interval if previous_fire_time else now


class Steadiness:
    """Holds the clock against the time for which the service has run, and keeps the verdict in the store."""

    def __init__(self, clock: Clock, uptime_s: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._uptime_s = uptime_s
        self._lock = threading.Lock()
        self._looked_s = uptime_s()
        self._logged_doubt_ms: int | None = None

    def look(self, db: Database) -> ClockTrust:
        """Any thread may call this, with a connection of its own."""
        with self._lock:
            uptime_s = self._uptime_s()
            now_ms = self._clock()
            trust = load_clock_trust(db, now_ms).after(round((uptime_s - self._looked_s) * SECOND), now_ms)
            save_clock_trust(db, trust)
            self._looked_s = uptime_s
            if trust.doubted_ms != self._logged_doubt_ms:
                self._logged_doubt_ms = trust.doubted_ms
                if trust.doubted_ms is None:
                    log.info("the clock is trusted again, so compaction goes on")
                else:
                    log.warning("%s. Check the date", trust.wait_text)
            return trust

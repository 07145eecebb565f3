"""The latest time that compaction may go by. A clock that is ahead makes new readings look old."""

import json
from typing import NamedTuple

from pitwatch._store.database import Database
from pitwatch._store.journal import last_arrival_ms
from pitwatch._time import DAY, HOUR, duration_text, iso

_FACT = "clock_trust"
_LEAST_LEAP_MS = HOUR
_WAIT_MS = DAY


class ClockTrust(NamedTuple):
    """`trusted_ms` follows the clock, but stays behind when the clock leaps forward.

    `doubted_ms` is then the time that the clock leapt to. It is trusted once the service has run for a day
    since, which `waited_ms` counts. Only running counts, so neither restarts nor more leaps shorten the wait.
    """

    trusted_ms: int
    doubted_ms: int | None = None
    waited_ms: int = 0

    def after(self, ran_ms: int, now_ms: int) -> "ClockTrust":
        """The trust when the service has run for `ran_ms` more, and the clock shows `now_ms`."""
        waited_ms = self.waited_ms + ran_ms
        if now_ms <= self.trusted_ms + waited_ms + _LEAST_LEAP_MS:
            return ClockTrust(now_ms)
        if self.doubted_ms is None or now_ms < self.doubted_ms:
            return ClockTrust(self.trusted_ms, now_ms)
        if waited_ms < _WAIT_MS:
            return self._replace(waited_ms=waited_ms)
        # The wait vouches for the first leap only. A later one gets a wait of its own.
        return ClockTrust(self.doubted_ms + waited_ms).after(0, now_ms)

    @property
    def leap_ms(self) -> int:
        return 0 if self.doubted_ms is None else self.doubted_ms - self.trusted_ms

    @property
    def wait_text(self) -> str:
        left = duration_text(_WAIT_MS - self.waited_ms)
        return (
            f"compaction waits until the service has run for another {left}, "
            f"because the clock leapt forward by {duration_text(self.leap_ms)} from {iso(self.trusted_ms)}, "
            "or the service was off for that long"
        )


def load_clock_trust(db: Database, now_ms: int) -> ClockTrust:
    """Where none has been stored, the last time seen is the arrival of the last event."""
    if stored := db.fact(_FACT):
        return ClockTrust(**json.loads(stored))
    return ClockTrust(last_arrival_ms(db) or now_ms)


def save_clock_trust(db: Database, trust: ClockTrust) -> None:
    db.set_fact(_FACT, json.dumps(trust._asdict()))

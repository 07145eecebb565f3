"""What really happened to a machine. Forecasts are scored against it, and never made from it."""

from dataclasses import dataclass

import numpy as np

from pitwatch._monitor.stoppages import Stoppage
from pitwatch._store.records import MachineRecord
from pitwatch.methods._arrays import Ints


@dataclass(frozen=True, eq=False)
class Aftermath:
    """Stops are held as arrays, because those of a whole fleet are in memory together."""

    # The last instant at which its state was known, and its hour meter then.
    known_until_ms: int
    meter_ms: int
    failure_starts_ms: Ints
    failure_meters_ms: Ints
    stop_starts_ms: Ints
    # The end of each stop's last downtime so far.
    stop_ends_ms: Ints
    open_stoppage: Stoppage | None

    @classmethod
    def read(cls, record: MachineRecord, since_ms: int, until_ms: int) -> "Aftermath":
        history = record.history(since_ms, until_ms)
        ledger = history.ledger_at(until_ms)
        stoppages = history.timeline(until_ms).stoppages
        failures = [stoppage for stoppage in stoppages if stoppage.is_failure]
        return cls(
            known_until_ms=-1 if ledger.silent_ms is None else until_ms - ledger.silent_ms,
            meter_ms=ledger.meter_ms,
            failure_starts_ms=np.array([failure.start_ms for failure in failures], dtype=np.int64),
            failure_meters_ms=np.array([failure.meter_ms for failure in failures], dtype=np.int64),
            stop_starts_ms=np.array([stoppage.start_ms for stoppage in stoppages], dtype=np.int64),
            stop_ends_ms=np.array([stoppage.end_ms for stoppage in stoppages], dtype=np.int64),
            open_stoppage=ledger.stoppage,
        )

    def failures_between(self, after_ms: Ints, until_ms: Ints) -> Ints:
        """A failure at the very instant of a forecast was known to it, so it belongs to the time before."""
        return _count_between(self.failure_starts_ms, after_ms, until_ms)

    def failures_between_meters(self, after_ms: Ints, until_ms: Ints) -> Ints:
        return _count_between(self.failure_meters_ms, after_ms, until_ms)

    def end_of(self, stoppage: Stoppage) -> int:
        # A work order, which has no length, may share the instant at which a stop starts.
        index = np.searchsorted(self.stop_starts_ms, stoppage.start_ms, side="right") - 1
        return int(self.stop_ends_ms[index])

    def is_still_open(self, stoppage: Stoppage) -> bool:
        return self.open_stoppage is not None and self.open_stoppage.start_ms == stoppage.start_ms


def _count_between(values: Ints, after: Ints, until: Ints) -> Ints:
    return np.searchsorted(values, until, side="right") - np.searchsorted(values, after, side="right")

"""A machine's ledger at the past instants when it is asked for a forecast, and at no others."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter

from pitwatch._monitor.claims import Origin
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.states import RUNNING
from pitwatch._site.periods import TimeRange
from pitwatch._store.records import MachineRecord


def is_ageing(ledger: Ledger) -> bool:
    """Whether its hour meter runs. Between work orders, the meter follows the calendar."""
    return ledger.current.origin >= Origin.ASSUMED or ledger.current.state in RUNNING


class Moments:
    """One pass through a stretch of a machine's record. Each ledger holds all that was known at its time."""

    def __init__(
        self, record: MachineRecord, span: TimeRange, times_ms: Iterable[int], window_ms: float | None
    ) -> None:
        """`times_ms` may start before the span. With no `window_ms`, there are no `window_starts`."""
        self.at: dict[int, Ledger] = {}
        # The instants at which the meter moves on from a whole number of windows.
        self.window_starts: list[Ledger] = []
        self.stop_starts: list[Ledger] = []
        self._since_ms = span.start_ms
        self._window_ms = window_ms
        self._times_ms = deque(sorted(times_ms))

        first_ms, last_ms = min([span.start_ms - 1, *self._times_ms]), span.end_ms - 1
        history = record.resume(first_ms, first_ms)
        ledger = self._ledger = history.ledger
        changes = history.changes(record.claims(history.latest_ms + 1, last_ms), last_ms)
        for time_ms, same_instant in groupby(changes, attrgetter("time_ms")):
            if time_ms > first_ms:
                self._sample_before(time_ms)
            for change in same_instant:
                ledger.apply(change)
            if ledger.stoppage and ledger.stoppage.start_ms == time_ms >= span.start_ms:
                self.stop_starts.append(ledger.copy())
        self._sample_before(span.end_ms)

    def _sample_before(self, next_change_ms: int) -> None:
        while self._times_ms and self._times_ms[0] < next_change_ms:
            time_ms = self._times_ms.popleft()
            self.at[time_ms] = self._carried_to(time_ms)
        if self._window_ms and is_ageing(self._ledger):
            # While the meter runs, it differs from the clock by a constant.
            offset_ms = self._ledger.time_ms - self._ledger.meter_ms
            from_ms = max(self._ledger.time_ms, self._since_ms)
            window = math.ceil((from_ms - offset_ms - 0.5) / self._window_ms)
            while (time_ms := offset_ms + math.floor(window * self._window_ms + 0.5)) < next_change_ms:
                self.window_starts.append(self._carried_to(time_ms))
                window += 1

    def _carried_to(self, time_ms: int) -> Ledger:
        ledger = self._ledger.copy()
        ledger.advance(time_ms)
        return ledger

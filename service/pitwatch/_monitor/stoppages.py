"""A stoppage: an unbroken run of downtime. Silence and unscheduled time inside it do not break it."""

from typing import NamedTuple

from pitwatch._monitor.claims import Change
from pitwatch._monitor.states import CORRECTIVE, UNCLASSIFIED, State


class Stoppage(NamedTuple):
    start_ms: int
    end_ms: int
    failure: bool = False
    corrective_ms: int = 0
    waiting_ms: int = 0
    preventive_ms: int = 0
    has_corrective: bool = False
    has_preventive: bool = False
    cause: str | None = None
    named: tuple[str, ...] = ()
    reason: str | None = None

    @property
    def failure_mode(self) -> str:
        return self.cause or UNCLASSIFIED

    @property
    def lost_ms(self) -> int:
        """Downtime, less preventive work."""
        return self.corrective_ms + self.waiting_ms

    def entering(self, change: Change, shortest_ms: float) -> "Stoppage":
        """After a change to a downtime state."""
        mode = change.failure_mode
        planned = change.state is State.PREVENTIVE
        return self._replace(
            end_ms=change.time_ms,
            has_corrective=self.has_corrective or change.state in CORRECTIVE,
            has_preventive=self.has_preventive or planned,
            cause=mode if mode and not planned else self.cause,
            named=(*self.named, mode) if mode and mode not in self.named else self.named,
            reason=change.reason or self.reason,
        )._judged(shortest_ms)

    def lasting(self, state: State, from_ms: int, to_ms: int, shortest_ms: float) -> "Stoppage":
        """After more time in a downtime state."""
        spent_ms = to_ms - from_ms
        if state in CORRECTIVE:
            longer = self._replace(end_ms=to_ms, corrective_ms=self.corrective_ms + spent_ms)
        elif state is State.PREVENTIVE:
            longer = self._replace(end_ms=to_ms, preventive_ms=self.preventive_ms + spent_ms)
        else:
            longer = self._replace(end_ms=to_ms, waiting_ms=self.waiting_ms + spent_ms)
        return longer._judged(shortest_ms)

    def _judged(self, shortest_ms: float) -> "Stoppage":
        """It is a failure unless it is too short, or preventive work with nothing but waiting."""
        unplanned = self.has_corrective or not self.has_preventive
        failure = unplanned and self.lost_ms + self.preventive_ms >= shortest_ms
        return self if failure == self.failure else self._replace(failure=failure)

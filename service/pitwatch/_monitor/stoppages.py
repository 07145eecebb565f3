"""A stoppage: an unbroken run of downtime. Silence and unscheduled time inside it do not break it."""

from typing import NamedTuple

from pitwatch._monitor.claims import Change, Origin
from pitwatch._monitor.states import CORRECTIVE, UNCLASSIFIED, State


class Stoppage(NamedTuple):
    """`meter_ms` is the machine's operating time when it stopped."""

    start_ms: int
    meter_ms: int = 0
    end_ms: int = 0
    failure: bool = False
    corrective_ms: int = 0
    waiting_ms: int = 0
    preventive_ms: int = 0
    has_corrective: bool = False
    has_preventive: bool = False
    classified: bool = False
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
        """After a change to a downtime state. Once a person has named the mode, only a person changes it."""
        by_person = change.origin is Origin.CLASSIFIED
        mode = change.failure_mode if by_person or not self.classified else None
        planned = change.state is State.PREVENTIVE
        kinds = self.has_corrective or change.state in CORRECTIVE, self.has_preventive or planned
        return Stoppage(
            *self[:2],
            change.time_ms,
            _is_failure(*kinds, self.lost_ms + self.preventive_ms, shortest_ms),
            *self[4:7],
            *kinds,
            self.classified or by_person,
            mode if mode and not planned else self.cause,
            (*self.named, mode) if mode and mode not in self.named else self.named,
            change.reason or self.reason,
        )

    def lasting(self, state: State, from_ms: int, to_ms: int, shortest_ms: float) -> "Stoppage":
        """After more time in a downtime state."""
        spent_ms = [self.corrective_ms, self.waiting_ms, self.preventive_ms]
        spent_ms[0 if state in CORRECTIVE else 2 if state is State.PREVENTIVE else 1] += to_ms - from_ms
        failure = _is_failure(self.has_corrective, self.has_preventive, sum(spent_ms), shortest_ms)
        return Stoppage._make((*self[:2], to_ms, failure, *spent_ms, *self[7:]))


def _is_failure(corrective: bool, preventive: bool, length_ms: int, shortest_ms: float) -> bool:
    """It is one unless it is too short, or preventive work with nothing but waiting."""
    return (corrective or not preventive) and length_ms >= shortest_ms

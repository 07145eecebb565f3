"""Whether a machine's risk, chance of failure or shortfall in availability is usual for its type.

A level that many of its sisters share is no news about one machine. Alerts and reviews both judge that here.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.risk import MachineRisk
from pitwatch._monitor.timeline import Timeline
from pitwatch._monitor.watch_list import RETIRED_AFTER_MS
from pitwatch._time import DAY, HOUR
from pitwatch.methods._fleet_forecast import hazard_of

# A machine's forecast says little about it until it has completed this many lives.
LEAST_LIVES = 3
_FEWEST_SISTERS = 2
_LEAST_SHARE_OF_A_LARGE_TYPE = 0.1
_RECENT_MS = 7 * DAY
_LONG_RUN_MS = 30 * DAY
_LEAST_KNOWN_MS = 3.5 * DAY


class Nearness(NamedTuple):
    """How many of the sisters must be near a machine, and how much better than it they may be."""

    share_of_sisters: float
    # In a large type, so many sisters are enough to make a risk usual, if they are a tenth of it.
    many_sisters: int
    score: float
    log_hazard: float
    availability: float


TO_BECOME_USUAL = Nearness(
    share_of_sisters=1 / 3, many_sisters=5, score=0.5, log_hazard=math.log(1.5), availability=0.1
)
# This is looser, so that an alert does not go back and forth.
TO_STAY_USUAL = Nearness(
    share_of_sisters=1 / 4, many_sisters=4, score=0.75, log_hazard=math.log(2), availability=0.15
)


class SteadyLevels(NamedTuple):
    """One machine's figures without the events of the hour, so that a power cut cannot make itself usual."""

    score: float
    # These two are None if too little is known.
    log_hazard: float | None
    availability: float | None
    # The time up to which its state is known. It is None if nothing has been heard of it.
    known_until_ms: int | None

    @classmethod
    def of(cls, ledger: Ledger, risk: MachineRisk, availability: float | None) -> "SteadyLevels":
        silent_ms = ledger.silent_ms
        return cls(
            score=risk.own_scores.resting,
            log_hazard=log_hazard_of(risk) if risk.basis.own_lives >= LEAST_LIVES else None,
            availability=availability,
            known_until_ms=None if silent_ms is None else ledger.time_ms - silent_ms,
        )


def log_hazard_of(risk: MachineRisk) -> float:
    return math.log(hazard_of(max(risk.overall.probability, 1e-300)))


def long_run_availability(timeline: Timeline, until_ms: int, since_ms: int = 0) -> float | None:
    """The availability over the 30 days up to a time, or None if only a little of them is known."""
    picture = timeline.picture(max(since_ms, until_ms - _LONG_RUN_MS), until_ms)
    known_h = picture.up_h + picture.downtime_h + picture.unscheduled
    return picture.operational if known_h * HOUR >= _LEAST_KNOWN_MS else None


def steady_availability(timeline: Timeline, now_ms: int) -> float | None:
    """The last week is left out if enough is known without it, so that a fresh drop is not taken as usual."""
    before = long_run_availability(timeline, now_ms - _RECENT_MS)
    return long_run_availability(timeline, now_ms) if before is None else before


class _Ranking:
    """One figure of each machine, where higher is worse."""

    def __init__(self, values: Iterable[tuple[str, float | None]]) -> None:
        self._values = {name: value for name, value in values if value is not None}
        self._in_order = sorted(self._values.values())

    @property
    def interquartile_range(self) -> float:
        values = self._in_order
        quarter = len(values) // 4
        return values[-1 - quarter] - values[quarter] if quarter else 0

    def sisters_of(self, machine: str) -> int:
        return len(self._values) - (machine in self._values)

    def is_shared(self, machine: str, least: float, share: float, many: float = math.inf) -> bool:
        """Whether a share of a machine's sisters, or else `many` of them, are at this value or above."""
        at_least = len(self._in_order) - bisect_left(self._in_order, least)
        at_least -= self._values.get(machine, -math.inf) >= least
        sisters = self.sisters_of(machine)
        enough = min(share * sisters, max(many, _LEAST_SHARE_OF_A_LARGE_TYPE * sisters))
        return at_least >= max(_FEWEST_SISTERS, enough - 1e-9)


class TypeLevels:
    """The steady levels of one group of sisters. A retired machine sets no standard for those in service."""

    def __init__(self, by_machine: Mapping[str, SteadyLevels]) -> None:
        latest_ms = max((levels.known_until_ms or 0 for levels in by_machine.values()), default=0)
        in_service = [
            (name, levels)
            for name, levels in by_machine.items()
            if latest_ms - (levels.known_until_ms or latest_ms) <= RETIRED_AFTER_MS
        ]
        self._scores = _Ranking((name, levels.score) for name, levels in in_service)
        self._retired = by_machine.keys() - dict(in_service).keys()
        self._scores_with_retired = _Ranking((name, levels.score) for name, levels in by_machine.items())
        self._heard_scores = _Ranking(
            (name, levels.score) for name, levels in in_service if levels.known_until_ms is not None
        )
        self._log_hazards = _Ranking((name, levels.log_hazard) for name, levels in in_service)
        self._shortfalls = _Ranking(
            (name, None if levels.availability is None else 1 - levels.availability)
            for name, levels in in_service
        )

    def has_usual_risk(self, machine: str, risk: MachineRisk, threshold: float, near: Nearness) -> bool:
        """A stop's length is left out of the machine's own score too, because a stop has its own alert."""
        if _is_peculiar(*risk.lives_of(risk.own_scores.worst)):
            return False
        least = max(risk.own_scores.resting, threshold) - near.score
        # Sisters that have never been heard can show by their grades that a level is usual, but not deny it.
        rankings = (
            [self._scores_with_retired] if machine in self._retired else [self._heard_scores, self._scores]
        )
        return any(
            scores.is_shared(machine, least, near.share_of_sisters, near.many_sisters) for scores in rankings
        )

    def has_usual_chance(self, machine: str, risk: MachineRisk, near: Nearness) -> bool:
        least = log_hazard_of(risk) - near.log_hazard
        return self._log_hazards.is_shared(machine, least, near.share_of_sisters, near.many_sisters)

    def has_usual_shortfall(self, machine: str, availability: float, target: float, near: Nearness) -> bool:
        """Where sisters differ widely among themselves, a machine must fall further to stand out."""
        margin = near.availability + self._shortfalls.interquartile_range
        least = 1 - min(availability + margin, target)
        return self._shortfalls.is_shared(machine, least, near.share_of_sisters)

    def can_compare_availability(self, machine: str) -> bool:
        return self._shortfalls.sisters_of(machine) >= _FEWEST_SISTERS


def _is_peculiar(own_lives: int, sisters_lives: int) -> bool:
    """Whether a failure keeps coming on this machine, and hardly on any sister."""
    return own_lives >= LEAST_LIVES and own_lives > 2 * sisters_lives


NO_SISTERS = TypeLevels({})


def machines_like(machine_type: str | None) -> str:
    return f"machines of type {machine_type}" if machine_type else "machines with no type"

"""A machine's live risk, and its roll-up into subsystems and lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.mode_risk import NOW, ModeExplainer, ModeRisk
from pitwatch._monitor.scoring import Instant, ModeTable, OwnScores
from pitwatch._site.model import Site
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Floats
from pitwatch.methods._fleet_forecast import hazard_of
from pitwatch.methods.hierarchy import Node
from pitwatch_edge._shared.text import count_of

_UNLIKE_BELOW = 0.25


@dataclass(frozen=True)
class GroupRisk:
    """The risk of a subsystem, a machine or a line.

    The score and the level are those of its worst member. The probability and the downtime cover all members.
    """

    name: str
    score: float
    level: str
    worst: str
    probability: float
    expected_downtime_h: float
    safety_critical: bool


def roll_up(name: str, members: Mapping[str, ModeRisk] | Mapping[str, GroupRisk]) -> GroupRisk:
    worst = max(members, key=lambda member: members[member].score)
    return GroupRisk(
        name=name,
        score=members[worst].score,
        level=members[worst].level,
        worst=worst,
        probability=1 - prod(1 - member.probability for member in members.values()),
        expected_downtime_h=sum(member.expected_downtime_h for member in members.values()),
        safety_critical=any(member.safety_critical for member in members.values()),
    )


class ForecastBasis(NamedTuple):
    """What a machine's chance of any failure rests on. A life here runs from one failure to the next."""

    own_lives: int
    own_h: float
    sisters: int
    sisters_lives: int
    sisters_h: float
    # How much of the chance rests on the sisters, from 0 to 1.
    on_sisters: float
    # The chance that it fails about as often as its sisters. It is None if it has none.
    likeness: float | None
    # Whether experts have graded how often any of its modes occurs. That counts as the machine's own.
    has_grades: bool

    @property
    def explanation(self) -> str:
        own = f"its own {_record_text(self.own_lives, self.own_h)}"
        if self.has_grades:
            own += " with the experts’ grades"
        if not self.sisters:
            return f"The chance rests on {own}. No sister machine had operated by the last midnight (UTC)."
        on_sisters = round(self.on_sisters, 2)
        sisters = f"{_record_text(self.sisters_lives, self.sisters_h)} of {count_of(self.sisters, 'sister')}"
        text = f"The chance rests {1 - on_sisters:.0%} on {own}, and {on_sisters:.0%} on the {sisters}."
        if self.likeness is not None and self.likeness < _UNLIKE_BELOW:
            text += " Its record differs plainly from theirs, so they count for little."
        return text


def _record_text(lives: int, operating_h: float) -> str:
    return f"{count_of(lives, 'failure')} in {operating_h:,.0f} operating hours"


class Outlook(NamedTuple):
    """What to expect of a running machine within some operating hours."""

    # Each mode's expected number of failures, times its mean downtime.
    downtime_h: float
    likeliest_mode: str
    # Whether no downtime is known for that mode.
    is_downtime_assumed: bool


class MachineRisk:
    """Scores are computed at once. Explanations cost more, and wait until they are asked for."""

    def __init__(self, site: Site, machine: str, table: ModeTable, instant: Instant) -> None:
        self.sisters = instant.sisters
        self.breaches = instant.breaches
        self._meter_ms = instant.ledger.meter_ms
        self._table = table
        scores = table.score([instant])
        self._scores = scores
        self._explain = ModeExplainer(site.machine(machine), instant, scores).explain
        self._worst = int(scores.score[NOW].argmax())
        score = float(scores.score[NOW, self._worst])
        self.overall = GroupRisk(
            name=machine,
            score=score,
            level=table.scales.level(score),
            worst=table.names[self._worst],
            probability=float(scores.chances.any_mode[NOW]),
            expected_downtime_h=float(scores.total_downtime_h(scores.chances, scores.repair_h)[NOW]),
            safety_critical=table.modes[self._worst].safety_critical,
        )
        # The board asks every machine for its chance in the next shift whenever it draws the fleet.
        self._chance_by_horizon = {table.scales.horizon_h: self.overall.probability}

    @property
    def basis(self) -> ForecastBasis:
        likeness = self._scores.forecast.likeness
        return ForecastBasis(
            own_lives=self._table.stream.completed,
            own_h=self._meter_ms / HOUR,
            sisters=self.sisters.machines,
            sisters_lives=self.sisters.lives,
            sisters_h=self.sisters.operating_h,
            on_sisters=float(self._scores.chances.on_sisters[NOW]),
            likeness=None if likeness is None else float(likeness[NOW]),
            has_grades=any(mode.occurrence for mode in self._table.modes),
        )

    @cached_property
    def own_scores(self) -> OwnScores:
        return self._table.own_scores(self._scores, self.breaches)

    @property
    def safety_critical_score(self) -> float:
        """The highest score among the modes that can hurt people, or 0 if there are none."""
        modes = zip(self._scores.score[NOW].tolist(), self._table.modes, strict=True)
        return max((score for score, mode in modes if mode.safety_critical), default=0)

    @property
    def likeliest(self) -> ModeRisk:
        return self._explain(int(self._scores.probability[NOW].argmax()))

    @property
    def published(self) -> Node:
        """The crusher paper's risk. It is reported, and never alerted on."""
        return self._table.published

    @property
    def mode_names(self) -> list[str]:
        return self._table.names

    def chance_within(self, horizon_h: float) -> float:
        """The chance of any failure within so many operating hours."""
        if horizon_h not in self._chance_by_horizon:
            self._chance_by_horizon[horizon_h] = float(self._scores.forecast.chances(horizon_h).any_mode[NOW])
        return self._chance_by_horizon[horizon_h]

    def outlook(self, horizon_h: float) -> Outlook:
        scores = self._scores
        chances = scores.forecast.chances(horizon_h)
        likeliest = int(chances.by_mode[NOW].argmax())
        # A mode may fail more than once, but is not expected to do so more often than it has before.
        so_far = (
            np.array([life.failures for life in self._table.lives])
            * horizon_h
            / max(self._meter_ms / HOUR, horizon_h)
        )
        failures = np.maximum(chances.by_mode, np.minimum(hazard_of(chances.by_mode), so_far))
        return Outlook(
            downtime_h=float(
                scores.total_downtime_h(chances._replace(by_mode=failures), scores.mean_repair_h)[NOW]
            ),
            likeliest_mode=self._table.names[likeliest],
            is_downtime_assumed=bool(np.isnan(scores.mean_repair_h[NOW, likeliest])),
        )

    def lives_of(self, mode: str) -> tuple[int, int]:
        """A mode's completed lives on this machine, and on its sisters."""
        return self._table.lives[self._table.names.index(mode)].completed, self.sisters.mode(mode).lives

    def only_sisters_had(self, mode: str) -> bool:
        return not self._table.has_failed[self._table.names.index(mode)] and self.sisters.mode(mode).lives > 0

    def chance_curve(self, mode: str, horizons_h: Floats) -> Floats:
        column = self._table.names.index(mode)
        forecast = self._scores.forecast
        return np.array([forecast.chances(horizon_h).by_mode[NOW, column] for horizon_h in horizons_h])

    def expected_downtime_within(self, horizon_h: float) -> dict[str, float]:
        """The downtime to expect from each mode's next failure, within so many operating hours."""
        scores = self._scores
        hours = scores.forecast.chances(horizon_h).by_mode * scores.downtime_h(scores.repair_h)
        return dict(zip(self._table.names, hours[NOW].tolist(), strict=True))

    def mode(self, name: str) -> ModeRisk:
        return self.worst if name == self.overall.worst else self._explain(self._table.names.index(name))

    @cached_property
    def worst(self) -> ModeRisk:
        return self._explain(self._worst)

    @cached_property
    def modes(self) -> Sequence[ModeRisk]:
        """Every failure mode, with the worst first."""
        return sorted(map(self._explain, range(len(self._table.names))), key=lambda mode: -mode.score)

    @cached_property
    def subsystems(self) -> Sequence[GroupRisk]:
        members: dict[str, dict[str, ModeRisk]] = {}
        for mode in self.modes:
            subsystem, _, _ = mode.failure_mode.partition("/")
            members.setdefault(subsystem, {})[mode.failure_mode] = mode
        return [roll_up(name, modes) for name, modes in members.items()]

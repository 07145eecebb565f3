"""Live risk with its explanation, from failure mode up to line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isnan, prod

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.scoring import ModeTable, stopped_ms, worst_grade
from pitwatch._monitor.signals import Band, Breach, number_text, value_text
from pitwatch._site.model import Mode, Site
from pitwatch.methods._arrays import Floats
from pitwatch.methods.hierarchy import Node
from pitwatch.methods.live_risk import ASSUMED, DANGER_SCORE, FuzzyNumber, compose
from pitwatch_edge._shared.text import count_of

# A machine's risk is scored at one instant, so its arrays of scores have only this row.
_NOW = 0
# The shares of the forecast that the core and the support of a fuzzy occurrence cover.
_CORE_SHARE = 0.5
_SUPPORT_SHARE = 0.9
# Scores that differ by less than this differ only by rounding.
_SCORE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Indicator:
    """An occurrence, a severity or a detection. `basis` tells a reader where the number comes from."""

    number: FuzzyNumber
    basis: str
    assumed: bool = False


_ASSUMED_INDICATOR = Indicator(ASSUMED, "assumed", assumed=True)


@dataclass(frozen=True)
class ModeRisk:
    failure_mode: str
    score: float
    level: str
    number: FuzzyNumber
    occurrence: Indicator
    severity: Indicator
    detection: Indicator
    weights: tuple[float, float, float]
    probability: float
    mean_shape: float
    age_h: float
    lives: int
    repair_h: float | None
    expected_downtime_h: float
    safety_critical: bool
    # Whether the site file lists this failure mode.
    listed: bool
    past_danger: bool
    # Whether a danger limit has raised the score above what the three indicators give.
    lifted: bool
    action: str | None

    @property
    def ratings(self) -> tuple[float, ...]:
        """Severity, occurrence and detection, as the whole classes that an FMEA uses."""
        indicators = (self.severity, self.occurrence, self.detection)
        return tuple(int(indicator.number.centre + 0.5) for indicator in indicators)

    @property
    def rpn(self) -> float:
        return prod(self.ratings)

    @property
    def explanation(self) -> str:
        indicators = {"occurrence": self.occurrence, "severity": self.severity, "detection": self.detection}
        text = "; ".join(
            f"{name} {indicator.number.centre:.1f} ({indicator.basis})"
            for name, indicator in indicators.items()
        )
        return f"{text}; lifted to {DANGER_SCORE} by a danger limit" if self.lifted else text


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


class MachineRisk:
    """Scores are computed at once. Explanations cost more, and wait until they are asked for."""

    def __init__(
        self, site: Site, machine: str, table: ModeTable, ledger: Ledger, breached: Mapping[str, Breach]
    ) -> None:
        self._settings = site.machine(machine)
        self._table = table
        self._breaches = breached
        scores = table.score([ledger.meter_ms], [stopped_ms(ledger)], [self._breaches])
        self._scores = scores
        self._worst = int(scores.score[_NOW].argmax())
        score = float(scores.score[_NOW, self._worst])
        self.overall = GroupRisk(
            name=machine,
            score=score,
            level=table.scales.level(score),
            worst=table.names[self._worst],
            probability=float(scores.any_failure[_NOW]),
            expected_downtime_h=float(scores.expected_downtime_h.sum()),
            safety_critical=table.modes[self._worst].safety_critical,
        )

    @property
    def published(self) -> Node:
        """The crusher paper's risk. It is reported, and never alerted on."""
        return self._table.published

    @property
    def mode_names(self) -> list[str]:
        return self._table.names

    def chance_within(self, horizon_h: float) -> float:
        """The chance of any failure within so many operating hours."""
        if horizon_h == self._table.scales.horizon_h:
            return self.overall.probability
        return float(1 - (1 - self._scores.forecast.probability(horizon_h)).prod())

    def chance_curve(self, mode: str, horizons_h: Floats) -> Floats:
        return self._scores.forecast.probability(horizons_h[:, None])[:, self._table.names.index(mode)]

    def expected_downtime_within(self, horizon_h: float) -> dict[str, float]:
        """The downtime to expect from each mode's next failure, within so many operating hours."""
        hours = self._scores.forecast.probability(horizon_h) * self._scores.downtime_h
        return dict(zip(self._table.names, hours[_NOW].tolist(), strict=True))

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

    @cached_property
    def _core_spreads(self) -> list[float]:
        return self._occurrence_spreads(_CORE_SHARE)

    @cached_property
    def _support_spreads(self) -> list[float]:
        return self._occurrence_spreads(_SUPPORT_SHARE)

    def _occurrence_spreads(self, share: float) -> list[float]:
        """How uncertain each mode's occurrence is, in classes."""
        scales = self._table.scales
        log_rate_spreads = self._scores.forecast.log_rate_spread(scales.horizon_h, share)[_NOW]
        spreads: list[float] = (log_rate_spreads * scales.classes_per_log_rate).tolist()
        return spreads

    def _explain(self, column: int) -> ModeRisk:
        table = self._table
        scores = self._scores
        name = table.names[column]
        mode = table.modes[column]
        breach = self._breaches.get(name)
        past_danger = breach is not None and breach.band is Band.DANGER
        occurrence = self._occurrence(column, breach)
        severity = self._severity(column)
        detection = Indicator(mode.detection, "experts’ grade") if mode.detection else _ASSUMED_INDICATOR
        weights = tuple(table.weights[column].tolist())
        composed = compose(occurrence.number, severity.number, detection.number, weights)
        score = float(scores.score[_NOW, column])
        repair_h = float(scores.repair_h[_NOW, column])
        return ModeRisk(
            failure_mode=name,
            score=score,
            level=table.scales.level(score),
            number=FuzzyNumber(score, composed.core, composed.support),
            occurrence=occurrence,
            severity=severity,
            detection=detection,
            weights=weights,
            probability=float(scores.probability[_NOW, column]),
            mean_shape=float(scores.forecast.mean_shape[_NOW, column]),
            age_h=float(scores.age_h[_NOW, column]),
            lives=table.lives[column].completed,
            repair_h=None if isnan(repair_h) else repair_h,
            expected_downtime_h=float(scores.expected_downtime_h[_NOW, column]),
            safety_critical=mode.safety_critical,
            listed=name in self._settings.modes,
            past_danger=past_danger,
            lifted=past_danger and score > composed.centre + _SCORE_TOLERANCE,
            action=mode.action,
        )

    def _occurrence(self, column: int, breach: Breach | None) -> Indicator:
        table = self._table
        scores = self._scores
        centre = float(scores.occurrence[_NOW, column])
        number = FuzzyNumber(centre, self._core_spreads[column], self._support_spreads[column])
        probability = scores.probability[_NOW, column]
        lives = table.lives[column].completed
        if breach and number.centre > table.scales.occurrence(probability):
            signal = self._settings.signals[breach.signal]
            reading = value_text(signal, breach.reading.value)
            limit = f"{breach.limit.band.name.lower()} limit of {number_text(breach.limit.value)}"
            return Indicator(
                number, f"{self._settings.label_of(breach.signal)} is {reading}, past its {limit}"
            )
        graded = table.modes[column].occurrence is not None
        start = "the experts’ grade" if graded else "an assumed life"
        if lives:
            evidence = count_of(lives, "failure")
        elif table.lives[column].failures:
            evidence = f"{start}, because no failure has followed a full hour of recorded running"
        elif table.names[column] in table.failed_in_hindsight:
            evidence = f"{start}, because the stop that is its first failure had not ended"
        else:
            evidence = f"{start}, with no failure yet"
        basis = (
            f"{probability:.1%} chance in {table.scales.horizon_h:g} operating hours "
            f"at age {scores.age_h[_NOW, column]:,.0f} h, from {evidence}"
        )
        return Indicator(number, basis, assumed=not lives and not graded)

    def _severity(self, column: int) -> Indicator:
        table = self._table
        mode = table.modes[column]
        life = table.lives[column]
        centre = float(self._scores.severity[_NOW, column])
        repair_h = self._scores.repair_h[_NOW, column]
        if not isnan(repair_h) and table.scales.severity(repair_h) >= centre:
            if repair_h != table.mean_repair_h[column]:
                basis = f"stopped for {repair_h:,.1f} h so far"
            elif life.repairs:
                basis = f"mean downtime {repair_h:,.1f} h over {count_of(life.repairs, 'failure')}"
            else:
                basis = f"expected downtime {repair_h:g} h, from the site file"
            return Indicator(FuzzyNumber(centre), basis)
        grade = worst_grade(mode)
        if grade is None:
            return _ASSUMED_INDICATOR
        return Indicator(grade, _name_of_grade(mode, grade))


def _name_of_grade(mode: Mode, grade: FuzzyNumber) -> str:
    if grade is mode.severity:
        return "experts’ grade"
    if grade is mode.harm_to_people:
        return "harm to people"
    return "harm to the environment"

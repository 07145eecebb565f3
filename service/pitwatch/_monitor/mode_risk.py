"""One failure mode's live risk, with the words that say where each of its numbers comes from."""

from dataclasses import dataclass
from functools import cached_property
from math import isnan, prod

from pitwatch._monitor.scoring import Instant, Scores, worst_grade
from pitwatch._monitor.signals import Band, Breach, number_text, value_text
from pitwatch._site.machines import Machine, Mode
from pitwatch.methods.live_risk import ASSUMED, DANGER_SCORE, FuzzyNumber, compose
from pitwatch_edge._shared.text import count_of

# A machine's risk is scored at one instant, so its arrays of scores have only this row.
NOW = 0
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
    # Its completed lives on this machine, and on the sisters.
    lives: int
    sisters_lives: int
    # How much of the probability rests on the sisters, from 0 to 1.
    on_sisters: float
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


class ModeExplainer:
    """It explains scores that were worked out for one instant."""

    def __init__(self, settings: Machine, instant: Instant, scores: Scores) -> None:
        self._settings = settings
        self._sisters = instant.sisters
        self._breaches = instant.breaches
        self._scores = scores
        self._table = scores.table

    def explain(self, column: int) -> ModeRisk:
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
        score = float(scores.score[NOW, column])
        repair_h = float(scores.repair_h[NOW, column])
        return ModeRisk(
            failure_mode=name,
            score=score,
            level=table.scales.level(score),
            number=FuzzyNumber(score, composed.core, composed.support),
            occurrence=occurrence,
            severity=severity,
            detection=detection,
            weights=weights,
            probability=float(scores.probability[NOW, column]),
            mean_shape=float(scores.forecast.alone.mean_shape[NOW, column]),
            age_h=float(scores.age_h[NOW, column]),
            lives=table.lives[column].completed,
            sisters_lives=self._sisters.mode(name).lives,
            on_sisters=self._on_sisters[column],
            repair_h=None if isnan(repair_h) else repair_h,
            expected_downtime_h=float(scores.expected_downtime_h[NOW, column]),
            safety_critical=mode.safety_critical,
            listed=name in self._settings.modes,
            past_danger=past_danger,
            lifted=past_danger and score > composed.centre + _SCORE_TOLERANCE,
            action=mode.action,
        )

    @cached_property
    def _on_sisters(self) -> list[float]:
        shares: list[float] = self._scores.forecast.modes_on_sisters[NOW].tolist()
        return shares

    @cached_property
    def _core_spreads(self) -> list[float]:
        return self._occurrence_spreads(_CORE_SHARE)

    @cached_property
    def _support_spreads(self) -> list[float]:
        return self._occurrence_spreads(_SUPPORT_SHARE)

    def _occurrence_spreads(self, share: float) -> list[float]:
        """How uncertain each mode's occurrence is, in classes."""
        scales = self._table.scales
        log_rate_spreads = self._scores.forecast.log_rate_spread(scales.horizon_h, share)[NOW]
        spreads: list[float] = (log_rate_spreads * scales.classes_per_log_rate).tolist()
        return spreads

    def _occurrence(self, column: int, breach: Breach | None) -> Indicator:
        table = self._table
        scores = self._scores
        centre = float(scores.occurrence[NOW, column])
        number = FuzzyNumber(centre, self._core_spreads[column], self._support_spreads[column])
        probability = scores.probability[NOW, column]
        if breach and number.centre > table.scales.occurrence(probability):
            signal = self._settings.signals[breach.signal]
            reading = value_text(signal, breach.reading.value)
            limit = f"{breach.limit.band.name.lower()} limit of {number_text(breach.limit.value)}"
            return Indicator(
                number, f"{self._settings.label_of(breach.signal)} is {reading}, past its {limit}"
            )
        if round(self._on_sisters[column], 2):
            evidence = self._pooled_evidence(column)
        else:
            evidence = f"from {self._own_evidence(column)}"
        basis = (
            f"{probability:.1%} chance in {table.scales.horizon_h:g} operating hours "
            f"at age {scores.age_h[NOW, column]:,.0f} h, {evidence}"
        )
        has_evidence = (
            table.lives[column].completed
            or table.modes[column].occurrence
            or self._sisters.mode(table.names[column]).lives
        )
        return Indicator(number, basis, assumed=not has_evidence)

    def _own_evidence(self, column: int) -> str:
        table = self._table
        life = table.lives[column]
        start = "the experts’ grade" if table.modes[column].occurrence else "an assumed life"
        if life.completed:
            return count_of(life.completed, "failure")
        if life.failures:
            return f"{start}, because no failure has followed a full hour of recorded running"
        if table.names[column] in table.failed_in_hindsight:
            return f"{start}, because the stop that is its first failure had not ended"
        return f"{start}, with no failure yet"

    def _pooled_evidence(self, column: int) -> str:
        table, sisters = self._table, self._sisters
        on_sisters = round(self._on_sisters[column], 2)
        graded = " and the experts’ grade" if table.modes[column].occurrence else ""
        own_failures = _such_failures(table.lives[column].completed)
        sisters_failures = _such_failures(sisters.mode(table.names[column]).lives)
        return (
            f"{1 - on_sisters:.0%} from this machine’s record of {own_failures}{graded}, "
            f"and {on_sisters:.0%} from {sisters_failures} on {count_of(sisters.machines, 'sister')}"
        )

    def _severity(self, column: int) -> Indicator:
        table = self._table
        mode = table.modes[column]
        life = table.lives[column]
        centre = float(self._scores.severity[NOW, column])
        repair_h = self._scores.repair_h[NOW, column]
        if not isnan(repair_h) and table.scales.severity(repair_h) >= centre:
            if repair_h != self._scores.mean_repair_h[NOW, column]:
                basis = f"stopped for {repair_h:,.1f} h so far"
            elif life.repairs:
                basis = f"mean downtime {repair_h:,.1f} h over {count_of(life.repairs, 'failure')}"
            elif mode.repair_h:
                basis = f"expected downtime {repair_h:g} h, from the site file"
            else:
                repairs = self._sisters.mode(table.names[column]).repairs
                basis = f"mean downtime {repair_h:,.1f} h over {count_of(repairs, 'failure')} on its sisters"
            return Indicator(FuzzyNumber(centre), basis)
        grade = worst_grade(mode)
        if grade is None:
            return _ASSUMED_INDICATOR
        return Indicator(grade, _name_of_grade(mode, grade))


def _such_failures(count: int) -> str:
    return count_of(count, "failure") if count else "no such failure"


def _name_of_grade(mode: Mode, grade: FuzzyNumber) -> str:
    if grade is mode.severity:
        return "experts’ grade"
    if grade is mode.harm_to_people:
        return "harm to people"
    return "harm to the environment"

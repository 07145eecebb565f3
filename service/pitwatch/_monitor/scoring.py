"""The live risk of all a machine's failure modes at once, at one instant or at many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.lives import NEW_LIFE, Life
from pitwatch._monitor.mode_losses import ModeLoss
from pitwatch._monitor.published import published_risk
from pitwatch._monitor.signals import Band, Breach
from pitwatch._monitor.sisters import SisterRows, Sisters
from pitwatch._monitor.states import UNCLASSIFIED
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._site.machines import Mode, Weights
from pitwatch._site.model import Site
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Floats
from pitwatch.methods._fleet_forecast import Ages, Chances, FleetForecast, OwnSums
from pitwatch.methods.forecast import PRIOR_MEAN_LIFE_H, LifeSums
from pitwatch.methods.hierarchy import Node
from pitwatch.methods.live_risk import (
    ASSUMED,
    DANGER_OCCURRENCE,
    DANGER_SCORE,
    WARNING_OCCURRENCE,
    FuzzyNumber,
    Scales,
)

_UNLISTED = Mode()


class Instant(NamedTuple):
    """All that a machine's risk depends on besides its table. `breaches` are by failure mode."""

    ledger: Ledger
    sisters: Sisters
    breaches: Mapping[str, Breach]


class OwnScores(NamedTuple):
    """A machine's score if the modes that it has never had owed nothing to its sisters."""

    present: float
    # The mode that has that score.
    worst: str
    # This one also leaves out the length of an open stop, and any signal that is past a limit.
    resting: float


@dataclass(frozen=True, eq=False)
class Scores:
    """Centres of the fuzzy numbers, and what lies behind them. Rows are instants, and columns are modes."""

    table: "ModeTable"
    forecast: FleetForecast
    age_h: Floats
    chances: Chances
    occurrence: Floats
    mean_repair_h: Floats
    # It is above the mean while a stop has already lasted longer than that.
    repair_h: Floats
    # The sisters' mean downtime over all their failure modes, for each instant.
    sisters_repair_h: Floats
    severity: Floats
    score: Floats

    @property
    def probability(self) -> Floats:
        return self.chances.by_mode

    @property
    def expected_downtime_h(self) -> Floats:
        """The downtime to expect from each mode within the horizon."""
        return self.probability * self.downtime_h(self.repair_h)

    def total_downtime_h(self, chances: Chances, repair_h: Floats) -> Floats:
        """The downtime to expect from all modes, with those of the sisters' that the table leaves out."""
        of_other_modes = chances.other_modes * self.downtime_h(self.sisters_repair_h)
        return np.asarray((chances.by_mode * self.downtime_h(repair_h)).sum(axis=-1) + of_other_modes)

    def downtime_h(self, repair_h: Floats) -> Floats:
        """The downtime of one failure. Where no repair time is known, that of a moderate severity is used."""
        return np.where(np.isnan(repair_h), self.table.scales.repair_h(ASSUMED.centre), repair_h)


class _TableForecast(NamedTuple):
    """A table's forecast, after the meters and the sisters that it is for."""

    meters_ms: list[int]
    by_instant: list[Sisters]
    sisters: SisterRows
    age_h: Floats
    forecast: FleetForecast
    chances: Chances


class ModeTable:
    """A machine's modes as arrays.

    It stays true until a stoppage starts, ends or changes its modes, or until the sisters bring other modes.
    """

    def __init__(
        self,
        site: Site,
        machine: str,
        ledger: Ledger,
        sisters: Sisters,
        hindsight: Mapping[str, ModeLoss] | None = None,
    ) -> None:
        """`hindsight` has the losses of stoppages seen to their end, which may be after the ledger's time.

        Their modes are included even if neither the site file nor the ledger has them.
        """
        hindsight = hindsight or {}
        settings = site.machine(machine)
        stoppage = ledger.stoppage
        lives, self.stream = ledger.with_open_stoppage()
        self._ledger_lives = ledger.lives
        self._stoppage_summary = _summarise(stoppage)
        self._sisters_modes = sisters.mode_names
        self._machine = machine
        self._settings = settings
        self.scales = site.risk.scales
        self.own_names = {*settings.modes, *lives, *hindsight}
        self.names = sorted(self.own_names | sisters.mode_names) or [UNCLASSIFIED]
        self.modes = [settings.modes.get(name, _UNLISTED) for name in self.names]
        self.lives = [lives.get(name, NEW_LIFE) for name in self.names]
        self.has_failed = np.array([life.failures > 0 for life in self.lives])
        self.failing = stoppage.failure_mode if stoppage and stoppage.is_failure else None
        self.failed_in_hindsight = {mode for mode, loss in hindsight.items() if loss.failures}
        self.weights = _shares(self.modes, settings.weights or site.risk.weights)
        self.detection = np.array([(mode.detection or ASSUMED).centre for mode in self.modes])
        self.own_repair_h = np.array(list(map(_mean_repair_h, self.modes, self.lives)))
        self._graded_severity = np.array([_graded_severity(mode) for mode in self.modes])
        self._renewed_ms = np.array([life.renewed_ms for life in self.lives])
        self._sums = OwnSums(
            stream=self.stream.sums,
            modes=LifeSums.stack([life.sums for life in self.lives]),
            recent_lives=np.array([life.recent_at(self.stream.failed_ms) for life in self.lives]),
            prior_mean_life_h=np.array([prior_mean_life_h(self.scales, mode) for mode in self.modes]),
            is_graded=np.array([mode.occurrence is not None for mode in self.modes], dtype=float),
        )
        self._last_forecast: _TableForecast | None = None

    @cached_property
    def published(self) -> Node:
        """The published method knows no sisters, so it leaves out the modes that only they have had."""
        modes = zip(self.names, self.modes, self.lives, strict=True)
        own = [(name, mode, life) for name, mode, life in modes if name in self.own_names]
        return published_risk(self._machine, self._settings, own or [(UNCLASSIFIED, _UNLISTED, NEW_LIFE)])

    def holds_for(self, ledger: Ledger, sisters: Sisters) -> bool:
        # Lives are never changed in place, so the same object means the same lives.
        return (
            ledger.lives is self._ledger_lives
            and _summarise(ledger.stoppage) == self._stoppage_summary
            and sisters.mode_names == self._sisters_modes
        )

    def score(self, instants: Sequence[Instant]) -> Scores:
        """Score every mode at one instant or at many."""
        forecast = self._forecast_at(instants)
        sisters, age_h, chances = forecast.sisters, forecast.age_h, forecast.chances

        bands = np.zeros(age_h.shape, dtype=int)
        for row, instant in enumerate(instants):
            for mode, breach in instant.breaches.items():
                bands[row, self.names.index(mode)] = breach.band
        least_occurrence = np.array([1, WARNING_OCCURRENCE, DANGER_OCCURRENCE])[bands]
        occurrence = np.maximum(self.scales.occurrence(chances.by_mode), least_occurrence)

        mean_repair_h = np.where(np.isnan(self.own_repair_h), sisters.mean_repair_h, self.own_repair_h)
        repair_h = mean_repair_h.copy()
        if self.failing:
            column = self.names.index(self.failing)
            stopped_ms = np.array([_stopped_ms(instant.ledger) for instant in instants])
            repair_h[:, column] = np.fmax(repair_h[:, column], stopped_ms / HOUR)
        least_severity = _least_severity(self._graded_severity, mean_repair_h)
        severity = np.fmax(self.scales.severity(repair_h), least_severity)

        score = self._composed(occurrence, severity)
        # Without rounding, grades that average to the edge of a level could fall just short of it.
        score = np.maximum(score, np.where(bands == Band.DANGER, DANGER_SCORE, 1)).round(9)
        return Scores(
            table=self,
            forecast=forecast.forecast,
            age_h=age_h,
            chances=chances,
            occurrence=occurrence,
            mean_repair_h=mean_repair_h,
            repair_h=repair_h,
            sisters_repair_h=sisters.overall_repair_h,
            severity=severity,
            score=score,
        )

    def own_scores(self, scores: Scores, breaches: Mapping[str, Breach]) -> OwnScores:
        """`scores` must be of one instant."""
        occurrence = self.scales.occurrence(
            np.where(self.has_failed, scores.probability[0], scores.chances.alone[0])
        )
        least_severity = _least_severity(self._graded_severity, self.own_repair_h)
        severity = np.fmax(self.scales.severity(self.own_repair_h), least_severity)
        resting = self._composed(occurrence, severity).round(9)
        # What a stop or a signal adds to a score is the machine's own.
        is_own = self.has_failed | np.array([name in breaches for name in self.names])
        present = np.where(is_own, scores.score[0], resting)
        return OwnScores(float(present.max()), self.names[present.argmax()], float(resting.max()))

    def _composed(self, occurrence: Floats, severity: Floats) -> Floats:
        occurrence_weight, severity_weight, detection_weight = self.weights.T
        return np.asarray(
            occurrence_weight * occurrence + severity_weight * severity + detection_weight * self.detection
        )

    def _forecast_at(self, instants: Sequence[Instant]) -> _TableForecast:
        """A live machine has the same sisters all day, and the same ages for as long as it stands still."""
        meters_ms = [instant.ledger.meter_ms for instant in instants]
        by_instant = [instant.sisters for instant in instants]
        last = self._last_forecast
        if last is None or last.by_instant != by_instant:
            sisters = SisterRows.of(by_instant, self.names)
        elif last.meters_ms != meters_ms:
            sisters = last.sisters
        else:
            return last
        meters = np.array(meters_ms)
        age_h = (meters[:, None] - self._renewed_ms) / HOUR
        ages = Ages(meters / HOUR, (meters - self.stream.failed_ms) / HOUR, age_h)
        forecast = FleetForecast(self._sums, ages, sisters.sums)
        chances = forecast.chances(self.scales.horizon_h)
        self._last_forecast = _TableForecast(meters_ms, by_instant, sisters, age_h, forecast, chances)
        return self._last_forecast


def prior_mean_life_h(scales: Scales, mode: Mode | None) -> float:
    return scales.mean_life_h(mode.occurrence.centre) if mode and mode.occurrence else PRIOR_MEAN_LIFE_H


def worst_grade(mode: Mode) -> FuzzyNumber | None:
    grades = [grade for grade in (mode.severity, mode.harm_to_people, mode.harm_to_environment) if grade]
    return max(grades, key=lambda grade: grade.centre, default=None)


def _stopped_ms(ledger: Ledger) -> int:
    """The time that the open stoppage has lost to its cause."""
    return ledger.stoppage.cause_share.lost_ms if ledger.stoppage else 0


def _mean_repair_h(mode: Mode, life: Life) -> float:
    if life.repairs:
        return life.repair_ms / life.repairs / HOUR
    return mode.repair_h or np.nan


def _graded_severity(mode: Mode) -> float:
    grade = worst_grade(mode)
    return grade.centre if grade else np.nan


def _least_severity(graded: Floats, mean_repair_h: Floats) -> Floats:
    """The severity below which each mode cannot fall, or NaN if it has no such floor.

    A mode with no grade and no repair time has the assumed grade as its floor. Otherwise the start of its
    first stop, which has lost almost no time yet, would lower its score.
    """
    return np.where(np.isnan(graded) & np.isnan(mean_repair_h), ASSUMED.centre, graded)


def _shares(modes: list[Mode], default: Weights) -> Floats:
    shares = default.shares
    return np.array([mode.weights.shares if mode.weights else shares for mode in modes])


def _summarise(stoppage: Stoppage | None) -> object:
    """All that a table depends on in an open stoppage. It is only compared for equality."""
    if stoppage is None:
        return None
    return stoppage.start_ms, stoppage.is_failure, stoppage.cause, stoppage.named_modes

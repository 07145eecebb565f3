"""The live risk of all a machine's failure modes at once, at one instant or at many."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.lives import NEW, Life, Lives, after_stoppage
from pitwatch._monitor.published import published_risk
from pitwatch._monitor.signals import Band, Breach
from pitwatch._monitor.states import UNCLASSIFIED
from pitwatch._site.model import Mode, Site, Weights
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Floats
from pitwatch.methods.forecast import PRIOR_MEAN_LIFE_H, Forecast, LifeSums, forecast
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


@dataclass(frozen=True, eq=False)
class Scores:
    """Centres of the fuzzy numbers, and what lies behind them. Rows are instants; columns are modes."""

    table: "ModeTable"
    forecast: Forecast
    age_h: Floats
    probability: Floats
    occurrence: Floats
    repair_h: Floats
    severity: Floats
    score: Floats

    @property
    def any_failure(self) -> Floats:
        """The chance that at least one mode fails within the horizon."""
        return np.asarray(1 - np.prod(1 - self.probability, axis=-1))

    @property
    def expected_downtime_h(self) -> Floats:
        """Of each mode, within the horizon."""
        return self.probability * self.downtime_h

    @property
    def downtime_h(self) -> Floats:
        """Of one failure. An unknown repair time is that of a moderate severity."""
        return np.where(np.isnan(self.repair_h), self.table.scales.repair_h(ASSUMED.centre), self.repair_h)


class ModeTable:
    """A machine's modes as arrays. It stays true until a stoppage starts, ends or names another mode."""

    def __init__(self, site: Site, machine: str, ledger: Ledger, also: Iterable[str] = ()) -> None:
        settings = site.machine(machine)
        stoppage = ledger.stoppage
        lives = ledger.lives
        if stoppage:
            lives = after_stoppage(lives, stoppage, ledger.meter_ms, site.risk.forgetting, over=False)
        self._basis = _basis(ledger)
        self._machine, self._settings = machine, settings
        self.scales = site.risk.scales
        self.names = sorted({*settings.modes, *lives, *also}) or [UNCLASSIFIED]
        self.modes = [settings.modes.get(name, _UNLISTED) for name in self.names]
        self.lives = [lives.get(name, NEW) for name in self.names]
        self.failing = stoppage.failure_mode if stoppage and stoppage.failure else None
        self.weights = _shares(self.modes, settings.weights or site.risk.weights)
        self.detection = np.array([(mode.detection or ASSUMED).centre for mode in self.modes])
        self._sums = LifeSums.stack([life.sums for life in self.lives])
        self._renewed_ms = np.array([life.renewed_ms for life in self.lives])
        self._prior_h = np.array([prior_mean_life_h(self.scales, mode) for mode in self.modes])
        self.mean_repair_h = np.array(list(map(_mean_repair_h, self.modes, self.lives)))
        # With nothing known the assumed grade is a floor, so that a stop never lowers a score by starting.
        graded = np.array([(worst_grade(mode) or FuzzyNumber(np.nan)).centre for mode in self.modes])
        self._least_severity = np.where(
            np.isnan(graded) & np.isnan(self.mean_repair_h), ASSUMED.centre, graded
        )

    @cached_property
    def published(self) -> Node:
        return published_risk(
            self._machine, self._settings, zip(self.names, self.modes, self.lives, strict=True)
        )

    def holds_for(self, ledger: Ledger) -> bool:
        lives, stoppage = _basis(ledger)
        return lives is self._basis[0] and stoppage == self._basis[1]

    def score(
        self, meters_ms: Sequence[int], stopped_ms: Sequence[int], breaches: Sequence[Mapping[str, Breach]]
    ) -> Scores:
        """Each argument has an entry for each instant: operating time, the open stop's length, signals."""
        age_h = (np.array(meters_ms)[:, None] - self._renewed_ms) / HOUR
        posterior = forecast(self._sums, age_h, self._prior_h)
        probability = posterior.probability(self.scales.horizon_h)

        bands = np.zeros(age_h.shape, dtype=int)
        for row, breached in enumerate(breaches):
            for mode, breach in breached.items():
                bands[row, self.names.index(mode)] = breach.band
        lifts = np.array([1, WARNING_OCCURRENCE, DANGER_OCCURRENCE])[bands]
        occurrence = np.maximum(self.scales.occurrence(probability), lifts)

        repair_h = np.tile(self.mean_repair_h, (len(age_h), 1))
        if self.failing:
            column = self.names.index(self.failing)
            repair_h[:, column] = np.fmax(repair_h[:, column], np.array(stopped_ms) / HOUR)
        severity = np.fmax(self.scales.severity(repair_h), self._least_severity)

        weights = self.weights.T
        score = weights[0] * occurrence + weights[1] * severity + weights[2] * self.detection
        # Rounded, so that grades which average to a band's edge do not fall a hair short of it.
        score = np.maximum(score, np.where(bands == Band.DANGER, DANGER_SCORE, 1)).round(9)
        return Scores(self, posterior, age_h, probability, occurrence, repair_h, severity, score)


def prior_mean_life_h(scales: Scales, mode: Mode | None) -> float:
    return scales.mean_life_h(mode.occurrence.centre) if mode and mode.occurrence else PRIOR_MEAN_LIFE_H


def worst_grade(mode: Mode) -> FuzzyNumber | None:
    grades = [grade for grade in (mode.severity, mode.harm_to_people, mode.harm_to_environment) if grade]
    return max(grades, key=lambda grade: grade.centre, default=None)


def stopped_ms(ledger: Ledger) -> int:
    return ledger.stoppage.lost_ms if ledger.stoppage else 0


def _mean_repair_h(mode: Mode, life: Life) -> float:
    return life.repair_ms / life.repairs / HOUR if life.repairs else mode.repair_h or np.nan


def _shares(modes: list[Mode], default: Weights) -> Floats:
    shares = default.shares
    return np.array([mode.weights.shares if mode.weights else shares for mode in modes])


def _basis(ledger: Ledger) -> tuple[Lives, object]:
    stop = ledger.stoppage
    return ledger.lives, stop and (stop.start_ms, stop.failure, stop.cause, stop.named)

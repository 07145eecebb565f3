"""The live risk of all a machine's failure modes at once, at one instant or at many."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.lives import NEW_LIFE, Life, after_stoppage
from pitwatch._monitor.mode_losses import ModeLoss
from pitwatch._monitor.published import published_risk
from pitwatch._monitor.signals import Band, Breach
from pitwatch._monitor.states import UNCLASSIFIED
from pitwatch._monitor.stoppages import Stoppage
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
    """Centres of the fuzzy numbers, and what lies behind them. Rows are instants, and columns are modes."""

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
        """The downtime to expect from each mode within the horizon."""
        return self.probability * self.downtime_h

    @property
    def downtime_h(self) -> Floats:
        """The downtime of one failure. Where no repair time is known, that of a moderate severity is used."""
        return np.where(np.isnan(self.repair_h), self.table.scales.repair_h(ASSUMED.centre), self.repair_h)


class ModeTable:
    """A machine's modes as arrays. It stays true until a stoppage starts, ends, or changes its modes."""

    def __init__(
        self, site: Site, machine: str, ledger: Ledger, hindsight: Mapping[str, ModeLoss] | None = None
    ) -> None:
        """`hindsight` has the losses of stoppages seen to their end, which may be after the ledger's time.

        Their modes are included even if neither the site file nor the ledger has them.
        """
        hindsight = hindsight or {}
        settings = site.machine(machine)
        stoppage = ledger.stoppage
        lives = ledger.lives
        if stoppage:
            lives = after_stoppage(lives, stoppage, ledger.meter_ms, site.risk.forgetting, over=False)
        self._ledger_lives = ledger.lives
        self._stoppage_summary = _summarise(stoppage)
        self._machine = machine
        self._settings = settings
        self.scales = site.risk.scales
        self.names = sorted({*settings.modes, *lives, *hindsight}) or [UNCLASSIFIED]
        self.modes = [settings.modes.get(name, _UNLISTED) for name in self.names]
        self.lives = [lives.get(name, NEW_LIFE) for name in self.names]
        self.failing = stoppage.failure_mode if stoppage and stoppage.is_failure else None
        self.failed_in_hindsight = {mode for mode, loss in hindsight.items() if loss.failures}
        self.weights = _shares(self.modes, settings.weights or site.risk.weights)
        self.detection = np.array([(mode.detection or ASSUMED).centre for mode in self.modes])
        self._sums = LifeSums.stack([life.sums for life in self.lives])
        self._renewed_ms = np.array([life.renewed_ms for life in self.lives])
        self._prior_h = np.array([prior_mean_life_h(self.scales, mode) for mode in self.modes])
        self.mean_repair_h = np.array(list(map(_mean_repair_h, self.modes, self.lives)))
        self._least_severity = _least_severity(self.modes, self.mean_repair_h)

    @cached_property
    def published(self) -> Node:
        return published_risk(
            self._machine, self._settings, zip(self.names, self.modes, self.lives, strict=True)
        )

    def holds_for(self, ledger: Ledger) -> bool:
        # Lives are never changed in place, so the same object means the same lives.
        return ledger.lives is self._ledger_lives and _summarise(ledger.stoppage) == self._stoppage_summary

    def score(
        self, meters_ms: Sequence[int], stopped_ms: Sequence[int], breaches: Sequence[Mapping[str, Breach]]
    ) -> Scores:
        """Score every mode at one instant or at many.

        Each argument has an entry for each instant. They are the machine's operating time, the time that
        the open stoppage has lost to its cause, and the breaches by failure mode.
        """
        age_h = (np.array(meters_ms)[:, None] - self._renewed_ms) / HOUR
        posterior = forecast(self._sums, age_h, self._prior_h)
        probability = posterior.probability(self.scales.horizon_h)

        bands = np.zeros(age_h.shape, dtype=int)
        for row, breached in enumerate(breaches):
            for mode, breach in breached.items():
                bands[row, self.names.index(mode)] = breach.band
        least_occurrence = np.array([1, WARNING_OCCURRENCE, DANGER_OCCURRENCE])[bands]
        occurrence = np.maximum(self.scales.occurrence(probability), least_occurrence)

        repair_h = np.tile(self.mean_repair_h, (len(age_h), 1))
        if self.failing:
            column = self.names.index(self.failing)
            repair_h[:, column] = np.fmax(repair_h[:, column], np.array(stopped_ms) / HOUR)
        severity = np.fmax(self.scales.severity(repair_h), self._least_severity)

        occurrence_weight, severity_weight, detection_weight = self.weights.T
        score = (
            occurrence_weight * occurrence + severity_weight * severity + detection_weight * self.detection
        )
        # Without rounding, grades that average to the edge of a level could fall just short of it.
        score = np.maximum(score, np.where(bands == Band.DANGER, DANGER_SCORE, 1)).round(9)
        return Scores(
            table=self,
            forecast=posterior,
            age_h=age_h,
            probability=probability,
            occurrence=occurrence,
            repair_h=repair_h,
            severity=severity,
            score=score,
        )


def prior_mean_life_h(scales: Scales, mode: Mode | None) -> float:
    return scales.mean_life_h(mode.occurrence.centre) if mode and mode.occurrence else PRIOR_MEAN_LIFE_H


def worst_grade(mode: Mode) -> FuzzyNumber | None:
    grades = [grade for grade in (mode.severity, mode.harm_to_people, mode.harm_to_environment) if grade]
    return max(grades, key=lambda grade: grade.centre, default=None)


def stopped_ms(ledger: Ledger) -> int:
    """The time that the open stoppage has lost to its cause."""
    return ledger.stoppage.cause_share.lost_ms if ledger.stoppage else 0


def _mean_repair_h(mode: Mode, life: Life) -> float:
    if life.repairs:
        return life.repair_ms / life.repairs / HOUR
    return mode.repair_h or np.nan


def _least_severity(modes: list[Mode], mean_repair_h: Floats) -> Floats:
    """The severity below which each mode cannot fall, or NaN if it has no such floor.

    A mode with no grade and no repair time has the assumed grade as its floor. Otherwise the start of its
    first stop, which has lost almost no time yet, would lower its score.
    """
    grades = map(worst_grade, modes)
    centres = np.array([grade.centre if grade else np.nan for grade in grades])
    return np.where(np.isnan(centres) & np.isnan(mean_repair_h), ASSUMED.centre, centres)


def _shares(modes: list[Mode], default: Weights) -> Floats:
    shares = default.shares
    return np.array([mode.weights.shares if mode.weights else shares for mode in modes])


def _summarise(stoppage: Stoppage | None) -> object:
    """All that a table depends on in an open stoppage. It is only compared for equality."""
    if stoppage is None:
        return None
    return stoppage.start_ms, stoppage.is_failure, stoppage.cause, stoppage.named_modes

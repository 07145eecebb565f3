"""The forecast of all a machine's failure modes, with what its sisters have been through.

A mode's hazard is a blend of two. One is from the mode's own Weibull, which can see a part wear out and
starts from the experts' grade. The other is the mode's share of the whole machine's pooled hazard.
"""

from typing import NamedTuple

import numpy as np

from pitwatch.methods._arrays import Floats
from pitwatch.methods._pooling import (
    RATE_WEIGHT,
    MachineForecast,
    ModeMix,
    SisterSums,
    at_most,
    machine_forecast,
    mode_mix,
)
from pitwatch.methods.forecast import (
    LOG_SHAPE_PRIOR,
    PRIOR_MEAN_LIFE_H,
    PRIOR_WEIGHT,
    SHAPES,
    Forecast,
    LifeSums,
    forecast,
    gamma_log_spread,
)

# With these shapes a part's age matters: it fails early, or it wears out.
_AGE_MATTERS = (SHAPES < 0.6) | (SHAPES > 1.5)
_AGE_MATTERS_PRIOR = float(np.exp(LOG_SHAPE_PRIOR)[_AGE_MATTERS].sum())
# The weight of a mode's own Weibull before its lives show whether age matters.
_OWN_WEIGHT_AT_FIRST = 0.1
# The least weight that it has if experts have graded its occurrence.
_OWN_WEIGHT_IF_GRADED = 0.5


class OwnSums(NamedTuple):
    """A machine's own record. Arrays have a column for each mode, and may have a row for each instant."""

    stream: LifeSums
    modes: LifeSums
    # Each mode's completed lives, forgotten over `MODE_MEMORY_H`.
    recent_lives: Floats
    prior_mean_life_h: Floats
    is_graded: Floats


class Ages(NamedTuple):
    """Operating hours at each instant: in all, since the machine's last failure, and since each renewal."""

    meter_h: Floats
    stream_h: Floats
    modes_h: Floats


class Chances(NamedTuple):
    """The chances of a failure within one horizon. `other_modes` are the sisters' that have no column."""

    by_mode: Floats
    any_mode: Floats
    other_modes: Floats
    # How much of `any_mode` rests on the sisters.
    on_sisters: Floats
    # Each mode's chance by its own Weibull.
    alone: Floats


class FleetForecast:
    """The forecast of one machine's failure modes. Rows are instants, and columns are modes.

    With no sisters, or none that has operated, it is exactly `forecast`.
    """

    def __init__(self, own: OwnSums, ages: Ages, sisters: SisterSums) -> None:
        self.alone = forecast(own.modes, ages.modes_h, own.prior_mean_life_h)
        self._pooled = None
        if sisters.operating_h.any():
            self._pooled = _PooledPart.of(own, ages, sisters, self.alone)

    def chances(self, horizon_h: float) -> Chances:
        alone = self.alone.probability(horizon_h)
        pooled = self._pooled
        if pooled is None:
            nothing = np.zeros(len(alone))
            return Chances(alone, 1 - np.prod(1 - alone, axis=-1), nothing, nothing, alone)
        shares, unseen = pooled.mix.shares, pooled.unseen_rate * horizon_h
        own_part = (1 - pooled.weight) * hazard_of(alone)
        to_first_failure = hazard_of(pooled.machine.probability(horizon_h))
        other_modes = pooled.other_share * to_first_failure
        borrowed = (pooled.weight * np.maximum(shares * to_first_failure[:, None], unseen)).sum(
            axis=-1
        ) + other_modes
        in_all = borrowed + own_part.sum(axis=-1)
        # The rarer a mode is, the more of the machine's other failures it is likely to outlast.
        through_repairs = _hazard_through_repairs(pooled.machine, horizon_h, to_first_failure)
        machine_hazard = shares * to_first_failure[:, None] + (1 - shares) * through_repairs[:, None]
        by_mode = pooled.weight * np.maximum(shares * machine_hazard, unseen) + own_part
        return Chances(
            by_mode=-np.expm1(-np.minimum(by_mode, in_all[:, None])),
            any_mode=-np.expm1(-in_all),
            other_modes=-np.expm1(-other_modes),
            on_sisters=borrowed / np.maximum(in_all, 1e-300) * pooled.machine.on_sisters,
            alone=alone,
        )

    @property
    def likeness(self) -> Floats | None:
        """The chance that the machine fails as often as its sisters do, or None if it has none."""
        return self._pooled.machine.likeness if self._pooled else None

    @property
    def modes_on_sisters(self) -> Floats:
        """How much of each mode's forecast rests on the sisters, through its share or the machine's rate."""
        pooled = self._pooled
        if pooled is None:
            return np.zeros_like(self.alone.mean_shape)
        # The mix makes no difference to a mode that has all the failures.
        through_mix = pooled.mix.on_sisters * (1 - pooled.mix.shares)
        on_machine = (1 - through_mix) * (1 - pooled.machine.on_sisters[:, None])
        return pooled.weight * np.where(pooled.mix.shares > 0, 1 - on_machine, pooled.sisters_hours_share)

    def log_rate_spread(self, horizon_h: float, share: float) -> Floats:
        alone = self.alone.log_rate_spread(horizon_h, share)
        pooled = self._pooled
        if pooled is None:
            return alone
        return pooled.weight * gamma_log_spread(pooled.evidence, share) + (1 - pooled.weight) * alone


class _PooledPart(NamedTuple):
    machine: MachineForecast
    mix: ModeMix
    # This part's weight in each mode's hazard. The mode's own Weibull has the rest.
    weight: Floats
    other_share: Floats
    # The hourly rate of a mode that no machine has had, and the sisters' share of the hours behind it.
    unseen_rate: Floats
    sisters_hours_share: Floats
    # How many failures each mode's rate is as sure as.
    evidence: Floats

    @classmethod
    def of(cls, own: OwnSums, ages: Ages, sisters: SisterSums, alone: Forecast) -> "_PooledPart":
        # Sisters that have hardly run yet must not displace what the machine knows by itself.
        trust = -np.expm1(-sisters.lives - sisters.operating_h / PRIOR_MEAN_LIFE_H)
        mix = mode_mix(own.recent_lives, sisters)
        has_modes = sisters.all_mode_lives > 0
        hours = (ages.meter_h + sisters.operating_h)[:, None] + PRIOR_WEIGHT * own.prior_mean_life_h
        return cls(
            machine=machine_forecast(own.stream, ages.stream_h, sisters),
            mix=mix,
            weight=trust[:, None] * (1 - _own_weight(own, alone)),
            other_share=trust * has_modes * np.maximum(1 - mix.shares.sum(axis=-1), 0),
            unseen_rate=PRIOR_WEIGHT / hours,
            sisters_hours_share=sisters.operating_h[:, None] / hours,
            evidence=PRIOR_WEIGHT + own.modes.count + at_most(RATE_WEIGHT, sisters.mode_lives),
        )


def _hazard_through_repairs(machine: MachineForecast, horizon_h: float, to_first_failure: Floats) -> Floats:
    """The machine's present age counts for one mean life. After that it fails at its long-run rate."""
    first_life_h = np.minimum(horizon_h, 1 / machine.rate_per_h)
    if (first_life_h == horizon_h).all():
        return to_first_failure
    return hazard_of(machine.probability(first_life_h)) + machine.rate_per_h * (horizon_h - first_life_h)


def _own_weight(own: OwnSums, alone: Forecast) -> Floats:
    """The odds start at 1 to 9, and are multiplied by the Bayes factor for a shape at which age matters."""
    age_matters = alone.shape_weights[..., _AGE_MATTERS].sum(axis=-1)
    in_favour = _OWN_WEIGHT_AT_FIRST * age_matters / _AGE_MATTERS_PRIOR
    against = (1 - _OWN_WEIGHT_AT_FIRST) * np.maximum(1 - age_matters, 0) / (1 - _AGE_MATTERS_PRIOR)
    by_lives = (own.modes.count > 0) * in_favour / (in_favour + against)
    return np.asarray(np.maximum(by_lives, own.is_graded * _OWN_WEIGHT_IF_GRADED))


def hazard_of(probability: Floats | float) -> Floats:
    """−ln(1 − P). It stays finite for a chance that has been rounded to 1."""
    return np.asarray(-np.log1p(-np.minimum(probability, 1 - 1e-16)))

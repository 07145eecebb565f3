"""An incremental Bayesian Weibull forecast: constant time and memory for each failure.

The shape β lies on a grid. Given β, the rate has a conjugate gamma prior, so a failure mode's whole
history is held in a few sums. Every function broadcasts over leading axes: a fleet costs one call.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pitwatch import InputError
from pitwatch.methods._arrays import Floats

__all__ = ["SHAPES", "Forecast", "LifeSums", "forecast"]

SHAPES: Floats = np.geomspace(0.3, 6, 32)
SHORTEST_LIFE_H = 1.0
FORGETTING = 0.95
PRIOR_MEAN_LIFE_H = 1000.0
# The prior counts for as much as this many failures.
PRIOR_WEIGHT = 0.25

_LIMIT_H = 1e12
_LOG_SHAPES = np.log(SHAPES)
_LOG_GAMMAS = np.array([math.lgamma(1 + 1 / shape) for shape in SHAPES])
_SHAPE_DENSITY = np.exp(-(_LOG_SHAPES**2) / (2 * 0.5**2))
LOG_SHAPE_PRIOR: Floats = np.log(_SHAPE_DENSITY / _SHAPE_DENSITY.sum())


@dataclass(frozen=True, eq=False)
class LifeSums:
    """What is kept of a mode's lives: along the last axis n, Σ ln t, Σ t, then Σ t^β for each shape."""

    values: Floats = field(default_factory=lambda: np.zeros(3 + len(SHAPES)))

    @classmethod
    def of(cls, lives_h: Iterable[float], forgetting: float = FORGETTING) -> "LifeSums":
        """The sums after these completed lives, oldest first."""
        sums = cls()
        for life_h in lives_h:
            sums = sums.failed(life_h, forgetting)
        return sums

    @classmethod
    def stack(cls, modes: Sequence["LifeSums"]) -> "LifeSums":
        """Several modes along one axis, to be forecast together."""
        return cls(np.array([mode.values for mode in modes]))

    @property
    def count(self) -> Floats:
        """n: the completed lives, less what has been forgotten of them."""
        return self.values[..., 0]

    @property
    def total_h(self) -> Floats:
        """Σ t: the hours of all the lives that have ended, less what has been forgotten of them."""
        return self.values[..., 2]

    def failed(self, life_h: float, forgetting: float = FORGETTING) -> "LifeSums":
        """Add a completed life. One under an hour is a failed restart, and is left out."""
        _check_hours(life_h)
        if life_h < SHORTEST_LIFE_H:
            return self
        added = np.concatenate(([1, math.log(life_h), life_h], life_h**SHAPES))
        return LifeSums(self.values * forgetting + added)

    def censored(self, life_h: float) -> "LifeSums":
        """Add a life that ended without a failure."""
        _check_hours(life_h)
        return LifeSums(self.values + np.concatenate(([0, 0, life_h], life_h**SHAPES)))


def _check_hours(life_h: float) -> None:
    if not 0 <= life_h < _LIMIT_H:
        raise InputError(f"a life must be a finite number of hours, 0 or more, not {life_h}")


@dataclass(frozen=True, eq=False)
class Forecast:
    """The posterior of one mode, or of an array of them."""

    # In the formulas of `forecast`, these are w(β), b(β), α + n and a.
    _weights: Floats
    _b: Floats
    _evidence: Floats
    _age_h: Floats

    def probability(self, horizon_h: ArrayLike) -> Floats:
        """P(failure within h operating hours) = 1 − Σ w · (b / (b + (a+h)^β − a^β))^(α+n)."""
        log_survival = -self._evidence * np.log1p(self._exposure(horizon_h))
        return np.asarray(np.minimum(-np.sum(self._weights * np.expm1(log_survival), axis=-1), 1.0))

    @property
    def mean_shape(self) -> Floats:
        """Above 1 the part wears out; below 1 it fails early."""
        return self._weights @ SHAPES

    @property
    def shape_weights(self) -> Floats:
        """The probability of each of `SHAPES`, along the last axis."""
        return self._weights

    def log_rate_spread(self, horizon_h: float, share: float) -> Floats:
        """Half the width of the central `share` of the log of the failure rate over the horizon.

        Given β the rate is gamma distributed, and its quantiles are exact. The doubt about β is
        added in quadrature, which saves inverting the mixture.
        """
        from scipy.special import ndtri

        given_shape = gamma_log_spread(self._evidence[..., 0], share)
        log_rates = np.log(self._exposure(horizon_h))
        mean = np.sum(self._weights * log_rates, axis=-1, keepdims=True)
        between_shapes = np.sqrt(np.sum(self._weights * (log_rates - mean) ** 2, axis=-1))
        return np.asarray(np.hypot(given_shape, ndtri((1 + share) / 2) * between_shapes))

    def _exposure(self, horizon_h: ArrayLike) -> Floats:
        """((a+h)^β − a^β) / b, for each shape."""
        end_h = self._age_h + np.asarray(horizon_h, dtype=float)[..., None]
        return np.asarray((end_h**SHAPES - self._age_h**SHAPES) / self._b)


def forecast(sums: LifeSums, age_h: ArrayLike, prior_mean_life_h: ArrayLike = PRIOR_MEAN_LIFE_H) -> Forecast:
    """The posterior at the present age a, with prior weight α and prior mean life m0.

    The sums give the number of failures n, L = Σ ln t, T = Σ t and S = Σ t^β.

    m       = (α·m0 + T + a) / (α + n)
    b0(β)   = α · (m / Γ(1 + 1/β))^β
    b(β)    = b0 + S + a^β
    ln w(β) = −(ln β)² / (2·0.5²) + n·ln β + (β−1)·L + α·ln b0 − (α+n)·ln b
    """
    return posterior_alone(sums, age_h, prior_mean_life_h).forecast


class Posterior(NamedTuple):
    """`log_likelihoods` say how well each shape explains the lives. Two priors can be compared by them."""

    forecast: Forecast
    log_likelihoods: Floats


def posterior_alone(
    sums: LifeSums, age_h: ArrayLike, prior_mean_life_h: ArrayLike = PRIOR_MEAN_LIFE_H
) -> Posterior:
    """What `forecast` works out, for a machine that learns from no other."""
    age = np.asarray(age_h, dtype=float)
    prior_h = np.asarray(prior_mean_life_h, dtype=float)
    if not (np.all((age >= 0) & (age < _LIMIT_H)) and np.all((prior_h > 0) & (prior_h < _LIMIT_H))):
        raise InputError("an age must be 0 hours or more, and a prior mean life more than 0")
    mean_life_h = (PRIOR_WEIGHT * prior_h + sums.total_h + age) / (PRIOR_WEIGHT + sums.count)
    return posterior(sums, age, PRIOR_WEIGHT, mean_life_h, LOG_SHAPE_PRIOR)


def posterior(
    sums: LifeSums, age_h: Floats, prior_weight: Floats | float, mean_life_h: Floats, log_shape_prior: Floats
) -> Posterior:
    """The formulas of `forecast`, for any α and m, and any prior on the shape."""
    age = age_h[..., None]
    weight = np.asarray(prior_weight)[..., None]
    count = sums.values[..., 0:1]
    log_sum = sums.values[..., 1:2]
    powers = sums.values[..., 3:]
    evidence = weight + count
    log_b0 = np.log(weight) + SHAPES * (np.log(mean_life_h[..., None]) - _LOG_GAMMAS)
    b = np.exp(log_b0) + powers + age**SHAPES
    log_likelihoods = count * _LOG_SHAPES + (SHAPES - 1) * log_sum + weight * log_b0 - evidence * np.log(b)
    log_weights = log_shape_prior + log_likelihoods
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    weights /= weights.sum(axis=-1, keepdims=True)
    return Posterior(Forecast(weights, b, evidence, age), log_likelihoods)


def gamma_log_spread(evidence: Floats, share: float) -> Floats:
    """Half the width of the central `share` of the log of a rate that rests on so many failures."""
    from scipy.special import gammaincinv

    upper = gammaincinv(evidence, (1 + share) / 2)
    lower = gammaincinv(evidence, (1 - share) / 2)
    return np.asarray(np.log(upper / lower) / 2)

"""Fitting a two-parameter Weibull to lives, some of which may be censored."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pitwatch import InputError
from pitwatch.methods._arrays import Floats, checked

__all__ = ["Lives", "Weibull", "maximum_likelihood", "rank_regression"]

_MOST_UNITS = 5_000_000
_SHAPE_RANGE = (0.02, 200)


@dataclass(frozen=True, eq=False)
class Lives:
    """In order of length, and failures first among equals. `failed` is 1 or 0."""

    hours: Floats
    failed: Floats

    @classmethod
    def of(
        cls, hours: ArrayLike, failed: ArrayLike | None = None, counts: ArrayLike | None = None
    ) -> "Lives":
        """Lives of no length say nothing of a Weibull, and are left out."""
        lengths = checked(hours, "the lives", dimensions=1)
        ones = np.ones(len(lengths))
        flags = ones if failed is None else (checked(failed, "failed", 1, len(ones)) > 0) * 1.0
        repeats = (ones if counts is None else checked(counts, "the counts", 1, len(ones))) * (lengths > 0)
        if not 0 < repeats.sum() <= _MOST_UNITS:
            raise InputError(f"a fit needs 1 to {_MOST_UNITS:,} lives that are longer than 0 hours")
        order = np.lexsort((-flags, lengths))
        return cls(*(np.repeat(column[order], repeats[order].astype(int)) for column in (lengths, flags)))

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def median_ranks(self) -> tuple[Floats, Floats]:
        """Each failure's hours, and F = (i − 0.3) / (n + 0.4), with Johnson's rank i for censoring."""
        count, failed = len(self.hours), self.failed > 0
        remaining = (count - np.arange(count))[failed]
        ranks = (count + 1) * (1 - np.cumprod(remaining / (remaining + 1)))
        return self.hours[failed], np.asarray((ranks - 0.3) / (count + 0.4))


@dataclass(frozen=True, eq=False)
class Weibull:
    """`fallback` says why the shape was assumed and not fitted. `covariance` is of ln shape and ln scale."""

    shape: float
    scale_h: float
    covariance: Floats
    fallback: str | None = None

    @property
    def mean_h(self) -> float:
        """η·Γ(1 + 1/β)."""
        return self.scale_h * math.gamma(1 + 1 / self.shape)

    def life_h(self, share: float) -> float:
        """The age by which `share` have failed: B10 is `life_h(0.1)`."""
        return self.scale_h * math.pow(-math.log1p(-share), 1 / self.shape)

    def shape_bounds(self, confidence: float = 0.9) -> tuple[float, float] | None:
        return None if self.fallback else self._bounds(self.shape, (1, 0), confidence)

    def life_bounds(self, share: float, confidence: float = 0.9) -> tuple[float, float]:
        """Two-sided Fisher-matrix bounds. Those of the scale are at the share 1 − 1/e."""
        return self._bounds(self.life_h(share), (-math.log(-math.log1p(-share)) / self.shape, 1), confidence)

    def _bounds(self, value: float, gradient: tuple[float, float], confidence: float) -> tuple[float, float]:
        from statistics import NormalDist

        deviation = math.sqrt(max(0, float(np.array(gradient) @ self.covariance @ gradient)))
        factor = math.exp(min(50, NormalDist().inv_cdf((1 + confidence) / 2) * deviation))
        return value / factor, value * factor


def maximum_likelihood(lives: Lives) -> Weibull:
    """β solves Σ t^β·ln t / Σ t^β − 1/β = the failures' mean ln t; then η^β = Σ t^β / r."""
    from scipy.optimize import brentq

    logs = np.log(lives.hours / lives.hours[-1])
    mean_log = logs @ lives.failed / max(1, lives.failures)

    def slope(shape: float) -> float:
        return float(np.average(logs, weights=np.exp(shape * logs)) - 1 / shape - mean_log)

    if lives.failures < 2 or not slope(_SHAPE_RANGE[0]) < 0 < slope(_SHAPE_RANGE[1]):
        return _constant_rate(lives)
    shape = brentq(slope, *_SHAPE_RANGE, xtol=1e-12)
    scale_h = lives.hours[-1] * (np.exp(shape * logs).sum() / lives.failures) ** (1 / shape)
    return _fitted(lives, shape, float(scale_h))


def rank_regression(lives: Lives) -> Weibull:
    """Least squares of ln(−ln(1 − F)) on ln t, over the median ranks."""
    hours, shares = lives.median_ranks
    if len(hours) < 2 or hours[0] == hours[-1]:
        return _constant_rate(lives)
    x, y = np.log(hours), np.log(-np.log1p(-shares))
    offsets = x - x.mean()
    shape = float(offsets @ y / (offsets @ offsets))
    if not _SHAPE_RANGE[0] < shape < _SHAPE_RANGE[1]:
        return _constant_rate(lives)
    return _fitted(lives, shape, math.exp(x.mean() - y.mean() / shape))


def _fitted(lives: Lives, shape: float, scale_h: float) -> Weibull:
    """With the observed information, in the form that it has at the maximum: never singular."""
    z = np.minimum(shape * np.log(lives.hours / scale_h), 100)
    exposure = np.exp(z)
    exposure *= lives.failures / exposure.sum()
    cross = -shape * exposure @ z
    information = [[lives.failures + exposure @ z**2, cross], [cross, shape**2 * lives.failures]]
    return Weibull(shape, scale_h, np.linalg.inv(information).astype(np.float64))


def _constant_rate(lives: Lives) -> Weibull:
    failures = lives.failures
    causes = {
        0: "no failures, so a shape of 1 and one imminent failure are assumed: the scale is a lower bound",
        1: "one failure cannot show a shape, so 1 is assumed",
    }
    cause = causes.get(failures, "the failures are too alike to show a shape, so 1 is assumed")
    counted = max(1, failures)
    return Weibull(1.0, float(lives.hours.sum()) / counted, np.diag([0, 1 / counted]), cause)

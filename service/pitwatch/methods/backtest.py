"""Replaying history forward through the service's forecaster, beside two baselines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pitwatch import InputError
from pitwatch.methods._arrays import Floats
from pitwatch.methods.forecast import (
    FORGETTING,
    PRIOR_MEAN_LIFE_H,
    PRIOR_WEIGHT,
    SHORTEST_LIFE_H,
    LifeSums,
    forecast,
)
from pitwatch.methods.weibull import Lives, maximum_likelihood

__all__ = ["Replay", "brier", "calibration", "log_loss", "replay"]

_MOST_WINDOWS = 2_000_000
_WINDOWS_AT_ONCE = 20_000
# The MLE baseline is fitted to this many of the latest lives, if they hold enough failures.
_REFIT_LIVES = 500
_FEWEST_MLE_FAILURES = 3
# No forecast counts as surer than this, so that one surprise cannot decide a score.
_SUREST = 1e-6


class _Renewal(NamedTuple):
    meter_h: float
    failed: bool


class _PastLife(NamedTuple):
    length_h: float
    failed: bool


@dataclass(frozen=True, eq=False)
class Replay:
    """An entry for each whole window from hour 0: where it starts, and whether a failure fell in it."""

    starts_h: Floats
    failed: Floats
    pitwatch: Floats
    constant_rate: Floats
    weibull_mle: Floats


def replay(
    renewals: Sequence[tuple[float, bool]],
    horizon_h: float,
    prior_mean_life_h: float = PRIOR_MEAN_LIFE_H,
    forgetting: float = FORGETTING,
) -> Replay:
    """Forecast each window of `horizon_h` hours in turn, by Pitwatch's method and by the two baselines.

    Each renewal is its hour meter's reading and whether it was a failure. The last ends the observation.
    A window runs from just after its start to its end, and is forecast from nothing later than its start.
    The constant rate has the forecaster's prior. The MLE is refitted at each failure, from the third on.
    """
    history = [_Renewal(*renewal) for renewal in renewals]
    history.sort(key=lambda renewal: (renewal.meter_h, not renewal.failed))
    starts_h = _window_starts(history, horizon_h)
    failures_h = [renewal.meter_h for renewal in history if renewal.failed]
    failures_by_start = np.searchsorted(failures_h, starts_h, side="right")
    failures_by_end = np.searchsorted(failures_h, starts_h + horizon_h, side="right")
    constant_rate = -np.expm1(
        -horizon_h * (failures_by_start + PRIOR_WEIGHT) / (starts_h + PRIOR_WEIGHT * prior_mean_life_h)
    )
    pitwatch = np.zeros(len(starts_h))
    # Until there are enough failures for a fit, the MLE baseline gives the constant rate's chances.
    weibull_mle = constant_rate.copy()
    sums = LifeSums()
    lives: list[_PastLife] = []
    renewed_h = 0.0
    for meter_h, failed in history:
        # These are the windows that start during the life which this renewal ends.
        first, last = np.searchsorted(starts_h, (renewed_h, meter_h))
        if last > first:
            ages_h = starts_h[first:last] - renewed_h
            pitwatch[first:last] = _chances_by_forecast(sums, ages_h, horizon_h, prior_mean_life_h)
            mle_chances = _chances_by_mle(lives[-_REFIT_LIVES:], ages_h, horizon_h)
            if mle_chances is not None:
                weibull_mle[first:last] = mle_chances
        life_h = meter_h - renewed_h
        renewed_h = meter_h
        sums = sums.failed(life_h, forgetting) if failed else sums.censored(life_h)
        if life_h >= SHORTEST_LIFE_H:
            lives.append(_PastLife(life_h, failed))
    return Replay(
        starts_h=starts_h,
        failed=(failures_by_end > failures_by_start).astype(np.float64),
        pitwatch=pitwatch,
        constant_rate=constant_rate,
        weibull_mle=weibull_mle,
    )


def log_loss(chances: Floats, failed: Floats) -> float:
    """The mean of −ln(the chance given to what happened). Lower is better."""
    return float(log_losses(chances, failed).mean())


def log_losses(chances: Floats, failed: Floats) -> Floats:
    return np.asarray(-np.log(np.clip(np.where(failed > 0, chances, 1 - chances), _SUREST, 1)))


def brier(chances: Floats, failed: Floats) -> float:
    """The mean squared error. Lower is better."""
    return float(((chances - failed) ** 2).mean())


def calibration(chances: Floats, failed: Floats, groups: int = 8) -> list[tuple[float, float]]:
    """For groups of equal size by rising forecast: their mean forecast, and the share that failed."""
    parts = np.array_split(chances.argsort(kind="stable"), min(groups, len(chances)))
    return [(float(chances[part].mean()), float(failed[part].mean())) for part in parts]


def chance_at_average_rate(failures: ArrayLike, operating_h: ArrayLike, horizon_h: float) -> Floats:
    """P = 1 − exp(−h · (failures + 0.25) / (operating hours + 250))."""
    rate = np.add(failures, PRIOR_WEIGHT) / np.add(operating_h, PRIOR_WEIGHT * PRIOR_MEAN_LIFE_H)
    return np.asarray(-np.expm1(-horizon_h * rate))


def stream_baselines(failures_h: Floats, starts_h: Floats, horizon_h: float) -> tuple[Floats, Floats]:
    """The constant rate and the MLE of `replay`, for a whole machine, in windows that may start anywhere."""
    failures_by_start = np.searchsorted(failures_h, starts_h, side="right")
    constant_rate = chance_at_average_rate(failures_by_start, starts_h, horizon_h)
    weibull_mle = constant_rate.copy()
    lives: list[_PastLife] = []
    for count, (renewed_h, failed_h) in enumerate(pairwise([0, *failures_h.tolist()]), 1):
        if failed_h - renewed_h >= SHORTEST_LIFE_H:
            lives.append(_PastLife(failed_h - renewed_h, failed=True))
        first, last = np.searchsorted(failures_by_start, (count, count + 1))
        if last > first:
            mle_chances = _chances_by_mle(lives[-_REFIT_LIVES:], starts_h[first:last] - failed_h, horizon_h)
            if mle_chances is not None:
                weibull_mle[first:last] = mle_chances
    return constant_rate, weibull_mle


def _window_starts(history: list[_Renewal], horizon_h: float) -> Floats:
    latest_h = _MOST_WINDOWS * horizon_h
    if not (history and horizon_h > 0 and 0 <= history[0].meter_h <= history[-1].meter_h <= latest_h):
        raise InputError(
            f"a backtest needs a horizon above 0, and hours from 0 to {_MOST_WINDOWS:,} horizons"
        )
    # The tiny term keeps a rounding error from losing the last whole window.
    windows = math.floor(history[-1].meter_h / horizon_h + 1e-9)
    return np.arange(windows, dtype=np.float64) * horizon_h


def _chances_by_forecast(
    sums: LifeSums, ages_h: Floats, horizon_h: float, prior_mean_life_h: float
) -> Floats:
    """The ages are forecast in chunks, to limit the memory that is needed."""
    chunks = np.array_split(ages_h, 1 + len(ages_h) // _WINDOWS_AT_ONCE)
    chances = [forecast(sums, chunk, prior_mean_life_h).probability(horizon_h) for chunk in chunks]
    return np.concatenate(chances)


def _chances_by_mle(lives: list[_PastLife], ages_h: Floats, horizon_h: float) -> Floats | None:
    """P = 1 − exp(H(a) − H(a + h)), where H(t) = (t/η)^β. None if there are too few failures for a fit."""
    failed = [life.failed for life in lives]
    if sum(failed) < _FEWEST_MLE_FAILURES:
        return None
    fit = maximum_likelihood(Lives.of([life.length_h for life in lives], failed))

    def cumulative_hazard(at_h: Floats) -> Floats:
        # The two constants keep the logarithm of age 0, and the exponential of a great age, finite.
        return np.asarray(np.exp(np.minimum(fit.shape * np.log(at_h / fit.scale_h + 1e-300), 700)))

    return np.asarray(-np.expm1(cumulative_hazard(ages_h) - cumulative_hazard(ages_h + horizon_h)))

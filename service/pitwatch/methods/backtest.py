"""Replaying history forward through the service's forecaster, beside two baselines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pitwatch import InputError
from pitwatch.methods._arrays import Floats
from pitwatch.methods.forecast import FORGETTING, PRIOR_MEAN_LIFE_H, SHORTEST_LIFE_H, LifeSums, forecast
from pitwatch.methods.weibull import Lives, maximum_likelihood

__all__ = ["Replay", "brier", "calibration", "log_loss", "replay"]

_MOST_WINDOWS = 2_000_000
_REFIT_LIVES = 500
# No forecast counts as surer than this, so that one surprise cannot decide a score.
_SUREST = 1e-6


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
    """`renewals` are the hour meter at each, and whether it was a failure. The last ends the observation.

    A window runs from just after its start to its end, and is forecast from nothing later than its start.
    The constant rate has the forecaster's prior. The MLE is refitted at each failure, from the third on.
    """
    events = sorted(renewals, key=lambda event: (event[0], not event[1]))
    if not events or not horizon_h > 0 or not 0 <= events[0][0] <= events[-1][0] <= _MOST_WINDOWS * horizon_h:
        raise InputError(
            f"a backtest needs a horizon above 0, and hours from 0 to {_MOST_WINDOWS:,} horizons"
        )
    starts_h: Floats = np.arange(math.floor(events[-1][0] / horizon_h + 1e-9), dtype=np.float64) * horizon_h
    failures_h = [hours for hours, failed in events if failed]
    seen, by_the_end = (
        np.searchsorted(failures_h, at, side="right") for at in (starts_h, starts_h + horizon_h)
    )
    constant = -np.expm1(-horizon_h * (seen + 0.25) / (starts_h + 0.25 * prior_mean_life_h))
    ours, refitted = np.zeros(len(starts_h)), constant.copy()
    sums, renewed_h = LifeSums(), 0.0
    lives: list[tuple[float, bool]] = []
    for meter_h, failed in events:
        first, last = np.searchsorted(starts_h, (renewed_h, meter_h))
        if last > first:
            ages_h = starts_h[first:last] - renewed_h
            chunks = np.array_split(ages_h, 1 + len(ages_h) // 20_000)
            ours[first:last] = np.concatenate(
                [forecast(sums, it, prior_mean_life_h).probability(horizon_h) for it in chunks]
            )
            if (chances := _by_mle(lives[-_REFIT_LIVES:], ages_h, horizon_h)) is not None:
                refitted[first:last] = chances
        life_h, renewed_h = meter_h - renewed_h, meter_h
        sums = sums.failed(life_h, forgetting) if failed else sums.censored(life_h)
        lives += [(life_h, failed)] * (life_h >= SHORTEST_LIFE_H)
    return Replay(starts_h, (by_the_end > seen).astype(np.float64), ours, constant, refitted)


def log_loss(chances: Floats, failed: Floats) -> float:
    """The mean of −ln(the chance given to what happened). Lower is better."""
    return float(-np.log(np.clip(np.where(failed > 0, chances, 1 - chances), _SUREST, 1)).mean())


def brier(chances: Floats, failed: Floats) -> float:
    """The mean squared error. Lower is better."""
    return float(((chances - failed) ** 2).mean())


def calibration(chances: Floats, failed: Floats, groups: int = 8) -> list[tuple[float, float]]:
    """For groups of equal size by rising forecast: their mean forecast, and the share that failed."""
    parts = np.array_split(chances.argsort(kind="stable"), min(groups, len(chances)))
    return [(float(chances[part].mean()), float(failed[part].mean())) for part in parts]


def _by_mle(lives: list[tuple[float, bool]], ages_h: Floats, horizon_h: float) -> Floats | None:
    if sum(failed for _, failed in lives) < 3:
        return None
    fit = maximum_likelihood(Lives.of(*zip(*lives, strict=True)))
    now, then = (
        np.exp(np.minimum(fit.shape * np.log(at / fit.scale_h + 1e-300), 700))
        for at in (ages_h, ages_h + horizon_h)
    )
    return np.asarray(-np.expm1(now - then))

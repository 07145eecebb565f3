"""What a machine borrows from its sisters: how often it fails, and in which ways.

Each is a mixture of two priors, "like its sisters" and "unlike them", which the machine's own record weighs.
So a machine that plainly differs escapes their pull. docs/sisters.md has the reasons.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pitwatch.methods._arrays import Floats
from pitwatch.methods.forecast import (
    LOG_SHAPE_PRIOR,
    PRIOR_MEAN_LIFE_H,
    PRIOR_WEIGHT,
    Forecast,
    LifeSums,
    posterior,
    posterior_alone,
)

# The mix of a machine's failure modes is forgotten by a factor e in this many operating hours.
MODE_MEMORY_H = 3200.0

# The chance, before its own record is seen, that a machine is like its sisters.
_LIKE_SISTERS = 0.9
# The most failures that the sisters count for: in a machine's rate, in its shape, and in its mix of modes.
RATE_WEIGHT = 3.0
_SHAPE_WEIGHT = 50.0
_MIX_WEIGHT = 30.0
# What their mix counts for on a machine that is unlike them.
_UNLIKE_MIX_WEIGHT = 1.0
# The rest of the prior on the shape is the usual one, so that sisters can never rule a shape out.
_SISTERS_SHAPE_SHARE = 0.4
# A mode that no sister has had is given this share, which keeps its logarithm finite.
_UNSEEN_SHARE = 1e-9


class SisterSums(NamedTuple):
    """The sisters' record, added up. Each array has a row for each instant that is forecast."""

    operating_h: Floats
    # Their completed lives, with all the failures of a machine taken as one stream.
    lives: Floats
    # The sums of their `shape_evidence`, and of the counts of the lives behind it.
    shape_evidence: Floats
    shape_lives: Floats
    # Their completed lives of each mode that is forecast, and of all modes.
    mode_lives: Floats
    all_mode_lives: Floats


def shape_evidence(stream: LifeSums, age_h: ArrayLike) -> Floats:
    """The log likelihood of each shape for one machine, less the highest. Machines' evidence adds up."""
    log_likelihoods = posterior_alone(stream, age_h).log_likelihoods
    return np.asarray(log_likelihoods - log_likelihoods.max(axis=-1, keepdims=True))


@dataclass(frozen=True, eq=False)
class MachineForecast:
    """All of a machine's failures as one stream. `likeness` is the chance that it is like its sisters."""

    like: Forecast
    unlike: Forecast
    likeness: Floats
    # How much of the forecast rests on the sisters' hours, and not on its own.
    on_sisters: Floats
    # Its failures in an operating hour, in the long run.
    rate_per_h: Floats

    def probability(self, horizon_h: ArrayLike) -> Floats:
        like = self.like.probability(horizon_h)
        return self.likeness * like + (1 - self.likeness) * self.unlike.probability(horizon_h)


def machine_forecast(stream: LifeSums, age_h: Floats, sisters: SisterSums) -> MachineForecast:
    """A mixture of two priors, each weighed by how well it explains the machine's own lives.

    Unlike its sisters (10%): the prior of `forecast`.
    Like them (90%): m = (their hours + 250) / (their lives + 0.25), and 1/α = 1/3 + 1/(their lives + 0.25).
    """
    weight = at_most(RATE_WEIGHT, sisters.lives + PRIOR_WEIGHT)
    mean_life_h = (sisters.operating_h + PRIOR_WEIGHT * PRIOR_MEAN_LIFE_H) / (sisters.lives + PRIOR_WEIGHT)
    log_shape_prior = _log_shape_prior(sisters)
    like = posterior(stream, age_h, weight, mean_life_h, log_shape_prior)
    unlike = posterior_alone(stream, age_h)
    likeness = _likeness(
        _log_sum(log_shape_prior + like.log_likelihoods) + _log_rising(weight, stream.count),
        _log_sum(LOG_SHAPE_PRIOR + unlike.log_likelihoods) + _log_rising(PRIOR_WEIGHT, stream.count),
    )
    borrowed_h, own_h = weight * mean_life_h, stream.total_h + age_h
    rate_if_like = (weight + stream.count) / (borrowed_h + own_h)
    rate_if_unlike = (PRIOR_WEIGHT + stream.count) / (PRIOR_WEIGHT * PRIOR_MEAN_LIFE_H + own_h)
    return MachineForecast(
        like=like.forecast,
        unlike=unlike.forecast,
        likeness=likeness,
        on_sisters=likeness * borrowed_h / (borrowed_h + own_h),
        rate_per_h=likeness * rate_if_like + (1 - likeness) * rate_if_unlike,
    )


class ModeMix(NamedTuple):
    """Each mode's share of a machine's failures, and how much of the mix rests on the sisters."""

    shares: Floats
    on_sisters: Floats


def mode_mix(recent_lives: Floats, sisters: SisterSums) -> ModeMix:
    """share = (own lives + k·f) / (all own lives + k), where f is the mode's share among the sisters.

    k is up to 30 for a machine that fails in the same ways as they do, and up to 1 for one that does not.
    The two are weighed by the Dirichlet-multinomial likelihood of its own lives.
    """
    sisters_lives = np.maximum(sisters.all_mode_lives, _UNSEEN_SHARE)[:, None]
    among_sisters = sisters.mode_lives / sisters_lives
    own_lives = recent_lives.sum(axis=-1, keepdims=True)
    weights = at_most(np.array([_MIX_WEIGHT, _UNLIKE_MIX_WEIGHT])[:, None, None], sisters_lives)
    by_mode = _log_rising(weights * np.maximum(among_sisters, _UNSEEN_SHARE), recent_lives)
    like, unlike = by_mode.sum(axis=-1, keepdims=True) - _log_rising(weights, own_lives)
    likeness = _likeness(like, unlike)
    if_like, if_unlike = weights / (weights + own_lives)
    on_sisters = likeness * if_like + (1 - likeness) * if_unlike
    own_shares = recent_lives / np.where(own_lives > 0, own_lives, 1)
    return ModeMix(on_sisters * among_sisters + (1 - on_sisters) * own_shares, on_sisters)


def _log_shape_prior(sisters: SisterSums) -> Floats:
    tempered = sisters.shape_evidence * (_SHAPE_WEIGHT / (_SHAPE_WEIGHT + sisters.shape_lives))[:, None]
    learnt = LOG_SHAPE_PRIOR + tempered
    learnt = np.exp(learnt - _log_sum(learnt)[:, None])
    return np.log(_SISTERS_SHAPE_SHARE * learnt + (1 - _SISTERS_SHAPE_SHARE) * np.exp(LOG_SHAPE_PRIOR))


def _likeness(log_like: Floats, log_unlike: Floats) -> Floats:
    """The chance of being like the sisters, given the log likelihood of the machine's record either way."""
    log_odds = math.log(_LIKE_SISTERS / (1 - _LIKE_SISTERS)) + log_like - log_unlike
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


def at_most(limit: Floats | float, lives: Floats) -> Floats:
    """The weight of so many lives. It nears the limit, because no sister is quite the machine itself."""
    return limit * lives / (limit + lives)


def _log_rising(start: Floats | float, count: Floats | float) -> Floats:
    """ln Γ(start + count) − ln Γ(start)."""
    from scipy.special import gammaln

    return np.asarray(gammaln(start + count) - gammaln(start))


def _log_sum(logs: Floats) -> Floats:
    """ln Σ exp, along the last axis."""
    highest = logs.max(axis=-1)
    return np.asarray(highest + np.log(np.exp(logs - highest[..., None]).sum(axis=-1)))

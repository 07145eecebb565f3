"""Pooling experts' intervals of belief that a task cures a failure (Lolli et al.)."""

import numpy as np
from numpy.typing import ArrayLike

from pitwatch import InputError
from pitwatch.methods._arrays import Floats, checked

__all__ = ["pooled_chance", "pooled_density"]


def pooled_chance(intervals: ArrayLike, experts: int | None = None) -> float:
    """The mean of an equal mix of uniform densities, each from an expert's belief to their plausibility.

    Of `experts` in all, those who gave no interval count as [0, 0].
    """
    bounds = _bounds(intervals)
    return float(bounds.sum() / 2 / max(experts or 0, len(bounds)))


def pooled_density(intervals: ArrayLike) -> tuple[Floats, Floats]:
    """The mix's steps, and its height between each two. An interval of no width has no height to draw."""
    bounds = _bounds(intervals)
    steps = np.unique(bounds)
    low, high = bounds[bounds[:, 1] > bounds[:, 0]].T[:, :, None]
    heights = ((low <= steps[:-1]) & (steps[1:] <= high)) / (high - low)
    return steps, heights.sum(axis=0) / len(bounds)


def _bounds(intervals: ArrayLike) -> Floats:
    bounds = checked(intervals, "the intervals", dimensions=2, width=2)
    if (bounds[:, 0] > bounds[:, 1]).any() or (bounds > 1).any():
        raise InputError("an interval needs 0 ≤ belief ≤ plausibility ≤ 1")
    return bounds

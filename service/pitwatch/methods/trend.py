"""Whether failures are coming faster or slower. If so, a Weibull is the wrong model."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from pitwatch.methods._arrays import checked

__all__ = ["Trend", "trend_test"]

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Trend:
    """A positive `laplace`, or a `power_law_shape` above 1, means that failures are coming faster."""

    laplace: float
    laplace_p: float
    power_law_shape: float
    power_law_p: float

    @property
    def significant(self) -> bool:
        """Whether either two-sided test rejects a steady rate, at 5%."""
        return min(self.laplace_p, self.power_law_p) < _SIGNIFICANCE


def trend_test(meter_h: ArrayLike, end_h: float | None = None) -> Trend | None:
    """From the hour meter at each failure. Without a later `end_h`, observation ends at the last one.

    Over the n failures before the end T: U = (mean t − T/2) / (T·√(1/12n)), and the unbiased power-law shape
    is (n − 1) / Σ ln(T/t), where 2·Σ ln(T/t) is χ² with 2n degrees of freedom.
    None with under three failures.
    """
    from scipy.special import gammainc

    times = np.sort(checked(meter_h, "the hour meter", dimensions=1))
    if end_h is None or end_h <= times[-1]:
        times, end_h = times[:-1], float(times[-1])
    times = times[times > 0]
    if (count := len(times)) < 3 or times[0] == end_h:
        return None
    laplace = float(times.mean() / end_h - 0.5) * math.sqrt(12 * count)
    logs = float(np.log(end_h / times).sum())
    below = float(gammainc(count, logs))
    return Trend(laplace, 2 * NormalDist().cdf(-abs(laplace)), (count - 1) / logs, 2 * min(below, 1 - below))

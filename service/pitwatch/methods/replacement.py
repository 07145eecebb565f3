"""The age at which replacing a part costs least."""

from dataclasses import dataclass

import numpy as np

from pitwatch import InputError
from pitwatch.methods.weibull import Weibull

__all__ = ["Replacement", "best_replacement"]


@dataclass(frozen=True)
class Replacement:
    """`saving` is the share of the cost of running to failure that it saves."""

    age_h: float
    cost_per_h: float
    saving: float


def best_replacement(fit: Weibull, planned_cost: float, failure_cost: float) -> Replacement | None:
    """Minimises (planned·R(T) + failure·(1 − R(T))) / ∫₀ᵀ R(t) dt.

    None where running to failure is as cheap.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import gammainc

    if not (0 < planned_cost < 1e15 and 0 < failure_cost < 1e15):
        raise InputError("both costs must be more than 0")
    if fit.shape <= 1 or failure_cost <= planned_cost:
        return None

    def cost_per_h(log_exposure: float) -> float:
        exposure = np.exp(log_exposure)
        expected = planned_cost - (failure_cost - planned_cost) * np.expm1(-exposure)
        return float(expected / (fit.mean_h * gammainc(1 / fit.shape, exposure)))

    best = minimize_scalar(cost_per_h, bounds=(-30, 2.5), method="bounded", options={"xatol": 1e-8})
    saving = 1 - float(best.fun) * fit.mean_h / failure_cost
    age_h = fit.scale_h * float(np.exp(best.x / fit.shape))
    return Replacement(age_h, float(best.fun), saving) if saving > 0.001 else None

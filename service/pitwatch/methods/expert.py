"""The two expert models: votes on each indicator → fuzzy sets → composition → best fit.

Risk (Mathematics 2022, 10, 811) composes occurrence, severity and detection by TOPSIS. Availability
(Djenadic et al. 2019) composes reliability, maintainability and supportability by max-min.
"""

from numpy.typing import ArrayLike

from pitwatch import InputError
from pitwatch.methods.composition import max_min, min_max, topsis
from pitwatch.methods.grades import Assessment, best_fit, fuzzify

__all__ = ["assess", "compare"]

_COMPOSITIONS = {"topsis": topsis, "min-max": min_max, "max-min": max_min}


def assess(votes: ArrayLike, weights: ArrayLike | None = None, method: str = "topsis") -> Assessment:
    """`votes` has a row for each indicator: its shares of A to E. Without weights, they are equal."""
    if method not in _COMPOSITIONS:
        raise InputError(f"the method must be one of {', '.join(_COMPOSITIONS)}, not {method!r}")
    return best_fit(_COMPOSITIONS[method](fuzzify(votes), weights))


def compare(votes: ArrayLike, weights: ArrayLike | None = None) -> dict[str, Assessment]:
    """TOPSIS, and the four variants that the risk paper sets beside it."""
    variants = {"topsis": assess(votes, weights)}
    for method in ("min-max", "max-min"):
        variants[method] = assess(votes, weights, method)
        variants[f"{method}, equal weights"] = assess(votes, None, method)
    return variants

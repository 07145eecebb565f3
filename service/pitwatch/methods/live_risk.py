"""The live risk score: a weighted sum of fuzzy occurrence, severity and detection, on classes 1 to 10.

A worse indicator never lowers it, which is why alerts use it and not the published scores.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pitwatch.methods._arrays import Floats

__all__ = ["ASSUMED", "GRADE_CENTRES", "LEVELS", "FuzzyNumber", "Scales", "compose"]

GRADE_CENTRES = {"A": 9.5, "B": 7.5, "C": 5.5, "D": 3.5, "E": 1.5}
LEVELS = ("minor", "low", "moderate", "high", "very_high")

WARNING_OCCURRENCE = 7.5
DANGER_OCCURRENCE = 9.5
DANGER_SCORE = 7.5
SAFETY_CRITICAL_HARM = 8.5


@dataclass(frozen=True, slots=True)
class FuzzyNumber:
    """A trapezoid set evenly about its centre. `core` and `support` are half-widths, in classes."""

    centre: float
    core: float = 0.5
    support: float = 1.5

    @classmethod
    def from_votes(cls, votes: Mapping[str, float]) -> "FuzzyNumber":
        """The mean of the grades' trapezoids, weighted by their votes."""
        return cls(sum(GRADE_CENTRES[grade] * vote for grade, vote in votes.items()) / sum(votes.values()))

    @property
    def corners(self) -> tuple[float, ...]:
        """The four corners, cut to the scale."""
        offsets = (-self.support, -self.core, self.core, self.support)
        return tuple(min(10.0, max(1.0, self.centre + offset)) for offset in offsets)


ASSUMED = FuzzyNumber(5.5, core=2.0, support=4.5)


def compose(
    occurrence: FuzzyNumber,
    severity: FuzzyNumber,
    detection: FuzzyNumber,
    weights: tuple[float, float, float] = (1, 1, 1),
) -> FuzzyNumber:
    """The weighted mean of the three numbers: max-min composition, without rounding to classes."""
    parts = [(number.centre, number.core, number.support) for number in (occurrence, severity, detection)]
    return FuzzyNumber(*np.average(parts, axis=0, weights=weights).tolist())


@dataclass(frozen=True, slots=True)
class Scales:
    """The anchors of the two logarithmic class scales, and the bands of the levels."""

    horizon_h: float = 12
    rarest_h: float = 3500
    commonest_h: float = 7
    shortest_repair_h: float = 0.5
    longest_repair_h: float = 40
    bands: tuple[float, float, float, float] = (2.5, 4.5, 6.5, 8.5)

    @property
    def classes_per_log_rate(self) -> float:
        return 9 / math.log(self.rarest_h / self.commonest_h)

    def occurrence(self, probability: ArrayLike) -> Floats:
        """1 + 9·ln(3500/T) / ln(3500/7), where T = h / −ln(1 − P)."""
        rate = -np.log1p(-np.clip(probability, 1e-300, 1 - 1e-16)) / self.horizon_h
        return np.asarray(np.clip(1 + np.log(rate * self.rarest_h) * self.classes_per_log_rate, 1, 10))

    def mean_life_h(self, occurrence: float) -> float:
        """The time between failures that an occurrence class stands for."""
        return self.rarest_h * math.exp((1 - occurrence) / self.classes_per_log_rate)

    def severity(self, repair_h: ArrayLike) -> Floats:
        """1 + 9·ln(R/0.5) / ln(40/0.5)."""
        ratio = np.clip(repair_h, self.shortest_repair_h, self.longest_repair_h) / self.shortest_repair_h
        return np.asarray(1 + 9 * np.log(ratio) / math.log(self.longest_repair_h / self.shortest_repair_h))

    def repair_h(self, severity: float) -> float:
        """The repair time that a severity class stands for."""
        span = self.longest_repair_h / self.shortest_repair_h
        return self.shortest_repair_h * math.pow(span, (severity - 1) / 9)

    def level(self, score: float) -> str:
        return LEVELS[bisect_right(self.bands, score)]

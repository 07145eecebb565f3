"""Updating one mode's forecast and risk after a failure, against refitting it with `reliability`."""

import random

from benchmarks.rig import timed
from pitwatch.methods.forecast import LifeSums, forecast
from pitwatch.methods.live_risk import FuzzyNumber, Scales, compose


def main() -> None:
    from reliability.Fitters import Fit_Weibull_2P

    dice, scales = random.Random(1), Scales()
    lives_h = [dice.weibullvariate(500, 1.5) for _ in range(30)]
    sums = LifeSums.of(lives_h[:-1])

    def update() -> FuzzyNumber:
        chance = forecast(sums.failed(lives_h[-1]), 0).probability(12)
        return compose(
            FuzzyNumber(float(scales.occurrence(chance))),
            FuzzyNumber(float(scales.severity(4))),
            FuzzyNumber(5.5),
        )

    ours_s = timed(update, 500)
    theirs_s = timed(lambda: Fit_Weibull_2P(lives_h, show_probability_plot=False, print_results=False), 10)
    print(f"{1e6 * ours_s:.0f} µs against {1e3 * theirs_s:.1f} ms: {theirs_s / ours_s:.0f}× faster")

"""Plain sentences on how far to trust the forecasts."""

import math

import numpy as np

from pitwatch._analysis.scorecards import (
    CONSTANT_RATE,
    FLEET_AVERAGE,
    PITWATCH,
    WEIBULL_MLE,
    WITHOUT_SISTERS,
    Forecaster,
    Forecasts,
)
from pitwatch._analysis.trust.replay import Trust
from pitwatch._analysis.trust.returns import ReturnCoverage
from pitwatch._analysis.trust.top_fifth import FEWEST_RANKED, TopFifth
from pitwatch._monitor.returns import RANGE_SHARE
from pitwatch.methods.backtest import log_losses
from pitwatch_edge._shared.text import count_of

# With fewer failures or stops than this, a figure is mostly luck.
_FEWEST_TO_TELL = 30
# A difference of more standard errors than this is taken to be real.
_CLEAR_ERRORS = 2
# Within these, the number of failures and the coverage of the ranges are as good as promised.
_FAILURES_TOLERANCE = 0.15
_COVERAGE_TOLERANCE = 0.05

_BASELINE_NAMES = {
    FLEET_AVERAGE: "the fleet’s average rate",
    CONSTANT_RATE: "each machine’s own constant rate",
    WEIBULL_MLE: "a refitted Weibull",
    WITHOUT_SISTERS: "the forecast without sisters",
}


def verdict(trust: Trust) -> list[str]:
    sentences = [
        *_machine_sentences(trust),
        _ranking_sentence(trust.top_fifth),
        _returns_sentence(trust.at_stop_start, trust.at_shift_start),
    ]
    if trust.simulated_machines:
        sentences.append(f"These figures include {count_of(trust.simulated_machines, 'simulated machine')}.")
    return sentences


def comparison_sentence(forecasts: Forecasts, baseline: Forecaster, overlap: float) -> str:
    name, gain = _BASELINE_NAMES[baseline], forecasts.scorecards[baseline].pitwatch_gain or 0
    if not _differs_clearly(forecasts, baseline, overlap):
        return f"The chances cannot be told apart from {name}: a gain of {gain:+.1%} may be luck."
    return f"The chances did {'better' if gain > 0 else 'worse'} than {name}, by {abs(gain):.1%}."


def _machine_sentences(trust: Trust) -> list[str]:
    machines = trust.machines
    if machines.failures / trust.overlap < _FEWEST_TO_TELL:
        about = count_of(round(machines.failures / trust.overlap), "failure")
        return [f"The failures are too few to tell how good the chances are: the windows hold about {about}."]
    sentences = [
        _count_sentence(machines, trust.overlap),
        comparison_sentence(machines, FLEET_AVERAGE, trust.overlap),
    ]
    if trust.overlap > 1:
        sentences.append("The windows are longer than a shift, so one failure may be seen in several.")
    for baseline in (CONSTANT_RATE, WEIBULL_MLE, WITHOUT_SISTERS):
        card = machines.scorecards.get(baseline)
        if card and card.log_loss < machines.scorecards[PITWATCH].log_loss:
            sentences.append(comparison_sentence(machines, baseline, trust.overlap))
    return sentences


def _count_sentence(machines: Forecasts, overlap: float) -> str:
    ratio = machines.forecast_failures / machines.failures
    if abs(ratio - 1) <= _FAILURES_TOLERANCE:
        meaning = "which is about right"
    elif abs(ratio - 1) <= _CLEAR_ERRORS * math.sqrt(ratio * overlap / machines.failures):
        meaning = "and with so few failures the difference may be luck"
    else:
        meaning = f"so its chances were too {'high' if ratio > 1 else 'low'}"
    return f"Pitwatch forecast {ratio:.2f} times the failures that came, {meaning}."


def _differs_clearly(forecasts: Forecasts, baseline: Forecaster, overlap: float) -> bool:
    """Windows that overlap share their failures, so they count as fewer."""
    chances, failed = forecasts.chances, forecasts.failed
    saved = log_losses(chances[baseline], failed) - log_losses(chances[PITWATCH], failed)
    return bool(abs(saved.mean()) > _CLEAR_ERRORS * np.sqrt(saved.var() * overlap / len(saved)))


def _ranking_sentence(top: TopFifth) -> str:
    if not top.shifts:
        return f"The watch list cannot be judged: its shifts had fewer than {FEWEST_RANKED} machines."
    if top.failures < _FEWEST_TO_TELL or top.by_chance is None or top.by_count is None:
        return (
            f"The watch list cannot be judged yet: its shifts had only {count_of(top.failures, 'failure')}."
        )
    held = f"The top fifth of the watch list held {top.by_chance:.1%} of the next shift’s failures"
    if top.by_chance - 1 / 5 <= _CLEAR_ERRORS * math.sqrt(1 / 5 * 4 / 5 / top.failures):
        held += ", which is not clearly more than the 20% of a random choice"
    outcome = "did better, with" if round(top.by_count, 3) > round(top.by_chance, 3) else "gave"
    return f"{held}. A plain count of the last 30 days’ failures {outcome} {top.by_count:.1%}."


def _returns_sentence(at_stop_start: ReturnCoverage, at_shift_start: ReturnCoverage) -> str:
    coverage, stops = at_stop_start.coverage, at_stop_start.ranges
    if coverage is None or stops < _FEWEST_TO_TELL:
        return f"The return ranges cannot be judged yet: only {count_of(stops, 'stop')} could be checked."
    miss = abs(coverage - RANGE_SHARE)
    if miss <= _COVERAGE_TOLERANCE:
        meaning = f"close to the {RANGE_SHARE:.0%} that is meant"
    elif miss <= _CLEAR_ERRORS * math.sqrt(RANGE_SHARE * (1 - RANGE_SHARE) / stops):
        meaning = f"and with so few stops the difference from {RANGE_SHARE:.0%} may be luck"
    elif coverage > RANGE_SHARE:
        meaning = "so the ranges were wider than they needed to be"
    else:
        meaning = f"so trust the ranges less than the {RANGE_SHARE:.0%} that is meant"
    sentence = f"{coverage:.0%} of stops ended inside the range given at their start, {meaning}."
    if at_shift_start.ranges >= _FEWEST_TO_TELL:
        sentence += f" Of the ranges given at a shift’s start, {at_shift_start.coverage:.0%} held."
    return sentence

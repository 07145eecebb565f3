"""How a period's forecasts turned out."""

from pitwatch._analysis.scorecards import FLEET_AVERAGE
from pitwatch._analysis.trust.replay import Trust
from pitwatch._analysis.trust.returns import ReturnCoverage
from pitwatch._analysis.trust.verdict import verdict
from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import number, percent
from pitwatch._monitor.returns import RANGE_SHARE
from pitwatch._reports.sections.section import ReviewSection
from pitwatch_edge._shared.text import count_of

_TITLE = "How the forecasts turned out"

_Row = tuple[str, str, str, str]


def forecasts_section(trust: Trust) -> ReviewSection:
    rows = [
        *_chance_rows(trust),
        *_ranking_rows(trust),
        *_return_rows("the stop’s start", trust.at_stop_start),
        *_return_rows("a shift’s start", trust.at_shift_start),
    ]
    scope = "Nothing after the period’s end is used."
    if trust.sampled_days:
        scope += (
            f" This is a sample: the shifts and stops that began on {trust.sampled_days} of the "
            f"{trust.days:,} days, evenly spread. The command pitwatch backtest scores them all."
        )
    if not rows:
        return ReviewSection(_TITLE, text=f"No forecast of this period can be scored. {scope}")
    listing = Listing(
        "Forecasts and outcomes", ("Figure", "Pitwatch", "Compared with", "Rests on"), rows, scope
    )
    return ReviewSection(_TITLE, [listing], text=" ".join(verdict(trust)))


def _chance_rows(trust: Trust) -> list[_Row]:
    machines = trust.machines
    if not machines.windows:
        return []
    windows = f"{count_of(machines.windows, 'window')} of {trust.horizon_h:g} operating hours"
    forecast = f"{number(machines.forecast_failures)} forecast"
    gain = machines.scorecards[FLEET_AVERAGE].pitwatch_gain or 0
    return [
        ("Windows with a failure", forecast, f"{machines.failures:,} seen", windows),
        ("Gain in log loss", f"{gain:+.1%}", "the fleet’s average rate", windows),
    ]


def _ranking_rows(trust: Trust) -> list[_Row]:
    top = trust.top_fifth
    if not top.failures:
        return []
    by_count = f"{percent(top.by_count)} by a 30-day count"
    basis = f"{count_of(top.failures, 'failure')} in {count_of(top.shifts, 'shift')}"
    return [("Failures in the watch list’s top fifth", percent(top.by_chance), by_count, basis)]


def _return_rows(when: str, coverage: ReturnCoverage) -> list[_Row]:
    if not coverage.ranges:
        return []
    usual = f"{number(coverage.median_earliest_h)} to {number(coverage.median_latest_h)} h"
    basis = f"{count_of(coverage.ranges, 'range')}, usually {usual}"
    if coverage.undecided:
        basis += f"; {coverage.undecided:,} more undecided"
    return [
        (
            f"Back inside the range given at {when}",
            percent(coverage.coverage),
            f"{RANGE_SHARE:.0%} meant",
            basis,
        )
    ]

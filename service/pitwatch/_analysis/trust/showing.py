"""A store's backtest as JSON and as tables."""

from pitwatch._analysis.scorecards import Forecasts
from pitwatch._analysis.trust.replay import Trust
from pitwatch._analysis.trust.top_fifth import FEWEST_RANKED, TopFifth
from pitwatch._analysis.trust.verdict import verdict
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import Document
from pitwatch._monitor.returns import RANGE_SHARE
from pitwatch_edge._shared.text import count_of


def trust_document(trust: Trust, known_modes: Forecasts) -> Document:
    return {
        "known_modes": known_modes.document(),
        "machines": trust.machines.document(),
        "top_fifth": trust.top_fifth.document(),
        "returns": {
            "at_stop_start": trust.at_stop_start.document(),
            "at_shift_start": trust.at_shift_start.document(),
        },
        "simulated_machines": trust.simulated_machines,
        "verdict": verdict(trust),
    }


def trust_listings(trust: Trust, known_modes: Forecasts) -> list[Listing]:
    """A table that would be empty is left out, and the verdict says why."""
    listings = []
    if known_modes.windows:
        listings.append(_scores_listing("Modes known at the time", known_modes, trust.horizon_h))
    if trust.machines.windows:
        listings.append(_scores_listing("Whole machines", trust.machines, trust.horizon_h))
        listings.append(trust.machines.calibration_listing("Whole machines’ calibration"))
    if trust.top_fifth.failures:
        listings.append(_top_fifth_listing(trust.top_fifth))
    if trust.at_stop_start.ranges or trust.at_shift_start.ranges:
        listings.append(_returns_listing(trust))
    return [
        *listings,
        Listing("How far to trust it", ["Verdict"], [[sentence] for sentence in verdict(trust)]),
    ]


def _scores_listing(subject: str, forecasts: Forecasts, horizon_h: float) -> Listing:
    note = f"Pitwatch expected a failure in {forecasts.forecast_failures:,.1f} of the windows."
    return forecasts.scores_listing(f"{subject}: {forecasts.title(horizon_h)}", note)


def _top_fifth_listing(top: TopFifth) -> Listing:
    title = f"The top fifth: {count_of(top.failures, 'failure')} in {count_of(top.shifts, 'shift')}"
    rows = [("Pitwatch’s chance", top.by_chance), ("Failures in the last 30 days", top.by_count)]
    note = "A random choice would hold 20%."
    if top.shifts_too_small:
        note += (
            f" Left out: {count_of(top.shifts_too_small, 'shift')} with fewer than {FEWEST_RANKED} machines."
        )
    return Listing(title, ("Machines ranked by", ">Share of the shift’s failures:.1%"), rows, note)


def _returns_listing(trust: Trust) -> Listing:
    columns = (
        "Asked at",
        ">Ranges:,",
        ">Back inside:.1%",
        ">Sooner:,",
        ">Later:,",
        ">Undecided:,",
        ">Usually from h:,.1f",
        ">to h:,.1f",
    )
    coverages = {"The stop’s start": trust.at_stop_start, "Each shift’s start": trust.at_shift_start}
    rows = [
        (
            when,
            coverage.ranges,
            coverage.coverage,
            coverage.sooner,
            coverage.later,
            coverage.undecided,
            coverage.median_earliest_h,
            coverage.median_latest_h,
        )
        for when, coverage in coverages.items()
    ]
    note = f"{RANGE_SHARE:.0%} should be back inside. An undecided range reaches beyond what is known."
    return Listing("Return ranges", columns, rows, note)

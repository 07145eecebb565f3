"""Each machine's and line's availability against the period before, and its hours in each state."""

from typing import NamedTuple

from markupsafe import Markup

from pitwatch._charts.colours import STATE_COLOURS
from pitwatch._charts.elements import LegendEntry
from pitwatch._charts.svg import BarRow, bars
from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import percent, words
from pitwatch._monitor.documents import known_mtbf_h
from pitwatch._reports.period import LinePeriod, MachinePeriod, Period
from pitwatch._reports.sections.section import ReviewSection
from pitwatch.methods.availability import TimeStatePicture
from pitwatch_edge.events import STATES

_MOST_BARS = 25


class _Comparison(NamedTuple):
    """One machine or line, in this period and in the one before."""

    label: str
    now: TimeStatePicture
    before: TimeStatePicture
    has_data: bool

    @property
    def state_hours(self) -> list[float]:
        return [getattr(self.now, state) for state in STATES]


def availability_section(now: Period, before: Period) -> ReviewSection:
    comparisons = [
        _Comparison(current.label, current.picture, earlier.picture, current.has_data)
        for current, earlier in zip(_machines_and_lines(now), _machines_and_lines(before), strict=True)
    ]
    if not any(comparison.now.coverage for comparison in comparisons):
        return ReviewSection(
            "Availability", text="No machine’s state is known in this period, so there is none."
        )
    listings = [_comparison_listing(comparisons), _hours_listing(comparisons)]
    return ReviewSection("Availability", listings, [_hours_chart(comparisons)])


def _machines_and_lines(period: Period) -> list[MachinePeriod | LinePeriod]:
    return [*period.machines, *period.lines]


def _comparison_listing(comparisons: list[_Comparison]) -> Listing:
    columns = (
        "Machine",
        ">Operational:.1%",
        ">before:.1%",
        ">Achieved:.1%",
        ">Inherent:.1%",
        ">Coverage:.1%",
        ">before:.1%",
        ">Failures",
        ">MTBF h:,.1f",
        ">MTTR h:,.1f",
    )
    rows = [
        (
            label,
            now.operational,
            before.operational,
            now.achieved,
            now.inherent,
            now.coverage,
            before.coverage,
            now.failures if has_data else None,
            known_mtbf_h(now),
            now.mttr_h,
        )
        for label, now, before, has_data in comparisons
    ]
    note = (
        "Operational is up / (up + all downtime), the GMG-style physical availability. "
        "Achieved leaves out waiting, and inherent leaves out planned work too. "
        "Coverage is the share of time with data."
    )
    return Listing("Against the period before", columns, rows, note)


def _hours_listing(comparisons: list[_Comparison]) -> Listing:
    columns = ("Machine", *(f">{words(state)}:,.1f" for state in STATES))
    rows = [(comparison.label, *comparison.state_hours) for comparison in comparisons]
    return Listing("Hours in each state", columns, rows)


def _hours_chart(comparisons: list[_Comparison]) -> Markup:
    worst = sorted(comparisons, key=lambda comparison: -comparison.now.downtime_h)[:_MOST_BARS]
    rows = [
        BarRow(comparison.label, comparison.state_hours, percent(comparison.now.operational))
        for comparison in worst
    ]
    stacks = [LegendEntry(words(state), STATE_COLOURS[state]) for state in STATES]
    return bars("Time in each state, most downtime first", rows, stacks)

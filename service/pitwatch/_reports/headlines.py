"""The few figures at the top of a review, summed over all its machines."""

from typing import NamedTuple

from pitwatch._listings.wording import NOTHING, percent
from pitwatch._reports.period import Period


class Headline(NamedTuple):
    name: str
    now: str
    before: str


def compare_totals(now: Period, before: Period) -> list[Headline]:
    """A figure that is not known for this period is left out."""
    totals_before = _totals(before)
    return [
        Headline(name, figure, totals_before[name])
        for name, figure in _totals(now).items()
        if figure != NOTHING
    ]


def _totals(period: Period) -> dict[str, str]:
    pictures = [machine.picture for machine in period.machines]
    up_h = sum(picture.up_h for picture in pictures)
    down_h = sum(picture.downtime_h for picture in pictures)
    unscheduled_h = sum(picture.unscheduled for picture in pictures)
    no_data_h = sum(picture.no_data for picture in pictures)
    known_h = up_h + down_h + unscheduled_h
    return {
        "Availability": percent(up_h / (up_h + down_h)) if up_h + down_h else NOTHING,
        "Downtime": f"{down_h:,.1f} h" if known_h else NOTHING,
        "Failures": f"{sum(picture.failures for picture in pictures):,}" if period.has_data else NOTHING,
        "Coverage": percent(known_h / (known_h + no_data_h)) if known_h else NOTHING,
    }

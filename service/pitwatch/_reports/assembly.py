"""Reading a report that someone has asked for, on the command line or through the API."""

from typing import NamedTuple

from pitwatch._reports.period import Period
from pitwatch._reports.review import Review
from pitwatch._site.periods import TimeRange
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.selection import Selection


class Report(NamedTuple):
    """`period` holds the figures of all the selected sites. `reviews` has one for each site, or is empty."""

    period: Period
    reviews: list[Review]


def read_report(
    db: Database, sites: Sites, selection: Selection, span: TimeRange, *, with_reviews: bool
) -> Report:
    """Reviews are optional because they are slower: each also reads the period before, and fits lives."""
    if not with_reviews:
        return Report(Period.read(db, sites, selection.keys, span.start_ms, span.end_ms), reviews=[])
    reviews = [Review.read(db, sites, site, selection.keys, span) for site in selection.sites]
    period = Period(
        span.start_ms,
        span.end_ms,
        machines=[machine for review in reviews for machine in review.now.machines],
        lines=[line for review in reviews for line in review.now.lines],
        watch_lists=[watch for review in reviews for watch in review.now.watch_lists],
    )
    return Report(period, reviews)

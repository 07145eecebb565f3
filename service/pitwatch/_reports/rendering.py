"""A review as one HTML file that needs nothing else, and as a workbook."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import local_time
from pitwatch._listings.workbook import as_workbook
from pitwatch._reports.review import Review

_environment = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_environment.filters["local_time"] = local_time


def review_html(reviews: Sequence[Review], now_ms: int, revised: bool = False) -> bytes:
    return (
        _environment.get_template("review.html")
        .render(reviews=reviews, now_ms=now_ms, revised=revised)
        .encode()
    )


def review_workbook(reviews: Sequence[Review], revised: bool = False) -> bytes:
    listings = []
    for review in reviews:
        columns = ("Figure", "This period", "The one before")
        listings.append(Listing(review.title, columns, review.headlines, _headline_note(review, revised)))
        for section in review.sections:
            listings += section.listings
    # A workbook must have a sheet.
    return as_workbook(listings or [Listing("No machines yet", ["Machine"], [])])


def _headline_note(review: Review, revised: bool) -> str:
    zone = review.site.timezone
    sentences = [
        f"{local_time(review.span.start_ms, zone)} to {local_time(review.span.end_ms, zone)} ({zone})."
    ]
    if revised:
        sentences.append("Revised by late data.")
    return " ".join([*sentences, *review.cautions, *review.task_warnings])

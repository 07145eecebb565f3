"""What every section of a review is made of."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from pitwatch._listings.listing import Listing


class ReviewSection(NamedTuple):
    title: str
    listings: Sequence[Listing] = ()
    charts: Sequence[Markup] = ()
    text: str = ""
    cautions: Sequence[str] = ()

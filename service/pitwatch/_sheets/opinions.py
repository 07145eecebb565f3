"""An opinion in one cell: `B`, `high`, `7`, `7 - High`, `B=0.6 C=0.4` or `lowest=2 highest=8 limit=10`."""

import re

from pitwatch._sheets.remarks import is_unfilled
from pitwatch._site.grades import Graded, opinion_of
from pitwatch._tables.table import Row

# A name, then = or :, then a number that may have a decimal comma or be a percentage.
_NAMED_FIGURE = re.compile(r"([^\W\d][^\d=:;,]{0,20}?)\s*[=:]\s*(-?\d+(?:[.,]\d+)?\s*%?)[\s;,]*")
_LONGEST_OPINION = 200
# A rating with its meaning after it or before it. After a separator, the meaning may hold figures of its own.
_WORDED_RATINGS = (
    re.compile(r"(?P<figure>\d+(?:[.,]\d+)?)(?: ?[-–—:=(.)] ?[^\W\d].*| [^\W\d]\D*)"),
    re.compile(r"[^\W\d][^\d=:]*[-–(] ?(?P<figure>\d+(?:[.,]\d+)?)\)?"),
)


def figure_in_rating(text: str) -> str:
    """The 7 of `7 - High` or of `High (7)`. Any other text comes back whole."""
    matches = (pattern.fullmatch(text) for pattern in _WORDED_RATINGS)
    return next((match["figure"] for match in matches if match), text)


def opinion_in(row: Row, column: str | int) -> Graded | None:
    """None if the cell is unfilled, or holds the 0 that people write for no rating."""
    text = row.text(column)[:_LONGEST_OPINION]
    if is_unfilled(text) or text == "0":
        return None
    with row.blaming(column):
        if (figure := figure_in_rating(text)) != text:
            return opinion_of(row.parse(figure))
        if named_figures := _NAMED_FIGURE.findall(text):
            other_text = _NAMED_FIGURE.sub("", text)
            if other_text:
                raise ValueError(f"write split votes as B=0.6 C=0.4, not {text!r}")
            return opinion_of({name.casefold(): row.parse(share) for name, share in named_figures})
        if text[0].isalpha():
            return opinion_of(text)
        return opinion_of(row.parse(row.cell(column)))

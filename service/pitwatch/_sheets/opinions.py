"""An opinion in one cell: `B`, `high`, `7`, `B=0.6 C=0.4` or `lowest=2 highest=8 limit=10`."""

import re

from pitwatch._site.grades import Graded, opinion_of
from pitwatch._tables.table import Row

_PAIR = re.compile(r"([^\W\d][^\d=:;,]{0,20}?)\s*[=:]\s*(-?\d+(?:[.,]\d+)?\s*%?)[\s;,]*")


def opinion_in(row: Row, column: str | int) -> Graded | None:
    text = row.text(column)[:200]
    if not text:
        return None
    with row.blaming(column):
        if pairs := _PAIR.findall(text):
            if _PAIR.sub("", text):
                raise ValueError(f"write split votes as B=0.6 C=0.4, not {text!r}")
            return opinion_of({name.casefold(): row.parse(value) for name, value in pairs})
        return opinion_of(text if text[0].isalpha() else row.parse(row.cell(column)))

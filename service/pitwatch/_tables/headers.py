"""Finding the separator and the header that best fit the columns that a command looks for."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._tables.grids import Grid, text_of
from pitwatch._tables.names import Roles, match_roles, plain
from pitwatch._tables.stacks import Stack, stack_around

MAX_COLUMNS = 1000
_DATE = re.compile(r"\d[-/.]\d\d?[-/.]\d\d")
_HEADER_WITHIN_ROWS = 60
_ROWS_SEEN_BELOW = 25
_LONGEST_HEADER_CHARS = 200


class HeaderScore(NamedTuple):
    """How much a row looks like the header. `points` decide, and `cells_with_words` breaks a tie."""

    points: int
    cells_with_words: int


@dataclass(frozen=True, eq=False)
class Header:
    """`above` holds the titles over the header, and `below` the first rows under it that are not blank."""

    grid: Grid
    stack: Stack
    score: HeaderScore
    above: list[list[str]]
    below: list[list[str]]

    @property
    def names(self) -> list[str]:
        return self.stack.names

    @property
    def sheet(self) -> str:
        return self.grid.sheet or ""


class _ScoredRow(NamedTuple):
    score: HeaderScore
    grid: Grid
    number: int


def find_header(
    source: str, grids: list[Grid], roles: Roles, named_headers: Iterable[str], row_number: int | None
) -> Header | None:
    """The header around the row that looks most like one. Of rows that look equally so, the first is taken.

    `named_headers` and `row_number` are what the user has said, if anything.
    """
    wanted = {plain(header) for header in named_headers if header}
    top_rows = {
        grid: _top_rows(grid, (row_number or _HEADER_WITHIN_ROWS) + _ROWS_SEEN_BELOW) for grid in grids
    }
    candidates = []
    for grid, rows in top_rows.items():
        for number in [row_number] if row_number else range(1, _HEADER_WITHIN_ROWS + 1):
            if number in rows:
                if len(rows[number]) > MAX_COLUMNS:
                    raise InputError(f"{source} has more than the limit of {MAX_COLUMNS:,} columns")
                candidates.append(_ScoredRow(_score(rows[number], roles, wanted), grid, number))
    if not candidates:
        return None
    best = max(candidates, key=lambda row: row.score)
    rows = top_rows[best.grid]
    stack = stack_around(best.number, rows, best.grid.merged, roles)
    return Header(
        best.grid,
        stack,
        score=max(best.score, _score(stack.names, roles, wanted)),
        above=[texts for number, texts in rows.items() if number < stack.top],
        below=[texts for number, texts in rows.items() if number > stack.bottom][:_ROWS_SEEN_BELOW],
    )


def _top_rows(grid: Grid, last_number: int) -> dict[int, list[str]]:
    """The rows near the top of a grid that are not blank, by number."""
    rows = {}
    first_number = max(0, last_number - _HEADER_WITHIN_ROWS - _ROWS_SEEN_BELOW) + 1
    # A good file can look broken when it is cut at the wrong separator. If it really is broken, the error
    # comes again when its rows are read.
    with suppress(InputError):
        for number, cells in enumerate(islice(grid.rows(), first_number - 1, last_number), first_number):
            texts = [text_of(cell)[:_LONGEST_HEADER_CHARS] for cell in cells[: MAX_COLUMNS + 1]]
            if any(texts):
                rows[number] = texts
    return rows


def _score(texts: list[str], roles: Roles, wanted: set[str]) -> HeaderScore:
    """A header has words in every cell, while a title has only one cell and a row of data has numbers."""
    roles_matched = len(match_roles(texts, roles))
    wanted_present = len(wanted & {plain(text) for text in texts})
    points = roles_matched + 2 * wanted_present
    points -= min(2, sum(1 for text in texts if re.match(r"\d", text)))
    # The words in a row of data may happen to fit a role, as "final drive" fits an end.
    if any(map(_DATE.search, texts)):
        points -= 1
    cells_with_words = sum(1 for text in texts if re.match(r"[^\W\d]", text))
    return HeaderScore(points, cells_with_words)

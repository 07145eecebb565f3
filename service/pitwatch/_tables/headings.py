"""Rows that hold only a name, such as a machine's, and stand over the rows that belong to it."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from pitwatch._tables.banners import is_footer, without_digits
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.headers import Header
from pitwatch._tables.merges import NumberedRow
from pitwatch._tables.periods import names_a_period
from pitwatch._tables.profiles import MEASURED, CellKind, Profile, is_filled, kind_of
from pitwatch._tables.totals import has_label

HEADING_COLUMN = "Heading"
# A command's own test of a text that heads rows wherever it stands, even if it is the only heading.
SectionTest = Callable[[str], bool]

_MOST_WORDS_IN_A_NAME = 6
# The title of a printed page has its date, or the page's number far to the right.
_PAGE_TITLE = re.compile(r"(?<![\w-])\d+([-/.])\d\d?\1\d\d| {3}\d+$")


class Headings:
    """`first_rows` are the first under the header, and `profile` describes those that are data."""

    def __init__(
        self,
        header: Header,
        first_rows: Sequence[NumberedRow],
        profile: Profile,
        is_section: SectionTest | None,
    ) -> None:
        self._header = header
        self._profile = profile
        self._is_section = is_section
        self._rows = [cells for _, cells in first_rows if any(map(is_filled, cells))]
        self._values = {text_of(cell) for cells in self._rows if not _lone_cell(cells) for cell in cells}
        self._titles = {without_digits(texts) for texts in header.above}
        self._column: int | None = None
        # Where each group repeats the header, the first group's name stands above the table.
        self.first_name = ""
        self._find_first()

    def name_in(self, cells: Sequence[Cell]) -> str | None:
        """The name, if the row is a heading."""
        if not (lone := _lone_cell(cells)):
            return None
        column, text = lone
        if self._heads_a_section(column, text):
            return text
        is_title = not self.first_name and without_digits(cells) in self._titles
        return self._name(cells) if column == self._column and not is_title else None

    def divide(self, rows: Iterable[NumberedRow]) -> bool:
        """Whether two names, or one of a section, have rows under them. It reads only as far as it must."""
        if self._column is None:
            if not self._is_section:
                return False
            rows = enumerate(self._rows)
        name = self.first_name
        names = set()
        for _, cells in rows:
            if heading := self.name_in(cells):
                name = heading
            elif name and name not in names and any(kind_of(cell) in MEASURED for cell in cells):
                names.add(name)
                if len(names) > 1 or (self._is_section and self._is_section(name)):
                    return True
        return False

    def _find_first(self) -> None:
        """Unless a name heads the very first rows, lone words further down are remarks or slips."""
        if len(self._profile.solid) < 2:
            return
        for cells, following in zip(self._rows, islice(self._rows, 1, None), strict=False):
            lone = _lone_cell(cells)
            if lone and self._name(cells) and self._is_header(following) and self._header.above:
                title = self._header.above[-1]
                if _lone_cell(title) and (name := self._name(title)) and name != self._name(cells):
                    self.first_name = name
                    self._column = lone[0]
                    return
        for cells in self._rows:
            if not (lone := _lone_cell(cells)):
                return
            if self._name(cells):
                self._column = lone[0]
                return

    def _name(self, cells: Sequence[Cell]) -> str | None:
        """The name in a row of one cell. That of `Machine: CR-01` is what follows the colon."""
        column, text = _lone_cell(cells) or (0, "")
        name = text.partition(": ")[2] or text.removesuffix(":")
        # A name that has a column of its own, or that is also in the rows of data, needs no other.
        if column not in self._profile.solid or name in self._values:
            return None
        if kind_of(name) == CellKind.DATE or names_a_period(text) or _PAGE_TITLE.search(text):
            return None
        if is_footer(cells) or has_label(cells):
            return None
        is_name = kind_of(text) == CellKind.WORDS and len(name.split()) <= _MOST_WORDS_IN_A_NAME
        return name if is_name else None

    def _heads_a_section(self, column: int, text: str) -> bool:
        if not self._is_section or column != min(self._profile.solid, default=0) or text in self._values:
            return False
        return not text[0].isdigit() and not self._is_header([text]) and self._is_section(text)

    def _is_header(self, cells: Sequence[Cell]) -> bool:
        return list(map(text_of, cells[: len(self._header.names)])) in self._header.stack.cells


def _lone_cell(cells: Sequence[Cell]) -> tuple[int, str] | None:
    """The column and the text of the row's only cell."""
    filled = [column for column, cell in enumerate(cells) if cell != "" and is_filled(cell)]
    return (filled[0], text_of(cells[filled[0]])) if len(filled) == 1 else None

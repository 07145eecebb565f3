"""The rows under one header, sorted into data and the rest."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice, tee
from operator import itemgetter
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._tables.banners import fits, is_banner, is_footer, without_digits
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.headers import Header
from pitwatch._tables.headings import Headings, SectionTest
from pitwatch._tables.merges import MergedCells, NumberedRow
from pitwatch._tables.profiles import CellKind, Profile, is_filled, kind_of, profile_of
from pitwatch._tables.totals import (
    MAYBE_LABEL,
    are_results,
    are_sums,
    can_close_table,
    has_label,
    totals_label,
)

_OPENING_ROWS = 1000
_OPENING_CELLS = 30_000
_PROFILED_ROWS = 200
_CLOSING_ROWS = 20
_WATCHED_COLUMNS = 4
_MOST_REMEMBERED = 20_000
_LONGEST_QUOTE_CHARS = 60
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")
# In a table of nothing but figures, a few rows may add up to the last by chance.
_FEWEST_ROWS_FOR_A_FULL_SUM = 5
# This is the verdict on a blank row or a repeated header, which is passed over without remark.
_NO_REMARK = ""
_SUMS = "holds the sums of the rows above it"


class _Opening(NamedTuple):
    """A body's first rows, each judged in full. `causes` has the verdict on those that are not data."""

    last_number: int
    causes: dict[int, str]
    notes: list[str]


class Body:
    """`roles` gives the role of each column that seems to have one."""

    def __init__(self, header: Header, roles: Mapping[int, str], is_section: SectionTest | None) -> None:
        self.header = header
        self.merged = MergedCells(header, roles)
        self._is_section = is_section
        self._keeps_headings = False
        self._width = len(header.names)
        self._first_headers = {level[0] for level in header.stack.cells}
        self._shapes_of_data: set[bytes] = set()
        self._titles = {without_digits(texts) for texts in header.above} - {""}
        self._opening_size = min(_OPENING_ROWS, _OPENING_CELLS // self._width)

    @property
    def notes(self) -> list[str]:
        return self.merged.notes + self._opening.notes

    def is_divided(self) -> bool:
        """Whether headings divide the rows into named groups."""
        with suppress(InputError):
            return self._headings.divide(self._padded())
        return False

    def keep_headings(self) -> None:
        """Give each row one more cell, which holds the heading above it."""
        self._keeps_headings = True

    def rows(self, leave_out: Callable[[int, str], None]) -> Iterator[NumberedRow]:
        """The rows of data, each with a cell for every header. `leave_out` is told of the others."""
        last_judged, causes, _ = self._opening
        width = self._width
        solid = self._profile.solid or [0]
        # The first column is given twice, so that the result is a tuple even if only one is watched.
        watched = itemgetter(solid[0], *solid[:_WATCHED_COLUMNS])
        ordinary: set[Cell] = set()
        previous: list[Cell] = [""] * width
        headings = self._headings if self._keeps_headings else None
        heading = headings.first_name if headings else ""
        # A copy of a tee can look ahead, and leaves the rows to be read again.
        (numbered,) = tee(self._numbered(), 1)
        for number, cells in numbered:
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            cause: str | None
            if headings and (name := headings.name_in(cells)):
                heading = name
                cause = f"{name[:_LONGEST_QUOTE_CHARS]!r} is the heading of the rows below"
            elif number <= last_judged:
                cause = causes.get(number)
            # Judging a row is slow. One that is not data lacks a usual cell or starts oddly, which is
            # quick to see.
            elif "" not in watched(cells) and (cells[0] in ordinary or self._starts_as_data(cells, ordinary)):
                cause = None
            else:
                cause = self._judge_late_row(number, cells, previous)
            if cause is None:
                previous = cells
                yield number, [*cells[:width], heading, *cells[width:]] if headings else cells
            elif cause:
                leave_out(number, cause)
                if can_close_table(cells) and (results := self._results_in(tee(numbered)[1], number)):
                    for later_number, _ in results:
                        leave_out(later_number, f"stands under the closing total in row {number}")
                    return

    def _results_in(self, rest: Iterator[NumberedRow], total_number: int) -> list[NumberedRow]:
        """The rows under a total, if the table ends with them and none of them is like its data."""
        filled = (row for row in rest if any(map(is_filled, row[1])))
        closing = list(islice(filled, _CLOSING_ROWS + 1))
        if not closing or len(closing) > _CLOSING_ROWS:
            return []
        causes = self._opening.causes
        data = [cells for number, cells in self._first_rows if number < total_number and number not in causes]
        others = [cells for _, cells in closing if not is_footer(cells)]
        return closing if data and others and are_results(others, data) else []

    def _numbered(self) -> Iterator[NumberedRow]:
        bottom = self.header.stack.bottom
        return iter(self.merged.filled(enumerate(islice(self.header.grid.rows(), bottom, None), bottom + 1)))

    def _padded(self) -> Iterator[NumberedRow]:
        return ((number, cells + [""] * (self._width - len(cells))) for number, cells in self._numbered())

    @cached_property
    def _first_rows(self) -> list[NumberedRow]:
        rows: list[NumberedRow] = []
        # If the file is broken, the error comes again when its rows are read as far as that.
        with suppress(InputError):
            rows.extend(islice(self._padded(), self._opening_size))
        return rows

    @cached_property
    def _profile(self) -> Profile:
        """The profile is of rows that are surely data. The last row may be one of totals with no label."""
        rows = [cells for _, cells in self._first_rows if any(map(is_filled, cells))][:_PROFILED_ROWS]
        rows = [cells for cells in rows if not self._is_header(cells) and not is_footer(cells)]
        rows = [cells for cells in rows if not has_label(cells)] or rows
        if len(rows) > 2 and self._has_only_figures(rows[-1]):
            rows.pop()
        return profile_of([cells for cells in rows if sum(map(is_filled, cells)) > 1] or rows, self._width)

    @cached_property
    def _headings(self) -> Headings:
        return Headings(self.header, self._first_rows, self._profile, self._is_section)

    @cached_property
    def _opening(self) -> _Opening:
        causes: dict[int, str] = {}
        notes = []
        data: list[list[Cell]] = []
        last_number = 0
        for number, cells in self._first_rows:
            if (cause := self._judge(number, cells, data)) is None:
                data.append(cells)
                last_number = number
            else:
                causes[number] = cause
        is_whole = len(self._first_rows) < self._opening_size
        if is_whole and data and self._has_only_figures(data[-1]) and are_sums(data[-1], data[:-1]):
            has_many_rows = len(data) > _FEWEST_ROWS_FOR_A_FULL_SUM
            if self._has_gaps(data[-1]) or (has_many_rows and sum(map(is_filled, data[-1])) > 1):
                causes[last_number] = _SUMS
            elif has_many_rows:
                notes.append(
                    f"row {last_number} is the sum of those above. It is used: delete it if it is a total"
                )
        if not is_whole and data and self._may_be_sums(data[-1]) and last_number == self._row_of_sums:
            causes[last_number] = _SUMS
        return _Opening(self._first_rows[-1][0] if self._first_rows else 0, causes, notes)

    def _starts_as_data(self, cells: list[Cell], ordinary: set[Cell]) -> bool:
        """`ordinary` remembers the answer for names. Times and serial numbers never come twice."""
        first = cells[0]
        if not isinstance(first, str):
            return True
        if not first:
            return any(map(is_filled, cells)) and not self._is_header(cells)
        if first[-1].isdigit() or first[0].isdigit():
            return first not in self._first_headers
        if text_of(first) in self._first_headers or not is_filled(first):
            return False
        if MAYBE_LABEL.search(first) or first.endswith(":"):
            return False
        if len(ordinary) < _MOST_REMEMBERED:
            ordinary.add(first)
        return True

    def _judge_late_row(self, number: int, cells: list[Cell], previous: list[Cell]) -> str | None:
        """Rows of data with gaps are common, and most differ from an earlier one only in their digits."""
        shape = "\t".join(map(str, cells)).encode(errors="replace").translate(_DIGITS_AS_ZERO)
        if shape in self._shapes_of_data and number not in self.merged.banners:
            return None
        if (cause := self._judge(number, cells, [previous])) is not None:
            return cause
        if self._may_be_sums(cells):
            return _SUMS if number == self._row_of_sums else None
        if len(self._shapes_of_data) < _MOST_REMEMBERED and not has_label(cells):
            self._shapes_of_data.add(shape)
        return None

    def _judge(self, number: int, cells: list[Cell], above: Sequence[list[Cell]]) -> str | None:
        """Why the row is not data, or None if it is. `above` holds rows of data before it."""
        if not any(map(is_filled, cells)):
            return "is a rule or has only marks" if any(map(text_of, cells)) else _NO_REMARK
        if self._is_header(cells):
            return _NO_REMARK
        profile = self._profile
        own_cells = cells[: self._width]
        if not any(map(is_filled, own_cells)):
            return None
        # In a lone column, nothing sets a total apart from the figure under its label.
        has_columns = len(profile.solid) > 1 or sum(map(is_filled, own_cells)) > 1
        if has_columns and (label := totals_label(own_cells, profile, above)):
            return f"{label[:_LONGEST_QUOTE_CHARS]!r} marks a row of totals"
        is_odd = is_footer(own_cells) or (self._titles and without_digits(own_cells) in self._titles)
        if (is_odd and not fits(own_cells, profile)) or (
            not any(map(is_filled, cells[self._width :]))
            and is_banner(own_cells, profile, is_merged_across=number in self.merged.banners)
        ):
            text = text_of(next(filter(is_filled, own_cells)))
            return f"{text[:_LONGEST_QUOTE_CHARS]!r} is a heading or a footer"
        return None

    def _is_header(self, cells: list[Cell]) -> bool:
        if text_of(cells[0]) not in self._first_headers:
            return False
        return list(map(text_of, cells[: self._width])) in self.header.stack.cells

    def _has_gaps(self, cells: list[Cell]) -> bool:
        return not all(is_filled(cells[column]) for column in self._profile.solid)

    def _has_only_figures(self, cells: list[Cell]) -> bool:
        return len(cells) == self._width and all(
            kind_of(cell) in (CellKind.FIGURE, CellKind.BLANK) for cell in cells
        )

    def _may_be_sums(self, cells: list[Cell]) -> bool:
        return self._has_gaps(cells) and self._has_only_figures(cells)

    @cached_property
    def _row_of_sums(self) -> int | None:
        """The number of the last row of a long body, if it holds the sums. This reads the body again."""
        closing = deque((row for row in self._padded() if any(row[1])), maxlen=_CLOSING_ROWS)
        data = [(number, cells) for number, cells in closing if self._judge(number, cells, []) is None]
        if not data or not self._may_be_sums(data[-1][1]):
            return None
        last_number, last = data[-1]
        above = (
            cells
            for number, cells in self._padded()
            if number < last_number and not (self._has_gaps(cells) and has_label(cells))
        )
        return last_number if are_sums(last, above) else None

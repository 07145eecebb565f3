"""A user's table: which column plays each role, and the rows with the values in them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from pitwatch import InputError
from pitwatch._tables.figures import NUMBER_LIMIT, AmbiguousError, marks_in, parse_number
from pitwatch._tables.grids import Cell, grids_of, text_of
from pitwatch._tables.headers import find_header, keep_sheet
from pitwatch._tables.names import Roles, match_roles, plain
from pitwatch._tables.questions import OpenQuestionsError, Question
from pitwatch_edge._shared.text import did_you_mean

MAX_ROWS = 5_000_000
_LONGEST_NAME_CHARS = 200
_ROWS_SEARCHED_FOR_MARKS = 20_000
_UNUSUAL_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars"}


@dataclass(frozen=True)
class Layout:
    """What the user has said about a file. The rest is worked out from the file.

    `columns` gives the header of each role's column. An empty header means that the role has no column.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    decimal: str | None = None


class RowError(InputError):
    """`sheet` is given only if several sheets are read as one table."""

    def __init__(self, source: str, row: int, cause: str, sheet: str | None = None) -> None:
        place = f"sheet {sheet!r}, row {row}" if sheet else f"row {row}"
        super().__init__(f"{source}, {place}: {cause}")
        self.sheet = sheet
        self.row = row
        self.cause = cause


class Table:
    """`notes` say what was guessed. Rows are numbered as a spreadsheet numbers them.

    `roles` serve to find the header. No role has a column until `assign` is called, or `columns` is filled.
    With `joins_sheets`, all the sheets that have the same columns are read as one table.
    `on_doubt` is given each question that the file raises. By default the question stops the command.
    """

    def __init__(
        self,
        path: Path,
        roles: Roles,
        layout: Layout | None = None,
        *,
        joins_sheets: bool = False,
        on_doubt: Callable[[Question], None] | None = None,
    ) -> None:
        self.source = str(path)
        self.layout = layout = layout or Layout()
        unknown_roles = list(layout.columns.keys() - roles.keys())
        if unknown_roles:
            role = unknown_roles[0]
            raise InputError(f"--column: no such role as {role!r}. {did_you_mean(role, roles)}")
        all_grids = grids_of(path, layout.encoding)
        grids = keep_sheet(self.source, all_grids, layout.sheet)
        header = find_header(self.source, grids, roles, layout.columns.values(), layout.header_row)
        self.headers = header.texts
        self._grid = header.grid
        self._header_row = header.number
        self._has_other_sheets = bool(header.grid.sheet) and len(all_grids) > 1
        self._joins_sheets = joins_sheets
        self._on_doubt = on_doubt
        self.columns: dict[str, int] = {}
        self.notes = self._describe_layout()
        self.sheets = [header.grid.sheet] if header.grid.sheet else []
        self.unused_sheets = [grid.sheet for grid in all_grids if grid.sheet and grid is not header.grid]
        # The rows that `rows` has passed over because they are not data, such as a row of totals.
        self.left_out: list[RowError] = []

    def ask(self, question: Question) -> None:
        """If this returns, the caller carries on with its first answer, to find the other questions."""
        if self._on_doubt is None:
            raise OpenQuestionsError(self.source, [question])
        self._on_doubt(question)

    def assign(self, roles: Roles) -> None:
        """Find each role's column. The user's choices come first. The rest are guessed from the headers."""
        choices = self.layout.columns
        chosen = {role: self.column_named(header) for role, header in choices.items() if header}
        free_headers = ["" if column in chosen.values() else text for column, text in enumerate(self.headers)]
        free_roles = {role: names for role, names in roles.items() if role not in choices}
        guessed = match_roles(free_headers, free_roles)
        for role, column in guessed.items():
            header = free_headers[column]
            if free_headers.count(header) > 1:
                raise InputError(f"{self.source}: two columns are named {header!r}, so {role} is in doubt")
            if plain(header) != plain(role):
                self.notes.append(f"{role} from {header!r}")
        self.columns = guessed | chosen

    def _describe_layout(self) -> list[str]:
        """A note for each way in which the file differs from a plain CSV file."""
        grid = self._grid
        notes = []
        if self._has_other_sheets:
            notes.append(f"sheet {grid.sheet!r}")
        if grid.guessed_encoding:
            notes.append(f"encoding {grid.guessed_encoding} (--encoding overrides it)")
        if grid.separator in _UNUSUAL_SEPARATORS:
            notes.append(f"separated by {_UNUSUAL_SEPARATORS[grid.separator]}")
        if self._header_row > 1:
            notes.append(f"headers in row {self._header_row}")
        return notes

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def require(self, *roles: str) -> None:
        headers = ", ".join(filter(None, self.headers))[:300]
        for role in roles:
            if role not in self.columns:
                raise InputError(
                    f"{self.source}: found no column for {role} among {headers}. "
                    f"Name one with --column {role}=HEADER"
                )

    def column_named(self, header: str) -> int:
        """A header that is spelt exactly so is preferred to one that differs in case or punctuation."""
        for simplify in (str.strip, plain):
            for column, text in enumerate(self.headers):
                if simplify(text) == simplify(header):
                    return column
        raise InputError(
            f"{self.source}: no column is named {header!r}. {did_you_mean(header, self.headers)}"
        )

    def rows(self, most: int = MAX_ROWS) -> Iterator["Row"]:
        """The rows below the header. Blank rows are skipped, as is a header that a joined file repeats."""
        width = len(self.headers)
        first_header = self.headers[0]
        count = 0
        below_header = islice(self._grid.rows(), self._header_row, None)
        for number, cells in enumerate(below_header, self._header_row + 1):
            # Both tests look at the first cell first, because that settles most rows quickly.
            if not cells or (not text_of(cells[0]) and not any(map(text_of, cells))):
                continue
            if cells[0] == first_header and list(map(text_of, cells[:width])) == self.headers:
                continue
            count += 1
            if count > most:
                raise InputError(f"{self.source} has more than the limit of {most:,} rows: split it")
            cells += [""] * (width - len(cells))
            yield Row(self, number, cells)

    def whole_rows(self, most: int = 100_000) -> list["Row"]:
        """All the rows at once, each checked for its shape, for a command that cannot use part of a table."""
        rows = list(self.rows(most))
        if not rows:
            raise InputError(f"{self.source} has headers but no rows")
        for row in rows:
            row.check_shape()
        return rows

    def decimal_mark(self, doubtful: str) -> str:
        """The decimal mark to use for a number such as 1,234, judged from the rest of the file."""
        separator = self._grid.separator
        if self.layout.decimal:
            return self.layout.decimal
        if len(self._evident_marks) == 1:
            return next(iter(self._evident_marks))
        if separator == "," or ("." in doubtful and separator != ";"):
            return "."
        raise AmbiguousError(f"{doubtful} may or may not be in thousands: give --decimal . or --decimal ,")

    @cached_property
    def _evident_marks(self) -> set[str]:
        return marks_in(cell for row in islice(self.rows(), _ROWS_SEARCHED_FOR_MARKS) for cell in row.cells)


@dataclass(slots=True)
class Row:
    table: Table
    number: int
    cells: list[Cell]
    # It is given only if several sheets are read as one table.
    sheet: str | None = None

    def cell(self, role: str | int) -> Cell:
        """The cell of a role, or of a column's index. A role that has no column gives a blank cell."""
        column = role if isinstance(role, int) else self.table.columns.get(role)
        return "" if column is None else self.cells[column]

    def text(self, role: str | int) -> str:
        return text_of(self.cell(role))

    def name(self, role: str | int) -> str:
        text = self.text(role)
        if not text:
            raise self.fault("is empty", role)
        if len(text) > _LONGEST_NAME_CHARS:
            raise self.fault(f"is longer than {_LONGEST_NAME_CHARS} characters", role)
        return text

    def figure(self, role: str | int, least: float = -NUMBER_LIMIT, most: float = NUMBER_LIMIT) -> float:
        with self.blaming(role):
            value = self.parse(self.cell(role))
        if not least <= value <= most:
            limits = f"{least:g} or more" if most == NUMBER_LIMIT else f"from {least:g} to {most:g}"
            raise self.fault(f"must be {limits}, not {value:g}", role)
        return value

    def figures(self, role: str) -> list[float]:
        """The numbers in one cell, separated by spaces, by semicolons, or by commas with a space."""
        cell = self.cell(role)
        parts: Sequence[Cell] = re.split(r",\s+|[;\s]+", cell) if isinstance(cell, str) else [cell]
        with self.blaming(role):
            return [self.parse(part) for part in parts if part != ""]

    def parse(self, cell: Cell) -> float:
        """A cell as a number, read with this table's decimal mark."""
        return parse_number(cell, self.table.decimal_mark)

    def check_shape(self) -> None:
        """Refuse a row that has more cells than headers, or in which a quote has swallowed the next rows."""
        table = self.table
        width = len(table.headers)
        if len(self.cells) > width and any(map(text_of, self.cells[width:])):
            raise self.fault(
                f"has {len(self.cells)} cells for {width} headers: a separator may be inside a cell"
            )
        separator = table._grid.separator
        if not separator or width <= 2:
            return
        # A cell may hold several lines. But if its later lines have a row's separators, they are really rows.
        for cell in self.cells:
            text = str(cell)
            if "\n" in text and text.count(separator, text.index("\n")) >= max(3, width - 1):
                raise InputError(f"{table.source}, row {self.number}: a quote is opened and never closed")

    def fault(self, cause: str, role: str | int | None = None) -> RowError:
        column = self.table.columns.get(role) if isinstance(role, str) else role
        header = role if column is None else self.table.headers[column]
        return RowError(self.table.source, self.number, f"{header}: {cause}" if header else cause, self.sheet)

    @contextmanager
    def blaming(self, role: str | int | None = None) -> Iterator[None]:
        """Turn a ValueError into an error that names this row and the role's column.

        An `AmbiguousError` does not become a `RowError`, because it must stop the whole file.
        """
        try:
            yield
        except RowError:
            raise
        except AmbiguousError as error:
            raise InputError(str(self.fault(str(error), role))) from None
        except ValueError as error:
            raise self.fault(str(error), role) from None

"""A file's table as one run of rows, whether it is text, one sheet or several."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from pitwatch import InputError
from pitwatch._tables.alignment import align
from pitwatch._tables.bodies import Body
from pitwatch._tables.columns import unique_name
from pitwatch._tables.grids import Cell, Grid, grids_of
from pitwatch._tables.headers import Header, find_header
from pitwatch._tables.headings import HEADING_COLUMN, SectionTest
from pitwatch._tables.merges import NumberedRow
from pitwatch._tables.names import Roles, match_roles, plain
from pitwatch._tables.sheets import SheetChoice, best_sheet, choose_sheets, join_named, listed, sheets_named

_UNUSUAL_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars"}


@dataclass(frozen=True)
class Layout:
    """What the user has said about a file. The rest is worked out from the file.

    `columns` gives the header of each role's column. An empty header means that the role has no column.
    `sheet` is a sheet's name, or several names with a slash between them.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    decimal: str | None = None


class Contents:
    """`headers` are those of the main sheet, followed by any that only other sheets have.

    If headings divide the rows into named groups, the last column is `heading_column`, and holds them.
    """

    def __init__(
        self, path: Path, roles: Roles, layout: Layout, *, joins_sheets: bool, is_section: SectionTest | None
    ) -> None:
        self._source = str(path)
        self._roles = roles
        self._layout = layout
        grids = grids_of(path, layout.encoding)
        self.choice = self._choose(grids, joins_sheets)
        self.main = self.choice.main
        self.headers = list(self.main.names)
        self._places = {header: self._place_columns(header) for header in self.choice.used}
        self.bodies = [Body(header, self._roles_by_column(header), is_section) for header in self.choice.used]
        self.heading_column = self._add_heading_column()
        used = [header.grid for header in self.choice.used]
        unused = [grid for grid in grids if grid.sheet and grid not in used and any(map(any, grid.rows()))]
        self.unused_sheets = [grid.sheet or "" for grid in unused]
        self.choice.reasons |= {grid.sheet or "": "has no rows" for grid in unused if self._is_bare(grid)}
        self._has_other_sheets = bool(self.main.sheet) and len(grids) > 1

    def rows_of(self, body: Body, leave_out: Callable[[int, str], None]) -> Iterator[NumberedRow]:
        """One sheet's rows of data, with their cells in the order of `headers`."""
        rows = body.rows(leave_out)
        if len(self.bodies) == 1:
            return rows
        places = self._places[body.header]
        if self.heading_column is not None:
            places = places | {len(body.header.names): self.heading_column}
        return (self._rearranged(row, places) for row in rows)

    def notes(self) -> list[str]:
        """A note for each way in which the file differs from a plain CSV file."""
        grid = self.main.grid
        notes = []
        if len(self.bodies) > 1:
            notes.append(f"sheets {listed(body.header.sheet for body in self.bodies)} as one table")
        elif self._has_other_sheets:
            notes.append(f"sheet {grid.sheet!r}{', which is hidden' if grid.is_hidden else ''}")
        if self.unused_sheets:
            reasons = self.choice.reasons
            names = [
                f"{name!r} ({reasons[name]})" if name in reasons else repr(name)
                for name in self.unused_sheets
            ]
            notes.append(f"sheets not used: {', '.join(names)}")
        if grid.guessed_encoding:
            notes.append(f"encoding {grid.guessed_encoding} (--encoding overrides it)")
        if grid.separator in _UNUSUAL_SEPARATORS:
            notes.append(f"separated by {_UNUSUAL_SEPARATORS[grid.separator]}")
        notes += self.main.stack.notes
        for body in self.bodies:
            notes += body.notes
        if self.heading_column is not None:
            name = unique_name(self.headers, self.heading_column)
            notes.append(f"the heading above each row is in an added column, {name!r}")
        return list(dict.fromkeys(notes + self._notes_on_joining()))

    def _notes_on_joining(self) -> list[str]:
        notes = []
        for header, places in self._places.items():
            written = self.headers[: self.heading_column]
            lacking = [name for place, name in enumerate(written) if name and place not in places.values()]
            if lacking:
                notes.append(f"sheet {header.sheet!r} has no column {listed(lacking)}")
            for column, place in places.items():
                if plain(header.names[column]) != plain(self.headers[place]):
                    notes.append(f"{header.names[column]!r} is the column {self.headers[place]!r}")
        return notes

    def _choose(self, grids: list[Grid], joins_sheets: bool) -> SheetChoice:
        layout = self._layout
        is_workbook = any(grid.sheet for grid in grids)
        if is_workbook and layout.sheet:
            grids = sheets_named(self._source, grids, layout.sheet)
        found = [
            self._find(group, layout.header_row)
            for group in ([[grid] for grid in grids] if is_workbook else [grids])
        ]
        headers = [header for header in found if header]
        if not headers:
            raise InputError(f"{self._source} is empty{' at that row' if layout.header_row else ''}")
        if not is_workbook:
            return SheetChoice(headers[0], headers)
        if layout.header_row:
            headers = self._with_headers_elsewhere(grids, found, best_sheet(headers, self._roles))
        if layout.sheet:
            return join_named(self._source, headers, self._roles)
        return choose_sheets(headers, self._roles, joins=joins_sheets)

    def _with_headers_elsewhere(
        self, grids: list[Grid], found: list[Header | None], main: Header
    ) -> list[Header]:
        """The row that the user names holds the main sheet's header. Another sheet may have it elsewhere."""
        headers = []
        for grid, header in zip(grids, found, strict=True):
            options = [header] if header else []
            elsewhere = self._find([grid], None)
            if elsewhere and 2 * len(align(elsewhere.names, main.names)) > sum(map(bool, main.names)):
                options.append(elsewhere)
            if options:
                headers.append(max(options, key=lambda option: len(align(option.names, main.names))))
        return headers

    def _find(self, grids: list[Grid], row_number: int | None) -> Header | None:
        return find_header(self._source, grids, self._roles, self._layout.columns.values(), row_number)

    def _is_bare(self, grid: Grid) -> bool:
        """Whether a sheet has the table's header, and nothing under it."""
        header = self._find([grid], None)
        if not header or len(align(header.names, self.headers)) < 2:
            return False
        return not any(map(any, islice(grid.rows(), header.stack.bottom, None)))

    def _add_heading_column(self) -> int | None:
        """Once one sheet is divided by its headings, a single heading counts on any other."""
        if not any(body.is_divided() for body in self.bodies):
            return None
        for body in self.bodies:
            body.keep_headings()
        self.headers.append(HEADING_COLUMN)
        return len(self.headers) - 1

    def _place_columns(self, header: Header) -> dict[int, int]:
        """Where each of a sheet's columns goes in the table. A column that is new is added to `headers`."""
        if header is self.main:
            return {column: column for column in range(len(header.names))}
        places = align(header.names, self.headers, self._roles if self._layout.sheet else None)
        for column, name in enumerate(header.names):
            if name and column not in places:
                places[column] = len(self.headers)
                self.headers.append(name)
            elif not name and self.headers[column : column + 1] == [""]:
                places[column] = column
        return places

    def _roles_by_column(self, header: Header) -> dict[int, str]:
        own_names = [parts[-1] if parts else "" for parts in header.stack.parts]
        guessed = [
            *match_roles(own_names, self._roles).items(),
            *match_roles(header.names, self._roles).items(),
        ]
        stated = {plain(name): role for role, name in self._layout.columns.items() if name}
        roles = {column: role for role, column in guessed}
        return roles | {
            column: stated[plain(name)] for column, name in enumerate(header.names) if plain(name) in stated
        }

    def _rearranged(self, row: NumberedRow, places: dict[int, int]) -> NumberedRow:
        number, cells = row
        arranged: list[Cell] = [""] * len(self.headers)
        for column, place in places.items():
            arranged[place] = cells[column]
        return number, arranged

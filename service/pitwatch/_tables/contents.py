"""A file's table as one run of rows, whether it is text, one sheet or several."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from pitwatch import InputError
from pitwatch._tables.alignment import align
from pitwatch._tables.bodies import Body
from pitwatch._tables.grids import Cell, Grid, grids_of
from pitwatch._tables.headers import Header, find_header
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
    """`headers` are those of the main sheet, followed by any that only other sheets have."""

    def __init__(self, path: Path, roles: Roles, layout: Layout, *, joins_sheets: bool) -> None:
        self._source = str(path)
        self._roles = roles
        self._layout = layout
        grids = grids_of(path, layout.encoding)
        self.choice = self._choose(grids, joins_sheets)
        self.main = self.choice.main
        self.headers = list(self.main.names)
        self._places = {header: self._place_columns(header) for header in self.choice.used}
        self.bodies = [Body(header, self._roles_by_column(header)) for header in self.choice.used]
        used = [header.grid for header in self.choice.used]
        self.unused_sheets = [
            grid.sheet for grid in grids if grid.sheet and grid not in used and self._has_rows(grid)
        ]
        self._has_other_sheets = bool(self.main.sheet) and len(grids) > 1

    def rows_of(self, body: Body, leave_out: Callable[[int, str], None]) -> Iterator[NumberedRow]:
        """One sheet's rows of data, with their cells in the order of `headers`."""
        rows = body.rows(leave_out)
        if len(self.bodies) == 1:
            return rows
        return (self._rearranged(row, self._places[body.header]) for row in rows)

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
            if body.merged.copied_in:
                notes.append(
                    f"a cell merged down in {listed(body.merged.copied_in)} counts in each of its rows"
                )
            if body.merged.counted_once_in:
                notes.append(f"a figure merged down in {listed(body.merged.counted_once_in)} counts once")
            notes += body.notes
        return list(dict.fromkeys(notes + self._notes_on_joining()))

    def _notes_on_joining(self) -> list[str]:
        notes = []
        for header, places in self._places.items():
            lacking = [
                name for place, name in enumerate(self.headers) if name and place not in places.values()
            ]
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

    def _has_rows(self, grid: Grid) -> bool:
        """A sheet that is blank, or has only the table's header, leaves nothing unread."""
        header = self._find([grid], None)
        if header and len(align(header.names, self.headers)) > 1:
            return any(map(any, islice(grid.rows(), header.stack.bottom, None)))
        return any(map(any, grid.rows()))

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

"""Giving the value of a cell that is merged down to each row that it covers."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import time

from pitwatch._tables.grids import Cell, MergedRange, text_of
from pitwatch._tables.headers import Header
from pitwatch._tables.names import plain, spelling_key
from pitwatch._tables.profiles import CellKind, kind_of
from pitwatch._tables.sheets import listed

NumberedRow = tuple[int, list[Cell]]

# The figures of these roles are added up or counted, so a copy in each row would count several times.
_AMOUNT_ROLES = {
    "duration",
    "hours",
    "meter",
    "count",
    "value",
    "cost",
    "saving",
    "hours_between_failures",
    "hours_to_repair",
}
_AMOUNT_WORDS = re.compile(
    r"\b(total|sum|jumlah|duration|duracao|duracion|durasi|hours|hrs|horas|h|mins?|minutes)\b"
)
_NAMING_WORDS = re.compile(
    r"\b(id|no|nr|number|numero|nomor|code|codigo|kode|order|ordem|orden|unit|shift|turno"
    r"|year|month|day|ano|mes|dia|tahun|bulan|tgl)\b"
)


class MergedCells:
    """`roles` gives the role of each column that seems to have one."""

    def __init__(self, header: Header, roles: Mapping[int, str]) -> None:
        self._copied: list[MergedRange] = []
        self._amounts: set[MergedRange] = set()
        self._machine_column = next((column for column, role in roles.items() if role == "machine"), None)
        # These hold the names of columns, in order and once each.
        self._copied_in: dict[str, None] = {}
        self._counted_once_in: dict[str, None] = {}
        # For each row that has a cell merged across most of the table, this holds that cell's column.
        self.banners: dict[int, int] = {}
        named_columns = sum(map(bool, header.names))
        for area in header.grid.merged:
            if area.top <= header.stack.bottom or area.left >= len(header.names):
                continue
            name = header.names[area.left]
            if area.right > area.left and 2 * (area.right - area.left + 1) > named_columns:
                self.banners[area.top] = area.left
            elif area.bottom > area.top and _is_amount(area.value, name, roles.get(area.left)):
                self._counted_once_in[name] = None
                if self._machine_column is not None:
                    self._copied.append(area)
                    self._amounts.add(area)
            elif area.bottom > area.top:
                self._copied.append(area)
                self._copied_in[name] = None

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._copied_in:
            notes.append(f"a cell merged down in {listed(self._copied_in)} counts in each of its rows")
        if self._counted_once_in:
            each = " for each machine" if self._amounts else ", in its first row"
            notes.append(f"a figure merged down in {listed(self._counted_once_in)} counts once{each}")
        return notes

    def filled(self, rows: Iterable[NumberedRow]) -> Iterable[NumberedRow]:
        return self._fill(rows) if self._copied else rows

    def _fill(self, rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
        waiting = self._copied[::-1]
        by_column: dict[int, MergedRange] = {}
        # For each column of amounts, this holds the machines that its latest merged cell has counted for.
        counted: dict[int, set[str]] = {}
        machine = ""
        for number, cells in rows:
            while waiting and waiting[-1].top <= number:
                area = waiting.pop()
                by_column[area.left] = area
                if area in self._amounts:
                    counted[area.left] = set()
                else:
                    counted.pop(area.left, None)
            # A row with nothing of its own is only the lower half of a tall row.
            if any(map(text_of, cells)):
                for column, area in by_column.items():
                    if number <= area.bottom and cells[column] == "" and column not in counted:
                        cells[column] = area.value
                if self._machine_column is not None:
                    machine = spelling_key(text_of(cells[self._machine_column])) or machine
                for column, machines in counted.items():
                    if number <= by_column[column].bottom and machine not in machines:
                        machines.add(machine)
                        cells[column] = by_column[column].value
            yield number, cells


def _is_amount(value: Cell, header: str, role: str | None) -> bool:
    """A figure is an amount unless its column shows that it is a name, a rating or a clock time."""
    if kind_of(value) != CellKind.FIGURE:
        return False
    if role in _AMOUNT_ROLES or _AMOUNT_WORDS.search(plain(header)):
        return True
    return role is None and not isinstance(value, time) and not _NAMING_WORDS.search(plain(header))

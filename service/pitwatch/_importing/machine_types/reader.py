"""Choosing the column of the machines' types.

It is chosen last, among the columns that have no other use. So a guess never raises a question.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from pitwatch import InputError
from pitwatch._importing.choices import TYPE_ROLE
from pitwatch._importing.machine_types import wording
from pitwatch._importing.machine_types.column import TypeColumn, TypeHeader
from pitwatch._importing.remarks import Remarks
from pitwatch._site.model import Site
from pitwatch._store.database import Database
from pitwatch._store.imports.files import standing_files
from pitwatch._store.imports.machine_types import FileTypes, TypePlan, imported_types
from pitwatch._store.sites import as_in_site_file
from pitwatch._tables.names import plain
from pitwatch._tables.questions import column_answer
from pitwatch._tables.table import Row, Table

# A staged span, reading or grade. Each begins with the name of its machine.
_OfMachine = TypeVar("_OfMachine", bound=Sequence[Any])


class TypeReader:
    """The steps are `watch`, `counting` while the rows are read, `choose`, and after storing, `conclude`."""

    def __init__(self, db: Database, site: Site, table: Table, remarks: Remarks) -> None:
        self._site = site
        self._table = table
        self._remarks = remarks
        self._is_stated = TYPE_ROLE in table.layout.columns
        self._imported = imported_types(db, site.name)
        self._headers_by_import = {file.number: file.type_header for file in standing_files(db, site.name)}
        self._used_columns: set[int] = set()
        self._candidates: list[TypeColumn] = []
        self.types = FileTypes("", {}, self._is_stated)

    def watch(self, used_columns: set[int]) -> None:
        table = self._table
        self._used_columns = used_columns
        if self._is_stated:
            headers = {table.columns[TYPE_ROLE]: TypeHeader.MACHINE_TYPE} if TYPE_ROLE in table else {}
        else:
            headers = {
                index: header
                for index, header in enumerate(map(TypeHeader.of, table.headers))
                if header is not None
                and index != table.columns.get("machine")
                and not (header is TypeHeader.VAGUE and index in used_columns)
            }
        known = list(dict.fromkeys([*self._site.types, *(given.name for given in self._imported.values())]))
        self._candidates = [
            TypeColumn(index, table.name_of(index), header, known) for index, header in headers.items()
        ]

    def counting(
        self, read_row: Callable[[Row], Iterable[_OfMachine]]
    ) -> Callable[[Row], Iterable[_OfMachine]]:
        """A reader that does the same, and also counts each accepted row's cells under its machine."""

        def read_and_count(row: Row) -> Iterator[_OfMachine]:
            machine = None
            for staged in read_row(row):
                if staged[0] != machine:
                    machine = staged[0]
                    for column in self._candidates:
                        column.cell_counts[machine, row.cells[column.index]] += 1
                yield staged

        return read_and_count if self._candidates else read_row

    def choose(self) -> None:
        column = self._stated_column() if self._is_stated else self._guess()
        if column is None:
            return
        self._table.columns[TYPE_ROLE] = column.index
        self.types = FileTypes(plain(column.name), column.by_machine, is_decided=True)
        self._remarks.guesses += wording.reading_notes(column, self._site)
        self._remarks.warnings += wording.reading_warnings(column, self._site)

    def conclude(self, plan: TypePlan, machines: list[str]) -> dict[str, str]:
        """Say what the plan does. Return the type of each of the file's machines that then has one."""
        imported: dict[str, str | None] = {machine: given.name for machine, given in self._imported.items()}
        if self._remarks.questions:
            # No plan is made while a question is open.
            imported |= self.types.by_machine
        imported |= {change.machine: change.after for change in plan.changes}
        types = {
            machine: as_in_site_file(self._site, name)
            for machine in machines
            if (name := self._site.stated_type(machine) or imported.get(machine))
        }
        self._remarks.warnings += wording.change_warnings(plan, self._site)
        if not self._is_stated or TYPE_ROLE in self._table:
            self._remarks.guesses += wording.untyped_notes([name for name in machines if name not in types])
        return types

    def _stated_column(self) -> TypeColumn | None:
        column = next(iter(self._candidates), None)
        if column and column.names_stops and not column.is_steady:
            flag = column_answer("state", column.name).pasteable
            raise InputError(
                f"{self._table.source}: --column type= is for the machine's type, but {column.name!r} holds "
                f"kinds of stop, such as {column.labels[0]!r}. Give {flag}"
            )
        return column

    def _guess(self) -> TypeColumn | None:
        columns = [column for column in self._candidates if column.labels]
        columns.sort(key=self._preference)
        chosen = next((column for column in columns if not self._doubt_about(column)), None)
        guesses = self._remarks.guesses
        if chosen:
            guesses.append(wording.guess_note(chosen))
        for column in columns:
            is_worth_a_word = column.header is not TypeHeader.VAGUE or (
                not chosen and column.is_steady and len(column.labels) > 1 and not column.names_stops
            )
            if column is not chosen and is_worth_a_word:
                guesses.append(wording.passed_over_note(column, self._doubt_about(column)))
        return chosen

    def _preference(self, column: TypeColumn) -> tuple[bool, bool, TypeHeader]:
        """First comes a column that has given types before, and then one that names the site file's."""
        is_usual = plain(column.name) in self._headers_by_import.values()
        return not is_usual, self._site.types.keys().isdisjoint(column.labels), column.header

    def _doubt_about(self, column: TypeColumn) -> str:
        """Why the column is not taken by a guess. It is empty if nothing speaks against that."""
        if column.index in self._used_columns:
            return "it has another use"
        if not column.is_steady:
            return "it changes from row to row of one machine"
        if column.names_stops or not column.is_plain:
            return "it may mean something else"
        for machine, name in column.by_machine.items():
            given = self._imported.get(machine)
            if given and given.name != name and self._headers_by_import.get(given.edit) != plain(column.name):
                return f"import {given.edit} took other types from another column"
        return ""

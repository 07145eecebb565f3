"""Putting a table's good rows into staging, and noting the rejected ones."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pitwatch import InputError
from pitwatch._importing.grades import GradeReader
from pitwatch._importing.machine_types.reader import TypeReader
from pitwatch._importing.results import RejectedRow, RejectedRows
from pitwatch._importing.rows import ExpectedRowError, RowReader, UnknownLabelError
from pitwatch._store.staging import StagedSpan, Staging
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.table import Row, RowError, Table

_PROGRESS_EVERY_ROWS = 20_000

_Staged = TypeVar("_Staged", bound=Sequence[Any])


@dataclass
class Stager:
    """`unlabelled` are the rows whose state is not known, which are not among the rejected."""

    table: Table
    staging: Staging
    rejected: RejectedRows
    types: TypeReader
    show_progress: Callable[[int], None]
    unlabelled: RejectedRows = field(default_factory=RejectedRows)
    _filled_down: list[int] = field(default_factory=list)

    def stage_grades(self, reader: GradeReader) -> None:
        self.types.watch(set(self.table.columns.values()))
        self.staging.add_grades(self._accepted(reader.grades))
        self.types.choose()

    def stage_log(self, reader: RowReader) -> None:
        decisions, staging = reader.decisions, self.staging
        self._filled_down = decisions.filled_down
        self.types.watch(decisions.used_columns)
        if decisions.kind == "downtime":
            staging.add_spans(self._accepted(reader.hours_by_state if decisions.hours else reader.downtime))
            staging.open_rows = reader.open_rows
        elif decisions.kind == "work-orders":
            staging.add_spans(self._accepted(reader.work_order))
        elif decisions.kind == "states":
            staging.add_spans(self._accepted(reader.state_change))
            staging.end_each_at_the_next()
        elif decisions.signals:
            staging.add_readings(self._accepted(reader.readings))
            if decisions.has_states:
                staging.add_spans(self._states_beside_readings(reader))
                staging.end_each_at_the_next()
        self.types.choose()

    def _states_beside_readings(self, reader: RowReader) -> Iterator[StagedSpan]:
        """A row with a bad time or machine has been rejected already, with its readings."""
        for row in self._rows():
            with suppress(RowError):
                row.check_shape()
                yield from reader.state_change(row)

    def _accepted(self, read_row: Callable[[Row], Iterable[_Staged]]) -> Iterator[_Staged]:
        read_row = self.types.counting(read_row)
        rows_read = 0
        for rows_read, row in enumerate(self._rows(), 1):
            try:
                row.check_shape()
                yield from read_row(row)
            except UnknownLabelError as error:
                self.unlabelled.add(RejectedRow.of(error))
            except RowError as error:
                self.rejected.add(
                    RejectedRow.of(error), is_unreadable=not isinstance(error, ExpectedRowError)
                )
            if rows_read % _PROGRESS_EVERY_ROWS == 0:
                self.show_progress(rows_read)
        if not rows_read:
            raise InputError(f"{self.table.source} has headers but no rows")

    def _rows(self) -> Iterator[Row]:
        rows = self.table.rows()
        return _fill_down(rows, self._filled_down) if self._filled_down else rows


def _fill_down(rows: Iterator[Row], columns: list[int]) -> Iterator[Row]:
    above: dict[tuple[str | None, int], Cell] = {}
    for row in rows:
        for column in columns:
            if text_of(row.cells[column]):
                above[row.sheet, column] = row.cells[column]
            else:
                row.cells[column] = above.get((row.sheet, column), "")
        yield row

"""A sheet of hour meters, with a row for each renewal of each machine."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._sheets.columns import (
    CIRCUMSTANCE_HEADERS,
    MACHINE_HEADERS,
    SheetColumn,
    assigned_column,
    chosen_column,
    columns_of,
    unclaimed,
)
from pitwatch._sheets.life_columns import LifeColumns, choose_meter_column
from pitwatch._sheets.life_groups import KIND_HEADERS
from pitwatch._sheets.life_rows import MOST_ROWS, LifeRows
from pitwatch._sheets.life_units import HOURS
from pitwatch._sheets.outcome_words import Outcome, outcome_named, short_label_outcome
from pitwatch._sheets.remarks import SheetRemarks, is_unfilled
from pitwatch._tables.names import plain, spelling_key
from pitwatch._tables.questions import Question, column_answer
from pitwatch._tables.table import Table
from pitwatch_edge._shared.text import some_of

_MOST_NAMED = 12
FAILED_HEADERS = "=failure, =status, =event, =state, =falhou, =falla"
_TYPE_HEADERS = {
    "type", "machine type", "equipment type", "asset type", "class", "equipment class", "model", "fleet",
    "tipo", "modelo", "frota", "flota",
}  # fmt: skip
METER_ROLES = {
    "machine": "=unit, =asset, =equipment",
    "hours": "=t, cumulative, meter, =smu, =horas",
    "failed": FAILED_HEADERS,
    "censored": "=suspended",
    "failure_mode": "",
    "machine_type": "",
}


class MachineMode(NamedTuple):
    """A blank `failure_mode` stands for the whole machine."""

    machine: str
    failure_mode: str


class MeterRow(NamedTuple):
    """The hour meter at a failure, at another renewal, or at the end of observation."""

    meter_h: float
    failed: bool


class MeterSheet(NamedTuple):
    renewals: dict[MachineMode, list[MeterRow]]
    unused_columns: list[str]
    # The type of each machine that has one.
    types: dict[str, str]


def read_meters(table: Table, stated: Mapping[str, Outcome], remarks: SheetRemarks) -> MeterSheet:
    """Read the renewals of each machine and failure mode."""
    asked: list[Question] = []
    all_rows = remarks.rows_of(table, MOST_ROWS)
    meter = choose_meter_column(table, columns_of(table, all_rows), asked)
    rows = LifeRows(table, all_rows, LifeColumns(meter), asked, remarks)
    machine = choose_machine_column(table, rows.unused, asked)
    mode = assigned_column(table, rows.unused, "failure_mode")
    chosen_types = chosen_column(table, rows.unused, "machine_type")
    rows.take(machine, chosen_types)
    rows.choose_outcomes(stated, are_lives=False)
    rows.take(mode)
    rows.raise_questions()
    if rows.unit not in (None, HOURS):
        remarks.warnings.append(
            f"{meter.title} is in {rows.unit}, and so are the windows. The forecast's prior is made for hours"
        )
    renewals: dict[MachineMode, list[MeterRow]] = {}
    for cell, outcome in zip(rows.cells, rows.outcomes(), strict=True):
        if outcome != "left-out":
            name = cell.row.name(machine.index) if machine else "machine"
            mode_name = cell.row.text(mode.index) if mode else ""
            if outcome == "censored" and _names_no_mode(mode_name):
                mode_name = ""
            renewal = MeterRow(cell.value, outcome == "failed")
            renewals.setdefault(MachineMode(name, mode_name), []).append(renewal)
    _end_modes_with_their_machine(renewals)
    types: dict[str, str] = {}
    if machine and (type_column := chosen_types or _likely_type_column(table, rows.unused, machine, remarks)):
        rows.take(type_column)
        types = _types_in(type_column, machine)
        remarks.notes.append(f"Each machine’s type is read from {type_column.title}.")
        if untyped := sorted({key.machine for key in renewals} - types.keys()):
            remarks.warnings.append(
                f"no type is given for {some_of(untyped, _MOST_NAMED)}. "
                "Machines with no type learn only from each other"
            )
    return MeterSheet(renewals, rows.name_unused(), types)


def _likely_type_column(
    table: Table, columns: Sequence[SheetColumn], machine: SheetColumn, remarks: SheetRemarks
) -> SheetColumn | None:
    """Its header must say so, and it must give no machine two types."""
    if "machine_type" in table.layout.columns:
        return None
    for column in columns:
        try:
            if plain(column.header) in _TYPE_HEADERS and _types_in(column, machine):
                return column
        except InputError as error:
            remarks.warnings.append(f"{error}. So that column is not used to keep kinds of machine apart")
    return None


def _types_in(column: SheetColumn, machine: SheetColumn) -> dict[str, str]:
    types: dict[str, str] = {}
    for name, text in dict.fromkeys(zip(machine.texts, column.texts, strict=True)):
        if not is_unfilled(text) and types.setdefault(name, spelling_key(text)) != spelling_key(text):
            raise InputError(f"{column.title}: machine {name!r} has two types, and one of them is {text!r}")
    return types


def machine_column(table: Table, columns: Sequence[SheetColumn]) -> SheetColumn | None:
    """The column whose header says that it names machines."""
    named = assigned_column(table, columns, "machine")
    if named or "machine" in table.layout.columns:
        return named
    for column in unclaimed(table, columns):
        holds_names = not column.holds_figures or column.repeats
        if holds_names and column.says(MACHINE_HEADERS) and not column.says(KIND_HEADERS):
            return column
    return None


def choose_machine_column(
    table: Table, columns: Sequence[SheetColumn], asked: list[Question]
) -> SheetColumn | None:
    """Each machine has a meter of its own, so the readings of two must never be taken as one series."""
    named = machine_column(table, columns)
    if named or "machine" in table.layout.columns:
        return named
    rivals = [
        column
        for column in unclaimed(table, columns)
        if column.header and column.holds_numbered_names and column.repeats and len(column.filled) > 1
        if not column.says(CIRCUMSTANCE_HEADERS) and column.index != table.columns.get("failure_mode")
    ]
    if not rivals:
        return None
    answers = [column_answer("machine", column.name, f"{column.title} does") for column in rivals]
    answers.append(column_answer("machine", "", "no: all the readings are of one meter"))
    text = f"Does {' or '.join(column.title for column in rivals)} name machines, each with its own meter?"
    asked.append(Question("machine", text, answers, len(rivals[0].texts), rivals[0].samples))
    return rivals[0]


def _names_no_mode(text: str) -> bool:
    """A row that ends observation may say "none" or "still running" in place of a failure mode."""
    is_a_part = text.casefold().startswith("suspens")
    return not is_a_part and "censored" in (outcome_named(text), short_label_outcome(text.casefold()))


def _end_modes_with_their_machine(renewals: dict[MachineMode, list[MeterRow]]) -> None:
    """A machine's rows that name no mode end the lives of all its modes, unless any of them is a failure."""
    ends: dict[str, list[MeterRow]] = {}
    for key, rows in renewals.items():
        if not key.failure_mode and not any(row.failed for row in rows):
            ends[key.machine] = rows
    for key in list(renewals):
        if key.failure_mode and key.machine in ends:
            renewals[key] += ends[key.machine]
            renewals.pop(MachineMode(key.machine, failure_mode=""), None)

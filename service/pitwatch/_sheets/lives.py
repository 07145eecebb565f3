"""A sheet of lives, or of a cumulative hour meter, for a fit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._sheets.columns import SheetColumn, chosen_column, columns_of
from pitwatch._sheets.life_columns import (
    LifeColumns,
    choose_count_column,
    choose_life_columns,
    meter_or_lives,
    paired_counts,
)
from pitwatch._sheets.life_groups import group_question
from pitwatch._sheets.life_rows import MOST_ROWS, LifeRows
from pitwatch._sheets.life_units import HOURS
from pitwatch._sheets.meters import FAILED_HEADERS, choose_machine_column, machine_column
from pitwatch._sheets.outcome_words import Outcome
from pitwatch._sheets.outcomes import check_stated
from pitwatch._sheets.remarks import SheetRemarks, is_unfilled
from pitwatch._tables.questions import Question
from pitwatch._tables.table import Row, Table

# These names find the row of headers. What each column holds is then decided from its cells too.
LIFE_ROLES = {
    "meter": "cumulative, =t, hour meter",
    "hours": (
        "=life, =lifetime, =tbf, =time, =age, =horas, =jam, life hours, operating hours, running hours, "
        "component hours, hours to failure, time to failure, hours between failures"
    ),
    "failed": FAILED_HEADERS,
    "censored": "censored at end, =suspended",
    "count": "=quantity, =qty, =units, =n",
    "machine": "",
    "group": "",
}
_MOST_UNITS = 1e6
_MOST_GROUPS = 200
# Figures that rise this many times and never fall, on each of several machines, look like a meter.
_FEWEST_RISES = 8
# A first life this many times as long as any other suggests a meter that did not start with the part.
_LONG_FIRST_LIFE = 5


class ObservedLife(NamedTuple):
    """How long some units ran. A life that did not end in a failure is censored."""

    hours: float
    failed: bool
    units: int = 1


class LifeSample(NamedTuple):
    """The lives are `in_turn` if they are those of one machine, in the order in which they happened.

    `group` is the kind of part or the type of machine, where there are several.
    """

    name: str
    lives: list[ObservedLife]
    in_turn: bool
    group: str | None = None
    machines: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class LifeChoices:
    """What the user has said of a sheet. `end_h` is where observation of a cumulative meter ends."""

    end_h: float | None = None
    pool: bool = False
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)


class LifeSheet(NamedTuple):
    samples: list[LifeSample]
    unit: str
    unused_columns: list[str]


def read_lives(table: Table, name: str, choices: LifeChoices, remarks: SheetRemarks) -> LifeSheet:
    """Decide what each column is, ask whatever is in doubt, and only then read the lives."""
    asked: list[Question] = []
    all_rows = remarks.rows_of(table, MOST_ROWS)
    found = choose_life_columns(table, columns_of(table, all_rows), asked)
    if choices.end_h is not None and not found.is_meter and not asked:
        raise InputError(f"--end has no effect here, as {found.lives.title} holds lives and not a meter")
    rows = LifeRows(table, all_rows, found, asked, remarks)
    group = chosen_column(table, rows.unused, "group")
    if group and choices.pool:
        raise InputError("give --pool or --column group=HEADER, not both")
    rows.take(group)
    counts, suspects = _choose_counts_and_outcomes(table, rows, found, choices, asked)
    if not group and not choices.pool and "group" not in table.layout.columns:
        others = [column for column in rows.unused if column not in suspects]
        lives = [] if found.is_meter else [cell.value for cell in rows.cells]
        asked += filter(None, [group_question(others, lives)])
    machine = choose_machine_column(table, rows.unused, asked) if found.is_meter else None
    rows.take(machine)
    rows.raise_questions()

    by_group: dict[str, dict[str, list[ObservedLife]]] = defaultdict(lambda: defaultdict(list))
    for place, life in _observed(rows, counts, remarks):
        by_group[group.texts[place] if group else ""][machine.texts[place] if machine else ""].append(life)
    if not by_group:
        raise remarks.nothing_left(table.source, "a life")
    if len(by_group) > _MOST_GROUPS:
        raise InputError(f"{table.source} has more than the limit of {_MOST_GROUPS} groups")
    samples = []
    for value, by_machine in by_group.items():
        if found.is_meter:
            lives_of_group = [
                life
                for readings in by_machine.values()
                for life in _lives_on_meter(readings, choices.end_h, remarks)
            ]
            in_turn = len(by_machine) == 1
        else:
            lives_of_group = by_machine[""]
            in_turn = _look_in_turn(lives_of_group) and not found.suspensions
        label = f"{name}: {value or '(blank)'}" if group else name
        machines = list(by_machine) if machine else []
        samples.append(LifeSample(label, lives_of_group, in_turn, value if group else None, machines))
    _describe(table, found, rows, remarks)
    return LifeSheet(samples, rows.unit or HOURS, rows.name_unused())


def _choose_counts_and_outcomes(
    table: Table, rows: LifeRows, found: LifeColumns, choices: LifeChoices, asked: list[Question]
) -> tuple[Sequence[SheetColumn], Sequence[SheetColumn]]:
    """Return the columns of counts, and the columns that are suspected of telling of censoring.

    There are two columns of counts if the sheet counts its failures and its survivors apart.
    """
    if not found.is_meter and (pair := paired_counts(table, rows.unused)):
        check_stated(table, choices.outcomes, labels=set())
        rows.take(*pair)
        return pair, ()
    values = [cell.value for cell in rows.cells]
    # Where rows stand for several parts, an age comes once for the failures and once for the survivors.
    is_grouped = not found.is_meter and len(set(values)) >= len(values) - 2
    count = choose_count_column(table, rows.unused, asked, is_grouped=is_grouped)
    rows.take(count)
    choice = rows.choose_outcomes(choices.outcomes, are_lives=not found.is_meter)
    has_several = count and set(count.whole_numbers or ()) - {0, 1}
    if found.is_meter and has_several and "meter" not in table.layout.columns:
        asked.append(meter_or_lives([found.lives]))
    return [count] if count else [], choice.suspects


def _observed(
    rows: LifeRows, counts: Sequence[SheetColumn], remarks: SheetRemarks
) -> list[tuple[int, ObservedLife]]:
    """Each life, with the place of its cell among `rows.cells`."""
    observed = []
    for place, (cell, outcome) in enumerate(zip(rows.cells, rows.outcomes(), strict=True)):
        if len(counts) == 2:
            for column, failed in zip(counts, (True, False), strict=True):
                units = 0 if is_unfilled(column.texts[place]) else _count_in(cell.row, column)
                observed.append((place, ObservedLife(cell.value, failed, units)))
        elif outcome != "left-out":
            text = counts[0].texts[place] if counts else ""
            if text and is_unfilled(text):
                remarks.leave_out(cell.row.fault(f"is {text!r}", counts[0].index))
                continue
            units = _count_in(cell.row, counts[0]) if text else 1
            observed.append((place, ObservedLife(cell.value, outcome == "failed", units)))
    return [(place, life) for place, life in observed if life.units]


def _count_in(row: Row, column: SheetColumn) -> int:
    units = row.figure(column.index, 0, _MOST_UNITS)
    if units % 1:
        raise row.fault("must be a whole number", column.index)
    return int(units)


def _lives_on_meter(
    rows: list[ObservedLife], end_h: float | None, remarks: SheetRemarks
) -> list[ObservedLife]:
    """The hours of these rows count from the start of the meter, so each life lies between two rows."""
    rows = sorted(rows, key=lambda row: (row.hours, not row.failed))
    if end_h is not None:
        last_h = rows[-1].hours
        if end_h < last_h:
            raise InputError(f"--end is before the last failure, at {last_h:g} h")
        rows.append(ObservedLife(end_h, failed=False))
    lives = []
    renewed_h = 0.0
    for row in rows:
        lives.append(ObservedLife(row.hours - renewed_h, row.failed))
        if row.units > 1:
            # The others at the same reading follow the first with no time between.
            lives.append(ObservedLife(0, row.failed, row.units - 1))
        renewed_h = row.hours
    if len(rows) > 2 and lives[0].hours > _LONG_FIRST_LIFE * max(life.hours for life in lives[1:]):
        remarks.warnings.append(
            f"the first life is counted from 0 on the meter to {lives[0].hours:,g}, and is far the longest. "
            "If the records began later, subtract the reading at which they began"
        )
    return lives


def _look_in_turn(lives: list[ObservedLife]) -> bool:
    hours = [life.hours for life in lives]
    # A list that is sorted by size has lost the order of time.
    if sorted(hours) in (hours, hours[::-1]):
        return False
    # A censored life before the last row, or a row of several units, shows that there are other machines.
    return all(life.failed for life in lives[:-1]) and all(life.units == 1 for life in lives)


def _describe(table: Table, found: LifeColumns, rows: LifeRows, remarks: SheetRemarks) -> None:
    source = found.lives.title
    if found.installed:
        source += f" less {found.installed.title}"
    if found.is_meter:
        source = f"the steps of the meter in {source}"
    unit = (
        f"in {rows.unit}" if rows.unit not in (None, HOURS) else "in hours" if rows.unit else "taken as hours"
    )
    censored = f" Those in {found.suspensions.title} are censored." if found.suspensions else ""
    if found.current:
        censored = (
            f" Where {found.lives.title} is blank, {found.current.title} is used, and the life is censored."
        )
    remarks.notes.insert(0, f"Lives are {source}, {unit}.{censored}")
    machine = machine_column(table, rows.unused)
    if (
        machine
        and not found.is_meter
        and "hours" not in table.layout.columns
        and _rise_on_each(machine, rows)
    ):
        remarks.warnings.append(
            f"{found.lives.title} never falls within one {machine.title}, as if it were a meter. "
            f"If it is, give --column meter={found.lives.name}"
        )


def _rise_on_each(machine: SheetColumn, rows: LifeRows) -> bool:
    by_machine = defaultdict(list)
    for name, cell in zip(machine.texts, rows.cells, strict=True):
        by_machine[name].append(cell.value)
    steps = [later - earlier for values in by_machine.values() for earlier, later in pairwise(values)]
    values = [cell.value for cell in rows.cells]
    return len(steps) >= _FEWEST_RISES and min(steps) >= 0 and values != sorted(values)

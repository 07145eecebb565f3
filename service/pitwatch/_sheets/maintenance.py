"""The three sheets of a plan: failures, tasks, and experts' opinions of which task cures which failure."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pitwatch._sheets.remarks import SheetRemarks, has_digit, is_heading, is_unfilled, unfilled_fault
from pitwatch._tables.table import Row, RowError, Table
from pitwatch.methods.evidence import pooled_chance
from pitwatch.methods.planning import Failure
from pitwatch_edge._shared.text import did_you_mean

_FAILURE_HEADERS = "=failure mode, =item"
FAILURE_ROLES = {"failure": _FAILURE_HEADERS, "rpn": "=risk", "saving": "=savings"}
TASK_ROLES = {"task": "=action", "cost": "=price"}
OPINION_ROLES = {
    "failure": _FAILURE_HEADERS,
    "task": "=action",
    "expert": "",
    "low": "=belief",
    "high": "=plausibility",
}
_MOST_OPINIONS = 1_000_000
_MOST_NAMES = 100_000


class _CureChance(NamedTuple):
    """The least and the most that one expert thinks the chance of a cure could be."""

    low: float
    high: float


class _KnownNames:
    """The failures or the tasks that an opinion may name. Upper and lower case need not match."""

    def __init__(self, role: str, names: Collection[str]) -> None:
        self._role = role
        self._names = names
        self._by_folded_case = {name.casefold(): name for name in names}

    def name_in(self, row: Row) -> str:
        name = row.name(self._role)
        if name in self._names:
            return name
        if name.casefold() in self._by_folded_case:
            return self._by_folded_case[name.casefold()]
        raise row.fault(f"no such {self._role} as {name!r}. {did_you_mean(name, self._names)}", self._role)


def leave_out_unfilled_rows(
    failures: Table | None, tasks: Table, opinions: Table, remarks: SheetRemarks
) -> None:
    """Add headings and rows with no figures to each table's `left_out`, which the readers below pass over.

    Without a failure, the plan is still right for the others. Without a task that might cure one, it is not.
    """
    unrated = _leave_out_unrated_failures(failures, remarks) if failures else set()
    tasks.require(*TASK_ROLES)
    opinions.require("failure", "task", "low", "high")
    cures = set()
    for row in remarks.rows_of(opinions, _MOST_OPINIONS):
        if is_heading(row):
            _leave_out(row, row.fault("holds no opinion"), remarks)
        elif row.text("failure").casefold() in unrated:
            _leave_out(row, row.fault("is left out of the failures", "failure"), remarks)
        else:
            cures.add(row.text("task").casefold())
    for row in remarks.rows_of(tasks):
        if has_digit(row.text("cost")):
            continue
        fault = unfilled_fault(row, "cost")
        if row.text("task").casefold() in cures:
            raise row.fault(f"{fault.cause}, but an opinion names this task, and the best plan may need it")
        _leave_out(row, fault, remarks, row.text("task"))


def _leave_out_unrated_failures(table: Table, remarks: SheetRemarks) -> set[str]:
    table.require(*FAILURE_ROLES)
    unrated = set()
    rated = set()
    for row in remarks.rows_of(table):
        name = row.text("failure")
        if unfilled := [role for role in ("rpn", "saving") if not has_digit(row.text(role))]:
            _leave_out(row, unfilled_fault(row, unfilled[0]), remarks, name)
            unrated.add(name.casefold())
        else:
            rated.add(name.casefold())
    if not rated:
        raise remarks.nothing_left(table.source, "an rpn and a saving")
    return unrated - rated


def _leave_out(row: Row, fault: RowError, remarks: SheetRemarks, name: str = "") -> None:
    row.table.left_out.append(fault)
    remarks.leave_out(fault, name)


def _kept_rows(table: Table, most: int = _MOST_NAMES) -> list[Row]:
    left_out = {fault.row for fault in table.left_out}
    return [row for row in table.whole_rows(most) if row.number not in left_out]


def read_failures(table: Table) -> dict[str, Failure]:
    table.require(*FAILURE_ROLES)
    return {
        name: Failure(rpn=row.figure("rpn", 0), saving=row.figure("saving", 0))
        for name, row in _uniquely_named_rows(table, "failure")
    }


def read_costs(table: Table) -> dict[str, float]:
    table.require(*TASK_ROLES)
    return {name: row.figure("cost", 0) for name, row in _uniquely_named_rows(table, "task")}


def read_chances(
    table: Table, failures: Collection[str], tasks: Collection[str]
) -> dict[tuple[str, str], float]:
    """For a failure and a task, the experts' pooled chance that the task cures the failure.

    Every expert in the sheet counts in every pool. An expert who says nothing of a pair gives it [0, 0].
    """
    table.require("failure", "task", "low", "high")
    known_failures = _KnownNames("failure", failures)
    known_tasks = _KnownNames("task", tasks)
    opinions: dict[tuple[str, str], dict[str, _CureChance]] = defaultdict(dict)
    experts = set()
    for row in _kept_rows(table, _MOST_OPINIONS):
        failure = known_failures.name_in(row)
        task = known_tasks.name_in(row)
        expert = row.name("expert").casefold() if "expert" in table else ""
        chance = _chance_in(row)
        first_chance = opinions[failure, task].setdefault(expert, chance)
        if chance != first_chance:
            raise row.fault(f"this expert has already given another opinion of {task} for {failure}")
        experts.add(expert)
    return {
        pair: pooled_chance(list(by_expert.values()), len(experts)) for pair, by_expert in opinions.items()
    }


def _chance_in(row: Row) -> _CureChance:
    if is_unfilled(row.text("low")) and is_unfilled(row.text("high")):
        return _CureChance(low=0.0, high=0.0)
    low = row.figure("low", 0, 1)
    high = row.figure("high", 0, 1)
    if low > high:
        raise row.fault(f"the belief (low, {low:g}) is above the plausibility (high, {high:g})")
    return _CureChance(low, high)


def _uniquely_named_rows(table: Table, role: str) -> Iterator[tuple[str, Row]]:
    row_numbers: dict[str, int] = {}
    for row in _kept_rows(table):
        name = row.name(role)
        if name in row_numbers:
            raise row.fault(f"{name!r} is also in row {row_numbers[name]}", role)
        row_numbers[name] = row.number
        yield name, row

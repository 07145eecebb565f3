"""What an import says about the machines' types."""

from collections.abc import Iterator

from pitwatch._importing.choices import TYPE_ROLE
from pitwatch._importing.machine_types.column import TypeColumn
from pitwatch._site.model import Site
from pitwatch._site.names import unlike_names
from pitwatch._store.imports.machine_types import TypePlan
from pitwatch._tables.questions import column_answer
from pitwatch_edge._shared.text import count_of, some_of

_MOST_NAMED = 5
_MOST_SPELLINGS_LISTED = 20


def guess_note(column: TypeColumn) -> str:
    return f"{TYPE_ROLE} from {column.name!r} (--column type= says that no column holds it)"


def passed_over_note(column: TypeColumn, doubt: str) -> str:
    flag = column_answer("type", column.name).pasteable
    reason = doubt or "another column is"
    return f"{column.name!r} is not taken as the machine's type, because {reason} ({flag} takes it)"


def reading_notes(column: TypeColumn, site: Site) -> Iterator[str]:
    respelt = [(text, name) for text, name in column.spellings.items() if text != name]
    for text, name in respelt[:_MOST_SPELLINGS_LISTED]:
        yield f"the type {text!r} is {name!r}"
    if blank := sorted({machine for machine, _ in column.cell_counts} - column.by_machine.keys()):
        yield f"{column.name!r} has no type for {some_of(blank, _MOST_NAMED)}"
    in_use = {name for machine, name in column.by_machine.items() if not site.stated_type(machine)}
    if site.types and (unknown := sorted(in_use - site.types.keys())):
        yield (
            f"the site file has no type {_quoted(unknown)}, so those machines are grouped but get no "
            f"settings. It has {_quoted(list(site.types))}"
        )


def reading_warnings(column: TypeColumn, site: Site) -> Iterator[str]:
    if mixed := [_rows_of_each_type(column, machine) for machine in column.mixed_machines]:
        yield (
            f"{column.name!r} gives {count_of(len(mixed), 'machine')} more than one type. The type of most "
            f"rows is used, or else the later one: {_some_clauses(mixed)}"
        )
    disagreements = [
        f"{machine} is {stated!r} there, and {name!r} here"
        for machine, name in column.by_machine.items()
        if (stated := site.stated_type(machine)) and stated != name
    ]
    if disagreements:
        yield f"the site file's types are used where the file differs: {_some_clauses(disagreements)}"


def change_warnings(plan: TypePlan, site: Site) -> Iterator[str]:
    changes = [
        f"{change.machine} from {change.before!r} to {repr(change.after) if change.after else 'no type'}"
        for change in plan.changes
        if change.before and not site.stated_type(change.machine)
    ]
    if changes:
        yield f"the file changes the type of {count_of(len(changes), 'machine')}: {_some_clauses(changes)}"
    if plan.outdated:
        verb = "keeps the type" if len(plan.outdated) == 1 else "keep the types"
        yield f"{some_of(plan.outdated, _MOST_NAMED)} {verb} that a newer export gave"


def untyped_notes(machines: list[str]) -> Iterator[str]:
    if unlike := unlike_names(machines):
        yield (
            "machines with no type learn from each other's failures, but "
            f"{' and '.join(unlike[:_MOST_NAMED])} look like different kinds "
            "(--column type=HEADER gives types, and so does `type` in the site file)"
        )


def _rows_of_each_type(column: TypeColumn, machine: str) -> str:
    counts = column.rows_by_type[machine].most_common(_MOST_NAMED)
    return f"{machine} is " + " and ".join(f"{name!r} in {count_of(rows, 'row')}" for name, rows in counts)


def _quoted(names: list[str]) -> str:
    return some_of(list(map(repr, names)), _MOST_NAMED)


def _some_clauses(clauses: list[str]) -> str:
    more = f"; and {len(clauses) - _MOST_NAMED:,} more" if len(clauses) > _MOST_NAMED else ""
    return "; ".join(clauses[:_MOST_NAMED]) + more

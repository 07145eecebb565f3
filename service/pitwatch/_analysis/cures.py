"""Matching what the site file's tasks cure to failure modes, which the site file need not list."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from pitwatch._monitor.states import UNCLASSIFIED
from pitwatch._site.machines import Task
from pitwatch._site.model import Site
from pitwatch._store.database import Database
from pitwatch._store.mode_names import recorded_modes
from pitwatch._tables.names import spelling_key
from pitwatch_edge._shared.text import did_you_mean

_ModesByMachine = Mapping[str, Collection[str]]


class _TaskTable(NamedTuple):
    """Tasks as one table of the site file has them. `prefix` is the start of their keys."""

    prefix: str
    tasks: Mapping[str, Task]
    machines: Collection[str]
    # A type's own failure modes are known even if no machine is of that type.
    modes: Collection[str] = ()


class _UnmatchedCure(NamedTuple):
    """`known_modes` are the failure modes of the `machines` that the task is for."""

    key: str
    mode: str
    machines: Collection[str]
    known_modes: list[str]


def cures_among(task: Task, modes: Iterable[str]) -> dict[str, tuple[float, float]]:
    """Those of these failure modes that a task cures, each with its belief and plausibility."""
    by_key = {spelling_key(name): interval for name, interval in task.cures.items()}
    return {
        mode: task.cures.get(mode) or by_key[spelling_key(mode)]
        for mode in modes
        if spelling_key(mode) in by_key
    }


def unknown_cures(site: Site, db: Database) -> list[str]:
    """A sentence for each cure of a failure mode that none of its task's machines has."""
    # Searching the journal takes time, and is needless if the site file lists every mode that is cured.
    if not any(_unmatched_cures(site, recorded={})):
        return []
    recorded = recorded_modes(db, site.name)
    return [f"{cure.key}: {_why_unknown(cure, recorded)}" for cure in _unmatched_cures(site, recorded)]


def unlisted_cures(site: Site) -> Iterator[str]:
    """A sentence for each cure that cannot be checked without the journal."""
    for cure in _unmatched_cures(site, recorded={}):
        hint = f" {did_you_mean(cure.mode, cure.known_modes)}" if cure.known_modes else ""
        yield (
            f"{cure.key}: {cure.mode!r} is not in the site file.{hint} "
            "If it comes from an import or a gateway, give --data to check it against the journal."
        )


def unusable_tasks(site: Site) -> Iterator[str]:
    """Sentences on the tasks that no plan can choose, whatever they cure."""
    for name, machine_type in site.types.items():
        if machine_type.tasks and not site.machines_of_type(name):
            yield f'types.{name}.tasks: no machine has type = "{name}", so plans leave these tasks out.'
    uncosted = [name for name in site.machines if site.tasks_of(name) and site.cost_per_hour_of(name) is None]
    if uncosted:
        yield f"Plans leave out the machines that have tasks but no cost_per_hour: {', '.join(uncosted)}."
    if site.tasks and site.cost_per_hour is None:
        yield "The site has no cost_per_hour, so plans leave out machines that the site file does not list."


def _unmatched_cures(site: Site, recorded: _ModesByMachine) -> Iterator[_UnmatchedCure]:
    # A reason code can give its failure mode to a stop of any machine, and any stop can be unclassified.
    of_reasons = {reason.failure_mode for reason in site.reasons.values() if reason.failure_mode}
    for table in _task_tables(site, recorded):
        if not table.tasks:
            continue
        known = {*table.modes, *of_reasons}
        for machine in table.machines:
            known.update(site.machine(machine).modes, recorded.get(machine, ()))
        keys = set(map(spelling_key, [*known, UNCLASSIFIED]))
        for task_name, task in table.tasks.items():
            for mode in task.cures:
                if spelling_key(mode) not in keys:
                    key = f"{table.prefix}tasks.{task_name}.cures"
                    yield _UnmatchedCure(key, mode, table.machines, sorted(known))


def _task_tables(site: Site, recorded: _ModesByMachine) -> Iterator[_TaskTable]:
    yield _TaskTable("", site.tasks, {*site.machines, *recorded})
    for name, machine_type in site.types.items():
        machines = site.machines_of_type(name)
        # Without a machine there is no history to look in, and `unusable_tasks` names that cause.
        stand_ins = () if machines else [mode for modes in recorded.values() for mode in modes]
        yield _TaskTable(f"types.{name}.", machine_type.tasks, machines, [*machine_type.modes, *stand_ins])
    for name, machine in site.machines.items():
        # Importing an FMEA copies a type's tasks to its machines, and those have been checked with the type.
        inherited = site.types[machine.type].tasks if machine.type in site.types else {}
        own = {
            task_name: task
            for task_name, task in machine.tasks.items()
            if task_name not in inherited or task.cures != inherited[task_name].cures
        }
        yield _TaskTable(f"machines.{name}.", own, [name])


def _why_unknown(cure: _UnmatchedCure, recorded: _ModesByMachine) -> str:
    """If only other machines have the mode, the mistake may be in the machine's name and not the mode's."""
    mode = cure.mode
    key = spelling_key(mode)
    owners = sorted(machine for machine, modes in recorded.items() if key in map(spelling_key, modes))
    if not owners:
        candidates = cure.known_modes or {name for modes in recorded.values() for name in modes}
        return f"no such failure mode as {mode!r}. {did_you_mean(mode, sorted(candidates))}"
    cause = f"{mode!r} is a failure mode of other machines only, such as {owners[0]}."
    if unrecorded := sorted(set(cure.machines) - recorded.keys()):
        hint = did_you_mean(unrecorded[0], sorted(recorded))
        return f"{cause} The journal has no failure mode for a machine named {unrecorded[0]!r}. {hint}"
    return cause

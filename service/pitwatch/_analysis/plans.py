"""Choosing the maintenance tasks that pay best, from sheets or from the machines as they stand."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from markupsafe import Markup

from pitwatch import InputError
from pitwatch._analysis.cures import cures_among, unknown_cures, unusable_tasks
from pitwatch._analysis.inputs import MachineStanding, StoredMachines, TableFile, machine_label
from pitwatch._analysis.results import AnalysisResult
from pitwatch._charts.axes import Axis
from pitwatch._charts.svg import BarRow, Series, bars, plot
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import Document
from pitwatch._sheets import maintenance
from pitwatch._site.model import Site
from pitwatch._store.database import Database
from pitwatch.methods.evidence import pooled_chance
from pitwatch.methods.planning import Failure, InfeasibleError, Plan, Problem, highest_risk, solve

PLAN_HORIZON_H = 168.0
_MOST_BARS = 30


class NoFeasiblePlanError(InputError):
    """No plan meets the bounds. `document` tells a program how much risk a plan could deal with."""

    def __init__(self, cause: InfeasibleError) -> None:
        super().__init__(str(cause))
        self.document: Document = {"feasible": False, "highest_feasible_risk": cause.highest}


@dataclass(frozen=True)
class _TradeOff:
    """The best plan at each bound on risk. `bound_name` is `max_risk` or `min_risk`."""

    bound_name: str
    plans: dict[float, Plan]

    @classmethod
    def sweep(cls, problem: Problem, model: str, steps: int, budget: float | None) -> "_TradeOff":
        # The savings models pay nothing for tasks, so they deal with all the risk that a cap allows.
        # The others deal only with the risk that pays, unless a floor makes them do more.
        bound_name = "max_risk" if model.endswith("savings") else "min_risk"
        highest = highest_risk(problem, model, budget=budget)
        bounds = [highest * step / (steps - 1) for step in range(steps)]
        plans = {bound: solve(problem, model, budget=budget, **{bound_name: bound}) for bound in bounds}
        return cls(bound_name, plans)

    @property
    def _bound_label(self) -> str:
        return self.bound_name.replace("_", " ").capitalize()

    def documents(self) -> list[Document]:
        return [{self.bound_name: bound} | _document(plan) for bound, plan in self.plans.items()]

    def listing(self) -> Listing:
        bound_column = f">{self._bound_label}:,.1f"
        columns = (bound_column, ">Objective:,.2f", ">Risk:,.1f", ">Cost:,.0f", ">Failures", ">Tasks")
        rows = [
            (bound, plan.objective, plan.risk, plan.cost, len(plan.choices), len(plan.tasks))
            for bound, plan in self.plans.items()
        ]
        return Listing("Trade-off", columns, rows)

    def chart(self) -> Markup:
        points = [(bound, plan.objective) for bound, plan in self.plans.items()]
        series = [Series("", points), Series("", points, "dots")]
        return plot("The trade-off", Axis(self._bound_label), Axis("Objective"), series)


def plan_maintenance(
    *,
    failures_file: TableFile | None = None,
    tasks_file: TableFile | None = None,
    opinions_file: TableFile | None = None,
    stored: StoredMachines | None = None,
    horizon_h: float = PLAN_HORIZON_H,
    model: str = "best-tasks",
    min_risk: float | None = None,
    max_risk: float | None = None,
    budget: float | None = None,
    sweep_steps: int | None = None,
) -> AnalysisResult:
    """Plan for the failures in a file, or for those that the stored machines may have within `horizon_h`.

    For stored machines, files of tasks and opinions replace the tasks in the site file. With `sweep_steps`,
    the result also has the best plan at that many bounds on risk, and its chart shows those.
    """
    warnings = []
    if failures_file and tasks_file and opinions_file and not stored:
        failures = maintenance.read_failures(failures_file.read(maintenance.FAILURE_ROLES))
        problem = Problem(failures, costs={}, chances={})
        problem = _with_tasks(problem, tasks_file, opinions_file, {name: [name] for name in failures})
    elif stored and not failures_file and (tasks_file is None) == (opinions_file is None):
        standings = stored.standings()
        problem = _stored_problem(standings, horizon_h, tasks_file, opinions_file)
        if not tasks_file:
            warnings = _task_warnings(stored, {standing.site.name for standing in standings})
    else:
        raise InputError("give --failures, --tasks and --opinions; or --data, with or without the last two")
    try:
        plan = solve(problem, model, min_risk=min_risk, max_risk=max_risk, budget=budget)
    except InfeasibleError as error:
        raise NoFeasiblePlanError(error) from None
    document = {
        "model": model,
        "feasible": True,
        **_document(plan),
        "choices": [choice._asdict() for choice in plan.choices],
    }
    listings = list(plan_listings(problem, plan, f"Plan by the {model} model"))
    if not sweep_steps:
        return AnalysisResult(
            document=document, listings=listings, draw_chart=partial(_savings_chart, plan), warnings=warnings
        )
    trade_off = _TradeOff.sweep(problem, model, sweep_steps, budget)
    return AnalysisResult(
        document=document | {"sweep": trade_off.documents()},
        listings=[*listings, trade_off.listing()],
        draw_chart=trade_off.chart,
        warnings=warnings,
    )


def machine_item_label(site: Site, machine: str, what: str) -> str:
    """The full name of one machine's failure mode or task."""
    return f"{machine_label(site, machine)}: {what}"


def live_problem(machines: Iterable[MachineStanding], horizon_h: float = PLAN_HORIZON_H) -> Problem | None:
    """A mode's saving is its expected downtime over the horizon, at its machine's cost of an hour.

    Machines with no such cost are left out. If that leaves no failures, there is no problem to solve.
    """
    failures = {}
    costs = {}
    chances = {}
    for site, machine, risk in machines:
        cost_per_hour = site.cost_per_hour_of(machine)
        if cost_per_hour is None:
            continue
        full_name = partial(machine_item_label, site, machine)
        downtime_h = risk.expected_downtime_within(horizon_h)
        for mode in risk.modes:
            saving = downtime_h[mode.failure_mode] * cost_per_hour
            failures[full_name(mode.failure_mode)] = Failure(mode.rpn, saving)
        for task_name, task in site.tasks_of(machine).items():
            costs[full_name(task_name)] = task.cost
            for cured_mode, interval in cures_among(task, risk.mode_names).items():
                chances[full_name(cured_mode), full_name(task_name)] = pooled_chance([interval])
    return Problem(failures, costs, chances) if failures else None


def task_warnings(site: Site, db: Database) -> list[str]:
    """What a plan must leave out of the site file's tasks."""
    return [*unknown_cures(site, db), *unusable_tasks(site)]


def plan_listings(problem: Problem, plan: Plan, title: str) -> Iterator[Listing]:
    task_rows = []
    for task in plan.tasks:
        choices = [choice for choice in plan.choices if choice.task == task]
        saving = sum(choice.saving for choice in choices)
        task_rows.append((task, problem.costs[task], saving, "; ".join(choice.failure for choice in choices)))
    note = f"Objective {plan.objective:,.2f}; cost {plan.cost:,.2f}; risk dealt with {plan.risk:,.1f}."
    yield Listing(title, ("Task", ">Cost:,.0f", ">Saving:,.0f", "For"), task_rows, note)
    columns = ("Failure", "Task", ">Chance of cure:.0%", ">Saving:,.0f", ">Risk:,.1f")
    rows = [
        (choice.failure, choice.task, choice.chance, choice.saving, choice.risk) for choice in plan.choices
    ]
    yield Listing("Failures dealt with", columns, rows)


def _stored_problem(
    standings: list[MachineStanding],
    horizon_h: float,
    tasks_file: TableFile | None,
    opinions_file: TableFile | None,
) -> Problem:
    problem = live_problem(standings, horizon_h)
    if problem is None:
        raise InputError("no machine has a cost_per_hour in the site file, so no saving can be worked out")
    if tasks_file and opinions_file:
        return _with_tasks(problem, tasks_file, opinions_file, _stored_failures_by_alias(problem))
    if not problem.costs:
        raise InputError(
            "the site file has no tasks for a machine with a cost_per_hour: "
            "add some, or give --tasks and --opinions"
        )
    return problem


def _task_warnings(stored: StoredMachines, site_names: set[str]) -> list[str]:
    with stored.open_store() as (db, sites):
        return [warning for name in sorted(site_names) for warning in task_warnings(sites[name], db)]


def _stored_failures_by_alias(problem: Problem) -> dict[str, list[str]]:
    """An opinion may name a failure in full, with or without the mark of a simulated machine.

    It may also name a failure mode alone, which means that mode on every machine.
    """
    failures_by_alias = {name: [name] for name in problem.failures}
    for name in problem.failures:
        unmarked_name = name.replace(" (simulated)", "")
        _, _, failure_mode = name.partition(": ")
        for alias in {unmarked_name, failure_mode} - {name}:
            failures_by_alias.setdefault(alias, []).append(name)
    return failures_by_alias


def _with_tasks(
    problem: Problem, tasks_file: TableFile, opinions_file: TableFile, failures_by_alias: dict[str, list[str]]
) -> Problem:
    """`failures_by_alias` holds each name that an opinion may use, with the failures that it stands for."""
    costs = maintenance.read_costs(tasks_file.read(maintenance.TASK_ROLES))
    opinions = opinions_file.read(maintenance.OPINION_ROLES)
    chances = {}
    for (alias, task), chance in maintenance.read_chances(opinions, failures_by_alias, costs).items():
        for failure in failures_by_alias[alias]:
            chances[failure, task] = chance
    return replace(problem, costs=costs, chances=chances)


def _document(plan: Plan) -> Document:
    return {
        "objective": plan.objective,
        "failures": [choice.failure for choice in plan.choices],
        "tasks": plan.tasks,
        "risk": plan.risk,
        "cost": plan.cost,
    }


def _savings_chart(plan: Plan) -> Markup:
    largest_first = sorted(plan.choices, key=lambda choice: -choice.saving)[:_MOST_BARS]
    rows = [BarRow(choice.failure, [choice.saving], f"{choice.saving:,.0f}") for choice in largest_first]
    return bars("Saving from each failure dealt with", rows)

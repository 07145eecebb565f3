"""Choosing maintenance tasks exactly, as 0-1 programs.

    savings            maximise Σ saving·x               risk is Σ RPN·x
    expected-savings   maximise Σ p·saving·x             risk is Σ p·RPN·x
    profit             maximise Σ p·saving·x − Σ cost·z  risk is Σ p·RPN·x; a task is paid for once

In those three (Lolli et al.), each failure takes the task most likely to cure it. That can recommend a loss
where a cheaper task would pay, so `best-tasks` is `profit` with the solver free to choose the task.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pitwatch import InputError
from pitwatch.methods._arrays import Floats, checked

__all__ = ["MODELS", "Choice", "Failure", "InfeasibleError", "Plan", "Problem", "highest_risk", "solve"]

MODELS = ("savings", "expected-savings", "profit", "best-tasks")
_TIME_LIMIT_S = 300


class Failure(NamedTuple):
    rpn: float
    saving: float


@dataclass(frozen=True)
class Problem:
    """`chances` holds, for a failure and a task, the chance that the task cures it."""

    failures: Mapping[str, Failure]
    costs: Mapping[str, float]
    chances: Mapping[tuple[str, str], float]

    def __post_init__(self) -> None:
        checked(list(self.failures.values()), "the failures' RPNs and savings")
        checked([0, *self.costs.values()], "the costs")
        for (failure, task), chance in self.chances.items():
            if failure not in self.failures or task not in self.costs or not 0 <= chance <= 1:
                raise InputError(f"{failure}, {task}: needs a known failure and task, and a chance of 0 to 1")


class Choice(NamedTuple):
    """`saving` and `risk` are as the model counts them."""

    failure: str
    task: str | None
    chance: float
    saving: float
    risk: float


@dataclass(frozen=True)
class Plan:
    objective: float
    choices: list[Choice]
    tasks: list[str]
    cost: float

    @property
    def risk(self) -> float:
        """The risk that the plan deals with."""
        return sum(choice.risk for choice in self.choices)


class InfeasibleError(InputError):
    def __init__(self, bound: float, highest: float) -> None:
        super().__init__(f"no plan reaches a risk of {bound:g}: the highest feasible bound is {highest:.10g}")
        self.highest = highest


def solve(
    problem: Problem,
    model: str = "best-tasks",
    *,
    min_risk: float | None = None,
    max_risk: float | None = None,
    budget: float | None = None,
) -> Plan:
    """The best plan whose risk lies within the bounds, and whose tasks cost no more than the budget."""
    checked([min_risk or 0, max_risk or 0, budget or 0], "the bounds and the budget")
    options = _options(problem, model)
    paid = model in ("profit", "best-tasks")
    gains = np.array([option.saving for option in options])
    # A lower bound slows the solver even where the best plan meets it anyway.
    chosen = _choose(problem, options, gains, (None, max_risk), budget, paid)
    if min_risk and sum(choice.risk for choice in chosen or ()) < min_risk:
        chosen = _choose(problem, options, gains, (min_risk, max_risk), budget, paid)
    if chosen is None:
        raise InfeasibleError(min_risk or 0, highest_risk(problem, model, max_risk=max_risk, budget=budget))
    used = {choice.task for choice in chosen}
    tasks = [task for task in problem.costs if task in used]
    cost = sum(problem.costs[task] for task in tasks)
    return Plan(float(sum(choice.saving for choice in chosen) - paid * cost), chosen, tasks, cost)


def highest_risk(
    problem: Problem, model: str = "best-tasks", *, max_risk: float | None = None, budget: float | None = None
) -> float:
    """The most risk that any plan can deal with."""
    options = _options(problem, model)
    risks = np.array([option.risk for option in options])
    chosen = _choose(problem, options, risks, (None, max_risk), budget, paid=False)
    return float(sum(choice.risk for choice in chosen or ()))


def _options(problem: Problem, model: str) -> list[Choice]:
    if model not in MODELS:
        raise InputError(f"the model must be one of {', '.join(MODELS)}, not {model!r}")
    cures: dict[str, list[tuple[str | None, float]]] = {name: [] for name in problem.failures}
    # Of equally likely tasks, the cheapest comes first.
    for (name, task), chance in sorted(
        problem.chances.items(), key=lambda it: (-round(it[1], 12), problem.costs[it[0][1]])
    ):
        if chance > 0 and (model == "best-tasks" or not cures[name]):
            cures[name].append((task, chance))
    options = []
    for name, (rpn, saving) in problem.failures.items():
        if model == "savings":
            options.append(Choice(name, *(cures[name] or [(None, 0.0)])[0], saving, rpn))
        else:
            options += [Choice(name, cure, p, p * saving, p * rpn) for cure, p in cures[name]]
    return options


def _choose(
    problem: Problem,
    options: list[Choice],
    gains: Floats,
    risk_bounds: tuple[float | None, float | None],
    budget: float | None,
    paid: bool,
) -> list[Choice] | None:
    """The variables are an x for each option, then a z for each task."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    min_risk, max_risk = risk_bounds
    if not options:
        return None if min_risk else []
    count, costs = len(options), np.array(list(problem.costs.values()), dtype=float)
    width, x = count + len(costs), np.arange(count)
    failure_rows = {name: row for row, name in enumerate(problem.failures)}
    task_columns = {name: count + column for column, name in enumerate(problem.costs)}
    one_each = coo_array(
        (np.ones(count), ([failure_rows[it.failure] for it in options], x)), (len(failure_rows), width)
    )
    risks = np.concatenate(([option.risk for option in options], 0 * costs))
    constraints = [
        LinearConstraint(one_each, ub=1),
        LinearConstraint(risks, min_risk or -np.inf, np.inf if max_risk is None else max_risk),
    ]
    if budget is not None:
        constraints.append(LinearConstraint(np.concatenate((np.zeros(count), costs)), ub=budget))
    needs = [(column, task_columns[it.task]) for column, it in enumerate(options) if it.task is not None]
    if linked := bool(needs) and (paid or budget is not None):
        entries = (np.tile([1.0, -1.0], len(needs)), (np.arange(len(needs)).repeat(2), np.ravel(needs)))
        constraints.append(LinearConstraint(coo_array(entries, (len(needs), width)), ub=0))
    # With no bound on risk, each failure is best served by its likeliest task of those chosen.
    # So only the tasks need be whole numbers, which is quicker.
    by_tasks = linked and risk_bounds == (None, None)
    result = milp(
        np.concatenate((-gains, costs * paid)),
        constraints=constraints,
        integrality=(np.arange(width) >= count * by_tasks).astype(int),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "time_limit": _TIME_LIMIT_S},
    )
    if result.status == 2:
        return None
    if result.x is None or not result.success:
        raise InputError(f"no plan was proved the best within {_TIME_LIMIT_S} s: plan fewer failures at once")
    if by_tasks:
        possible = [it for it in options if it.task is None or result.x[task_columns[it.task]] > 0.5]
        return [next(own) for _, own in groupby(possible, attrgetter("failure"))]
    return [option for option, taken in zip(options, result.x, strict=False) if taken > 0.5]

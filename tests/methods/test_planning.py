from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch.methods.evidence import pooled_chance, pooled_density
from pitwatch.methods.planning import MODELS, Failure, InfeasibleError, Problem, solve
from tests.rig.papers import PRINTED


def test_the_papers_pooled_evidence():
    printed = PRINTED["maintenance"]
    chances = {("F", task): pooled_chance(it) for task, it in printed["opinions"].items()}
    steps, heights = pooled_density(printed["opinions"]["M1"])
    assert steps.tolist() == printed["density_steps"]
    assert [*heights, chances["F", "M1"]] == pytest.approx(
        [*printed["density"], printed["expected_to_two_places"]], abs=printed["tolerance"]
    )
    assert solve(Problem({"F": Failure(1, 9)}, {"M12": 0, "M1": 1}, chances), "profit").tasks == [
        printed["best_task"]
    ]


@st.composite
def problems(draw):
    amounts = st.integers(0, 60)
    failures = {name: Failure(draw(amounts), draw(amounts)) for name in "abcd"}
    costs = {name: draw(st.integers(0, 30)) for name in "xyz"}
    # Chances differ, so that the likeliest task is never in doubt.
    shuffled = draw(st.permutations([0, 0, 0, 0, *(eighth / 8 for eighth in range(1, 9))]))
    return Problem(failures, costs, dict(zip(product(failures, costs), shuffled, strict=True)))


def every_plan(problem, model):
    def options(failure):
        tasks = sorted(
            ((p, task) for (name, task), p in problem.chances.items() if name == failure and p), reverse=True
        )
        if model == "savings":
            return [(1, tasks[0][1] if tasks else None)]
        return tasks if model == "best-tasks" else tasks[:1]

    for picks in product(*([(0, None), *options(name)] for name in problem.failures)):
        cost = sum(problem.costs[task] for task in {task for _, task in picks if task})
        risk, saving = (
            sum(p * it[part] for (p, _), it in zip(picks, problem.failures.values(), strict=True))
            for part in (0, 1)
        )
        yield saving - (0 if model.endswith("savings") else cost), risk, cost


@settings(max_examples=150)
@given(problems(), st.sampled_from(MODELS), st.integers(0, 100), st.none() | st.integers(0, 40))
def test_plans_equal_brute_force(problem, model, bound, budget):
    affordable = [it for it in every_plan(problem, model) if budget is None or it[2] <= budget]
    if model.endswith("savings"):
        best = max(gain for gain, risk, _ in affordable if risk <= bound)
        assert solve(problem, model, max_risk=bound, budget=budget).objective == pytest.approx(best)
    elif gains := [gain for gain, risk, _ in affordable if risk >= bound]:
        assert solve(problem, model, min_risk=bound, budget=budget).objective == pytest.approx(max(gains))
    else:
        with pytest.raises(InfeasibleError) as refusal:
            solve(problem, model, min_risk=bound, budget=budget)
        assert refusal.value.highest == pytest.approx(max(risk for _, risk, _ in affordable))

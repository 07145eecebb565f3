"""Plans for 2,000 simulated failures and 200 tasks, against those for a tenth of each."""

import random
from functools import partial
from itertools import product

from benchmarks.rig import timed
from pitwatch.methods.composition import min_max
from pitwatch.methods.grades import TRIANGULAR
from pitwatch.methods.planning import MODELS, Failure, Problem, highest_risk, solve


def problem(failures: int, tasks: int) -> Problem:
    dice = random.Random(1)
    return Problem(
        {f"F{it}": Failure(dice.randint(1, 1000), dice.uniform(100, 5000)) for it in range(failures)},
        {f"T{it}": dice.uniform(2000, 30_000) for it in range(tasks)},
        {
            (f"F{it}", f"T{task}"): dice.uniform(0.1, 0.9)
            for it in range(failures)
            for task in dice.sample(range(tasks), 3)
        },
    )


def main() -> None:
    solve(problem(5, 3))
    for model, share in product(MODELS, (0.5, 0.8, 0.85, 0.95)):
        times_s = []
        for it in (problem(2000, 200), problem(200, 20)):
            bound = {"max_risk" if model.endswith("savings") else "min_risk": share * highest_risk(it, model)}
            times_s.append(timed(partial(solve, it, model, **bound)))
        print(
            f"{model}, bound at {share:.0%}: {times_s[0]:.2f} s; "
            f"{times_s[0] / times_s[1]:.0f}× a tenth of the size"
        )
    print(f"composing 40 inputs: {1000 * timed(lambda: min_max([TRIANGULAR.mean(axis=0)] * 40), 5):.1f} ms")

"""Simulated fleets, whose machines fail at random."""

import random

from tests.rig.events import state


def failing_at(machine, failures, repair_h=2, start_h=0):
    """`failures` are pairs of a life in operating hours and a failure mode."""
    events = [state(start_h, "operating", machine)]
    now_h = start_h
    for life_h, mode in failures:
        events.append(state(now_h + life_h, "down", machine, failure_mode=mode))
        now_h += life_h + repair_h
        events.append(state(now_h, "operating", machine))
    return events


def random_fleet(
    count, mean_life_h, until_h, modes=("hoses", "tracks", "engine"), prefix="DZ", repair_h=2, seed=1
):
    dice = random.Random(seed)
    events = []
    for number in range(count):
        failures, now_h = [], 0
        while now_h + (life_h := round(dice.expovariate(1 / mean_life_h) + 0.01, 2)) + repair_h < until_h:
            failures.append((life_h, dice.choice(modes)))
            now_h += life_h + repair_h
        events += failing_at(f"{prefix}-{number}", failures, repair_h)
    return events

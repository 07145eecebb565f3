"""A simulated bucket-wheel excavator and its conveyors. None of this is real data."""

import math
import random
from collections.abc import Iterator
from typing import Any

from pitwatch._time import DAY, HOUR, MINUTE, SECOND, iso

Event = dict[str, Any]

_CONVEYOR = {
    "drive/bearing": (420, 2.5, 5.0),
    "belt/misalignment": (70, 1.0, 0.7),
    "idlers/seizure": (130, 1.4, 1.2),
}
# Each mode's Weibull scale in hours, its shape, and its mean repair time in hours.
MACHINES = {
    "SIM-BWE-1": {
        "wheel/teeth": (95, 3.0, 2.0),
        "wheel/gearbox": (700, 1.6, 9.0),
        "boom/belt": (190, 1.1, 1.5),
    },
    "SIM-CV-1": _CONVEYOR,
    "SIM-CV-2": _CONVEYOR,
    "SIM-CV-3": _CONVEYOR,
}
HOT_CONVEYOR = "SIM-CV-2"
_HISTORY_MS = 45 * DAY
_HEAT_UP_S = 25
_HEAT_CYCLE_S = 600


def history(seed: int, now_ms: int) -> Iterator[Event]:
    """While one machine is stopped the rest stand by. Each Wednesday morning all are serviced."""
    dice = random.Random(seed)
    modes = [(machine, mode) for machine, own in MACHINES.items() for mode in own]
    left_h = {(machine, mode): dice.weibullvariate(*MACHINES[machine][mode][:2]) for machine, mode in modes}
    time_ms = now_ms - _HISTORY_MS
    service_ms = (time_ms // (7 * DAY) + 2) * 7 * DAY - DAY + 7 * HOUR
    while True:
        yield from _line(time_ms, "operating")
        machine, mode = min(left_h, key=left_h.__getitem__)
        run_h = max(0.1, min(left_h[machine, mode], dice.uniform(3, 9)))
        left_h = {key: hours - run_h for key, hours in left_h.items()}
        time_ms += round(run_h * HOUR)
        steps: list[tuple[str, float, str | None]] = [("delay", dice.uniform(0.2, 0.7), None)]
        if left_h[machine, mode] <= 0:
            scale_h, shape, repair_h = MACHINES[machine][mode]
            left_h[machine, mode] = dice.weibullvariate(scale_h, shape)
            waiting = dice.choice(["waiting_crew", "waiting_crew", "waiting_parts"])
            steps = [
                (waiting, dice.uniform(0.2, 1), mode),
                ("repair", repair_h * dice.uniform(0.5, 1.5), mode),
            ]
        elif time_ms > service_ms:
            service_ms += 7 * DAY
            steps = [("preventive", 4, None)]
        if time_ms + sum(hours for _, hours, _ in steps) * HOUR > now_ms - MINUTE:
            break
        for state, hours, named in steps:
            yield from _line(time_ms, state, machine if named else None, named)
            time_ms += round(hours * HOUR)
    for reading_ms in range(now_ms - 2 * DAY, now_ms, 15 * MINUTE):
        yield from _temperatures(dice, reading_ms, 0)


def live(dice: random.Random, now_ms: int, elapsed_s: float) -> Iterator[Event]:
    """One second of the present: a belt runs off now and then, and one bearing overheats."""
    stopped = 8 <= elapsed_s % 120 < 16
    states = _line(now_ms, "down", "SIM-CV-3", "belt/misalignment") if stopped else _line(now_ms, "operating")
    yield from (event | {"valid_s": 30} for event in states)
    phase_s = elapsed_s % _HEAT_CYCLE_S
    heat = min(1, phase_s / _HEAT_UP_S, (_HEAT_CYCLE_S - phase_s) / 120)
    yield from _temperatures(dice, now_ms, 36 * heat)


def _line(time_ms: int, state: str, only: str | None = None, mode: str | None = None) -> Iterator[Event]:
    for machine in MACHINES:
        said = {"state": state, "failure_mode": mode} if only in (None, machine) else {"state": "standby"}
        yield {"type": "state", "machine": machine, "time": iso(time_ms), **said}


def _temperatures(dice: random.Random, time_ms: int, extra_c: float) -> Iterator[Event]:
    daily_c = 3 * math.sin(2 * math.pi * (time_ms // SECOND) / 86_400)
    for machine in MACHINES:
        if MACHINES[machine] is _CONVEYOR:
            value = round(66 + daily_c + dice.gauss(0, 0.4) + extra_c * (machine == HOT_CONVEYOR), 1)
            yield {
                "type": "reading",
                "machine": machine,
                "time": iso(time_ms),
                "signal": "drive_bearing_temp",
                "value": value,
            }

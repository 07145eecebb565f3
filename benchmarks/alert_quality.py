"""Alerts on a month of a simulated fleet with planted degradations, and on two public sensor logs."""

import csv
import json
import math
import random
import statistics
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.rig import find_public_data, run_pitwatch, simulated_machines
from pitwatch._alerts.lifecycle import Step
from pitwatch._alerts.recipients import Dispatch
from pitwatch._analysis.rehearsal import rehearse
from pitwatch._store.records import machine_keys
from pitwatch._time import DAY, HOUR, MINUTE
from tests.rig.events import at, reading, state
from tests.rig.pit import Pit

_MACHINES = [f"SIM-{number}" for number in range(50)]
_DEGRADING_MACHINES = _MACHINES[:25]
_LEAD_IN_H = 60 * 24
_MONTH_H = 30 * 24
_READINGS_AN_HOUR = 12
_AMBIENT_C = 25
_EVENTS_A_MESSAGE = 5000
_SIGNAL_RULES = ("signal_trend", "signal_limit", "stuck_signal")
_SITE = """
[types.simulated]
modes.bearing = { occurrence = "E", repair_h = 6, detection = "D" }
signals.temp = { unit = "°C", warning_above = 80, danger_above = 95, modes = ["bearing"] }
[notify.contacts.supervisor]
urls = ["env:NEVER_SENT"]
[machines]
""" + simulated_machines(_MACHINES)


class Degradation(NamedTuple):
    """A bearing that warms from `onset_h`, by `rise_c` in all, and then fails. Some hardly warm at all."""

    onset_h: float
    fails_h: float
    rise_c: float

    def warming_c(self, hour: float) -> float:
        if not self.onset_h < hour < self.fails_h:
            return 0
        wear = (hour - self.onset_h) / (self.fails_h - self.onset_h)
        return self.rise_c * wear**2


class SimulatedStop(NamedTuple):
    start_h: float
    length_h: float
    failure_mode: str

    @property
    def end_h(self) -> float:
        return self.start_h + self.length_h


class SensorLog(NamedTuple):
    """A public log of one signal, whose first `healthy_rows` rows show the machine in good order."""

    file: str
    separator: str
    signal: str
    healthy_rows: int
    start: str
    end: str


_PUBLIC_LOGS = (
    SensorLog(
        file="machine-temperature.csv",
        separator=",",
        signal="value",
        healthy_rows=7 * DAY // (5 * MINUTE),
        start="2013-12-02",
        end="2014-02-20",
    ),
    SensorLog(
        file="pump-imbalance.csv",
        separator=";",
        signal="Accelerometer1RMS",
        healthy_rows=300,
        start="2020-02-08",
        end="2020-02-09",
    ),
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _measure_simulated_fleet(Path(folder, "simulated"))
        for log in _PUBLIC_LOGS:
            if path := find_public_data(log.file):
                _measure_public_log(Path(folder), log, path)


def _measure_simulated_fleet(folder: Path) -> None:
    pit = Pit(folder, _SITE, now=2 * _MONTH_H)
    degradations = _simulate_fleet(pit)
    rehearsed = rehearse(pit.db, pit.sites, machine_keys(pit.db, pit.sites), at(0), at(_MONTH_H)).alerts
    notified = [dispatch for dispatch in rehearsed.dispatches if dispatch.is_page]
    _print_catches(notified, degradations)
    _print_notification_rate(notified)
    all_clears = sum(dispatch.event == "cleared" for dispatch in rehearsed.dispatches)
    print(f"{all_clears} all-clear messages, or {all_clears / _MONTH_H:.2f} an hour")
    print(f"raised again within 10 min: {_count_quick_repeats(rehearsed.steps)}")


def _simulate_fleet(pit: Pit) -> dict[str, Degradation]:
    """Send every machine's events, and return the degradations that were planted, by machine."""
    dice = random.Random(1)
    degradations = {}
    for machine in _MACHINES:
        if machine in _DEGRADING_MACHINES:
            fails_h = dice.uniform(120, _MONTH_H - 24)
            degradations[machine] = Degradation(
                onset_h=fails_h - dice.uniform(6, 96), fails_h=fails_h, rise_c=dice.uniform(0, 50)
            )
        events = list(_machine_events(dice, machine, degradations.get(machine)))
        messages = (events[:_EVENTS_A_MESSAGE], events[_EVENTS_A_MESSAGE:])
        assert sum(pit.send(*message).stored for message in messages) == len(events)
    return degradations


def _machine_events(
    dice: random.Random, machine: str, degradation: Degradation | None
) -> Iterator[dict[str, Any]]:
    stops = list(_stops(dice, degradation))
    yield state(-_LEAD_IN_H, "operating", machine)
    for stop in stops:
        yield state(stop.start_h, "down", machine, failure_mode=stop.failure_mode)
        yield state(stop.end_h, "operating", machine)
    for hour, temperature_c in _temperatures(dice, stops, degradation):
        yield reading(hour, temperature_c, machine)


def _stops(dice: random.Random, degradation: Degradation | None) -> Iterator[SimulatedStop]:
    """Ordinary failures come at random. The planted failure replaces the one that would have hidden it."""
    hour = -float(_LEAD_IN_H)
    while hour < _MONTH_H:
        stop = SimulatedStop(
            start_h=hour + dice.expovariate(1 / 60),
            length_h=dice.lognormvariate(-0.3, 0.9),
            failure_mode=f"part {dice.randrange(6)}",
        )
        if degradation and hour < degradation.fails_h < stop.end_h + 1:
            stop = SimulatedStop(start_h=degradation.fails_h, length_h=6, failure_mode="bearing")
        yield stop
        hour = stop.end_h


def _temperatures(
    dice: random.Random, stops: list[SimulatedStop], degradation: Degradation | None
) -> Iterator[tuple[float, float]]:
    """The hour and value of each reading, with a daily swing, a slow wander, noise, and cooling in stops."""
    base_c = dice.uniform(58, 68)
    wander_c = 0.0
    temperature_c = base_c
    for number in range(_MONTH_H * _READINGS_AN_HOUR):
        hour = number / _READINGS_AN_HOUR
        wander_c = 0.98 * wander_c + dice.gauss(0, 0.3)
        swing_c = 3 * math.sin(hour * math.tau / 24)
        warming_c = degradation.warming_c(hour) if degradation else 0
        is_stopped = any(stop.start_h <= hour < stop.end_h for stop in stops)
        steady_c = _AMBIENT_C if is_stopped else base_c + swing_c + wander_c + warming_c
        temperature_c += 0.15 * (steady_c - temperature_c)
        yield hour, temperature_c + dice.gauss(0, 0.5)


def _print_catches(notified: list[Dispatch], degradations: dict[str, Degradation]) -> None:
    warnings_h: dict[str, float] = {}
    false_alerts = 0
    for page in notified:
        degradation = degradations.get(page.alert.machine)
        if degradation and _warns_of(page, degradation):
            warnings_h.setdefault(page.alert.machine, (at(degradation.fails_h) - page.time_ms) / HOUR)
        elif page.alert.rule in _SIGNAL_RULES:
            false_alerts += 1
    missed_c = sorted(round(degradations[machine].rise_c) for machine in degradations.keys() - warnings_h)
    print(f"caught {len(warnings_h)} of {len(degradations)}; the missed ones warmed by {missed_c} °C")
    print(
        f"warning: median {statistics.median(warnings_h.values()):.1f} h, "
        f"least {min(warnings_h.values()):.1f} h; {false_alerts} false signal alerts"
    )


def _warns_of(page: Dispatch, degradation: Degradation) -> bool:
    is_in_time = at(degradation.onset_h) <= page.time_ms < at(degradation.fails_h)
    return is_in_time and page.alert.finding.cause.name.endswith(("bearing", "temp"))


def _print_notification_rate(notified: list[Dispatch]) -> None:
    by_hour = Counter(page.time_ms // HOUR for page in notified)
    by_rule = Counter(page.alert.rule for page in notified)
    print(
        f"{len(notified) / _MONTH_H:.2f} notifications an hour, {max(by_hour.values())} in the busiest: "
        f"{dict(by_rule)}"
    )


def _count_quick_repeats(steps: list[Step]) -> int:
    """How often an alert was raised within ten minutes of the last time that it was raised."""
    raisings = [step for step in steps if step.event.startswith("raised")]
    raisings.sort(key=lambda step: (step.alert.key, step.time_ms))
    return sum(
        earlier.alert.key == later.alert.key and later.time_ms - earlier.time_ms <= 10 * MINUTE
        for earlier, later in pairwise(raisings)
    )


def _measure_public_log(folder: Path, log: SensorLog, path: Path) -> None:
    site_file = folder / f"{log.file}.toml"
    site_file.write_text(f'name = "rig"\n[machines.rig]\n{_warning_limits(log, path)}')
    flags = ("--data", folder / log.file, "--site-file", site_file, "--json")
    run_pitwatch("import", path, "--timezone", "UTC", "--machine", "rig", *flags)
    rehearsal = run_pitwatch("rehearse", "--from", log.start, "--to", log.end, *flags)
    alerts = json.loads(rehearsal.out)["alerts"]
    for rule in sorted({alert["rule"] for alert in alerts}):
        times = [alert["raised"][: len("2020-02-08T00:00:00")] for alert in alerts if alert["rule"] == rule]
        print(f"{log.file}, {len(times)} of {rule}: {', '.join(times)}")


def _warning_limits(log: SensorLog, path: Path) -> str:
    """Neither log comes with limits, so they are set four deviations from the mean of its healthy rows."""
    rows = csv.DictReader(path.read_text().splitlines(), delimiter=log.separator)
    values = [float(row[log.signal]) for row in rows][: log.healthy_rows]
    mean = statistics.mean(values)
    spread = 4 * statistics.stdev(values)
    limits = f"warning_below = {mean - spread:.4g}, warning_above = {mean + spread:.4g}"
    return f"signals.{log.signal} = {{ {limits} }}"

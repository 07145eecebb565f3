"""Large fleets and long histories, all simulated."""

import json
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.rig import command, timed
from pitwatch._store.compaction import compact
from pitwatch._time import DAY, HOUR, iso, wall_clock
from tests.rig.commands import Served
from tests.rig.events import MONDAY, reading, state
from tests.rig.pit import Pit

_NOW_H = (wall_clock() - MONDAY) / HOUR


def _site(machines: int, modes: int) -> str:
    graded = "".join(
        f'modes."system {it % 8}/part {it}" = {{ detection = "{"CDE"[it % 3]}" }}\n' for it in range(modes)
    )
    listed = "".join(f'SIM-{it} = {{ type = "simulated", simulated = true }}\n' for it in range(machines))
    return f"[types.simulated]\n{graded}[machines]\n{listed}"


def _history(dice: random.Random, machine: str, days: float, modes: int) -> Iterator[dict[str, Any]]:
    """Twelve changes of state a day, and a failure on most days."""
    hour = _NOW_H - 24 * days
    while hour < _NOW_H - 5:
        part = dice.randrange(modes)
        stop = (
            {"name": "down", "failure_mode": f"system {part % 8}/part {part}"}
            if dice.random() < 0.12
            else {"name": "standby"}
        )
        yield from (
            state(hour, "operating", machine),
            state(hour + dice.uniform(2, 3.9), machine=machine, **stop),
        )
        hour += 4
    yield state(hour, "operating", machine)


def _filled(folder: Path, machines: int, modes: int, days: float) -> Pit:
    pit, dice = Pit(folder, _site(machines, modes), _NOW_H), random.Random(1)
    (folder / "site.toml").write_text(pit.sites.texts["pit"])
    for number in range(machines):
        events = list(_history(dice, f"SIM-{number}", days, modes))
        for first in range(0, len(events), 5000):
            pit.send(*events[first : first + 5000], gateway=f"gw{number % 50}")
    return pit


def _served(pit: Pit) -> Served:
    return Served(pit.folder, "--site-file", pit.folder / "site.toml", "--mqtt-port", "0", quiet=True)


def _large_fleet(folder: Path) -> None:
    pit = _filled(folder, 1000, 40, 60)

    def refresh() -> None:
        pit.clock.now_ms += 61_000
        pit.refresh()

    seconds = timed(refresh, 3)
    with _served(pit) as service:
        httpx.get(service.url, timeout=120)
        print(
            f"1,000 machines × 40 modes: refresh and every rule {seconds:.2f} s; "
            f"the service {_megabytes(service):.0f} MB"
        )


def _longer_history(folder: Path) -> None:
    figures = []
    for days in (180, 1800):
        pit, dice = _filled(folder / str(days), 20, 40, days), random.Random(2)

        def one_event(pit: Pit = pit, dice: random.Random = dice) -> None:
            pit.clock.now_ms += 1000
            pit.send(
                state(
                    iso(pit.clock()),
                    dice.choice(["operating", "down", "standby"]),
                    f"SIM-{dice.randrange(20)}",
                )
            )

        event_s = statistics.median(timed(one_event) for _ in range(1000))
        restarts = []
        for _ in range(3):
            began_s = time.perf_counter()
            with _served(pit) as service:
                restarts.append((time.perf_counter() - began_s, _megabytes(service)))
        figures.append((1000 * event_s, *min(restarts)))
    for label, short, long in zip(("an event, ms", "a restart, s", "memory, MB"), *figures, strict=True):
        print(f"{label}: {long:.2f} with five years of history, {long / short:.2f}× half a year's")
    late_s = timed(lambda: pit.send(state(iso(pit.clock() - 7 * DAY), "down", "SIM-0")))
    print(
        f"an event a week late, on five years: {1000 * late_s:.0f} ms, "
        f"{late_s / event_s:.0f}× one in order; others wait no longer"
    )


def _pages(folder: Path) -> None:
    pit = _filled(folder, 200, 40, 730)
    with _served(pit) as service, httpx.Client(base_url=service.url, timeout=120) as client:
        client.get("/")
        times_s = []
        for _ in range(3):
            time.sleep(5.1)
            times_s.append(timed(lambda: client.get("/").raise_for_status()))
        bare_s = timed(lambda: client.get("/healthz"), 5)
    print(
        f"the fleet page for 200 machines: {1000 * statistics.median(times_s):.0f} ms; "
        f"an empty one {1000 * bare_s:.0f} ms"
    )
    year, day = (
        command("report", "--data", folder, "--last", it, "--html", folder / "r.html").seconds
        for it in ("365d", "1d")
    )
    print(f"a year's review of them: {year:.1f} s, {year / day:.1f}× a day's")


def _disk(folder: Path) -> None:
    """Each machine sends a heartbeat and five signals a minute. Ten machines are measured, and scaled up."""
    pit, dice = Pit(folder, "", 24), random.Random(1)

    def megabytes() -> float:
        pages = pit.db.value("PRAGMA page_count") - pit.db.value("PRAGMA freelist_count")
        return float(pages * pit.db.value("PRAGMA page_size") / 1e6)

    empty = megabytes()
    for minute in range(1440):
        events = [
            state(minute / 60, "standby" if minute % 240 < 30 else "operating", f"SIM-{it}", valid_s=180)
            for it in range(10)
        ]
        events += [
            reading(minute / 60, dice.gauss(60, 3), f"SIM-{it // 5}", f"s{it % 5}") for it in range(50)
        ]
        pit.publish(
            json.dumps(
                [it | {"id": f"0123456789abcdef-{minute * 60 + n}"} for n, it in enumerate(events)]
            ).encode()
        )
    raw = 20 * (megabytes() - empty)
    sum(compact(pit.db, pit.sites, pit.clock() + 32 * DAY))
    print(
        f"a day of 200 machines: {raw:.0f} MB as received, "
        f"{20 * (megabytes() - empty):.1f} MB after compaction"
    )


def _megabytes(service: Served) -> float:
    process = psutil.Process(service.process.pid)
    return sum(it.memory_info().rss for it in (process, *process.children(recursive=True))) / 1e6


def main() -> None:
    for measure in (_large_fleet, _longer_history, _pages, _disk):
        with tempfile.TemporaryDirectory() as name:
            measure(Path(name))

"""`python -m benchmarks [NAME]...` runs those benchmarks, or all of them."""

import logging
import os
import sys
from importlib import import_module

from benchmarks.processes import leaving_no_process, running

NAMES = (
    "throughput",
    "latency",
    "refit",
    "scale",
    "importing",
    "planning",
    "agent",
    "alert_quality",
    "fleet_alerts",
    "forecast_skill",
    "fleet_skill",
)


def _run_here(name: str) -> None:
    benchmark = import_module(f"benchmarks.{name}")
    print(f"\n== {name}: {benchmark.__doc__}", flush=True)
    benchmark.main()


def _run_apart(name: str) -> int:
    """Run one benchmark in a process of its own, and return its exit status.

    A child's peak memory includes its parent's, so a large benchmark would spoil the figures of later ones.
    """
    with running([sys.executable, "-m", "benchmarks", name]) as process:
        return abs(process.wait())


def main() -> None:
    os.environ["no_proxy"] = "*"
    logging.disable(logging.WARNING)
    names = sys.argv[1:] or NAMES
    with leaving_no_process():
        if len(names) > 1:
            sys.exit(max(_run_apart(name) for name in names))
        _run_here(names[0])


main()

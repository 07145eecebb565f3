"""`python -m benchmarks [NAME]...` runs those benchmarks, or all of them."""

import logging
import os
import subprocess
import sys
from importlib import import_module

NAMES = (
    "throughput",
    "latency",
    "refit",
    "scale",
    "importing",
    "planning",
    "agent",
    "alert_quality",
    "forecast_skill",
)

os.environ["no_proxy"] = "*"
logging.disable(logging.WARNING)
if len(names := sys.argv[1:] or NAMES) > 1:
    # Each in a process of its own, because a child's peak memory counts its parent's.
    sys.exit(max(abs(subprocess.call([sys.executable, "-m", "benchmarks", name])) for name in names))
benchmark = import_module(f"benchmarks.{names[0]}")
print(f"\n== {names[0]}: {benchmark.__doc__}", flush=True)
benchmark.main()

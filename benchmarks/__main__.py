"""`python -m benchmarks [NAME]...` runs those benchmarks, or all of them."""

import logging
import os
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
for name in sys.argv[1:] or NAMES:
    benchmark = import_module(f"benchmarks.{name}")
    print(f"\n== {name}: {benchmark.__doc__}", flush=True)
    benchmark.main()

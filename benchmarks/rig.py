"""What the benchmarks share."""

import os
import subprocess
import time
from collections.abc import Callable
from typing import NamedTuple

from tests.rig.commands import BIN


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    out: bytes


def timed(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of so many runs, in seconds."""
    times_s = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


def command(*arguments: object) -> Cost:
    """Run `pitwatch` in a process of its own."""
    began_s = time.perf_counter()
    with subprocess.Popen([BIN / "pitwatch", *map(str, arguments)], stdout=subprocess.PIPE) as process:
        assert process.stdout
        out = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return Cost(time.perf_counter() - began_s, usage.ru_maxrss / 1024, out)

"""What each failure mode of a machine has been through. Values here are never changed in place."""

from collections.abc import Mapping
from typing import NamedTuple

from pitwatch._monitor.stoppages import Stoppage
from pitwatch._time import HOUR
from pitwatch.methods.forecast import SHORTEST_LIFE_H, LifeSums


class Life(NamedTuple):
    """`renewed_ms` is read on the machine's meter of operating time. The first life starts at 0."""

    sums: LifeSums = LifeSums()
    renewed_ms: int = 0
    failures: int = 0
    completed: int = 0
    repairs: int = 0
    repair_ms: int = 0


Lives = Mapping[str, Life]
NEW = Life()


def after_stoppage(
    lives: Lives, stoppage: Stoppage, meter_ms: int, forgetting: float, *, over: bool = True
) -> Lives:
    """The failed mode completes a life, and every other mode that was named has its life censored.

    A stoppage that is not `over` has no repair time yet.
    """
    failed = stoppage.failure_mode if stoppage.failure else None
    if not failed and not stoppage.named:
        return lives
    renewed = dict(lives)
    for mode in stoppage.named:
        if mode != failed:
            life = lives.get(mode, NEW)
            sums = life.sums.censored((meter_ms - life.renewed_ms) / HOUR)
            renewed[mode] = life._replace(sums=sums, renewed_ms=meter_ms)
    if failed:
        life = lives.get(failed, NEW)
        life_h = (meter_ms - life.renewed_ms) / HOUR
        timed = over and stoppage.lost_ms > 0
        renewed[failed] = Life(
            sums=life.sums.failed(life_h, forgetting),
            renewed_ms=meter_ms,
            failures=life.failures + 1,
            completed=life.completed + (life_h >= SHORTEST_LIFE_H),
            repairs=life.repairs + timed,
            repair_ms=life.repair_ms + timed * stoppage.lost_ms,
        )
    return renewed

"""What each failure mode of a machine has been through. Values here are never changed in place."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pitwatch._monitor.stoppages import Stoppage
from pitwatch._time import HOUR
from pitwatch.methods.forecast import SHORTEST_LIFE_H, LifeSums

# The published method fits a Weibull to a list of times. Only the latest are kept, so a ledger stays small.
_LATEST = 50


class Life(NamedTuple):
    """`renewed_ms` is read on the machine's meter of operating time. The first life starts at 0."""

    sums: LifeSums = LifeSums()
    renewed_ms: int = 0
    failures: int = 0
    completed: int = 0
    repairs: int = 0
    repair_ms: int = 0
    latest_lives_ms: tuple[int, ...] = ()
    latest_repairs_ms: tuple[int, ...] = ()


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
        life_ms = meter_ms - life.renewed_ms
        whole = life_ms >= SHORTEST_LIFE_H * HOUR
        timed = over and stoppage.lost_ms > 0
        renewed[failed] = Life(
            sums=life.sums.failed(life_ms / HOUR, forgetting),
            renewed_ms=meter_ms,
            failures=life.failures + 1,
            completed=life.completed + whole,
            repairs=life.repairs + timed,
            repair_ms=life.repair_ms + timed * stoppage.lost_ms,
            latest_lives_ms=(life.latest_lives_ms + (life_ms,) * whole)[-_LATEST:],
            latest_repairs_ms=(life.latest_repairs_ms + (stoppage.lost_ms,) * timed)[-_LATEST:],
        )
    return renewed


def renewals(stoppages: Iterable[Stoppage]) -> dict[str, list[tuple[float, bool]]]:
    """For each mode, the hour meter at each of its renewals, and whether it had failed."""
    found: dict[str, list[tuple[float, bool]]] = {}
    for stoppage in stoppages:
        failed = stoppage.failure_mode if stoppage.failure else None
        for mode in filter(None, {*stoppage.named, failed}):
            found.setdefault(mode, []).append((stoppage.meter_ms / HOUR, mode == failed))
    return found

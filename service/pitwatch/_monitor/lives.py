"""What each failure mode of a machine has been through. Values here are never changed in place."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pitwatch._monitor.stoppages import Stoppage
from pitwatch._time import HOUR
from pitwatch.methods._pooling import MODE_MEMORY_H
from pitwatch.methods.forecast import SHORTEST_LIFE_H, LifeSums

# The published method fits a Weibull to a list of times. Only the latest are kept, so a ledger stays small.
_LATEST_KEPT = 50


class Life(NamedTuple):
    """One failure mode's record. A life runs from one renewal of the part to the next.

    `renewed_ms` is read on the machine's meter of operating time. The first life starts at 0.
    `completed` counts the failures that ended a life long enough to learn from. `repairs` counts those whose
    downtime is known, and `repair_ms` is the sum of this mode's shares of that downtime.
    `recent` is `completed`, less what had been forgotten by `failed_ms`, the meter at the latest failure.
    """

    sums: LifeSums = LifeSums()
    renewed_ms: int = 0
    failures: int = 0
    completed: int = 0
    repairs: int = 0
    repair_ms: int = 0
    latest_lives_ms: tuple[int, ...] = ()
    latest_repairs_ms: tuple[int, ...] = ()
    recent: float = 0.0
    failed_ms: int = 0

    def recent_at(self, meter_ms: int) -> float:
        return self.recent * math.exp((self.failed_ms - meter_ms) / (MODE_MEMORY_H * HOUR))


class FailureStream(NamedTuple):
    """A whole machine's lives, each from one failure to the next, whatever their modes."""

    sums: LifeSums = LifeSums()
    failed_ms: int = 0
    completed: int = 0

    def after(self, stoppage: Stoppage, meter_ms: int, forgetting: float) -> "FailureStream":
        if not stoppage.is_failure:
            return self
        life_h = (meter_ms - self.failed_ms) / HOUR
        completed = self.completed + (life_h >= SHORTEST_LIFE_H)
        return FailureStream(self.sums.failed(life_h, forgetting), meter_ms, completed)


Lives = Mapping[str, Life]
NEW_LIFE = Life()
NO_FAILURES = FailureStream()


def after_stoppage(
    lives: Lives, stoppage: Stoppage, meter_ms: int, forgetting: float, *, over: bool = True
) -> Lives:
    """The failed mode completes a life, and every other mode that was named has its life censored.

    A stoppage that is not `over` has no repair time yet.
    """
    failed_mode = stoppage.failure_mode if stoppage.is_failure else None
    if not failed_mode and not stoppage.named_modes:
        return lives
    renewed = dict(lives)
    for mode in stoppage.named_modes:
        if mode != failed_mode:
            renewed[mode] = _after_renewal(lives.get(mode, NEW_LIFE), meter_ms)
    if failed_mode:
        repair_ms = stoppage.cause_share.lost_ms if over else 0
        renewed[failed_mode] = _after_failure(
            lives.get(failed_mode, NEW_LIFE), meter_ms, repair_ms, forgetting
        )
    return renewed


def _after_renewal(life: Life, meter_ms: int) -> Life:
    sums = life.sums.censored((meter_ms - life.renewed_ms) / HOUR)
    return life._replace(sums=sums, renewed_ms=meter_ms)


def _after_failure(life: Life, meter_ms: int, repair_ms: int, forgetting: float) -> Life:
    """`repair_ms` is 0 if the repair's length is not known."""
    life_ms = meter_ms - life.renewed_ms
    completed = life.completed
    recent = life.recent_at(meter_ms)
    latest_lives_ms = life.latest_lives_ms
    if life_ms >= SHORTEST_LIFE_H * HOUR:
        completed += 1
        recent += 1
        latest_lives_ms = _keep_latest(latest_lives_ms, life_ms)

    repairs = life.repairs
    total_repair_ms = life.repair_ms
    latest_repairs_ms = life.latest_repairs_ms
    if repair_ms > 0:
        repairs += 1
        total_repair_ms += repair_ms
        latest_repairs_ms = _keep_latest(latest_repairs_ms, repair_ms)
    return Life(
        sums=life.sums.failed(life_ms / HOUR, forgetting),
        renewed_ms=meter_ms,
        failures=life.failures + 1,
        completed=completed,
        repairs=repairs,
        repair_ms=total_repair_ms,
        latest_lives_ms=latest_lives_ms,
        latest_repairs_ms=latest_repairs_ms,
        recent=recent,
        failed_ms=meter_ms,
    )


def _keep_latest(earlier_ms: tuple[int, ...], latest_ms: int) -> tuple[int, ...]:
    return (*earlier_ms, latest_ms)[-_LATEST_KEPT:]


def renewals(stoppages: Iterable[Stoppage]) -> dict[str, list[tuple[float, bool]]]:
    """For each mode, the hour meter at each of its renewals, and whether it had failed."""
    by_mode: dict[str, list[tuple[float, bool]]] = {}
    for stoppage in stoppages:
        failed_mode = stoppage.failure_mode if stoppage.is_failure else None
        for mode in {*stoppage.named_modes, failed_mode}:
            if mode:
                by_mode.setdefault(mode, []).append((stoppage.meter_ms / HOUR, mode == failed_mode))
    return by_mode

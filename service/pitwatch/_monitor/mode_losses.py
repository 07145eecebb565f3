"""What a set of failures comes to for each failure mode."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pitwatch._monitor.stoppages import Stoppage


@dataclass
class ModeLoss:
    """A mode can lose time without failing, in stoppages whose failure went to another mode."""

    failures: int = 0
    lost_ms: int = 0
    corrective_ms: int = 0
    # The failures that have a length, which a work order has not, and the part of `lost_ms` that is theirs.
    repairs: int = 0
    repair_ms: int = 0


def losses_by_mode(failures: Iterable[Stoppage]) -> dict[str, ModeLoss]:
    losses: dict[str, ModeLoss] = defaultdict(ModeLoss)
    for failure in failures:
        for share in failure.shares:
            loss = losses[share.failure_mode]
            loss.lost_ms += share.lost_ms
            loss.corrective_ms += share.corrective_ms
            if share.failure_mode == failure.failure_mode:
                loss.failures += 1
                loss.repairs += share.lost_ms > 0
                loss.repair_ms += share.lost_ms
    return dict(losses)

"""What one machine has been through, or several together. Values here are never changed in place.

Every figure is a whole number. So a total is exactly the same in whatever order it was added up, and one
machine's part can be taken out of it, or replaced, without adding up the rest again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.stop_lengths import PLANNED, StopLengths, with_stoppage
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Ints
from pitwatch.methods._pooling import shape_evidence
from pitwatch.methods._returns import NO_STOPS
from pitwatch.methods.forecast import SHAPES

# Fractions are kept as whole numbers of this unit.
FRACTION = 1e-6
# A machine is given this many of its group's failure modes at most. Free text can make thousands.
MOST_SHARED_MODES = 50


class ModeExperience(NamedTuple):
    """One failure mode's completed lives, its failures whose downtime is known, and that downtime."""

    lives: int = 0
    repairs: int = 0
    repair_ms: int = 0

    def replacing(self, old: "ModeExperience", new: "ModeExperience") -> "ModeExperience":
        return ModeExperience(
            self.lives - old.lives + new.lives,
            self.repairs - old.repairs + new.repairs,
            self.repair_ms - old.repair_ms + new.repair_ms,
        )

    @property
    def mean_repair_h(self) -> float | None:
        return self.repair_ms / self.repairs / HOUR if self.repairs else None


NEVER_FAILED = ModeExperience()


@dataclass(frozen=True, eq=False)
class Experience:
    # How many of the machines have operated at all.
    machines: int = 0
    operating_ms: int = 0
    # The completed lives of whole machines.
    lives: int = 0
    # In units of `FRACTION`: how well each Weibull shape explains those lives, and how many are remembered.
    shape_evidence: Ints = field(default_factory=lambda: np.zeros(len(SHAPES), dtype=np.int64))
    shape_lives: int = 0
    modes: Mapping[str, ModeExperience] = field(default_factory=dict)
    stop_lengths: StopLengths = field(default_factory=dict)

    @classmethod
    def of(cls, ledger: Ledger) -> "Experience":
        lives, stream = ledger.with_open_stoppage()
        evidence = shape_evidence(stream.sums, (ledger.meter_ms - stream.failed_ms) / HOUR)
        stop_lengths = ledger.stop_lengths
        if ledger.stoppage:
            stop_lengths = with_stoppage(stop_lengths, ledger.stoppage, over=False)
        return cls(
            machines=int(ledger.meter_ms > 0),
            operating_ms=ledger.meter_ms,
            lives=stream.completed,
            shape_evidence=np.rint(evidence / FRACTION).astype(np.int64),
            shape_lives=round(float(stream.sums.count) / FRACTION),
            modes={
                name: ModeExperience(life.completed, life.repairs, life.repair_ms)
                for name, life in lives.items()
                if life.completed or life.repairs
            },
            stop_lengths=stop_lengths,
        )

    def replacing(self, old: "Experience", new: "Experience") -> "Experience":
        """This total, with one machine's part replaced."""
        return Experience(
            machines=self.machines - old.machines + new.machines,
            operating_ms=self.operating_ms - old.operating_ms + new.operating_ms,
            lives=self.lives - old.lives + new.lives,
            shape_evidence=self.shape_evidence - old.shape_evidence + new.shape_evidence,
            shape_lives=self.shape_lives - old.shape_lives + new.shape_lives,
            modes=self._modes_replacing(old.modes, new.modes),
            stop_lengths=self._stop_lengths_replacing(old.stop_lengths, new.stop_lengths),
        )

    @cached_property
    def all_modes(self) -> ModeExperience:
        return ModeExperience(*map(sum, zip(*self.modes.values(), strict=True)))

    @cached_property
    def commonest_modes(self) -> list[str]:
        by_lives = sorted(self.modes, key=lambda name: (-self.modes[name].lives, name))
        return by_lives[:MOST_SHARED_MODES]

    @cached_property
    def unplanned_stop_lengths(self) -> Ints:
        return sum((tally for kind, tally in self.stop_lengths.items() if kind != PLANNED), start=NO_STOPS)

    def _modes_replacing(
        self, old: Mapping[str, ModeExperience], new: Mapping[str, ModeExperience]
    ) -> Mapping[str, ModeExperience]:
        if old == new:
            return self.modes
        modes = dict(self.modes)
        for name in {name for name, _ in old.items() ^ new.items()}:
            total = modes.pop(name, NEVER_FAILED)
            total = total.replacing(old.get(name, NEVER_FAILED), new.get(name, NEVER_FAILED))
            if total != NEVER_FAILED:
                modes[name] = total
        return modes

    def _stop_lengths_replacing(self, old: StopLengths, new: StopLengths) -> StopLengths:
        if old is new:
            return self.stop_lengths
        lengths = dict(self.stop_lengths)
        for kind in old.keys() | new.keys():
            if old.get(kind) is not new.get(kind):
                lengths[kind] = (
                    lengths.get(kind, NO_STOPS) - old.get(kind, NO_STOPS) + new.get(kind, NO_STOPS)
                )
        return lengths


NO_EXPERIENCE = Experience()

"""A machine's sisters: the other machines of its type, as they stood at the last midnight."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.experience import FRACTION, NEVER_FAILED, NO_EXPERIENCE, Experience, ModeExperience
from pitwatch._site.model import Site
from pitwatch._time import DAY, HOUR
from pitwatch.methods._arrays import Floats
from pitwatch.methods._pooling import SisterSums


class SisterGroup(NamedTuple):
    """Machines with no type are each other's sisters. A simulated machine is no sister to a real one."""

    site: str
    type: str | None
    simulated: bool

    @classmethod
    def of(cls, site: Site, machine: str) -> "SisterGroup":
        settings = site.machine(machine)
        return cls(site.name, settings.type, settings.simulated)


def last_midnight_ms(time_ms: int) -> int:
    """In UTC, so that every day has 24 hours, and InfluxDB's daily points fall on it."""
    return time_ms - time_ms % DAY


@dataclass(frozen=True, eq=False)
class Sisters:
    """The whole group's experience, and the part of it that is the machine's own."""

    group: Experience = NO_EXPERIENCE
    own: Experience = NO_EXPERIENCE

    @property
    def machines(self) -> int:
        """How many sisters have operated."""
        return self.group.machines - self.own.machines

    @property
    def operating_h(self) -> float:
        return (self.group.operating_ms - self.own.operating_ms) / HOUR

    @property
    def lives(self) -> int:
        return self.group.lives - self.own.lives

    @property
    def all_modes(self) -> ModeExperience:
        return self.group.all_modes.replacing(self.own.all_modes, NEVER_FAILED)

    @cached_property
    def mode_names(self) -> frozenset[str]:
        """Those of the group's commonest failure modes that have ended a sister's life."""
        own = self.own.modes
        shared = self.group.modes
        return frozenset(
            name
            for name in self.group.commonest_modes
            if shared[name].lives > own.get(name, NEVER_FAILED).lives
        )

    def mode(self, name: str) -> ModeExperience:
        total = self.group.modes.get(name, NEVER_FAILED)
        own = self.own.modes.get(name)
        return total.replacing(own, NEVER_FAILED) if own else total


ALONE = Sisters()


class SisterRows(NamedTuple):
    """Sisters as arrays, with a row for each instant and a column for each failure mode."""

    sums: SisterSums
    # NaN where no sister's repair is on record.
    mean_repair_h: Floats
    # The same over all modes together, so it has no columns.
    overall_repair_h: Floats

    @classmethod
    def of(cls, by_instant: Sequence[Sisters], mode_names: Sequence[str]) -> "SisterRows":
        # Many instants share a day, and so their sisters.
        places = {sisters: place for place, sisters in enumerate(dict.fromkeys(by_instant))}
        rows = [places[sisters] for sisters in by_instant]
        modes = np.array([[sisters.mode(name) for name in mode_names] for sisters in places], dtype=float)
        lives, repairs, repair_ms = np.moveaxis(modes[rows], -1, 0)
        evidence = [sisters.group.shape_evidence - sisters.own.shape_evidence for sisters in places]
        shape_lives = [sisters.group.shape_lives - sisters.own.shape_lives for sisters in places]
        sums = SisterSums(
            operating_h=np.array([sisters.operating_h for sisters in places])[rows],
            lives=np.array([sisters.lives for sisters in places], dtype=float)[rows],
            shape_evidence=np.array(evidence)[rows] * FRACTION,
            shape_lives=np.array(shape_lives)[rows] * FRACTION,
            mode_lives=lives,
            all_mode_lives=np.array([sisters.all_modes.lives for sisters in places], dtype=float)[rows],
        )
        return cls(
            sums=sums,
            mean_repair_h=repair_ms / HOUR / np.where(repairs > 0, repairs, np.nan),
            overall_repair_h=np.array([sisters.all_modes.mean_repair_h or np.nan for sisters in places])[
                rows
            ],
        )

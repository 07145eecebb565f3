"""How many of a shift's failures fell on the machines at the top of the watch list."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.documents import Document
from pitwatch._time import DAY
from pitwatch.methods._arrays import Floats, Ints

# With fewer machines, the top fifth is less than one machine.
FEWEST_RANKED = 5
COUNTED_MS = 30 * DAY


class ShiftEntries(NamedTuple):
    """A machine's entries in the watch lists of several shifts, or those of several machines."""

    shift_start_ms: Ints
    chance: Floats
    recent_failures: Ints
    failures: Ints


class TopFifth(NamedTuple):
    """`by_chance` and `by_count` are shares of the `failures` in the `shifts` that could be ranked."""

    shifts: int
    shifts_too_small: int
    failures: int
    by_chance: float | None
    by_count: float | None

    @classmethod
    def of(cls, entries_by_site: Iterable[Sequence[ShiftEntries]]) -> "TopFifth":
        """Each site has its own list."""
        shifts = too_small = failures = 0
        by_chance = by_count = 0.0
        for of_machines in entries_by_site:
            entries = ShiftEntries._make(map(np.concatenate, zip(*of_machines, strict=True)))
            order = entries.shift_start_ms.argsort(kind="stable")
            _, firsts = np.unique(entries.shift_start_ms[order], return_index=True)
            for listed in np.split(order, firsts)[1:]:
                if len(listed) < FEWEST_RANKED:
                    too_small += 1
                    continue
                failed = entries.failures[listed]
                shifts += 1
                failures += int(failed.sum())
                by_chance += _in_top_fifth(entries.chance[listed], failed)
                by_count += _in_top_fifth(entries.recent_failures[listed], failed)
        if not failures:
            return cls(shifts, too_small, failures, None, None)
        return cls(shifts, too_small, failures, by_chance / failures, by_count / failures)

    def document(self) -> Document:
        return {
            "shifts": self.shifts,
            "shifts_too_small": self.shifts_too_small,
            "failures": self.failures,
            "by_chance": self.by_chance,
            "by_30_day_count": self.by_count,
        }


def _in_top_fifth(ranked_by: Floats | Ints, failures: Ints) -> float:
    """The machines that tie at the edge share the places that are left, which may be a fraction of one."""
    places = len(ranked_by) / 5
    edge = np.sort(ranked_by)[-int(np.ceil(places))]
    # Rounding errors must not break a tie.
    tied = np.isclose(ranked_by, edge, rtol=1e-9, atol=0)
    above = (ranked_by > edge) & ~tied
    return float(failures[above].sum() + (places - above.sum()) * failures[tied].mean())

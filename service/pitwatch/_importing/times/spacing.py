"""How a log's rows follow each other in time."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from pitwatch._importing.columns.survey import Survey
from pitwatch._importing.times.timing import Timing


class RowSpacing(NamedTuple):
    """How each machine's rows follow each other, judged from the first rows."""

    # The rows come at a fixed interval, as a logger writes them.
    is_regular: bool
    # The rows account for all the time, and do not only list stops.
    is_continuous: bool

    @classmethod
    def of(cls, survey: Survey, timing: Timing) -> "RowSpacing":
        by_machine: dict[tuple[object, object], set[tuple[int, int]]] = {}
        for row, start_ms, end_ms in timing.first_rows:
            by_machine.setdefault((row.cell("machine"), row.sheet), set()).add((start_ms, end_ms))
        neighbours = [pair for times in by_machine.values() for pair in pairwise(sorted(times))]
        steps = Counter(next_start - start for (start, _), (next_start, _) in neighbours)
        has_lengths = timing.has_ends or "duration" in survey
        touching = sum(end == next_start for (_, end), (next_start, _) in neighbours)
        if has_lengths and not timing.has_ends:
            touching = _touching_by_duration(timing)
        return cls(
            is_regular=len(neighbours) >= 3 and max(steps.values()) >= 0.7 * len(neighbours),
            is_continuous=not has_lengths or touching > 0.7 * len(neighbours),
        )


def _touching_by_duration(timing: Timing) -> int:
    """How many rows last until their machine's next one, in whichever unit makes that most often so."""
    ordered = sorted(
        timing.first_rows,
        key=lambda timed: (timed.row.text("machine"), timed.row.sheet or "", timed.start_ms),
    )
    until_next_ms = [(this.row, following.start_ms - this.start_ms) for this, following in pairwise(ordered)]
    return timing.durations.rows_agreeing(until_next_ms) if timing.durations else 0

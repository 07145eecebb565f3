"""One machine's history, built forward one claim at a time.

Every so often it makes a checkpoint. A restart, a report and a late event all do the same thing:
resume from the last checkpoint that is still true, and replay the claims after it.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.claims import Change, Claim, Sweep
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.timeline import Timeline

CHECKPOINT_EVERY = 500


@dataclass(frozen=True)
class Segment:
    """A piece of a history: each state with its start, and the stoppages that ended.

    Its first state is the one that was in force when it began, which is the last of the segment before.
    """

    starts_ms: "array[int]"
    states: "array[int]"
    stoppages: list[Stoppage]

    def copy(self) -> "Segment":
        return Segment(self.starts_ms[:], self.states[:], self.stoppages[:])

    def record(self, change: Change, ledger: Ledger) -> Stoppage | None:
        """Apply a change to the ledger, which stands at this segment's end, and add what results.

        Return the stoppage that the change ends, if it ends one.
        """
        ended = ledger.apply(change)
        if ended:
            self.stoppages.append(ended)
        state = ledger.current.state
        if state != self.states[-1]:
            self.starts_ms.append(change.time_ms)
            self.states.append(state)
        return ended

    def timeline(self, open_stoppage: Stoppage | None) -> Timeline:
        stoppages = self.stoppages.copy()
        if open_stoppage:
            stoppages.append(open_stoppage)
        starts_ms = np.array(self.starts_ms, dtype=np.int64)
        return Timeline(starts_ms, np.array(self.states, dtype=np.int64), stoppages)


def join_segments(segments: Sequence[Segment]) -> Segment:
    whole = segments[0].copy()
    for segment in segments[1:]:
        whole.starts_ms.extend(segment.starts_ms[1:])
        whole.states.extend(segment.states[1:])
        whole.stoppages.extend(segment.stoppages)
    return whole


@dataclass(frozen=True)
class Checkpoint:
    """A ledger, and the segment that leads to it from the checkpoint before.

    It stays true until a claim arrives that starts at or before `ledger.time_ms`.
    """

    ledger: Ledger
    segment: Segment


class _Lapsed(NamedTuple):
    """A history after its last claims have run out, as the last row of an import has."""

    lapses: list[Change]
    ledger: Ledger
    past: Segment


class History:
    def __init__(
        self, ledger: Ledger, segments: Sequence[Segment] = (), in_force: Iterable[Claim] = ()
    ) -> None:
        """`segments` run up to the ledger's time, and `in_force` are the claims that hold then."""
        self.ledger = ledger
        opening = Segment(array("q", [ledger.state_since_ms]), array("B", [ledger.current.state]), [])
        self.past = join_segments(segments or [opening])
        # The checkpoints that have been made and not yet stored.
        self.checkpoints: list[Checkpoint] = []
        self._sweep = Sweep(ledger.time_ms, in_force)
        # It is kept so that every look finds the same lives, and need not score the machine from the start.
        self._lapsed: _Lapsed | None = None
        self._start_segment()

    @property
    def latest_ms(self) -> int:
        """The start of the latest claim. Only later ones can extend the history."""
        return self.ledger.time_ms

    def extend(self, claims: Iterable[Claim]) -> None:
        self._lapsed = None
        for changes in self._sweep.run(claims):
            for change in changes:
                self.past.record(change, self.ledger)
            self._instants_since_checkpoint += 1
            if self._instants_since_checkpoint >= CHECKPOINT_EVERY:
                self._make_checkpoint()

    def ledger_at(self, time_ms: int) -> Ledger:
        """The ledger as it will stand if nothing more is heard. The history itself does not move."""
        return self._carried_to(time_ms)[0]

    def timeline(self, time_ms: int) -> Timeline:
        """The past that is in memory, carried forward to `time_ms`. The history itself does not move."""
        ledger, past = self._carried_to(time_ms)
        return past.timeline(ledger.stoppage)

    def changes(self, claims: Iterable[Claim], until_ms: int) -> Iterable[Change]:
        """The changes that follow, for a caller that records them itself.

        The history cannot be extended or carried forward afterwards.
        """
        return self._sweep.changes(claims, until_ms)

    def forget_before(self, time_ms: int) -> None:
        """Free the memory of the past before an instant, as far as checkpoints hold that past."""
        past = self.past
        started = bisect_right(past.starts_ms, time_ms)
        # The last of those states is kept, because it is still in force.
        old_states = max(min(started, self._checkpointed_states) - 1, 0)
        del past.starts_ms[:old_states]
        del past.states[:old_states]
        self._checkpointed_states -= old_states

        started = bisect_left(past.stoppages, time_ms, key=attrgetter("start_ms"))
        old_stoppages = min(started, self._checkpointed_stoppages)
        del past.stoppages[:old_stoppages]
        self._checkpointed_stoppages -= old_stoppages
        if old_states or old_stoppages:
            self._lapsed = None

    def _carried_to(self, time_ms: int) -> tuple[Ledger, Segment]:
        time_ms = max(time_ms, self.latest_ms)
        ledger, past = self.ledger, self.past
        if lapses := self._sweep.lapses(time_ms):
            lapsed = self._lapsed
            if lapsed is None or lapsed.lapses != lapses:
                lapsed = _Lapsed(lapses, ledger.copy(), past.copy())
                for lapse in lapses:
                    lapsed.past.record(lapse, lapsed.ledger)
                self._lapsed = lapsed
            ledger, past = lapsed.ledger, lapsed.past
        ledger = ledger.copy()
        ledger.advance(time_ms)
        return ledger, past

    def _make_checkpoint(self) -> None:
        past = self.past
        opening = self._checkpointed_states - 1
        stoppages = past.stoppages[self._checkpointed_stoppages :]
        segment = Segment(past.starts_ms[opening:], past.states[opening:], stoppages)
        self.checkpoints.append(Checkpoint(self.ledger.copy(), segment))
        self._start_segment()

    def _start_segment(self) -> None:
        """Note that all of the past so far belongs to checkpoints."""
        self._checkpointed_states = len(self.past.states)
        self._checkpointed_stoppages = len(self.past.stoppages)
        self._instants_since_checkpoint = 0

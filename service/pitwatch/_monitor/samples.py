"""A history's figures as they stood at the time: on every hour, and whenever something happened."""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from pitwatch._monitor.claims import Change
from pitwatch._monitor.history import History
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.signals import Band, Reading, band_of
from pitwatch._monitor.spells import Spells
from pitwatch._monitor.timeline import Timeline
from pitwatch._site.machines import Machine
from pitwatch._time import FOREVER, HOUR, SECOND

# Time is cut into steps of this length. However much happens in a step, risk is sampled once, at its end.
STEP_MS = 10 * SECOND


class Crossing(NamedTuple):
    """A reading that may take its signal into another band. `modes` are those that the signal points to."""

    time_ms: int
    signal: str
    reading: Reading
    modes: tuple[str, ...]
    band: Band


class TiedSignals(NamedTuple):
    """How the signals that are tied to states stood at `time_ms`, and which of their readings counted."""

    time_ms: int
    spells: Spells
    counted: Sequence[Crossing] = ()

    @classmethod
    def of(cls, machine: MachineMonitor, time_ms: int) -> "TiedSignals":
        """`machine` must have been scored at that time."""
        spells, linked = machine.scored.spells, machine.settings.linked_signals
        counted = {
            name: [reading]
            for name, reading in machine.counted_readings.items()
            if name in spells.states and name in linked
        }
        return cls(time_ms, spells, find_crossings(machine.settings, counted))


_NO_TIED_SIGNALS = TiedSignals(FOREVER, Spells({}, {}))


class _Hour(NamedTuple):
    time_ms: int


class HistorySample(NamedTuple):
    """A machine or a line at `ledger.time_ms`.

    `ended_stoppages` counts the timeline's stoppages that had ended by then. `readings` are those that were
    past a limit. `affected_modes` are the failure modes that something happened to in the step that ends
    then.
    """

    ledger: Ledger
    ended_stoppages: int
    readings: Mapping[str, Reading]
    affected_modes: frozenset[str]


@dataclass(frozen=True)
class SampledHistory:
    """`samples` cover the range that was asked for. `timeline` also holds the windows that lead up to it.

    If something happened in a step that ends after the range, `sample_due_ms` is the end of that step.
    """

    samples: list[HistorySample]
    timeline: Timeline
    sample_due_ms: int = FOREVER

    @property
    def hourly(self) -> list[HistorySample]:
        return [sample for sample in self.samples if sample.ledger.time_ms % HOUR == 0]


def find_crossings(machine: Machine, readings: Mapping[str, Iterable[Reading]]) -> list[Crossing]:
    """Return them in time order. `readings` are by signal.

    Any reading of a signal that is tied to states may be the first that counts, so they are all returned.
    """
    crossings = []
    for name, series in readings.items():
        signal = machine.signals[name]
        band_before = Band.NORMAL
        for time_ms, same_instant in groupby(series, attrgetter("time_ms")):
            reading = max(same_instant)
            band = band_of(signal, reading.value)
            if band is not band_before or signal.states:
                crossings.append(Crossing(time_ms, name, reading, signal.modes, band))
            band_before = band
    return sorted(crossings)


def sample_history(
    history: History,
    changes: Iterable[Change],
    since_ms: int,
    until_ms: int,
    crossings: Sequence[Crossing] = (),
    tied: TiedSignals = _NO_TIED_SIGNALS,
) -> SampledHistory:
    """Move a history through the changes, and sample it over a range. The history is of no use afterwards."""
    sampler = _Sampler(history, since_ms, tied)
    hours = map(_Hour, range(_round_up(since_ms, HOUR), until_ms + 1, HOUR))
    happenings: Iterable[Change | Crossing | _Hour] = heapq.merge(
        changes, crossings, hours, key=attrgetter("time_ms")
    )
    for time_ms, same_instant in groupby(happenings, attrgetter("time_ms")):
        if sampler.due_ms < time_ms:
            sampler.sample(sampler.due_ms)
        for happening in same_instant:
            if isinstance(happening, Change):
                sampler.take_change(happening)
            elif isinstance(happening, Crossing):
                sampler.take_crossing(happening)
        state_changed = history.ledger.current.time_ms == time_ms
        if state_changed or time_ms % HOUR == 0 or time_ms == sampler.due_ms:
            sampler.sample(time_ms)
    return sampler.finish(until_ms)


class _Sampler:
    def __init__(self, history: History, since_ms: int, tied: TiedSignals) -> None:
        # The end of the current step, if something has happened in it.
        self.due_ms = FOREVER
        self._ledger = history.ledger
        self._past = history.past
        self._since_ms = since_ms
        self._tied_known_until_ms = tied.time_ms
        self._spells = tied.spells
        # The signals that are past a limit, each with the reading that took it there.
        self._breaching = {crossing.signal: crossing for crossing in tied.counted if crossing.band}
        self._readings = self._breaching_readings()
        self._affected_modes: set[str] = set()
        self._samples: list[HistorySample] = []

    def take_change(self, change: Change) -> None:
        stoppage = self._past.record(change, self._ledger)
        # A change that the ledger has ignored, such as a repeat, does not affect the open stoppage.
        if stoppage is None and self._ledger.current is change:
            stoppage = self._ledger.stoppage
        if stoppage:
            self._note_affected(change.time_ms, (stoppage.failure_mode, *stoppage.named_modes))
        if change.time_ms > self._tied_known_until_ms:
            self._spells = self._spells.after([change.time_ms], [self._ledger.current.state])
            for crossing in list(self._breaching.values()):
                spell = self._spells.by_signal.get(crossing.signal)
                if spell and not spell.holds(crossing.reading):
                    self._cross(crossing._replace(time_ms=change.time_ms, band=Band.NORMAL))

    def take_crossing(self, crossing: Crossing) -> None:
        spell = self._spells.by_signal.get(crossing.signal)
        if spell is None or (crossing.time_ms > self._tied_known_until_ms and spell.is_open):
            self._cross(crossing)

    def sample(self, time_ms: int) -> None:
        affected_modes: frozenset[str] = frozenset()
        if time_ms == self.due_ms:
            affected_modes = frozenset(self._affected_modes)
            self._affected_modes.clear()
            self.due_ms = FOREVER
        if time_ms >= self._since_ms:
            self._ledger.advance(time_ms)
            ended_stoppages = len(self._past.stoppages)
            self._samples.append(
                HistorySample(self._ledger.copy(), ended_stoppages, self._readings, affected_modes)
            )

    def finish(self, until_ms: int) -> SampledHistory:
        if self.due_ms <= until_ms:
            self.sample(self.due_ms)
        self._ledger.advance(until_ms)
        return SampledHistory(self._samples, self._past.timeline(self._ledger.stoppage), self.due_ms)

    def _cross(self, crossing: Crossing) -> None:
        before = self._breaching.get(crossing.signal)
        if crossing.band is (before.band if before else Band.NORMAL):
            return
        if crossing.band:
            self._breaching[crossing.signal] = crossing
        else:
            del self._breaching[crossing.signal]
        # Earlier samples share the dict, so it is not changed in place.
        self._readings = self._breaching_readings()
        self._note_affected(crossing.time_ms, crossing.modes)

    def _breaching_readings(self) -> dict[str, Reading]:
        return {signal: crossing.reading for signal, crossing in self._breaching.items()}

    def _note_affected(self, time_ms: int, modes: Iterable[str]) -> None:
        self._affected_modes.update(modes)
        self.due_ms = _round_up(time_ms, STEP_MS)


def _round_up(time_ms: int, unit_ms: int) -> int:
    return time_ms + -time_ms % unit_ms

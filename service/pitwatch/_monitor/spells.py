"""Which readings count, for a signal whose limits apply only in some states of its machine."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pitwatch._monitor.signals import Reading
from pitwatch._monitor.states import BY_LABEL, DOWNTIME, State
from pitwatch._site.machines import Machine
from pitwatch._time import FOREVER

_BREAKDOWN = DOWNTIME - {State.PREVENTIVE}


class Spell(NamedTuple):
    """The time in which a reading must have been taken, to count now.

    It starts when the machine enters the signal's states. A breakdown ends it but keeps it, because the last
    reading may be why the machine stopped. Any other known state discards it, and silence changes nothing.
    """

    start_ms: int
    end_ms: int = FOREVER

    @property
    def is_open(self) -> bool:
        return self.end_ms == FOREVER

    def holds(self, reading: Reading) -> bool:
        return self.start_ms <= reading.time_ms < self.end_ms

    def after(self, time_ms: int, state: State, signal_states: frozenset[State]) -> "Spell":
        if state is State.NO_DATA:
            return self
        if state in signal_states:
            return self if self.is_open else Spell(time_ms)
        if state in _BREAKDOWN:
            return Spell(self.start_ms, time_ms) if self.is_open else self
        return _NO_SPELL


_NO_SPELL = Spell(0, 0)
_SINCE_EVER = Spell(-1)


class Spells(NamedTuple):
    """The spell of each of a machine's signals that is tied to states. It is never changed in place."""

    states: Mapping[str, frozenset[State]]
    by_signal: Mapping[str, Spell]

    @classmethod
    def before_any_event(cls, machine: Machine) -> "Spells":
        """A machine that has never reported a state counts as operating."""
        states = {
            name: frozenset(BY_LABEL[label] for label in signal.states)
            for name, signal in machine.signals.items()
            if signal.states
        }
        return cls(
            states, {name: _SINCE_EVER if State.OPERATING in states[name] else _NO_SPELL for name in states}
        )

    def after(self, starts_ms: Iterable[int], states: Iterable[int]) -> "Spells":
        """The spells after these further states, each with its start."""
        if not self.states:
            return self
        by_signal = dict(self.by_signal)
        for start_ms, state in zip(starts_ms, map(State, states), strict=True):
            for name, signal_states in self.states.items():
                by_signal[name] = by_signal[name].after(start_ms, state, signal_states)
        return Spells(self.states, by_signal)

    def after_any_past(self, starts_ms: Sequence[int], states: Sequence[int]) -> "Spells | None":
        """The spells after these states, or None if they also depend on the states before."""
        from_open, from_none = (
            Spells(self.states, dict.fromkeys(self.states, spell)).after(starts_ms, states)
            for spell in (_SINCE_EVER, _NO_SPELL)
        )
        return from_open if from_open == from_none else None

    @property
    def breakdowns_ms(self) -> dict[str, int]:
        """When the machine broke down, for each signal whose last reading before that still counts."""
        return {name: spell.end_ms for name, spell in self.by_signal.items() if 0 < spell.end_ms < FOREVER}

    def counted(self, latest: Mapping[str, Reading], earlier: Mapping[str, Reading]) -> Mapping[str, Reading]:
        """The readings that count. Each is its signal's latest, or else its last before a breakdown."""
        if not self.states:
            return latest
        counted = {name: reading for name, reading in latest.items() if name not in self.states}
        for name, spell in self.by_signal.items():
            for reading in (earlier.get(name), latest.get(name)):
                if reading and spell.holds(reading):
                    counted[name] = reading
        return counted

"""A signal's marks, set against what its machine was doing at the time.

A signal is watched in its own `states` if it has any, and otherwise while its machine runs. A machine that
has never reported a state counts as operating.
"""

from collections.abc import Sequence

import numpy as np

from pitwatch._alerts.findings import RuleInput
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.states import RUNNING, State
from pitwatch._monitor.timeline import Timeline
from pitwatch._time import MINUTE

MARK_EVERY_MS = 10 * MINUTE

_ALWAYS_OPERATING = Timeline(np.array([0]), np.array([State.OPERATING]))


def start_of_mark(time_ms: int) -> int:
    """The start of the ten minutes that an instant lies in. Each ten minutes has at most one mark."""
    return time_ms // MARK_EVERY_MS * MARK_EVERY_MS


def watched_ms(facts: RuleInput, times_ms: Sequence[int]) -> list[int]:
    """For how long the signal had been watched at each of these times. Only differences have a meaning."""
    elapsed_ms = _timeline(facts).elapsed_ms(np.array(times_ms, dtype=np.int64))
    totals_ms: list[int] = elapsed_ms[:, list(_watched_states(facts))].sum(axis=1).tolist()
    return totals_ms


def marks_while_watched(facts: RuleInput) -> list[Reading]:
    marks, timeline = facts.marks.get(facts.signal, ()), _timeline(facts)
    states = timeline.states[timeline.index_at([mark.time_ms for mark in marks])].tolist()
    watched_states = _watched_states(facts)
    return [mark for mark, state in zip(marks, states, strict=True) if state in watched_states]


def _watched_states(facts: RuleInput) -> frozenset[State]:
    return facts.machine.spells.states.get(facts.signal, RUNNING)


def _timeline(facts: RuleInput) -> Timeline:
    history = facts.machine.history
    return history.timeline(facts.now_ms) if history.latest_ms >= 0 else _ALWAYS_OPERATING

"""The rules on a sensor that no longer watches its machine, because it has stopped or is stuck."""

from collections.abc import Sequence
from itertools import groupby, pairwise, takewhile
from math import inf
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pitwatch._alerts.findings import Cause, Finding, Priority, Recovery, RuleInput
from pitwatch._alerts.marks import MARK_EVERY_MS, marks_while_watched, watched_ms
from pitwatch._alerts.phrases import length_text, listed, sentences
from pitwatch._alerts.signals import present_words
from pitwatch._monitor.signals import Reading, value_text
from pitwatch._site.alerting import AlertRule
from pitwatch._time import DAY, HOUR, MINUTE, SECOND

_TOGETHER_MS = 15 * MINUTE
_OVERDUE_AFTER_GAPS = 3
# A signal's rhythm is known from this many gaps between its marks, or from fewer if none of them is long.
_LEAST_GAPS, _LEAST_SHORT_GAPS = 10, 2
_SHORT_GAP_MS = 2 * MARK_EVERY_MS
# A signal that is read once a day must fit into this, even after a restart has lost its older marks.
_OVERDUE_WHILE_LEARNING_MS = 26 * HOUR
_SHORTEST_GRACE_MS, _LONGEST_GRACE_MS = 15 * MINUTE, 13 * HOUR

# A signal is stuck only if this many marks agree, and it used to vary over at least as many.
_LEAST_MARKS = 6
_LEAST_DIFFERENT_VALUES = 4
_LEAST_TURNS = 2
_STUCK_AFTER_LONGEST_RESTS = 4


class _Patience(NamedTuple):
    """A signal is overdue after so much running. It then gets a grace, in which a backlog may yet come."""

    overdue_ms: float
    grace_ms: float


def silent_signal(facts: RuleInput, rule: AlertRule) -> Finding | Recovery | None:
    """Silence counts only while the machine runs, and only until its gateway was last heard."""
    machine, name = facts.machine, facts.signal
    reading = machine.readings.get(name)
    least_ms = (rule.threshold - facts.deadband(rule)) * SECOND
    if reading and facts.now_ms - reading.time_ms < max(least_ms, MARK_EVERY_MS):
        return Recovery(f"has readings again, and {present_words(facts)}", 0) if facts.active else None
    if name in machine.imported_signals:
        return Recovery(f"has its readings of {machine.settings.label_of(name)} from an import", 0)
    if facts.active:
        return _fallen_silent(facts, reading, 0) if reading else _never_read(facts, 0)
    if facts.gateway is None or facts.gateway.heard_ms is None:
        return None
    patience = _patience(facts) if reading else _Patience(0, DAY)
    since_ms, until_ms = watched_ms(facts, [reading.time_ms if reading else 0, facts.gateway.heard_ms])
    if until_ms - since_ms < max(least_ms, patience.overdue_ms):
        return None
    # The grace runs on while the machine is parked or out of touch, but it does not end then.
    grace_s = patience.grace_ms / SECOND if _could_be_read_now(facts, least_ms) else inf
    return _fallen_silent(facts, reading, grace_s) if reading else _never_read(facts, grace_s)


def stuck_signal(facts: RuleInput, rule: AlertRule) -> Finding | Recovery | None:
    machine, name = facts.machine, facts.signal
    reading, marks = machine.readings[name], facts.marks.get(name, ())
    same = list(takewhile(lambda mark: mark.value == reading.value, reversed(marks)))
    since_ms = same[-1].time_ms if same else reading.time_ms
    least_ms = (rule.threshold - facts.deadband(rule)) * HOUR
    has_varied = len(same) < len(marks)
    if has_varied and reading.time_ms - since_ms < least_ms:
        return (
            Recovery(f"has changing readings again, and {present_words(facts)}", 0) if facts.active else None
        )
    if not facts.active and not (has_varied and _is_stuck(facts, since_ms, least_ms)):
        return None
    label = machine.settings.label_of(name)
    length = length_text(reading.time_ms - since_ms)
    value = value_text(machine.settings.signals[name], reading.value)
    matter = (f"{machine.name} stuck signals",)
    others = [
        other for other in machine.limited_signals if other != name and _froze_at(facts, other, since_ms)
    ]
    return Finding(
        value=(reading.time_ms - since_ms) / HOUR,
        priority=Priority.WARNING,
        what=f"{label} has not moved from {value} for {'' if has_varied else 'at least '}{length}",
        why=sentences(
            "It used to vary, so its sensor may be stuck.",
            f"The same goes for {listed(map(machine.settings.label_of, others))}." if others else None,
        ),
        cause=Cause(f"{machine.name} stuck {name}", since_ms, matter, matter, _TOGETHER_MS),
        action="Check the sensor against a gauge on the machine.",
        evidence_ms=reading.time_ms,
    )


def _patience(facts: RuleInput) -> _Patience:
    """Gaps are measured in running time, so that a sensor may be off while its machine is parked."""
    times_ms = [mark.time_ms for mark in facts.marks.get(facts.signal, ())]
    gaps_ms = sorted(gap_ms for gap_ms in np.diff(watched_ms(facts, times_ms)).tolist() if gap_ms)
    is_known = len(gaps_ms) >= _LEAST_GAPS
    if is_known:
        # The worst gap is taken to be an outage.
        gaps_ms.pop()
    usual_ms = max(gaps_ms, default=0)
    is_known = is_known or (len(gaps_ms) >= _LEAST_SHORT_GAPS and usual_ms <= _SHORT_GAP_MS)
    overdue_ms = max(_OVERDUE_WHILE_LEARNING_MS, 2 * usual_ms)
    if is_known:
        overdue_ms = min(overdue_ms, _OVERDUE_AFTER_GAPS * max(usual_ms, MARK_EVERY_MS))
    return _Patience(overdue_ms, min(usual_ms + _SHORTEST_GRACE_MS, _LONGEST_GRACE_MS))


def _could_be_read_now(facts: RuleInput, least_ms: float) -> bool:
    """Whether the machine runs, and its gateway has been heard lately."""
    gateway = facts.gateway
    if gateway is None or gateway.status.online is False:
        return False
    is_heard = facts.now_ms - _heard_ms(facts) < max(least_ms, gateway.rhythm.overdue_after_ms)
    moment_ago_ms, so_far_ms = watched_ms(facts, [facts.now_ms - 1, facts.now_ms])
    return is_heard and so_far_ms > moment_ago_ms


def _fallen_silent(facts: RuleInput, reading: Reading, grace_s: float) -> Finding:
    machine, name = facts.machine, facts.signal
    age_ms = facts.now_ms - reading.time_ms
    others = [
        machine.settings.label_of(other)
        for other in machine.limited_signals
        if other != name and abs(machine.readings[other].time_ms - reading.time_ms) <= _TOGETHER_MS
    ]
    matter = (f"{machine.name} silent signals",)
    return Finding(
        value=age_ms / SECOND,
        priority=Priority.WARNING,
        what=f"{machine.settings.label_of(name)} is no longer watched: "
        f"it has had no reading for {length_text(age_ms)}",
        why=sentences(
            f"The last was {value_text(machine.settings.signals[name], reading.value)}.",
            f"Readings of {listed(others)} stopped at about the same time." if others else None,
            _gateways_problem(facts),
        ),
        cause=Cause(f"{machine.name} silent {name}", reading.time_ms, matter, matter, _TOGETHER_MS),
        action="Check the sensor and its cable.",
        evidence_ms=_heard_ms(facts),
        least_delay_s=grace_s,
    )


def _never_read(facts: RuleInput, grace_s: float) -> Finding:
    machine, name = facts.machine, facts.signal
    others = [machine.settings.label_of(other) for other in machine.unread_signals if other != name]
    matter = (f"{machine.name} signals that were never read",)
    return Finding(
        value=0,
        priority=Priority.WARNING,
        what=f"{machine.settings.label_of(name)} is not watched: it has limits, but has never been read",
        why=sentences(f"The same goes for {listed(others)}." if others else None, _gateways_problem(facts)),
        cause=Cause(f"{machine.name} silent {name}", None, matter, matter, _TOGETHER_MS),
        action=f"Check that the gateway sends it under the name “{name}”.",
        evidence_ms=_heard_ms(facts),
        least_delay_s=grace_s,
    )


def _heard_ms(facts: RuleInput) -> int:
    return (facts.gateway and facts.gateway.heard_ms) or 0


def _gateways_problem(facts: RuleInput) -> str | None:
    gateway = facts.gateway
    if gateway is None or not gateway.status.problems:
        return None
    return f"Gateway {gateway.name} reports: {gateway.status.problems[0].rstrip('.')}."


def _is_stuck(facts: RuleInput, since_ms: int, least_ms: float) -> bool:
    """Only what the signal did while its machine ran is compared."""
    marks = marks_while_watched(facts)
    earlier = [mark for mark in marks if mark.time_ms < since_ms]
    same_count = len(marks) - len(earlier)
    if min(len(earlier), same_count) < _LEAST_MARKS:
        return False
    began_ms, until_ms = watched_ms(facts, [since_ms, marks[-1].time_ms])
    return until_ms - began_ms >= least_ms and _used_to_vary(earlier, same_count)


def _used_to_vary(marks: Sequence[Reading], same_count: int) -> bool:
    """A switch has few values, a warm-up moves one way, and a coarse sensor often rests on one value."""
    rests = [(value, len(list(rest))) for value, rest in groupby(marks, attrgetter("value"))]
    values = [value for value, _ in rests]
    rises = [later > earlier for earlier, later in pairwise(values)]
    return (
        len(set(values)) >= _LEAST_DIFFERENT_VALUES
        and sum(earlier != later for earlier, later in pairwise(rises)) >= _LEAST_TURNS
        and 2 * len(rests) > len(marks)
        and same_count > _STUCK_AFTER_LONGEST_RESTS * max(count for _, count in rests)
    )


def _froze_at(facts: RuleInput, name: str, time_ms: int) -> bool:
    """Whether another signal has kept one value since about this time, and had a different one before."""
    value, marks = facts.machine.readings[name].value, facts.marks.get(name, ())
    for later, earlier in pairwise(reversed(marks)):
        if earlier.value != value:
            return later.value == value and abs(later.time_ms - time_ms) <= _TOGETHER_MS
    return False

"""The rule that warns of a signal on its way to a limit."""

from collections.abc import Sequence
from statistics import StatisticsError, correlation, linear_regression, median
from typing import NamedTuple

from pitwatch._alerts.causes import signal_cause
from pitwatch._alerts.findings import Finding, Priority, Recovery, RuleInput
from pitwatch._alerts.marks import marks_while_watched
from pitwatch._alerts.phrases import length_text
from pitwatch._alerts.signals import action_for, age_sentence, is_at, its_limit, present_words
from pitwatch._monitor.signals import Limit, Reading, band_of, limits_of
from pitwatch._monitor.states import RUNNING, State
from pitwatch._site.alerting import SignalTrend
from pitwatch._site.machines import Signal
from pitwatch._time import HOUR

_LEAST_MARKS = 10
# How straight a line the marks must lie on, to raise an alert and to keep one.
_STRAIGHT, _STILL_STRAIGHT = 0.85, 0.6


class _Approach(NamedTuple):
    left_h: float
    limit: Limit
    change_an_hour: float
    straightness: float


def signal_trend(facts: RuleInput, rule: SignalTrend) -> Finding | Recovery | None:
    machine, name = facts.machine, facts.signal
    signal, reading = machine.settings.signals[name], machine.readings[name]
    if machine.counted_readings.get(name) != reading or band_of(signal, reading.value):
        return Recovery(present_words(facts)) if facts.active else None
    is_running = machine.scored.ledger.current.state in RUNNING | {State.NO_DATA}
    approach = _worrying_approach(facts, rule) if is_running else None
    if approach is None and not facts.active:
        return None
    present = is_at(machine, name, reading.value)
    if approach is None:
        if not is_running:
            return Recovery(f"{present}, and the machine is not running")
        if age_sentence(reading, facts.now_ms):
            age = length_text(facts.now_ms - reading.time_ms)
            return Recovery(f"{present} by a reading that is {age} old, and no trend can be seen")
        return Recovery(f"{present}, and is no longer heading steadily for a limit")
    direction = "rising" if approach.limit.is_upper else "falling"
    when = (
        f"in about {length_text(round(approach.left_h) * HOUR)}" if approach.left_h >= 1 else "within an hour"
    )
    return Finding(
        value=approach.left_h,
        priority=Priority.NOTICE,
        what=f"{present} and {direction}, and may reach {its_limit(approach.limit)} {when}",
        why=age_sentence(reading, facts.now_ms),
        cause=signal_cause(machine, name, Priority.NOTICE),
        action=action_for(machine, name),
        explanation=f"a straight line through the last {rule.window_h:g} h moves by "
        f"{approach.change_an_hour:+.2g} an hour, with a correlation of {approach.straightness:.2f}",
        evidence_ms=reading.time_ms,
    )


def _worrying_approach(facts: RuleInput, rule: SignalTrend) -> _Approach | None:
    """Nothing is raised just after a stop, because the machine is then only warming up."""
    machine, since_ms = facts.machine, facts.now_ms - round(rule.window_h * HOUR)
    is_tied = facts.signal in machine.spells.states
    all_marks = marks_while_watched(facts) if is_tied else facts.marks.get(facts.signal, ())
    marks = [mark for mark in all_marks if mark.time_ms >= since_ms]
    if len(marks) < _LEAST_MARKS or marks[-1].time_ms - marks[0].time_ms < rule.window_h * HOUR / 2:
        return None
    approach = _approach(machine.settings.signals[facts.signal], marks, facts.now_ms)
    if approach is None or approach.left_h > rule.threshold + facts.deadband(rule):
        return None
    if approach.straightness < (_STILL_STRAIGHT if facts.active else _STRAIGHT):
        return None
    if facts.active:
        return approach
    earlier = [mark.value for mark in all_marks if mark.time_ms < since_ms] or [marks[0].value]
    has_stopped = machine.history.timeline(facts.now_ms).stoppages_starting(since_ms, facts.now_ms)
    return approach if not has_stopped and _is_unusual(marks[-1].value, earlier, approach.limit) else None


def _approach(signal: Signal, marks: Sequence[Reading], now_ms: int) -> _Approach | None:
    """Fit a straight line through the marks, and find the first limit that it will reach."""
    hours = [(mark.time_ms - now_ms) / HOUR for mark in marks]
    values = [mark.value for mark in marks]
    try:
        slope, fitted_now = linear_regression(hours, values)
        straightness = abs(correlation(hours, values))
    except (StatisticsError, OverflowError):
        return None
    ahead = [limit for limit in limits_of(signal) if (slope > 0 if limit.is_upper else slope < 0)]
    if not ahead:
        return None
    limit = min(ahead, key=lambda limit: limit.margin(fitted_now))
    return _Approach(max(0, limit.margin(fitted_now) / abs(slope)), limit, slope, straightness)


def _is_unusual(value: float, earlier: list[float], limit: Limit) -> bool:
    """Whether a value is clear of its daily swing with load and weather, and halfway to the limit."""
    margins = [limit.margin(past) for past in earlier]
    return limit.margin(value) < min(0.9 * min(margins), median(margins) / 2)

"""The rules on each signal that has limits."""

from statistics import StatisticsError, correlation, linear_regression, median

from pitwatch._alerts.findings import Cause, Finding, Priority, RuleInput
from pitwatch._monitor.signals import Band, band_of
from pitwatch._monitor.states import RUNNING, State
from pitwatch._site.alerting import AlertRule, SignalTrend
from pitwatch._site.model import Signal
from pitwatch._time import HOUR, duration_text

_LEAST_MARKS = 10
# How straight a line the marks must lie on, to raise an alert and to keep one.
_STRAIGHT, _STILL_STRAIGHT = 0.85, 0.6


def barely_within(signal: Signal, value: float, rule: AlertRule) -> float | None:
    """The limit that a value is within a deadband of, if any.

    The deadband is the signal's own, or else the rule's, which is a share of the limit.
    """
    limit = min(signal.limits, key=lambda limit: abs(limit - value))
    deadband = rule.deadband * abs(limit) if signal.deadband is None else signal.deadband
    return limit if abs(limit - value) <= deadband else None


def signal_limit(facts: RuleInput, rule: AlertRule) -> Finding | None:
    settings = facts.machine.site.machine(facts.machine.name)
    signal, value = settings.signals[facts.signal], facts.machine.readings[facts.signal].value
    band, limit = band_of(signal, value)
    if not band and facts.active and (near := barely_within(signal, value, rule)) is not None:
        band, limit = Band.WARNING, near
    if not band:
        return None
    danger = band is Band.DANGER or any(settings.modes[mode].safety_critical for mode in signal.modes)
    what = f"{facts.signal} is {f'{value:g} {signal.unit}'.strip()}"
    return _of_signal(
        facts,
        value,
        Priority.DANGER if danger else Priority.WARNING,
        what,
        f"past its {band.name.lower()} limit of {limit:g}",
    )


def signal_trend(facts: RuleInput, rule: SignalTrend) -> Finding | None:
    """Fits a straight line through the marks, and finds when it will reach a limit.

    It raises nothing just after a stop, because the machine is then only warming up.
    """
    machine, since_ms = facts.machine, facts.now_ms - rule.window_h * HOUR
    signal, ledger = machine.site.machine(machine.name).signals[facts.signal], machine.scored.ledger
    marks = [mark for mark in facts.marks.get(facts.signal, ()) if mark.time_ms >= since_ms]
    if len(marks) < _LEAST_MARKS or marks[-1].time_ms - marks[0].time_ms < rule.window_h * HOUR / 2:
        return None
    band, _ = band_of(signal, marks[-1].value)
    if band or ledger.current.state not in RUNNING | {State.NO_DATA}:
        return None
    hours = [(mark.time_ms - facts.now_ms) / HOUR for mark in marks]
    values = [mark.value for mark in marks]
    try:
        slope, fitted_now = linear_regression(hours, values)
        straightness = abs(correlation(hours, values))
    except (StatisticsError, OverflowError):
        return None
    ahead = [
        (max(0, (limit - fitted_now) / slope), limit)
        for limit in signal.limits
        if (limit - values[-1]) * slope > 0
    ]
    if not ahead or straightness < (_STILL_STRAIGHT if facts.active else _STRAIGHT):
        return None
    left_h, limit = min(ahead)
    if left_h > rule.threshold + facts.deadband(rule):
        return None
    if not facts.active:
        earlier = [mark.value for mark in facts.marks[facts.signal] if mark.time_ms < since_ms] or values[:1]
        stopped = machine.history.timeline(facts.now_ms).stoppages_starting(int(since_ms), facts.now_ms)
        if stopped or not _is_unusual(values[-1], earlier, limit):
            return None
    what = f"{facts.signal} may reach its limit of {limit:g} in {duration_text(left_h * HOUR)}"
    pace = f"{slope:+.2g} {signal.unit}".strip()
    why = f"now {values[-1]:g}, moving {pace} an hour over {duration_text(-hours[0] * HOUR)}"
    return _of_signal(facts, left_h, Priority.NOTICE, what, why)


def _is_unusual(value: float, earlier: list[float], limit: float) -> bool:
    """Whether a value is clear of its daily swing with load and weather, and halfway to the limit."""
    towards = 1 if limit > value else -1
    furthest = max(past * towards for past in earlier)
    return value * towards > max(
        furthest + (limit * towards - furthest) / 10, (median(earlier) + limit) / 2 * towards
    )


def _of_signal(facts: RuleInput, value: float, priority: Priority, what: str, why: str) -> Finding:
    settings = facts.machine.site.machine(facts.machine.name)
    modes = settings.signals[facts.signal].modes
    actions = (settings.modes[mode].action for mode in modes)
    if modes:
        why += f"; it points to {', '.join(modes)}"
    cause = Cause(f"{facts.machine.name} {modes[0] if modes else facts.signal}")
    return Finding(value, priority, what, why, cause, next(filter(None, actions), None))

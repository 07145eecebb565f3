"""Whether each rule's condition holds for a machine now."""

from collections.abc import Callable
from typing import Any

from pitwatch._alerts.findings import SCORE, Cause, Finding, Priority, Recovery, RuleInput
from pitwatch._alerts.signals import barely_within
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.risk import ModeRisk
from pitwatch._monitor.states import DOWNTIME
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.windows import ROLLING_MS, window_starts
from pitwatch._site.alerting import AlertRule, Availability, RiskRising
from pitwatch._site.shifts import shift_at
from pitwatch._time import HOUR, duration_text
from pitwatch_edge._shared.text import count_of

_LEAST_LIVES = 3


def risk_level(facts: RuleInput, rule: AlertRule) -> Finding | None:
    risk = facts.machine.scored.risk
    low = risk.overall.score < rule.threshold - facts.deadband(rule)
    if low and not (facts.active and _signal_hovers(facts.machine)):
        return None
    mode = risk.worst
    priority = Priority.DANGER if mode.level == "very_high" or mode.past_danger else Priority.WARNING
    return _of_mode(
        facts, mode, mode.score, priority, f"Risk is {mode.level.replace('_', ' ')} at {mode.score:.1f}"
    )


def risk_rising(facts: RuleInput, rule: RiskRising) -> Finding | None:
    """It leaves a stopped machine alone, because a stop always raises the score and has rules of its own."""
    machine, since_ms = facts.machine, facts.now_ms - rule.window_h * HOUR
    score = machine.scored.risk.overall.score
    if machine.scored.ledger.stoppage or score < machine.site.risk.bands[1]:
        return None
    rise = score - min(
        (mark.value for mark in facts.marks.get(SCORE, ()) if mark.time_ms >= since_ms), default=score
    )
    if rise < rule.threshold - facts.deadband(rule):
        return None
    what = f"Risk has risen by {rise:.1f} to {score:.1f} within {rule.window_h:g} h"
    return _of_mode(facts, machine.scored.risk.worst, rise, Priority.NOTICE, what)


def failure_chance(facts: RuleInput, rule: AlertRule) -> Finding | None:
    site, risk = facts.machine.site, facts.machine.scored.risk
    shift = shift_at(site, shift_at(site, facts.now_ms).end_ms)
    hours = (shift.end_ms - shift.start_ms) / HOUR
    chance = risk.chance_within(hours)
    if (
        chance < rule.threshold - facts.deadband(rule)
        or sum(mode.lives for mode in risk.modes) < _LEAST_LIVES
    ):
        return None
    what = f"{chance:.0%} chance of a failure in a shift of {hours:g} h"
    return _of_mode(facts, max(risk.modes, key=lambda mode: mode.probability), chance, Priority.NOTICE, what)


def availability(facts: RuleInput, rule: Availability) -> Finding | None:
    """It finds nothing until half of the window has data. For a shift, two hours of data are enough."""
    machine = facts.machine
    picture = machine.history.timeline(facts.now_ms).picture(
        window_starts(machine.site, facts.now_ms)[rule.window], facts.now_ms
    )
    known_h, share = picture.up_h + picture.downtime_h, picture.operational
    if share is None or known_h + picture.unscheduled < ROLLING_MS.get(rule.window, 4 * HOUR) / HOUR / 2:
        return None
    if share >= rule.threshold + facts.deadband(rule):
        return None
    what = f"Availability over {rule.window} is {share:.1%}, below its target of {rule.threshold:.0%}"
    why = f"{picture.downtime_h:.1f} h down of {known_h:.1f} h, with {count_of(picture.failures, 'failure')}"
    return Finding(share, Priority.NOTICE, what, why, _stop_cause(machine), evidence_ms=0)


def long_stop(facts: RuleInput, rule: AlertRule) -> Finding | None:
    stop = _failure_now(facts)
    if not stop or (hours := stop.lost_ms / HOUR) < rule.threshold - facts.deadband(rule):
        return None
    state = facts.machine.scored.ledger.current.state.label.replace("_", " ")
    priority = Priority.DANGER if hours >= 4 * rule.threshold else Priority.WARNING
    return _of_stop(
        facts, stop, hours, priority, f"Stopped for {duration_text(stop.lost_ms)}", f"now {state}"
    )


def repeat_failure(facts: RuleInput, rule: AlertRule) -> Finding | None:
    """Two unclassified stops need not be alike, so they do not count."""
    stop = _failure_now(facts)
    life = facts.machine.scored.ledger.lives.get(stop.cause or "") if stop else None
    if not stop or not life or not life.failures:
        return None
    life_ms = stop.meter_ms - life.renewed_ms
    if life_ms > (rule.threshold + facts.deadband(rule)) * HOUR:
        return None
    what = f"Failed again after {duration_text(life_ms)} of running"
    return _of_stop(
        facts, stop, life_ms / HOUR, Priority.WARNING, what, f"failure {life.failures + 1} of this mode"
    )


def _signal_hovers(machine: MachineMonitor) -> bool:
    """Whether a linked signal is close to a limit. Each crossing moves the score more than any deadband."""
    listed, rule = machine.site.machine(machine.name), machine.site.alerts_of(machine.name).signal_limit
    linked = set(machine.limited_signals).intersection(listed.linked_signals)
    return any(
        barely_within(listed.signals[name], machine.readings[name].value, rule) is not None for name in linked
    )


def _failure_now(facts: RuleInput) -> Stoppage | None:
    """Silence inside a stop neither raises its alerts nor clears them."""
    ledger = facts.machine.scored.ledger
    stop = ledger.stoppage
    return stop if stop and stop.is_failure and (facts.active or ledger.current.state in DOWNTIME) else None


def _of_mode(facts: RuleInput, mode: ModeRisk, value: float, priority: Priority, what: str) -> Finding:
    machine, stop = facts.machine, facts.machine.scored.ledger.stoppage
    stopped_by_it = stop and stop.failure_mode == mode.failure_mode and not mode.past_danger
    cause = _stop_cause(machine) if stopped_by_it else Cause(f"{machine.name} {mode.failure_mode}")
    critical = " (safety-critical)" if mode.safety_critical else ""
    return Finding(
        value,
        priority,
        f"{what}: {mode.failure_mode}{critical}",
        mode.explanation,
        cause,
        mode.action,
        evidence_ms=0,
    )


def _of_stop(
    facts: RuleInput, stop: Stoppage, value: float, priority: Priority, what: str, why: str
) -> Finding:
    machine = facts.machine
    lines = [
        f"it stops line {name}" for name, line in machine.site.lines.items() if machine.name in line.machines
    ]
    mode = machine.site.machine(machine.name).modes.get(stop.failure_mode)
    reasons = "; ".join(filter(None, (why, stop.reason, *lines)))
    return Finding(
        value,
        priority,
        f"{what}: {stop.failure_mode}",
        reasons,
        _stop_cause(machine),
        mode.action if mode else None,
    )


def _stop_cause(machine: MachineMonitor) -> Cause:
    """The machines of a line share one cause, because a stop of any of them stops the others."""
    lines = (f"line {name}" for name, line in machine.site.lines.items() if machine.name in line.machines)
    return Cause(f"stop of {next(lines, machine.name)}")


Check = Callable[[RuleInput, Any], Finding | Recovery | None]

# The prompt rules run at every event. The slow ones cost more and their figures move slowly, so they run
# once a minute.
PROMPT_RULES: dict[str, Check] = {check.__name__: check for check in (risk_level, long_stop, repeat_failure)}
SLOW_RULES: dict[str, Check] = {
    check.__name__: check for check in (risk_rising, failure_chance, availability)
}

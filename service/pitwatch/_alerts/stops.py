"""The rules on a machine's stops, and on the availability that they cost."""

from dataclasses import replace
from math import floor

from pitwatch._alerts.causes import lines_of, stop_cause
from pitwatch._alerts.findings import Cause, Finding, Priority, Recovery, RuleInput
from pitwatch._alerts.phrases import STATE_WORDS, length_text, listed, naming, sentences
from pitwatch._alerts.usual import why_shortfall_is_usual
from pitwatch._monitor.expected_back import expected_back
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.signals import breaches, number_text
from pitwatch._monitor.states import DOWNTIME, State
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.windows import ROLLING_MS, window_starts
from pitwatch._site.alerting import AlertRule, Availability, RepeatFailure
from pitwatch._time import HOUR, SECOND
from pitwatch_edge._shared.text import count_of

_DANGER_AT_THRESHOLDS = 4
_LEAST_DATA_IN_A_SHIFT_MS = 2 * HOUR
_WINDOW_WORDS = {
    "shift": "this shift",
    "24h": "the last 24 hours",
    "7d": "the last 7 days",
    "30d": "the last 30 days",
}


def long_stop(facts: RuleInput, rule: AlertRule) -> Finding | Recovery | None:
    stop = _failure_now(facts)
    if not stop or (hours := stop.lost_ms / HOUR) < rule.threshold - facts.deadband(rule):
        return _stop_is_over(facts)
    danger_h = _DANGER_AT_THRESHOLDS * rule.threshold
    if facts.standing is Priority.DANGER:
        danger_h -= rule.deadband
    is_down = facts.machine.scored.ledger.current.state in DOWNTIME
    return stop_finding(
        facts.machine,
        stop,
        hours,
        Priority.DANGER if hours >= danger_h else Priority.WARNING,
        evidence_ms=facts.now_ms if is_down else stop.start_ms,
    )


def repeat_failure(facts: RuleInput, rule: RepeatFailure) -> Finding | Recovery | None:
    """Two unclassified stops need not be alike, so they do not count."""
    stop = _failure_now(facts)
    if not stop or not stop.cause:
        return _stop_is_over(facts)
    longest_ms = (rule.threshold + facts.deadband(rule)) * HOUR
    shortest_stop_ms = rule.shortest_stop_s * SECOND
    for share in stop.shares if stands_for_shared_stop(facts, stop) else [stop.cause_share]:
        life_ms = _recent_life_ms(facts.machine, stop, share.failure_mode, longest_ms, shortest_stop_ms)
        if life_ms is not None:
            finding = stop_finding(
                facts.machine,
                stop,
                life_ms / HOUR,
                Priority.WARNING,
                evidence_ms=stop.start_ms,
                what=f"is down with the same failure again{naming(share.failure_mode)}, "
                f"after only {length_text(life_ms)} of running",
            )
            # This stop too must first prove to be more than a flicker.
            return replace(
                finding, least_delay_s=rule.shortest_stop_s if stop.lost_ms < shortest_stop_ms else 0
            )
    return _stop_is_over(facts)


def _recent_life_ms(
    machine: MachineMonitor, stop: Stoppage, mode: str, longest_ms: float, shortest_stop_ms: float
) -> int | None:
    """The running time since a mode that has failed before was last put right, unless that is long ago.

    A stop of a few seconds puts nothing right. A work order has no length, and always counts.
    """
    life = machine.scored.ledger.lives.get(mode)
    if not life or not life.failures or stop.meter_ms - life.renewed_ms > longest_ms:
        return None
    # The stop is no longer in memory if the machine has been parked for weeks.
    life_ms: int | None = stop.meter_ms - life.renewed_ms
    for earlier in reversed(machine.history.past.stoppages):
        if stop.meter_ms - earlier.meter_ms > longest_ms:
            break
        if mode in earlier.named_modes:
            if not 0 < earlier.end_ms - earlier.start_ms < shortest_stop_ms:
                return stop.meter_ms - earlier.meter_ms
            life_ms = None
    return life_ms


def availability(facts: RuleInput, rule: Availability) -> Finding | Recovery | None:
    """It finds nothing until half of the window has data. For a shift, two hours of data are enough."""
    machine, window = facts.machine, _WINDOW_WORDS[rule.window]
    start_ms = window_starts(machine.site, facts.now_ms)[rule.window]
    timeline = machine.history.timeline(facts.now_ms)
    picture = timeline.picture(start_ms, facts.now_ms)
    known_h, share = picture.up_h + picture.downtime_h, picture.operational
    least_ms = ROLLING_MS[rule.window] / 2 if rule.window in ROLLING_MS else _LEAST_DATA_IN_A_SHIFT_MS
    if share is None or known_h + picture.unscheduled < least_ms / HOUR:
        return Recovery(f"has too little data from {window} to judge its availability")
    what = _availability_words(share, rule.threshold, window)
    if share >= rule.threshold + facts.deadband(rule):
        return Recovery(what, share)
    stop = open_failure(machine)
    failures = f", with {count_of(picture.failures, 'failure')}" if picture.failures else ""
    return Finding(
        value=share,
        priority=Priority.NOTICE,
        what=what,
        why=sentences(
            f"It was down for {length_text(picture.downtime_h * HOUR)} of that time{failures}.",
            f"It {down_for(stop)}." if stop else None,
        ),
        cause=stop_cause(machine, stop) if stop else Cause(f"{machine.name} availability"),
        usual=why_shortfall_is_usual(facts, rule, share, timeline, start_ms),
        evidence_ms=latest_evidence_ms(machine),
    )


def stop_finding(
    machine: MachineMonitor,
    stop: Stoppage,
    value: float,
    priority: Priority,
    evidence_ms: int,
    what: str = "",
) -> Finding:
    """By default, it says how long the machine has been down."""
    state = machine.scored.ledger.current.state
    lines = lines_of(machine)
    mode = machine.settings.modes.get(stop.failure_mode)
    return Finding(
        value=value,
        priority=priority,
        what=what or down_for(stop),
        why=sentences(
            None if state is State.DOWN else f"It {STATE_WORDS[state]}.",
            f"The reason given is {stop.reason.rstrip('.')}." if stop.reason else None,
            f"It stops {'line' if len(lines) == 1 else 'lines'} {listed(lines)}." if lines else None,
        ),
        cause=stop_cause(machine, stop),
        action=mode.action if mode else None,
        evidence_ms=evidence_ms,
        expected_back=expected_back(machine.scored.ledger, machine.past_stops, machine.estimate),
    )


def open_failure(machine: MachineMonitor) -> Stoppage | None:
    stop = machine.scored.ledger.stoppage
    return stop if stop and stop.is_failure else None


def stands_for_shared_stop(facts: RuleInput, stop: Stoppage) -> bool:
    """Whether the rule's alert is about this stop, and several failure modes have lost time in it.

    Those modes may overtake each other again and again. An alert that fell each time would flap.
    """
    if not stop.lesser_shares or not facts.standing_cause:
        return False
    return facts.standing_cause.name == stop_cause(facts.machine, stop).name


def down_for(stop: Stoppage) -> str:
    length = f"has been down for {length_text(stop.lost_ms)}" if stop.lost_ms else "has just broken down"
    return length + naming(stop.failure_mode)


def latest_evidence_ms(machine: MachineMonitor) -> int:
    """The latest event that bears out a figure which rests on the machine's whole past, or else 0."""
    stop = open_failure(machine)
    breached = breaches(machine.settings, machine.counted_readings).values()
    return max([stop.start_ms if stop else 0, *(breach.reading.time_ms for breach in breached)])


def _failure_now(facts: RuleInput) -> Stoppage | None:
    """Silence inside a stop neither raises its alerts nor clears them."""
    machine = facts.machine
    return open_failure(machine) if facts.active or machine.scored.ledger.current.state in DOWNTIME else None


def _stop_is_over(facts: RuleInput) -> Recovery | None:
    """The machine may have stopped again, or a person may have corrected the stop, so it need not be up."""
    if not facts.active:
        return None
    if stop := open_failure(facts.machine):
        return Recovery(down_for(stop), is_all_clear=False)
    state = facts.machine.scored.ledger.current.state
    return Recovery("is running again" if state is State.OPERATING else STATE_WORDS[state])


def _availability_words(share: float, target: float, window: str) -> str:
    percent = round(share * 100)
    if share < target <= percent / 100:
        percent = floor(share * 100)
    against = "below" if share < target else "against"
    target_text = number_text(round(target * 100, 6))
    return f"has been available for {percent}% of {window}, {against} its target of {target_text}%"

"""The rule on a signal's limits, and the words in which any alert speaks of a signal."""

from dataclasses import replace

from pitwatch._alerts.causes import signal_cause
from pitwatch._alerts.findings import Finding, Priority, Recovery, RuleInput
from pitwatch._alerts.phrases import STATE_WORDS, length_text, sentences
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.signals import (
    Band,
    Breach,
    Limit,
    Reading,
    limit_passed,
    limits_of,
    number_text,
    value_text,
)
from pitwatch._site.alerting import AlertRule
from pitwatch._time import MINUTE, SECOND

# People take a value in a message to be the present one, so an older reading is given with its age.
_OLD_READING_MS = 10 * MINUTE


def signal_limit(facts: RuleInput, rule: AlertRule) -> Finding | Recovery | None:
    machine, name = facts.machine, facts.signal
    counted = machine.counted_readings.get(name)
    if counted is None:
        return _judge_uncounted(facts)
    if breach := standing_breach(machine, name, counted, facts.standing):
        return breach_finding(facts, breach)
    if not facts.active:
        return None
    shown = value_text(machine.settings.signals[name], counted.value)
    return Recovery(f"{machine.settings.label_of(name)} is back at {shown}", counted.value)


def present_words(facts: RuleInput) -> str:
    """The signal's latest value, and whatever keeps that from being good news."""
    machine, name = facts.machine, facts.signal
    reading = machine.readings[name]
    if machine.counted_readings.get(name) != reading:
        return not_counted_words(machine, name)
    if limit := limit_passed(machine.settings.signals[name], reading.value):
        return against_limit(machine, name, reading.value, limit)
    return is_at(machine, name, reading.value)


def not_counted_words(machine: MachineMonitor, name: str) -> str:
    if machine.scored.spells.by_signal[name].is_open:
        return f"{machine.settings.label_of(name)} has not been read since the machine started"
    present, state = is_at(machine, name, machine.readings[name].value), machine.scored.ledger.current.state
    return f"{present}, but its limits do not apply now: the machine {STATE_WORDS[state]}"


def standing_breach(
    machine: MachineMonitor, name: str, reading: Reading, standing: Priority
) -> Breach | None:
    """The gravest limit that a reading is past. Its deadband counts too, up to the `standing` priority."""
    signal = machine.settings.signals[name]
    if not standing:
        passed = limit_passed(signal, reading.value)
        return Breach(name, reading, passed, passed.band) if passed else None
    share = machine.site.alerts_of(machine.name).signal_limit.deadband
    for limit in sorted(limits_of(signal), key=lambda limit: (-limit.band, limit.margin(reading.value))):
        margin = limit.margin(reading.value)
        deadband = share * abs(limit.value) if signal.deadband is None else signal.deadband
        if margin < 0 or (margin <= deadband and priority_of(machine, name, limit) <= standing):
            return Breach(name, reading, limit, limit.band)
    return None


def breach_finding(facts: RuleInput, breach: Breach) -> Finding:
    machine, name, reading = facts.machine, breach.signal, breach.reading
    priority = priority_of(machine, name, breach.limit)
    is_graver_than_its_limit = priority is Priority.DANGER and breach.limit.band is Band.WARNING
    is_from_before_a_breakdown = name in machine.scored.spells.breakdowns_ms
    return Finding(
        value=reading.value,
        priority=priority,
        what=against_limit(machine, name, reading.value, breach.limit),
        why=sentences(
            "That was its last reading before the machine broke down."
            if is_from_before_a_breakdown
            else None,
            age_sentence(reading, facts.now_ms),
            "It points to a failure that can hurt people." if is_graver_than_its_limit else None,
        ),
        cause=signal_cause(machine, name, priority),
        action=action_for(machine, name),
        side=_side_of(breach.limit),
        evidence_ms=reading.time_ms,
    )


def _side_of(limit: Limit) -> str:
    return "above" if limit.is_upper else "below"


def against_limit(machine: MachineMonitor, name: str, value: float, limit: Limit) -> str:
    """For example, "drive bearing is at 101 °C, above its danger limit of 95"."""
    position = _side_of(limit) if limit.margin(value) < 0 else "close to"
    return f"{is_at(machine, name, value)}, {position} {its_limit(limit)}"


def is_at(machine: MachineMonitor, name: str, value: float) -> str:
    return f"{machine.settings.label_of(name)} is at {value_text(machine.settings.signals[name], value)}"


def its_limit(limit: Limit) -> str:
    return f"its {limit.band.name.lower()} limit of {number_text(limit.value)}"


def age_sentence(reading: Reading, now_ms: int) -> str:
    age_ms = now_ms - reading.time_ms
    return f"That reading is {length_text(age_ms)} old." if age_ms >= _OLD_READING_MS else ""


def action_for(machine: MachineMonitor, name: str) -> str | None:
    """The action of the first failure mode that the signal points to, of those that have one."""
    settings = machine.settings
    return next(filter(None, (settings.modes[mode].action for mode in settings.signals[name].modes)), None)


def _judge_uncounted(facts: RuleInput) -> Finding | Recovery | None:
    """A sender that reports only changes says nothing if the pressure stays at 0 when the engine starts.

    So a reading from before the start is believed if no other comes within `start_up_s`.
    """
    machine, name = facts.machine, facts.signal
    spell, reading = machine.scored.spells.by_signal[name], machine.readings[name]
    if spell.is_open and (breach := standing_breach(machine, name, reading, facts.standing)):
        finding = breach_finding(facts, breach)
        believed_ms = spell.start_ms + round(machine.settings.signals[name].start_up_s * SECOND)
        is_believed = facts.now_ms >= believed_ms and not machine.scored.ledger.silent_ms
        if is_believed or facts.active:
            running = length_text(max(0, facts.now_ms - spell.start_ms))
            return replace(
                finding,
                priority=finding.priority if is_believed else min(finding.priority, facts.standing),
                why=f"The machine started {running} ago, and no newer reading has come.",
                evidence_ms=spell.start_ms,
            )
    return Recovery(not_counted_words(machine, name), reading.value) if facts.active else None


def priority_of(machine: MachineMonitor, name: str, limit: Limit) -> Priority:
    settings = machine.settings
    can_hurt = any(settings.modes[mode].safety_critical for mode in settings.signals[name].modes)
    if limit.band is Band.DANGER:
        return Priority.GRAVE_DANGER if can_hurt else Priority.DANGER
    return Priority.DANGER if can_hurt else Priority.WARNING

"""The rules on a machine's risk. Their words say what is wrong, and leave the scores to `explanation`."""

from collections.abc import Mapping
from dataclasses import replace

from pitwatch._alerts.causes import grave_warning_cause, mode_cause, stop_cause
from pitwatch._alerts.findings import SCORE, Finding, Priority, Recovery, RuleInput
from pitwatch._alerts.phrases import chance_text, length_text, naming, sentences
from pitwatch._alerts.signals import (
    against_limit,
    breach_finding,
    is_at,
    not_counted_words,
    priority_of,
    standing_breach,
)
from pitwatch._alerts.stops import (
    down_for,
    latest_evidence_ms,
    open_failure,
    stands_for_shared_stop,
    stop_finding,
)
from pitwatch._alerts.usual import why_chance_is_usual, why_risk_is_usual
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.mode_risk import ModeRisk
from pitwatch._monitor.signals import Breach, breaches, limit_passed, worst_by_mode
from pitwatch._monitor.usual import LEAST_LIVES
from pitwatch._site.alerting import AlertRule, LevelRule, RiskRising
from pitwatch._site.shifts import shift_at
from pitwatch._time import HOUR

_MOST_SIGNALS_NAMED = 3


def risk_level(facts: RuleInput, rule: LevelRule) -> Finding | Recovery | None:
    """An alert that a stop raised does not fall because another failure mode takes the lead in that stop."""
    found = _risk_against_threshold(facts, rule)
    machine, stop = facts.machine, open_failure(facts.machine)
    is_falling = not isinstance(found, Finding) or found.priority < facts.standing
    if stop and is_falling and stands_for_shared_stop(facts, stop):
        score = machine.scored.risk.overall.score
        found = stop_finding(machine, stop, score, facts.standing, latest_evidence_ms(machine))
    return _marked_if_usual(found, facts, rule) if isinstance(found, Finding) else found


def _marked_if_usual(finding: Finding, facts: RuleInput, rule: LevelRule) -> Finding:
    """A risk is never usual while a signal is behind it, even one that has fallen into its deadband."""
    machine, breached = facts.machine, _standing_breaches(facts)
    if breached and machine.risk_supposing(breached).overall.worst in breached:
        return finding
    usual = why_risk_is_usual(facts, rule)
    if usual and not breached and machine.counted_readings.keys() & machine.settings.linked_signals:
        finding = replace(finding, why=sentences(finding.why, "None of its linked signals is past a limit."))
    return replace(finding, usual=usual)


def _risk_against_threshold(facts: RuleInput, rule: AlertRule) -> Finding | Recovery | None:
    """A signal in its deadband counts as past its limit, because each crossing moves the score so far."""
    machine, risk = facts.machine, facts.machine.scored.risk
    score = risk.overall.score
    if not facts.active and score < rule.threshold:
        return None
    breached = _standing_breaches(facts)
    if breached != breaches(machine.settings, machine.counted_readings):
        risk = machine.risk_supposing(breached)
    least = rule.threshold - facts.deadband(rule)
    if risk.overall.score < least:
        return _present_risk(machine, score)
    *_, very_high = machine.site.risk.bands
    if facts.standing >= Priority.DANGER:
        very_high -= rule.deadband
    mode = risk.worst
    if risk.only_sisters_had(mode.failure_mode) and risk.own_scores.present >= least:
        # The machine's own failure is what needs attention, even if a borrowed one scores higher.
        mode = risk.mode(risk.own_scores.worst)
    priority = Priority.DANGER if mode.past_danger or mode.score >= very_high else Priority.WARNING
    if breach := breached.get(mode.failure_mode):
        priority = max(priority, priority_of(machine, breach.signal, breach.limit))
    what = f"is at {_level_words(mode.level)} risk of a failure{naming(mode.failure_mode)}"
    return _mode_finding(facts, mode, breached, score, priority, what)


def risk_rising(facts: RuleInput, rule: RiskRising) -> Finding | Recovery | None:
    """It leaves a stopped machine alone, because a stop always raises the score and has rules of its own.

    It leaves out the modes that only sisters have had, or their failures would raise it on the whole fleet.
    """
    machine, since_ms = facts.machine, facts.now_ms - rule.window_h * HOUR
    score = machine.scored.risk.own_scores.present
    _, moderate, *_ = machine.site.risk.bands
    if machine.scored.ledger.stoppage or score < moderate:
        return _present_risk(machine) if facts.active else None
    earlier = (mark.value for mark in facts.marks.get(SCORE, ()) if mark.time_ms >= since_ms)
    rise = score - min(earlier, default=score)
    if rise < rule.threshold - facts.deadband(rule):
        return _present_risk(machine, rise) if facts.active else None
    mode = machine.scored.risk.mode(machine.scored.risk.own_scores.worst)
    what = f"is at a quickly rising risk of a failure{naming(mode.failure_mode)}"
    breached = breaches(machine.settings, machine.counted_readings)
    finding = _mode_finding(facts, mode, breached, rise, Priority.NOTICE, what)
    return replace(finding, explanation=f"up by {rise:.1f} within {rule.window_h:g} h; {finding.explanation}")


def failure_chance(facts: RuleInput, rule: LevelRule) -> Finding | Recovery | None:
    machine, risk = facts.machine, facts.machine.scored.risk
    shift = shift_at(machine.site, shift_at(machine.site, facts.now_ms).end_ms)
    chance = risk.chance_within((shift.end_ms - shift.start_ms) / HOUR)
    what = f"has a chance of {chance_text(chance)} of breaking down in the next shift"
    if chance < rule.threshold - facts.deadband(rule):
        return Recovery(what, chance)
    if risk.basis.own_lives < LEAST_LIVES:
        return Recovery("has too few failures on record for a forecast", chance)
    mode = risk.likeliest
    stop = open_failure(machine)
    if stop and stop.failure_mode != mode.failure_mode:
        stop = None
    return Finding(
        value=chance,
        priority=Priority.NOTICE,
        what=what,
        why=sentences(
            f"The likeliest cause is {mode.failure_mode}." if naming(mode.failure_mode) else None,
            f"It {down_for(stop)}." if stop else None,
        ),
        cause=stop_cause(machine, stop) if stop else mode_cause(machine, mode.failure_mode),
        action=mode.action,
        explanation=_scores_of(mode),
        usual=why_chance_is_usual(facts, rule),
        evidence_ms=latest_evidence_ms(machine),
    )


def _standing_breaches(facts: RuleInput) -> dict[str, Breach]:
    """The breaches by failure mode. A signal that is past a limit comes before one that is close to it."""
    machine, readings = facts.machine, facts.machine.counted_readings
    linked = [name for name in machine.settings.linked_signals if name in readings]
    found = filter(None, (standing_breach(machine, name, readings[name], facts.standing) for name in linked))
    in_order = sorted(found, key=lambda breach: breach.limit.margin(breach.reading.value) >= 0)
    return worst_by_mode(machine.settings, in_order)


def _mode_finding(
    facts: RuleInput,
    mode: ModeRisk,
    breached: Mapping[str, Breach],
    value: float,
    priority: Priority,
    what: str,
) -> Finding:
    """It speaks of the signal or the stop that is behind the mode's risk. With neither, it says `what`."""
    machine = facts.machine
    breach, stop = breached.get(mode.failure_mode), open_failure(machine)
    can_hurt = "Such a failure can hurt people." if mode.safety_critical else None
    if stop and stop.failure_mode == mode.failure_mode and not mode.past_danger:
        finding = stop_finding(machine, stop, value, priority, evidence_ms=0)
        finding = replace(finding, why=sentences(finding.why, can_hurt))
    elif breach:
        finding = breach_finding(facts, breach)
        if breach.signal in machine.spells.states:
            # When an engine is switched off, its last readings may arrive before its new state does.
            finding = replace(
                finding, least_delay_s=machine.site.alerts_of(machine.name).signal_limit.on_delay_s
            )
        if priority > finding.priority:
            why = sentences(finding.why, f"The machine {what}.")
            finding = replace(finding, why=why, cause=grave_warning_cause(machine, breach.signal))
    else:
        why = sentences(_outlook(machine, mode), can_hurt)
        finding = Finding(value, priority, what, why, mode_cause(machine, mode.failure_mode))
    return replace(
        finding,
        value=value,
        priority=priority,
        action=mode.action or finding.action,
        explanation=_scores_of(machine.scored.risk.mode(mode.failure_mode)),
        evidence_ms=latest_evidence_ms(machine),
    )


def _outlook(machine: MachineMonitor, mode: ModeRisk) -> str:
    """A chance that rests on no recorded failure is only an assumption, so it is not given."""
    if not mode.lives and not mode.sisters_lives:
        return "This rests on opinion, because no such failure is on record."
    horizon = length_text(machine.site.risk.horizon_h * HOUR)
    return sentences(
        None if mode.lives else "Its sisters have had that failure.",
        f"The chance of that failure in the next {horizon} of running is {chance_text(mode.probability)}.",
        f"It would stop the machine for about {length_text(mode.repair_h * HOUR)}."
        if mode.repair_h
        else None,
    )


def _present_risk(machine: MachineMonitor, value: float | None = None) -> Recovery:
    """What is true when a risk alert ends. Whatever is still wrong comes first."""
    readings = machine.counted_readings
    linked = [name for name in machine.settings.linked_signals if name in readings]
    still_wrong = []
    if stop := open_failure(machine):
        still_wrong.append(down_for(stop))
    for name in linked:
        if limit := limit_passed(machine.settings.signals[name], readings[name].value):
            still_wrong.append(against_limit(machine, name, readings[name].value, limit))
    for name in sorted(machine.spells.states.keys() - readings.keys()):
        signal, latest = machine.settings.signals[name], machine.readings.get(name)
        if signal.modes and latest and limit_passed(signal, latest.value):
            still_wrong.append(not_counted_words(machine, name))
    if still_wrong:
        return Recovery(", and ".join(still_wrong), value, is_all_clear=False)
    what = f"is now at {_level_words(machine.scored.risk.overall.level)} risk of a failure"
    # It is not known which of the linked signals raised the alert, and a message has room for only a few.
    if len(linked) <= _MOST_SIGNALS_NAMED:
        what += "".join(f", and {is_at(machine, name, readings[name].value)}" for name in linked)
    return Recovery(what, value)


def _level_words(level: str) -> str:
    return level.replace("_", " ")


def _scores_of(mode: ModeRisk) -> str:
    return f"{mode.failure_mode} scores {mode.score:.1f}: {mode.explanation}"

"""Whether each rule's condition holds for a machine now."""

from collections.abc import Callable
from typing import NamedTuple

from pitwatch._monitor.fleet import LiveMachine
from pitwatch._time import SECOND, duration_text


class Finding(NamedTuple):
    value: float
    message: str


def risk_level(machine: LiveMachine, active: bool) -> Finding | None:
    rule, risk = machine.site.alerts.risk_level, machine.status.risk
    threshold = rule.threshold - rule.deadband if active else rule.threshold
    if not rule.enabled or machine.heard_ms is None or risk.overall.score < threshold:
        return None
    mode = risk.worst
    critical = " (safety-critical)" if mode.safety_critical else ""
    level = mode.level.replace("_", " ")
    return Finding(
        mode.score, f"Risk is {level} at {mode.score:.1f}: {mode.failure_mode}{critical}: {mode.explanation}"
    )


def silent_machine(machine: LiveMachine, active: bool) -> Finding | None:
    rule, silent_ms = machine.site.alerts.silent_machine, machine.status.ledger.silent_ms
    if not rule.enabled or not silent_ms or (silent_ms < rule.after_s * SECOND and not active):
        return None
    return Finding(silent_ms / SECOND, f"No data for {duration_text(silent_ms)}")


RULES: dict[str, Callable[[LiveMachine, bool], Finding | None]] = {
    "risk_level": risk_level,
    "silent_machine": silent_machine,
}

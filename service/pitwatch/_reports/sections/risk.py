"""The failure modes with the highest risk, and those whose risk has moved most."""

from typing import NamedTuple

from pitwatch._analysis.plans import machine_item_label
from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import marked_if_safety_critical, words
from pitwatch._monitor.mode_risk import ModeRisk
from pitwatch._reports.period import MachinePeriod
from pitwatch._reports.sections.section import ReviewSection

_MOST_RANKED = 15
_MOST_MOVERS = 8
# Scores are shown to one decimal place, so a smaller change would be shown as none.
_LEAST_CHANGE = 0.05


class _MachineMode(NamedTuple):
    """Users' names can make two labels the same, so the label alone does not tell modes apart."""

    machine: str
    failure_mode: str
    label: str


def risk_section(machines_now: list[MachinePeriod], machines_before: list[MachinePeriod]) -> ReviewSection:
    now = _risks_by_mode(machines_now)
    before = _risks_by_mode(machines_before)
    changes = {key: mode.score - before[key].score for key, mode in now.items() if key in before}
    return ReviewSection("Risk", [_ranking_listing(now, changes), _movers_listing(now, before, changes)])


def _risks_by_mode(machines: list[MachinePeriod]) -> dict[_MachineMode, ModeRisk]:
    return {
        _MachineMode(
            machine.name, mode.failure_mode, machine_item_label(machine.site, machine.name, mode.failure_mode)
        ): mode
        for machine in machines
        for mode in machine.risk.modes
    }


def _ranking_listing(modes: dict[_MachineMode, ModeRisk], changes: dict[_MachineMode, float]) -> Listing:
    rows = []
    for key in sorted(modes, key=lambda key: -modes[key].score)[:_MOST_RANKED]:
        mode = modes[key]
        label = marked_if_safety_critical(key.label, mode.safety_critical)
        why = f"{mode.explanation}. {mode.action}" if mode.action else mode.explanation
        rows.append((label, mode.score, words(mode.level), changes.get(key), why))
    columns = ("Failure mode", ">Score:.1f", "Level", ">Change:+.1f", "Why")
    return Listing("Highest at the end of the period", columns, rows)


def _movers_listing(
    now: dict[_MachineMode, ModeRisk],
    before: dict[_MachineMode, ModeRisk],
    changes: dict[_MachineMode, float],
) -> Listing:
    movers = sorted(changes, key=lambda key: -abs(changes[key]))[:_MOST_MOVERS]
    rows = [
        (key.label, before[key].score, now[key].score, _why_moved(before[key], now[key]))
        for key in movers
        if abs(changes[key]) >= _LEAST_CHANGE
    ]
    return Listing("Biggest movers", ("Failure mode", ">Before:.1f", ">Now:.1f", "Why"), rows)


def _why_moved(before: ModeRisk, now: ModeRisk) -> str:
    """Name whichever of occurrence and severity has changed more."""
    occurrence_change = abs(now.occurrence.number.centre - before.occurrence.number.centre)
    severity_change = abs(now.severity.number.centre - before.severity.number.centre)
    if severity_change > occurrence_change:
        name = "severity"
        old, new = before.severity, now.severity
    else:
        name = "occurrence"
        old, new = before.occurrence, now.occurrence
    return f"{name} went from {old.number.centre:.1f} to {new.number.centre:.1f}: {new.basis}"

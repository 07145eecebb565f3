"""The order in which the board shows alerts and machines: what needs a person most comes first."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from pitwatch._alerts.lifecycle import Alert
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.present import MachinePresent
from pitwatch._monitor.states import State

_STATE_ORDER = (
    "unacknowledged",
    "acknowledged",
    "cleared_unacknowledged",
    "shelved",
    "out_of_service",
    "usual",
)
_ACTIVE_STATES = ("unacknowledged", "acknowledged")


class _MachineUrgency(NamedTuple):
    """Machines are compared by these fields, in this order."""

    unacknowledged_priority: int
    is_broken_down: bool
    has_alert: bool
    is_silent: bool
    risk_score: float


def alerts_by_urgency(alerts: Iterable[Alert]) -> list[Alert]:
    return sorted(
        alerts,
        key=lambda alert: (_STATE_ORDER.index(alert.state), -alert.priority, alert.quiet, -alert.reached_ms),
    )


def unacknowledged_by_cause(alerts: Iterable[Alert]) -> list[list[Alert]]:
    """Each group is led by an alert that awaits an acknowledgement, and holds the others of its cause.

    The unacknowledged alerts that a leader speaks for join its group.
    """
    ordered = [alert for alert in alerts_by_urgency(alerts) if alert.state == "unacknowledged"]
    groups: dict[tuple[str, str], list[Alert]] = {}
    group_of: dict[int | None, list[Alert]] = {}
    for alert in filter(awaits_acknowledgement, ordered):
        group_of[alert.id] = groups.setdefault((alert.site, alert.finding.cause.name), [])
        group_of[alert.id].append(alert)
    for alert in ordered:
        for hold in alert.holds:
            if alert.id not in group_of and hold.speaker in group_of:
                group_of[hold.speaker].append(alert)
    return list(groups.values())


def usual_by_reason(alerts: Iterable[Alert]) -> list[list[Alert]]:
    """The alerts that are held as usual, in a group for each site, rule and reason."""
    groups: dict[tuple[str, str, str], list[Alert]] = {}
    for alert in sorted(alerts, key=lambda alert: alert.machine):
        if alert.state == "usual" and alert.finding.usual:
            groups.setdefault((alert.site, alert.rule, alert.finding.usual), []).append(alert)
    return [groups[key] for key in sorted(groups)]


def awaits_acknowledgement(alert: Alert) -> bool:
    return alert.state == "unacknowledged" and alert.needs_answer


def worst_alert_of_each_machine(alerts: Iterable[Alert]) -> dict[MachineKey, Alert]:
    """Alerts that have cleared, or that someone has silenced, do not count."""
    worst_alerts: dict[MachineKey, Alert] = {}
    for alert in sorted(alerts_by_urgency(alerts), key=lambda alert: -alert.priority):
        if alert.state in _ACTIVE_STATES:
            worst_alerts.setdefault(MachineKey(alert.site, alert.machine), alert)
    return worst_alerts


def machines_by_urgency(
    machines: Iterable[MachinePresent], alerts: Collection[Alert]
) -> list[MachinePresent]:
    worst_alerts = worst_alert_of_each_machine(alerts)
    worst_unanswered = worst_alert_of_each_machine(filter(awaits_acknowledgement, alerts))

    def urgency(machine: MachinePresent) -> _MachineUrgency:
        key = MachineKey(machine.site.name, machine.name)
        return _MachineUrgency(
            unacknowledged_priority=worst_unanswered[key].priority if key in worst_unanswered else 0,
            is_broken_down=machine.ledger.current.state <= State.DOWN,
            has_alert=key in worst_alerts,
            is_silent=bool(machine.ledger.silent_ms),
            risk_score=round(machine.overall.score, 1),
        )

    return sorted(machines, key=urgency, reverse=True)

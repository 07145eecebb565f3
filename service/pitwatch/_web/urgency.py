"""The order in which the board shows alerts and machines: what needs a person most comes first."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pitwatch._alerts.lifecycle import Alert
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.present import MachinePresent
from pitwatch._monitor.states import State

_STATE_ORDER = ("unacknowledged", "acknowledged", "cleared_unacknowledged", "shelved", "out_of_service")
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
    """Each group holds the alerts of one cause at one site, led by the most urgent.

    An alert that another one speaks for joins that one's group.
    """
    ordered = alerts_by_urgency(alerts)
    by_id = {alert.id: alert for alert in ordered}
    groups: dict[tuple[str, str], list[Alert]] = {}
    for alert in filter(awaits_acknowledgement, ordered):
        speakers = (by_id[hold.speaker] for hold in alert.holds if hold.speaker in by_id)
        leader = next(speakers, alert)
        groups.setdefault((alert.site, leader.finding.cause.name), []).append(alert)
    return list(groups.values())


def awaits_acknowledgement(alert: Alert) -> bool:
    return alert.state == "unacknowledged" and alert.needs_answer


def worst_alert_of_each_machine(alerts: Iterable[Alert]) -> dict[MachineKey, Alert]:
    """Alerts that have cleared, or that someone has silenced, do not count."""
    worst_alerts: dict[MachineKey, Alert] = {}
    for alert in alerts_by_urgency(alerts):
        if alert.state in _ACTIVE_STATES:
            worst_alerts.setdefault(MachineKey(alert.site, alert.machine), alert)
    return worst_alerts


def machines_by_urgency(
    machines: Iterable[MachinePresent], worst_alerts: Mapping[MachineKey, Alert]
) -> list[MachinePresent]:
    def urgency(machine: MachinePresent) -> _MachineUrgency:
        alert = worst_alerts.get(MachineKey(machine.site.name, machine.name))
        return _MachineUrgency(
            unacknowledged_priority=alert.priority if alert and awaits_acknowledgement(alert) else 0,
            is_broken_down=machine.ledger.current.state <= State.DOWN,
            has_alert=bool(alert),
            is_silent=bool(machine.ledger.silent_ms),
            risk_score=round(machine.overall.score, 1),
        )

    return sorted(machines, key=urgency, reverse=True)

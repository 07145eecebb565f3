"""What a person may do to an alert."""

from typing import Literal, NamedTuple

from pitwatch import InputError
from pitwatch._alerts.lifecycle import Alert, Step
from pitwatch._alerts.open_alerts import OpenAlerts
from pitwatch._time import duration_text

ActionKind = Literal["acknowledged", "shelved", "out of service", "returned", "commented"]


class Action(NamedTuple):
    """`kind` is what the audit trail calls it. `for_ms` is how long an alert is to be shelved."""

    kind: ActionKind
    author: str
    text: str = ""
    for_ms: int | None = None


def act_on(alerts: OpenAlerts, alert: Alert, action: Action, now_ms: int) -> Alert:
    """Record the action, and return the alert as it then stands."""
    if action.kind == "commented":
        # A comment changes nothing, so it may be made on an alert that is over.
        alerts.record(Step(alert, now_ms, action.kind, action.text, action.author))
        return alert
    if alert.state == "cleared":
        raise InputError(f"alert {alert.id} is over")
    text = action.text
    if action.kind == "acknowledged":
        alert = alert.acknowledged(action.author, now_ms)
    elif action.kind == "returned":
        alert = alert.returned()
    elif action.for_ms:
        alert = alert.set_aside(action.author, now_ms, until_ms=now_ms + action.for_ms)
        text = f"for {duration_text(action.for_ms)}: {text}"
    else:
        alert = alert.set_aside(action.author, now_ms, until_ms=None)
    alerts.record(Step(alert, now_ms, action.kind, text, action.author))
    return alert

"""An alert as JSON, the same for commands, the API, webhooks and the retained topic."""

from datetime import tzinfo
from typing import Any

from pitwatch._alerts.lifecycle import Alert, Hold, wording
from pitwatch._monitor.expected_back import expected_back_document
from pitwatch._site.model import Site
from pitwatch._time import iso, to_datetime


def alert_document(alert: Alert, site: Site) -> dict[str, Any]:
    """`message` and `value` are the present ones. Once the alert has cleared, they are as it was raised."""
    return {
        "id": alert.id,
        "site": alert.site,
        "machine": alert.machine,
        "rule": alert.rule,
        "state": alert.state,
        "value": alert.raised_value if alert.cleared_ms else alert.finding.value,
        "message": alert.summary,
        "latest": None if wording(alert.key, alert.finding) == alert.raised_message else alert.message,
        "action": alert.finding.action,
        "explanation": alert.finding.explanation,
        "expected_back": expected_back_document(alert.finding.expected_back),
        "acknowledged_by": alert.acknowledged_by,
        "signal": alert.signal or None,
        "priority": alert.priority_name,
        "simulated": site.machine(alert.machine).simulated,
        "quiet": alert.quiet or alert.told.reached_nobody,
        "holds": [_hold_document(hold, site) for hold in alert.holds],
        "raised": _time_or_none(alert.raised_ms),
        "raised_value": alert.raised_value,
        "raised_message": alert.raised_message,
        "cleared": _time_or_none(alert.cleared_ms),
        "acknowledged": _time_or_none(alert.acknowledged_ms),
        "shelved_until": _time_or_none(alert.shelved_until_ms),
    }


def hold_text(hold: Hold, zone: tzinfo) -> str:
    """The hold as a sentence, with its end and its reason."""
    time = hold.until_ms and f"{to_datetime(hold.until_ms, zone):%a %d %b %H:%M}"
    ends = " or ".join(f"until {end}" for end in (time, hold.ends) if end)
    return f"Held because {hold.reason}, {ends}."


def _hold_document(hold: Hold, site: Site) -> dict[str, Any]:
    return {
        "kind": hold.kind,
        "reason": hold.reason,
        "until": _time_or_none(hold.until_ms),
        "ends_when": hold.ends,
        "speaker": hold.speaker,
        "text": hold_text(hold, site.timezone),
    }


def _time_or_none(time_ms: int | None) -> str | None:
    return None if time_ms is None else iso(time_ms)

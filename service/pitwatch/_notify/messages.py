"""What a message about an alert says. It is written for a supervisor who has just been woken."""

from typing import Any

from pitwatch._alerts.documents import alert_document
from pitwatch._alerts.findings import Cause, Finding, Priority
from pitwatch._alerts.lifecycle import Alert, subject_of
from pitwatch._alerts.phrases import listed, sentences
from pitwatch._alerts.recipients import Dispatch
from pitwatch._listings.wording import labelled, local_time
from pitwatch._site.model import Site
from pitwatch._time import DAY, MINUTE, SECOND, iso

_EVENT_WORDING = {
    "escalated": "Nobody has acknowledged this. Escalated",
    "returned": "No longer silenced. Returned",
    "out of service": "Taken out of service",
}
_CLOCK_TIME = "%H:%M %Z on %a %d %b"


def message_of(dispatch: Dispatch, site: Site, board_url: str) -> dict[str, Any]:
    alert, finding = dispatch.alert, dispatch.alert.finding
    headline = f"{_name_of(alert, site)} {finding.what}"
    link = f"{site.board_address(board_url)}/alerts/{alert.id}"
    action = _as_sentence(finding.action) if finding.action and dispatch.is_page else None
    lines = [
        sentences(f"{headline}.", finding.why, action),
        finding.expected_back.text if finding.expected_back else None,
        _also_covered(dispatch, site),
        _what_happened(dispatch, site),
        link,
    ]
    standing = alert.priority_name.capitalize()
    if alert.cleared_ms:
        standing = "Cleared" if finding.is_all_clear else "Not all clear"
    elif dispatch.event == "usual":
        standing = "Back to usual"
    return {
        "event": dispatch.event,
        "time": iso(dispatch.time_ms),
        "title": f"{standing} at {site.name}: {headline}",
        "text": "\n".join(filter(None, lines)),
        "link": link,
        "alert": alert_document(alert, site),
    }


def trial_message(site: Site, now_ms: int) -> dict[str, Any]:
    """A test message. It has every key that a real one has, so that a webhook's receiver can be tried."""
    text = f"This is a test of Pitwatch’s notifications for {site.name}. Nothing is wrong."
    alert = Alert(
        id=0,
        site=site.name,
        machine="",
        rule="test",
        signal="",
        raised_ms=now_ms,
        raised_value=0,
        raised_message=text,
        finding=Finding(0, Priority.NOTICE, "Test", text, Cause("")),
        priority=Priority.NOTICE,
        reached_ms=now_ms,
    )
    message = message_of(Dispatch(alert, "news", "test", now_ms, (), ()), site, board_url="")
    return message | {"id": 0, "title": "Pitwatch test", "text": text}


def _name_of(alert: Alert, site: Site) -> str:
    return labelled(subject_of(alert.key), site.machine(alert.machine).simulated)


def _as_sentence(text: str) -> str:
    text = text.strip()
    return text if text.endswith((".", "!", "?", "。")) else f"{text}."


def _also_covered(dispatch: Dispatch, site: Site) -> str | None:
    """Name the other machines and signals that get no message of their own because of this one."""
    alert = dispatch.alert
    others = {
        _name_of(other, site) if other.machine != alert.machine else other.headline
        for other in dispatch.spoken_for
        if other.finding.cause.name != alert.finding.cause.name
    }
    return f"This message also stands for: {listed(others)}." if others else None


def _what_happened(dispatch: Dispatch, site: Site) -> str:
    alert = dispatch.alert
    happened = _EVENT_WORDING.get(dispatch.event, dispatch.event.capitalize())
    by_whom = f" by {dispatch.author}" if dispatch.author else ""
    time = local_time(dispatch.time_ms, site.timezone, _CLOCK_TIME)
    if dispatch.event == "cleared":
        raised = local_time(alert.raised_ms, site.timezone, _CLOCK_TIME)
        return f"The {alert.priority_name} of {raised} ended at {time}.{_next_news(dispatch, site)}"
    if dispatch.event == "usual":
        return f"Since {time} it needs no attention, because {alert.finding.usual}."
    was_held = dispatch.time_ms - alert.reached_ms > MINUTE
    if dispatch.kind == "news" and dispatch.event != "returned" and was_held:
        return (
            f"{happened} at {local_time(alert.reached_ms, site.timezone, _CLOCK_TIME)}, and held until now."
        )
    return f"{happened}{by_whom} at {time}."


def _next_news(dispatch: Dispatch, site: Site) -> str:
    """People take silence after an all-clear to mean that all is still well, which for a while it may not."""
    news_ms = dispatch.alert.told.news_ms
    quiet_until_ms = min(news_ms or 0, dispatch.time_ms) + round(site.notify.repeat_after_s * SECOND)
    if quiet_until_ms <= dispatch.time_ms:
        return ""
    pattern = "%H:%M" if quiet_until_ms - dispatch.time_ms < DAY else _CLOCK_TIME
    until = local_time(quiet_until_ms, site.timezone, pattern)
    return f" If it comes back before {until}, you will be told only then."

"""What is said of an alert, and to whom."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pitwatch._alerts.findings import Priority
from pitwatch._alerts.lifecycle import GATEWAY_RULE, Alert, Step
from pitwatch._site.alerting import DAYS
from pitwatch._site.model import Site
from pitwatch._site.shifts import shift_at
from pitwatch._time import iso, to_datetime

# A channel's place among its contact's Apprise URLs, or this.
WEBHOOK = -1


class Channel(NamedTuple):
    site: str
    contact: str
    place: int

    def __str__(self) -> str:
        return f"{self.contact}’s {'webhook' if self.place == WEBHOOK else f'URL {self.place + 1}'}"


def alert_document(alert: Alert, site: Site) -> dict[str, Any]:
    times = {
        name: getattr(alert, f"{name}_ms") for name in ("raised", "cleared", "acknowledged", "shelved_until")
    }
    names = (
        "id",
        "site",
        "machine",
        "rule",
        "state",
        "value",
        "message",
        "latest",
        "action",
        "acknowledged_by",
    )
    return {
        **{name: getattr(alert, name) for name in names},
        "signal": alert.signal or None,
        "priority": alert.priority_name,
        "simulated": site.machine(alert.machine).simulated,
        "quiet": bool(alert.quiet),
        **{name: time_ms and iso(time_ms) for name, time_ms in times.items()},
    }


def message_of(step: Step, site: Site, board_url: str) -> dict[str, Any]:
    alert = step.alert
    name = (
        ("Gateway " if alert.rule == GATEWAY_RULE else "")
        + alert.machine
        + " (simulated)" * site.machine(alert.machine).simulated
    )
    link = f"{(site.board_url or board_url).rstrip('/')}/alerts/{alert.id}"
    when = to_datetime(step.time_ms, site.timezone)
    happened = {"escalated": "Not acknowledged, so escalated", "returned": "Back from the shelf"}.get(
        step.event
    )
    said = alert.latest or alert.message
    lines = [
        f"{name}: {said}.",
        f"{happened or step.event.capitalize()} at {when:%H:%M %Z on %a %d %b}.",
        f"Do: {alert.action}" if alert.action else "",
        link,
    ]
    return {
        "event": step.event,
        "time": iso(step.time_ms),
        "title": f"{alert.priority_name.capitalize()} at {site.name}: {name}: {said.partition(': ')[0]}",
        "text": "\n".join(filter(None, lines)),
        "link": link,
        "alert": alert_document(alert, site),
    }


def trial_message(site: Site, now_ms: int) -> dict[str, Any]:
    """It has every key that a real one has."""
    text = f"This is a test of Pitwatch’s notifications for {site.name}. Nothing is wrong."
    alert = Alert(0, site.name, "", "test", "", now_ms, 0, Priority.NOTICE, "Test", text, "", None, now_ms)
    return message_of(Step(alert, now_ms, "test"), site, "") | {
        "id": 0,
        "title": "Pitwatch test",
        "text": text,
    }


def channels_for(step: Step, site: Site) -> Iterator[Channel]:
    """People hear what is loud. A webhook also hears how an alert that it was told of goes on."""
    if step.alert.quiet:
        return
    contacts = site.notify.contacts
    levels = {it.level for it in contacts.values()}
    level = max((it for it in levels if it <= step.alert.escalations), default=min(levels, default=0))
    shift = shift_at(site, step.time_ms)
    listed = {name: it for name, it in contacts.items() if it.level == level}
    on_duty = [
        name
        for name, it in listed.items()
        if shift.name in (it.shifts or [shift.name]) and DAYS[shift.day.weekday()] in (it.days or DAYS)
    ]
    # A gap in the roster must not silence an alert.
    for name in on_duty or listed:
        yield from (it for it in channels_of(site, name) if step.loud or it.place == WEBHOOK)


def channels_of(site: Site, contact: str) -> list[Channel]:
    settings = site.notify.contacts[contact]
    places = [*range(len(settings.urls)), *[WEBHOOK] * bool(settings.webhook)]
    return [Channel(site.name, contact, place) for place in places]

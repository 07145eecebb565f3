"""Which contacts a message goes to, and by which of their addresses."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from pitwatch._alerts.lifecycle import Alert, Step
from pitwatch._site.model import Site
from pitwatch._site.notifying import DAYS, Contact
from pitwatch._site.shifts import shift_at

WEBHOOK = -1

_ANSWERS = ("acknowledged", "shelved", "out of service", "commented")


class Channel(NamedTuple):
    """One address of a contact. `place` counts from 0 among the contact's Apprise URLs, or is `WEBHOOK`."""

    site: str
    contact: str
    place: int

    def __str__(self) -> str:
        address = "webhook" if self.place == WEBHOOK else f"URL {self.place + 1}"
        return f"{self.contact}’s {address}"


class Dispatch(NamedTuple):
    """One message about an alert. News and escalations are pages, which ask for an answer.

    `people` are the contacts that get it at their Apprise URLs, and `webhooks` those that get it at theirs.
    `spoken_for` are the other alerts that it stands in for.
    """

    alert: Alert
    kind: Literal["news", "escalation", "follow-up"]
    event: str
    time_ms: int
    people: tuple[str, ...]
    webhooks: tuple[str, ...]
    spoken_for: tuple[Alert, ...] = ()
    author: str | None = None

    @property
    def is_page(self) -> bool:
        return self.kind != "follow-up"


def contacts_on_call(site: Site, round_number: int, now_ms: int) -> tuple[str, ...]:
    """News goes to the lowest level of contacts, and each escalation to the next level that there is."""
    levels = site.notify.levels
    if not levels:
        return ()
    level = levels[min(round_number, len(levels) - 1)]
    contacts = site.notify.reachable_contacts
    at_level = tuple(name for name, contact in contacts.items() if contact.level == level)
    on_duty = tuple(name for name in at_level if _is_on_duty(contacts[name], site, now_ms))
    # If the roster has a gap, everyone at the level is told rather than nobody.
    return on_duty or at_level


def follow_up(step: Step) -> Dispatch | None:
    """All who were told of an alert hear that it is over or usual. Webhooks also hear the other steps."""
    alert, told = step.alert, step.alert.told
    is_ending = step.event in ("cleared", "usual")
    if is_ending:
        is_passed_on = told.awaits_ending
    elif step.event == "eased":
        is_passed_on = told.priority > alert.priority
    elif step.event == "returned":
        # An alert that returns while it still stands is news, and not a follow-up.
        is_passed_on = alert.cleared_ms is not None
    else:
        is_passed_on = step.event in _ANSWERS
    if not is_passed_on or not told.audience:
        return None
    people = told.audience if is_ending else ()
    return Dispatch(alert, "follow-up", step.event, step.time_ms, people, told.audience, author=step.author)


def channels_for(dispatch: Dispatch, site: Site) -> Iterator[Channel]:
    """A contact that has left the site file gets nothing more."""
    for name, contact in site.notify.contacts.items():
        as_person = name in dispatch.people and (dispatch.is_page or contact.all_clear)
        for channel in channels_of(site, name):
            if (name in dispatch.webhooks) if channel.place == WEBHOOK else as_person:
                yield channel


def channels_of(site: Site, contact: str) -> list[Channel]:
    settings = site.notify.contacts[contact]
    places = list(range(len(settings.urls)))
    if settings.webhook:
        places.append(WEBHOOK)
    return [Channel(site.name, contact, place) for place in places]


def _is_on_duty(contact: Contact, site: Site, time_ms: int) -> bool:
    """A contact that lists no shifts, or no days, works all of them."""
    shift = shift_at(site, time_ms)
    works_the_shift = not contact.shifts or shift.name in contact.shifts
    works_the_day = not contact.days or DAYS[shift.day.weekday()] in contact.days
    return works_the_shift and works_the_day

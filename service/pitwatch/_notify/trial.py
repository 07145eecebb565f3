"""Sending a test message to contacts, so that a wrong address is found before a real alert needs it."""

from typing import NamedTuple

from pitwatch import InputError
from pitwatch._access.board_address import BoardAddress
from pitwatch._alerts.recipients import Channel, channels_of
from pitwatch._notify.answers import reasons_of
from pitwatch._notify.messages import trial_message
from pitwatch._notify.sending import send
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._time import Clock


class TrialResult(NamedTuple):
    """`error` is None if every recipient accepted the message."""

    channel: Channel
    error: str | None

    def document(self) -> dict[str, str | None]:
        return {"channel": str(self.channel), "error": self.error}


def send_trial_messages(
    sites: Sites, only_contact: str | None, board: BoardAddress, clock: Clock
) -> list[TrialResult]:
    """Each is sent at once and only once. Nothing is queued or stored."""
    results = []
    for site in sites.listed.values():
        message = trial_message(site, clock())
        message["link"] = f"{board.url_for(site)}/alerts"
        if not board.doubt_for(site):
            message["text"] += f"\n{message['link']}"
        for channel in _channels_to_try(site, only_contact):
            answers = send(site, channel, message)
            results.append(TrialResult(channel, reasons_of(answers.values())))
    if not results:
        raise InputError("no such contact has an address: give a --site-file that has [notify.contacts.NAME]")
    return results


def _channels_to_try(site: Site, only_contact: str | None) -> list[Channel]:
    channels = []
    for contact in site.notify.contacts:
        if not only_contact or contact == only_contact:
            channels += channels_of(site, contact)
    return channels

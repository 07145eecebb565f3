"""Sending one message to one address. No error repeats an address, which may hold a secret."""

import logging
import os
from collections.abc import Container
from typing import Any

from pitwatch._alerts.recipients import WEBHOOK, Channel
from pitwatch._notify.answers import WHOLE_ADDRESS, Answer, Answers, Fate, http_answer
from pitwatch._site.model import Site

_TIMEOUT_S = 10

# These libraries' complaints can quote a URL, secrets and all.
for _library in ("apprise", "urllib3"):
    logging.getLogger(_library).setLevel(logging.CRITICAL)


class NoAddressError(Exception):
    """Its text says why there is no URL to send to."""


def send(site: Site, channel: Channel, message: dict[str, Any], skip: Container[str] = ()) -> Answers:
    """Make one attempt, for every recipient that is not named in `skip`."""
    try:
        url = url_of(site, channel)
        if channel.place == WEBHOOK:
            return {WHOLE_ADDRESS: call_url("POST", url, message)}
        # Apprise is slow to import, and many sites never need it.
        from pitwatch._notify.services import send_through_apprise

        return send_through_apprise(url, message, skip)
    except NoAddressError as error:
        return {WHOLE_ADDRESS: Answer(Fate.ADDRESS_REFUSED, str(error))}
    except Exception as error:
        # The text of a library's unexpected error may quote the URL, so only its kind is given.
        return {WHOLE_ADDRESS: Answer(Fate.FAILED_FOR_NOW, f"sending failed ({type(error).__name__})")}


def url_of(site: Site, channel: Channel) -> str:
    contact = site.notify.contacts.get(channel.contact)
    addresses = {WEBHOOK: contact.webhook, **dict(enumerate(contact.urls))} if contact else {}
    address = addresses.get(channel.place)
    if address is None:
        raise NoAddressError("it is no longer in the site file")
    return resolved(address)


def resolved(address: str) -> str:
    """The URL itself, or the one in the environment variable that `env:NAME` names."""
    if not address.startswith("env:"):
        return address
    variable = address.removeprefix("env:")
    if url := os.environ.get(variable):
        return url
    raise NoAddressError(f"the environment variable {variable} is not set")


def call_url(method: str, url: str, body: dict[str, Any] | None = None) -> Answer:
    import requests

    try:
        with requests.request(
            method, url, json=body, timeout=_TIMEOUT_S, allow_redirects=False, stream=True
        ) as response:
            wait_s = _retry_after_s(response.headers.get("Retry-After", "0"))
            return http_answer(response.status_code)._replace(retry_after_s=wait_s)
    except ValueError as error:
        return Answer(Fate.ADDRESS_REFUSED, f"its URL cannot be understood ({type(error).__name__})")
    except OSError as error:
        return Answer(Fate.FAILED_FOR_NOW, f"it cannot be reached ({type(error).__name__})")


def _retry_after_s(header: str) -> float:
    """The header holds a number of seconds, or a date."""
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    try:
        return Retry().parse_retry_after(header)
    except (InvalidHeader, ValueError, OverflowError):
        return 0

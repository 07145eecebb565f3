"""How a recipient can answer a message.

One address may stand for several recipients, such as the mailboxes of a `mailto` URL. Each has an answer.
"""

from collections.abc import Iterable
from enum import Enum, auto
from http import HTTPStatus
from typing import NamedTuple

# The name of the recipient when an address has only one, or fails before its recipients are known.
WHOLE_ADDRESS = ""

_TRY_LATER = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_EARLY, HTTPStatus.TOO_MANY_REQUESTS)
# A 404 is not among these, because it is also how many receivers say that they do not know a machine.
_WRONG_ADDRESS = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.METHOD_NOT_ALLOWED)


class Fate(Enum):
    ACCEPTED = auto()
    # The recipient was left out of this attempt, as the sender was asked.
    SKIPPED = auto()
    FAILED_FOR_NOW = auto()
    MESSAGE_REFUSED = auto()
    ADDRESS_REFUSED = auto()


class Answer(NamedTuple):
    """`reason` never repeats a URL, which may hold a secret."""

    fate: Fate
    reason: str = ""
    retry_after_s: float = 0
    # Whether a refusal of the message may be the address's fault all the same.
    is_ambiguous: bool = False

    @property
    def is_refusal(self) -> bool:
        return self.fate in (Fate.MESSAGE_REFUSED, Fate.ADDRESS_REFUSED)

    def of(self, recipient: str) -> "Answer":
        """The same answer, with a reason that says whose it is."""
        return self._replace(reason=f"{recipient}: {self.reason}")


# Each recipient's answer, by a name that is the same for every message to that address.
Answers = dict[str, Answer]


def http_answer(status: int) -> Answer:
    reason = f"it answered {status}"
    if 200 <= status < 300:
        return Answer(Fate.ACCEPTED)
    if 300 <= status < 400:
        # Following it could hand the message to another host, or turn the POST into a GET that loses it.
        return Answer(Fate.ADDRESS_REFUSED, f"{reason}, a redirect, so give the URL that it leads to")
    if status in _WRONG_ADDRESS:
        return Answer(Fate.ADDRESS_REFUSED, reason)
    if 400 <= status < 500 and status not in _TRY_LATER:
        return Answer(Fate.MESSAGE_REFUSED, reason, is_ambiguous=status == HTTPStatus.NOT_FOUND)
    return Answer(Fate.FAILED_FOR_NOW, reason)


def reasons_of(answers: Iterable[Answer]) -> str | None:
    """Each different reason once, or None if nothing has failed."""
    return "; ".join(dict.fromkeys(answer.reason for answer in answers if answer.reason)) or None

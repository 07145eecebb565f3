"""Sending through Apprise, and learning how each recipient of a URL answered.

Apprise says only whether all of them accepted. Trying again on that word alone would repeat the message to
those that have it.
"""

import hashlib
import logging
import re
from collections.abc import Container
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType
from apprise.plugins.email import NotifyEmail

from pitwatch._notify.answers import WHOLE_ADDRESS, Answer, Answers, Fate, http_answer
from pitwatch._notify.mail import send_mail

_UNEXPLAINED = Answer(Fate.FAILED_FOR_NOW, "it cannot be reached, or refused the message")
# This is how most of Apprise's plugins log an HTTP status that they do not like.
_LOGGED_STATUS = re.compile(r"\berror=([345]\d\d)\b")
# Other targets are not shown, because some of them are tokens.
_PHONE_OR_MAILBOX = re.compile(r"(?<=')(\+?\d{6,15}|[\w.+-]+@[\w.-]+)(?=')")


def send_through_apprise(url: str, message: dict[str, Any], skip: Container[str]) -> Answers:
    # Following a redirect can turn a POST into a GET, which succeeds with the message lost.
    asset = AppriseAsset(app_id="Pitwatch", app_desc="Pitwatch", async_mode=False, http_redirects=False)
    notifier = Apprise(asset=asset)
    if not notifier.add(url):
        return {WHOLE_ADDRESS: Answer(Fate.ADDRESS_REFUSED, "Apprise does not understand its URL")}
    answers: Answers = {}
    # Apprise lets one text hold several URLs.
    for number, plugin in enumerate(notifier):
        prefix = f"{number}/"
        if type(plugin) is NotifyEmail:
            answers |= send_mail(plugin, message, prefix, skip)
        else:
            answers |= _WatchedPlugin(plugin, prefix, skip).send(message)
    return answers


class _WatchedPlugin(logging.Handler):
    """Follows a plugin as it goes through its targets, such as phone numbers or chats.

    A plugin asks `is_delivered` before each target, and calls `mark_delivered` once that has accepted. This
    stands in for both methods, and for the plugin's log, which is the only place where a cause is given.
    """

    def __init__(self, plugin: NotifyBase, prefix: str, skip: Container[str]) -> None:
        super().__init__(logging.WARNING)
        self._plugin = plugin
        self._prefix = prefix
        self._skip = skip
        self._answers: Answers = {}
        self._labels: dict[str, str] = {}
        self._current: str | None = None
        self._of_whole_url = _UNEXPLAINED
        logger = logging.Logger("apprise")
        logger.addHandler(self)
        vars(plugin).update(
            is_delivered=self._is_delivered, mark_delivered=self._mark_delivered, logger=logger
        )

    def send(self, message: dict[str, Any]) -> Answers:
        whole_url = self._prefix
        if whole_url in self._skip:
            return {whole_url: Answer(Fate.SKIPPED)}
        kind = NotifyType.FAILURE if message["alert"]["priority"] == "danger" else NotifyType.WARNING
        try:
            all_accepted = self._plugin.notify(
                body=message["text"], title=message["title"], notify_type=kind, body_format=NotifyFormat.TEXT
            )
        except Exception as error:
            # What is known of the targets so far must not be lost with it.
            all_accepted = False
            self._of_whole_url = Answer(Fate.FAILED_FOR_NOW, f"sending failed ({type(error).__name__})")
        if not self._answers:
            return {whole_url: Answer(Fate.ACCEPTED) if all_accepted else self._of_whole_url}
        failed = [name for name, answer in self._answers.items() if answer.reason]
        if all_accepted:
            return self._answers | dict.fromkeys(failed, Answer(Fate.ACCEPTED))
        if not failed:
            return self._answers | {f"{whole_url}unnamed": self._of_whole_url}
        if len(self._answers) == 1:
            return self._answers
        return self._answers | {name: self._answers[name].of(self._labels[name]) for name in failed}

    def emit(self, record: logging.LogRecord) -> None:
        if status := _LOGGED_STATUS.search(record.getMessage()):
            answer = http_answer(int(status[1]))
            if self._current:
                self._answers[self._current] = answer
            else:
                self._of_whole_url = answer

    def _is_delivered(self, key: object, per_message: bool = False) -> bool:
        name = self._name_of(key, per_message)
        if name is None:
            return False
        is_skipped = name in self._skip
        self._answers.setdefault(name, Answer(Fate.SKIPPED) if is_skipped else _UNEXPLAINED)
        self._current = name if self._answers[name].reason else None
        return is_skipped

    def _mark_delivered(self, key: object, per_message: bool = False) -> None:
        name = self._name_of(key, per_message)
        if name is not None and name not in self._skip:
            self._answers[name] = Answer(Fate.ACCEPTED)
        self._current = None

    def _name_of(self, key: object, per_message: bool) -> str | None:
        """The name is stored, so it is a digest. Apprise's own marker for "every target" has none."""
        if type(key) is object:
            return None
        # A slot also tells apart the pieces of a message that is too long to send whole.
        slot = self._plugin._slot(key, per_message)
        name = self._prefix + hashlib.sha256(repr(slot).encode()).hexdigest()[:12]
        shown = _PHONE_OR_MAILBOX.search(repr(key))
        self._labels.setdefault(name, shown[0] if shown else f"recipient {len(self._labels) + 1}")
        return name

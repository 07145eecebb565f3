"""Delivering the queued messages. `address_queue.py` decides what is tried when."""

import json
import threading
import time
from collections import defaultdict
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from pitwatch._alerts.recipients import Channel
from pitwatch._notify.address_queue import AddressQueue, Parcel, Turn
from pitwatch._notify.answers import WHOLE_ADDRESS, Answer, Answers, Fate
from pitwatch._notify.delivery_record import DeliveryRecord, address_checksum
from pitwatch._notify.running_time import RunningTime
from pitwatch._notify.sending import send
from pitwatch._site.reader import Sites
from pitwatch._store.notifications import Notification
from pitwatch._time import MINUTE, Clock, duration_text

_LATE_MS = 5 * MINUTE
# A server that answers a byte at a time never trips a socket's timeout.
_LONGEST_ATTEMPT_S = 300
_CLOSING_WAIT_S = 2


class _Sending(NamedTuple):
    parcel: Parcel
    answers: Future[Answers]
    address_checksum: int
    deadline_s: float


class Courier:
    """It works from memory, so a journal that cannot be written neither stops it nor makes it repeat itself.

    Each attempt has a thread of its own, so addresses that hang take nothing from the others.
    """

    def __init__(self, record: DeliveryRecord, clock: Clock) -> None:
        self._record = record
        self._clock = clock
        self._running_ms = RunningTime(clock)
        self._queues: dict[Channel, AddressQueue] = defaultdict(AddressQueue)
        self._checksums: dict[Channel, int] = {}
        self._attempts: list[_Sending] = []

    def add(self, notification: Notification) -> None:
        self._queues[notification.channel].add(notification, self._running_ms())

    def turn(self, sites: Sites) -> bool:
        """Record the attempts that have ended, and start those that are due. Return whether it is busy."""
        self._settle_attempts()
        self._record.write(sites, self._clock())
        for notification in self._record.read_new():
            self.add(notification)
        running_ms = self._running_ms()
        for channel, queue in self._queues.items():
            checksum = address_checksum(sites, channel)
            if self._checksums.setdefault(channel, checksum) != checksum:
                self._checksums[channel] = checksum
                queue.start_afresh()
            if turn := queue.start_next(running_ms):
                self._start(turn, sites, checksum)
        return bool(self._attempts)

    def finish(self, sites: Sites) -> None:
        """A message whose delivery is not recorded now is sent again at the next start."""
        wait([attempt.answers for attempt in self._attempts], _CLOSING_WAIT_S)
        self._settle_attempts()
        self._record.write(sites, self._clock(), at_once=True)

    def _start(self, turn: Turn, sites: Sites, checksum: int) -> None:
        notification = turn.parcel.notification
        channel = notification.channel
        site = sites[channel.site]
        message = self._message_of(notification)
        answers: Future[Answers] = Future()

        def attempt() -> None:
            answers.set_result(send(site, channel, message, notification.settled | turn.held))

        threading.Thread(target=attempt, name="send", daemon=True).start()
        self._attempts.append(_Sending(turn.parcel, answers, checksum, time.monotonic() + _LONGEST_ATTEMPT_S))

    def _message_of(self, notification: Notification) -> dict[str, Any]:
        message: dict[str, Any] = json.loads(notification.message_json) | {"id": notification.id}
        late_ms = self._clock() - notification.queued_ms
        if late_ms >= _LATE_MS:
            is_over = not message["alert"]["cleared"] and self._record.has_cleared(notification.alert_id)
            since = "The alert has since cleared" if is_over else "Things may have changed since"
            message["text"] = f"This message is {duration_text(late_ms)} late. {since}.\n{message['text']}"
        return message

    def _settle_attempts(self) -> None:
        for attempt in list(self._attempts):
            if attempt.answers.done():
                answers = attempt.answers.result()
            elif time.monotonic() > attempt.deadline_s:
                answers = {WHOLE_ADDRESS: Answer(Fate.FAILED_FOR_NOW, "it never finished its answer")}
            else:
                continue
            self._attempts.remove(attempt)
            parcel = attempt.parcel
            waits = self._queues[parcel.notification.channel].settle(parcel, answers, self._running_ms())
            self._record.note(parcel, answers, attempt.address_checksum, self._clock(), waits=waits)

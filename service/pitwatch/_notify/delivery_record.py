"""The courier's dealings with the journal and the log. What cannot be written is kept until it can be."""

import logging
import sqlite3
import time
import zlib
from collections.abc import Callable
from functools import partial

from pitwatch._alerts.recipients import Channel, channels_of
from pitwatch._notify.address_queue import Parcel
from pitwatch._notify.answers import Answers, Fate, reasons_of
from pitwatch._notify.sending import NoAddressError, url_of
from pitwatch._site.reader import Sites
from pitwatch._store import notifications as store
from pitwatch._store.database import Database
from pitwatch._store.notifications import LostMessage, Notification
from pitwatch._time import DAY, SECOND

log = logging.getLogger(__name__)

_LOSS_SHOWN_MS = DAY
# Deliveries must not wait behind a long import, so a write that finds the journal locked is put off.
_LOCK_WAIT_MS = SECOND // 2
_PAUSE_S = 1
_NOT_LISTED = -1


def address_checksum(sites: Sites, channel: Channel) -> int:
    """It shows when an address has been changed, and is too short to give away a secret in it."""
    site = sites[channel.site]
    try:
        return zlib.crc32(url_of(site, channel).encode(errors="replace"))
    except NoAddressError:
        is_listed = channel.contact in site.notify.contacts and channel in channels_of(site, channel.contact)
        return 0 if is_listed else _NOT_LISTED


class DeliveryRecord:
    def __init__(self, db: Database) -> None:
        db.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_MS}")
        self._db = db
        self._last_id = 0
        self._unwritten: list[Callable[[], None]] = []
        self._write_due_s = 0.0
        self._tidy_due_s = 0.0
        self._read_fault: str | None = None
        self._write_fault: str | None = None

    @property
    def fault(self) -> str | None:
        """Why the journal cannot be used, for as long as it cannot. Any thread may ask."""
        return self._write_fault or self._read_fault

    def read_new(self) -> list[Notification]:
        try:
            notifications = store.notifications_after(self._db, self._last_id)
        except sqlite3.Error as error:
            self._read_fault = f"cannot read the journal: {error}"
            return []
        self._read_fault = None
        if notifications:
            self._last_id = notifications[-1].id
        return notifications

    def has_cleared(self, alert_id: int) -> bool:
        try:
            return bool(self._db.value("SELECT cleared_ms FROM alerts WHERE id = ?", alert_id))
        except sqlite3.Error:
            return False

    def note(self, parcel: Parcel, answers: Answers, checksum: int, now_ms: int, *, waits: bool) -> None:
        """Log how an attempt has ended, and keep it for the next `write`."""
        notification, channel = parcel.notification, parcel.notification.channel
        accepted = [name for name, answer in answers.items() if answer.fate is Fate.ACCEPTED]
        losses = _losses_in(answers, is_given_up=not waits)
        failures = [answer for answer in answers.values() if answer.fate is Fate.FAILED_FOR_NOW]
        error = reasons_of(failures) if waits else None

        steps = []
        if accepted:
            share = "" if len(accepted) == len(answers) else f", for {len(accepted)} of its recipients"
            steps.append(("notified", f"{channel}{share}"))
        for reason in dict.fromkeys(loss.reason for loss in losses):
            log.error("could not notify %s of alert %d: %s", channel, notification.alert_id, reason)
            steps.append(("could not notify", f"{channel}: {reason}"))
        if error and not parcel.error:
            log.warning(
                "could not notify %s of alert %d: %s (still trying)", channel, notification.alert_id, error
            )
            steps.append(("delayed", f"{channel}: {error}. It will be tried again"))
        has_changed = steps or error != parcel.error or not waits
        parcel.error = error

        def write() -> None:
            if accepted:
                store.note_accepted(self._db, notification, accepted)
            for loss in losses:
                store.note_loss(self._db, notification, loss, checksum, now_ms)
            for event, text in steps:
                store.add_to_trail(self._db, notification, now_ms, event, text)
            if waits:
                store.keep_waiting(self._db, notification, error)
            else:
                store.take_off_queue(self._db, notification)

        # A message about the journal itself has an id below zero, and is not in the journal.
        if has_changed and notification.id > 0:
            self._unwritten.append(write)

    def write(self, sites: Sites, now_ms: int, *, at_once: bool = False) -> None:
        """Write all that has been noted, in one commit. After a failure, it pauses unless told otherwise."""
        if time.monotonic() < self._write_due_s and not at_once:
            return
        try:
            if writes := self._unwritten + self._tidying(sites, now_ms):
                with self._db.writing():
                    for write in writes:
                        write()
        except sqlite3.Error as error:
            self._write_due_s = time.monotonic() + _PAUSE_S
            if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
                self._write_fault = f"cannot write the journal: {error}"
        else:
            self._unwritten.clear()
            self._write_fault = None

    def _tidying(self, sites: Sites, now_ms: int) -> list[Callable[[], None]]:
        """A loss is shown until its address is changed, or for a day and for as long as nobody knows."""
        if time.monotonic() < self._tidy_due_s:
            return []
        self._tidy_due_s = time.monotonic() + _PAUSE_S
        losses = store.shown_losses(self._db)
        checksums = {
            channel: address_checksum(sites, channel) for channel in {loss.channel for loss in losses}
        }
        outdated = [
            loss.id
            for loss in losses
            if (abs(now_ms - loss.time_ms) >= _LOSS_SHOWN_MS and not loss.nobody_knows)
            or loss.address_checksum == _NOT_LISTED
            or loss.address_checksum != checksums[loss.channel]
        ]
        return [partial(store.forget_losses, self._db, outdated)] if outdated else []


def _losses_in(answers: Answers, *, is_given_up: bool) -> list[LostMessage]:
    losses = []
    for name, answer in answers.items():
        if answer.is_refusal:
            blames_address = answer.fate is Fate.ADDRESS_REFUSED
            reason = f"{answer.reason}. It is set aside"
            losses.append(LostMessage(name, reason, blames_address, blames_address or answer.is_ambiguous))
        elif is_given_up and answer.fate is Fate.FAILED_FOR_NOW:
            reason = f"{answer.reason}. It is given up after a day"
            losses.append(LostMessage(name, reason, blames_address=False, may_pass=True))
    return losses

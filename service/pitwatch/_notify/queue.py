"""Messages wait on disk until each is delivered. They are queued in the same commit as their alert."""

import json
import logging
from concurrent.futures import Future, ThreadPoolExecutor

from pitwatch._alerts.recipients import Dispatch, channels_for
from pitwatch._notify.messages import message_of
from pitwatch._notify.sending import send
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.notifications import (
    Notification,
    add_notifications,
    finish,
    oldest_of_each_channel,
    postpone,
)
from pitwatch._time import DAY, MINUTE, SECOND

log = logging.getLogger(__name__)

_FIRST_WAIT_MS = 2 * SECOND
_LONGEST_WAIT_MS = 2 * MINUTE
_GIVE_UP_MS = DAY


def enqueue(db: Database, dispatch: Dispatch, site: Site, board_url: str) -> None:
    if channels := list(channels_for(dispatch, site)):
        add_notifications(db, dispatch, channels, message_of(dispatch, site, board_url))


class Courier:
    """Each channel gets its messages in order, at least once. A channel that is down holds up no other."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._pool = ThreadPoolExecutor(16, "notify")
        self._attempts: dict[int, Future[str | None]] = {}

    def turn(self, sites: Sites, now_ms: int) -> bool:
        """Start the attempts that are due, or record one that has ended. Return whether it is still busy."""
        for notification in oldest_of_each_channel(self._db):
            attempt = self._attempts.get(notification.id)
            if attempt is None:
                if _is_due(notification, now_ms):
                    self._start(notification, sites)
            elif attempt.done():
                crash = attempt.exception()
                self._record(notification, type(crash).__name__ if crash else attempt.result(), now_ms)
                del self._attempts[notification.id]
                return True
        return bool(self._attempts)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _start(self, notification: Notification, sites: Sites) -> None:
        channel = notification.channel
        message = json.loads(notification.message_json) | {"id": notification.id}
        self._attempts[notification.id] = self._pool.submit(send, sites[channel.site], channel, message)

    def _record(self, notification: Notification, error: str | None, now_ms: int) -> None:
        channel = notification.channel
        if not error:
            finish(self._db, notification, now_ms, "notified", str(channel))
            return
        if notification.attempts == 0:
            log.warning("could not notify %s: %s (still trying)", channel, error)
        if now_ms - notification.queued_ms < _GIVE_UP_MS:
            wait_ms = min(_LONGEST_WAIT_MS, _FIRST_WAIT_MS * 2 ** min(notification.attempts, 10))
            postpone(self._db, notification, now_ms + wait_ms, error)
        else:
            log.error("gave up notifying %s: %s", channel, error)
            finish(self._db, notification, now_ms, "could not notify", f"{channel}: {error}")


def _is_due(notification: Notification, now_ms: int) -> bool:
    # If more than the longest wait seems to be left, the clock has been put back.
    return notification.due_ms <= now_ms or notification.due_ms > now_ms + _LONGEST_WAIT_MS

"""Messages on disk until each is delivered. They are queued in the same commit as their alert."""

import json
import logging
from concurrent.futures import Future, ThreadPoolExecutor

from pitwatch._alerts.lifecycle import Step
from pitwatch._notify.messages import Channel, channels_for, message_of
from pitwatch._notify.sending import send
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._time import DAY, MINUTE, SECOND

log = logging.getLogger(__name__)

_LONGEST_WAIT_MS = 2 * MINUTE
_GIVE_UP_MS = DAY


def enqueue(db: Database, step: Step, site: Site, board_url: str) -> None:
    db.executemany(
        "INSERT INTO notifications (alert, site, contact, place, message, queued_ms) "
        "VALUES (?, ?, ?, ?, ?, ?)",
        [
            (step.alert.id, *it, json.dumps(message_of(step, site, board_url)), step.time_ms)
            for it in channels_for(step, site)
        ],
    )


def waiting(db: Database) -> tuple[int, str | None]:
    """How many, and why the oldest that has failed did."""
    query = (
        "SELECT site, contact, place, error FROM notifications WHERE error IS NOT NULL ORDER BY id LIMIT 1"
    )
    failed = db.execute(query).fetchone()
    return db.value("SELECT count(*) FROM notifications"), failed and f"{Channel(*failed[:3])}: {failed[3]}"


class Courier:
    """Each channel gets its messages in order, at least once. One that is down holds up no other."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._pool = ThreadPoolExecutor(16, "notify")
        self._sending: dict[int, Future[str | None]] = {}

    def turn(self, sites: Sites, now_ms: int) -> bool:
        """Return whether anything is on its way."""
        rows = self._db.execute(
            """SELECT min(id), alert, site, contact, place, message, queued_ms, attempts, due_ms
               FROM notifications GROUP BY site, contact, place"""
        )
        for number, alert, *names, message, queued_ms, attempts, due_ms in rows.fetchall():
            channel, sending = Channel(*names), self._sending.get(number)
            if sending and sending.done():
                error = type(fault).__name__ if (fault := sending.exception()) else sending.result()
                if error and not attempts:
                    log.warning("could not notify %s: %s (still trying)", channel, error)
                if error and now_ms - queued_ms < _GIVE_UP_MS:
                    again_ms = now_ms + min(_LONGEST_WAIT_MS, 2 * SECOND * 2 ** min(attempts, 10))
                    query = (
                        "UPDATE notifications SET attempts = attempts + 1, due_ms = ?, error = ? WHERE id = ?"
                    )
                    self._db.execute(query, (again_ms, error, number))
                else:
                    self._finish(
                        number, alert, now_ms, f"{channel}: {error}" if error else str(channel), bool(error)
                    )
                del self._sending[number]
                return True
            if not sending and not now_ms < due_ms <= now_ms + _LONGEST_WAIT_MS:
                self._sending[number] = self._pool.submit(
                    send, sites[channel.site], channel, json.loads(message) | {"id": number}
                )
        return bool(self._sending)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _finish(self, number: int, alert: int, now_ms: int, text: str, given_up: bool) -> None:
        if given_up:
            log.error("gave up notifying %s", text)
        with self._db.writing():
            self._db.execute("DELETE FROM notifications WHERE id = ?", (number,))
            event = "could not notify" if given_up else "notified"
            self._db.execute(
                "INSERT INTO alert_steps VALUES (NULL, ?, ?, ?, NULL, ?)", (alert, now_ms, event, text)
            )

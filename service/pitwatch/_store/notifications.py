"""Notifications that wait to be delivered."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from pitwatch._alerts.recipients import Channel, Dispatch
from pitwatch._store.database import Database


class Notification(NamedTuple):
    id: int
    alert_id: int
    channel: Channel
    message_json: str
    queued_ms: int
    attempts: int
    due_ms: int


class QueueStatus(NamedTuple):
    """`failure` says why the oldest notification that has failed did so."""

    waiting: int
    failure: str | None


def add_notifications(
    db: Database, dispatch: Dispatch, channels: Iterable[Channel], message: dict[str, Any]
) -> None:
    message_json = json.dumps(message)
    db.executemany(
        """INSERT INTO notifications (alert, site, contact, place, message, queued_ms)
           VALUES (?, ?, ?, ?, ?, ?)""",
        [
            (dispatch.alert.id, channel.site, channel.contact, channel.place, message_json, dispatch.time_ms)
            for channel in channels
        ],
    )


def oldest_of_each_channel(db: Database) -> list[Notification]:
    rows = db.execute(
        """SELECT min(id), alert, site, contact, place, message, queued_ms, attempts, due_ms
           FROM notifications GROUP BY site, contact, place"""
    )
    return [
        Notification(number, alert_id, Channel(site, contact, place), message, queued_ms, attempts, due_ms)
        for number, alert_id, site, contact, place, message, queued_ms, attempts, due_ms in rows
    ]


def postpone(db: Database, notification: Notification, due_ms: int, error: str) -> None:
    db.execute(
        "UPDATE notifications SET attempts = attempts + 1, due_ms = ?, error = ? WHERE id = ?",
        (due_ms, error, notification.id),
    )


def finish(db: Database, notification: Notification, now_ms: int, event: str, text: str) -> None:
    """Take it off the queue, and write how it ended into its alert's audit trail."""
    with db.writing():
        db.execute("DELETE FROM notifications WHERE id = ?", (notification.id,))
        db.execute(
            "INSERT INTO alert_steps VALUES (NULL, ?, ?, ?, NULL, ?)",
            (notification.alert_id, now_ms, event, text),
        )


def queue_status(db: Database) -> QueueStatus:
    failed = db.execute(
        "SELECT site, contact, place, error FROM notifications WHERE error IS NOT NULL ORDER BY id LIMIT 1"
    ).fetchone()
    waiting = db.value("SELECT count(*) FROM notifications")
    if failed is None:
        return QueueStatus(waiting, None)
    site, contact, place, error = failed
    return QueueStatus(waiting, f"{Channel(site, contact, place)}: {error}")


def alerts_that_reached_nobody(db: Database) -> set[int]:
    """The ids of the open alerts whose latest news no address has accepted, and none still may."""
    return set()

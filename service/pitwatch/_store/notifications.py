"""Notifications that wait to be delivered, and what has become of those that were not."""

import json
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from pitwatch._alerts.lifecycle import AlertKey
from pitwatch._alerts.recipients import Channel, Dispatch
from pitwatch._store.database import Database


class Notification(NamedTuple):
    """One message for one address. `urgency` is the priority of a page, and 0 for a follow-up."""

    id: int
    alert_id: int
    channel: Channel
    message_json: str
    queued_ms: int
    urgency: int
    # The recipients that have accepted it, or refused it for good.
    settled: frozenset[str] = frozenset()
    # What its alert is about. A condition that comes back may have a new alert, which has the same key.
    key: AlertKey | None = None


class LostMessage(NamedTuple):
    """A message that one recipient refused, or for which it was given up."""

    recipient: str
    reason: str
    # Whether the recipient would have refused any other message too.
    blames_address: bool
    # Whether the recipient may accept the same news later, with nothing changed here.
    may_pass: bool


class ShownLoss(NamedTuple):
    id: int
    channel: Channel
    address_checksum: int
    time_ms: int
    # Whether its alert still stands, and nobody has received or acknowledged it.
    nobody_knows: bool


class Undelivered(NamedTuple):
    """A message that has failed. If it is not `waiting` it is lost, and `time_ms` is when that happened."""

    alert_id: int
    channel: Channel
    time_ms: int
    reason: str
    waiting: bool
    # Whether the same recipient has since accepted another message.
    accepts_others: bool

    def __str__(self) -> str:
        return f"{self.channel}, for alert {self.alert_id}: {self.reason}"


class QueueStatus(NamedTuple):
    """`undelivered` has the messages that wait after a failure, and then those that are lost."""

    waiting: int
    undelivered: list[Undelivered]

    @property
    def lost(self) -> int:
        return sum(not message.waiting for message in self.undelivered)

    @property
    def failure(self) -> str | None:
        if not self.undelivered:
            return None
        first, *others = self.undelivered
        return f"{first} (and {len(others):,} more)" if others else str(first)


def add_notifications(
    db: Database, dispatch: Dispatch, channels: Iterable[Channel], message: dict[str, Any]
) -> None:
    alert = dispatch.alert
    row = (alert.id, json.dumps(message), dispatch.time_ms, alert.priority if dispatch.is_page else 0)
    ids = [
        db.execute(
            """INSERT INTO notifications (site, contact, place, alert, message, queued_ms, urgency)
               VALUES (?, ?, ?, ?, ?, ?, ?)""",
            (*channel, *row),
        ).lastrowid
        for channel in channels
    ]
    if dispatch.kind == "news":
        db.execute("DELETE FROM unheard_news WHERE (SELECT closed FROM alerts WHERE id = alert)")
        db.execute("REPLACE INTO unheard_news VALUES (?, ?, 0)", (alert.id, ids[0]))


def forget_unheard_news(db: Database, alert_id: int) -> None:
    db.execute("DELETE FROM unheard_news WHERE alert = ?", (alert_id,))


def notifications_after(db: Database, last_id: int) -> list[Notification]:
    rows = db.execute(
        """SELECT n.id, alert, n.site, contact, place, message, queued_ms, urgency, settled,
                  machine, rule, signal
           FROM notifications n LEFT JOIN alerts a ON a.id = alert WHERE n.id > ? ORDER BY n.id""",
        (last_id,),
    )
    return [
        Notification(
            id=number,
            alert_id=alert_id,
            channel=Channel(site, contact, place),
            message_json=message,
            queued_ms=queued_ms,
            urgency=urgency,
            settled=frozenset(json.loads(settled)),
            key=AlertKey(site, *subject),
        )
        for number, alert_id, site, contact, place, message, queued_ms, urgency, settled, *subject in rows
    ]


def keep_waiting(db: Database, notification: Notification, error: str | None) -> None:
    db.execute(
        "UPDATE notifications SET settled = ?, error = ? WHERE id = ?",
        (json.dumps(sorted(notification.settled)), error, notification.id),
    )


def take_off_queue(db: Database, notification: Notification) -> None:
    db.execute("DELETE FROM notifications WHERE id = ?", (notification.id,))


def add_to_trail(db: Database, notification: Notification, now_ms: int, event: str, text: str) -> None:
    db.execute(
        "INSERT INTO alert_steps VALUES (NULL, ?, ?, ?, NULL, ?)",
        (notification.alert_id, now_ms, event, text),
    )


def note_accepted(db: Database, notification: Notification, recipients: Collection[str]) -> None:
    """A recipient's earlier loss is made good if it was the address's fault, or if this page replaces it."""
    alert_id, is_page = notification.alert_id, notification.urgency > 0
    if is_page:
        db.execute("DELETE FROM unheard_news WHERE alert = ? AND first_id <= ?", (alert_id, notification.id))
    theirs = "(site, contact, place, recipient) = (?, ?, ?, ?)"
    for recipient in recipients:
        key = (*notification.channel, recipient)
        db.execute(
            f"DELETE FROM undelivered WHERE {theirs} AND (blames_address OR (? AND alert = ?))",
            (*key, is_page, alert_id),
        )
        db.execute(f"UPDATE undelivered SET accepts_others = 1 WHERE {theirs}", key)


def note_loss(
    db: Database, notification: Notification, loss: LostMessage, address_checksum: int, now_ms: int
) -> None:
    db.execute(
        """INSERT INTO undelivered
           (alert, site, contact, place, recipient, reason, blames_address, address_checksum, time_ms)
           VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)""",
        (
            notification.alert_id,
            *notification.channel,
            loss.recipient,
            loss.reason,
            loss.blames_address,
            address_checksum,
            now_ms,
        ),
    )
    if loss.may_pass:
        db.execute("UPDATE unheard_news SET may_get_through = 1 WHERE alert = ?", (notification.alert_id,))


def shown_losses(db: Database) -> list[ShownLoss]:
    rows = db.execute(
        """SELECT id, site, contact, place, address_checksum, time_ms,
                  alert IN (SELECT alert FROM unheard_news)
                  AND (SELECT coalesce(cleared_ms, acknowledged_ms) IS NULL FROM alerts WHERE id = alert)
           FROM undelivered"""
    )
    return [
        ShownLoss(number, Channel(*channel), checksum, time_ms, bool(nobody_knows))
        for number, *channel, checksum, time_ms, nobody_knows in rows
    ]


def forget_losses(db: Database, ids: Iterable[int]) -> None:
    db.executemany("DELETE FROM undelivered WHERE id = ?", [(number,) for number in ids])


def queue_status(db: Database) -> QueueStatus:
    with db.reading():
        waiting = db.value("SELECT count(*) FROM notifications")
        failing = db.execute(
            """SELECT alert, site, contact, place, queued_ms, error || '. It is still being tried', 1, 0
               FROM notifications WHERE error IS NOT NULL ORDER BY id"""
        ).fetchall()
        lost = db.execute(
            """SELECT alert, site, contact, place, time_ms, reason, 0, min(accepts_others) FROM undelivered
               GROUP BY alert, site, contact, place, time_ms, reason ORDER BY max(id) DESC"""
        ).fetchall()
    undelivered = [
        Undelivered(alert_id, Channel(*channel), time_ms, reason, bool(is_waiting), bool(accepts_others))
        for alert_id, *channel, time_ms, reason, is_waiting, accepts_others in failing + lost
    ]
    return QueueStatus(waiting, undelivered)


def alerts_that_reached_nobody(db: Database) -> dict[int, bool]:
    """The ids of the open alerts whose latest news no address has accepted, and none is still being asked to.

    With each is whether the news may get through if it is sent again later.
    """
    rows = db.execute(
        """SELECT alert, may_get_through FROM unheard_news AS news
           WHERE NOT (SELECT closed FROM alerts WHERE id = news.alert) AND NOT EXISTS (
               SELECT 1 FROM notifications WHERE alert = news.alert AND id >= news.first_id AND urgency)"""
    )
    return {alert_id: bool(may_get_through) for alert_id, may_get_through in rows}


def delivery_fault(db: Database, site: str | None = None) -> str | None:
    """Why people may not be getting their pages, at one site or at any.

    A lost message does not count if its alert reached someone else, or once its recipient accepts others.
    One mailbox that is gone would otherwise hide any worse fault for as long as it is listed.
    """
    undelivered = queue_status(db).undelivered
    reached_nobody = alerts_that_reached_nobody(db) if undelivered else {}
    for message in undelivered:
        is_lost_page = message.alert_id in reached_nobody and not message.accepts_others
        if site in (None, message.channel.site) and (message.waiting or is_lost_page):
            return f"could not notify {message}"
    return None


def last_id_used(db: Database) -> int:
    """The highest id that any alert or message of this journal has had."""
    highest_ids = (
        db.value("SELECT max(id) FROM alerts"),
        db.fact("last_alert_id"),
        db.value("SELECT seq FROM sqlite_sequence WHERE name = 'notifications'"),
    )
    return max(int(highest or 0) for highest in highest_ids)


def continue_ids_after(db: Database, last_id: int) -> None:
    with db.writing():
        db.set_fact("last_alert_id", last_id)
        db.execute("DELETE FROM sqlite_sequence WHERE name = 'notifications'")
        db.execute("INSERT INTO sqlite_sequence VALUES ('notifications', ?)", (last_id,))

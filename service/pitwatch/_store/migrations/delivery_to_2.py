"""Format 2 of the messages that wait to be delivered. Each keeps its id."""

import sqlite3

_STATEMENTS = (
    "ALTER TABLE notifications DROP COLUMN attempts",
    "ALTER TABLE notifications DROP COLUMN due_ms",
    "ALTER TABLE notifications ADD COLUMN urgency INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE notifications ADD COLUMN settled TEXT NOT NULL DEFAULT '[]'",
    "CREATE INDEX notifications_by_alert ON notifications (alert)",
    """CREATE TABLE unheard_news (
        alert INTEGER PRIMARY KEY REFERENCES alerts,
        first_id INTEGER NOT NULL,
        may_get_through INTEGER NOT NULL DEFAULT 0
    )""",
    """CREATE TABLE undelivered (
        id INTEGER PRIMARY KEY,
        alert INTEGER NOT NULL REFERENCES alerts,
        site TEXT NOT NULL,
        contact TEXT NOT NULL,
        place INTEGER NOT NULL,
        recipient TEXT NOT NULL,
        address_checksum INTEGER NOT NULL,
        time_ms INTEGER NOT NULL,
        reason TEXT NOT NULL,
        blames_address INTEGER NOT NULL,
        accepts_others INTEGER NOT NULL DEFAULT 0
    )""",
    """UPDATE notifications
       SET urgency = CASE json_extract(message, '$.alert.priority')
                     WHEN 'danger' THEN 3 WHEN 'warning' THEN 2 ELSE 1 END
       WHERE json_extract(message, '$.event')
             IN ('raised', 'raised again', 'worsened', 'returned', 'escalated')""",
    # News counts as unheard if nothing about its alert has been delivered since it was queued.
    """INSERT INTO unheard_news (alert, first_id)
       SELECT alert, min(id) FROM notifications AS waiting
       WHERE urgency AND json_extract(message, '$.event') != 'escalated' AND NOT EXISTS (
           SELECT 1 FROM alert_steps
           WHERE alert = waiting.alert AND event = 'notified' AND time_ms >= waiting.queued_ms)
       GROUP BY alert""",
)


def migrate(db: sqlite3.Connection) -> None:
    for statement in _STATEMENTS:
        db.execute(statement)

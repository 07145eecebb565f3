"""Format 2 of the alerts: each has its present finding, what people were told of it, and its holds."""

import json
import re
import sqlite3
from typing import Any

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
_BREACH = re.compile(rf" is (?P<value>{_NUMBER})[^:,]*[:,] past its \w+ limit of (?P<limit>{_NUMBER})")

_ADDED = (
    "ALTER TABLE alerts ADD COLUMN finding TEXT NOT NULL DEFAULT '{}'",
    "ALTER TABLE alerts ADD COLUMN reached_ms INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE alerts ADD COLUMN told TEXT NOT NULL DEFAULT '{}'",
    "ALTER TABLE alerts ADD COLUMN holds TEXT NOT NULL DEFAULT '[]'",
    "ALTER TABLE alerts ADD COLUMN history_ms INTEGER",
    "ALTER TABLE alerts ADD COLUMN needs_answer INTEGER NOT NULL DEFAULT 1",
    "ALTER TABLE alerts ADD COLUMN shelved_priority INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE alert_delays ADD COLUMN priority INTEGER",
    "ALTER TABLE gateways ADD COLUMN rhythm TEXT NOT NULL DEFAULT '{}'",
    "ALTER TABLE gateways ADD COLUMN refusals TEXT NOT NULL DEFAULT 'null'",
    """CREATE TABLE tellings (
        site TEXT, machine TEXT, rule TEXT, signal TEXT, side TEXT, round INTEGER,
        time_ms INTEGER, priority INTEGER,
        PRIMARY KEY (site, machine, rule, signal, side, round)
    ) WITHOUT ROWID""",
)
_FINISHED = (
    # A delay was an off delay, towards priority 0, if its alert stood. Otherwise it was an on delay.
    """UPDATE alert_delays AS delay SET priority = NOT EXISTS (
           SELECT 1 FROM alerts WHERE cleared_ms IS NULL
           AND (site, machine, rule, signal) = (delay.site, delay.machine, delay.rule, delay.signal))""",
    "UPDATE alerts SET what = what || ': ' || why",
    "ALTER TABLE alerts RENAME COLUMN what TO raised_message",
    "ALTER TABLE alerts RENAME COLUMN value TO raised_value",
    *(
        f"ALTER TABLE alerts DROP COLUMN {column}"
        for column in ("why", "cause", "action", "alarmed_ms", "quiet", "latest", "escalations")
    ),
)


def migrate(db: sqlite3.Connection) -> None:
    for statement in _ADDED:
        db.execute(statement)
    rows = db.cursor()
    rows.row_factory = sqlite3.Row
    for alert in rows.execute("SELECT * FROM alerts ORDER BY id").fetchall():
        _convert(db, alert)
    for statement in _FINISHED:
        db.execute(statement)


def _convert(db: sqlite3.Connection, alert: sqlite3.Row) -> None:
    latest = alert["latest"] or f"{alert['what']}: {alert['why']}"
    finding = {
        "value": alert["value"],
        "priority": alert["priority"],
        "what": f"· {latest}",
        "why": "",
        "cause": {"name": alert["cause"], "is_from_format_1": True},
        "action": alert["action"],
        "side": _side_of(latest),
    }
    told = {"priority": 0 if alert["quiet"] else alert["priority"], "ever": not alert["quiet"]}
    if not alert["closed"]:
        told |= _told_of_open_alert(db, alert)
    is_history = alert["quiet"] and not alert["closed"] and _came_from_an_import(db, alert)
    db.execute(
        """UPDATE alerts SET finding = ?, told = ?, history_ms = ?, reached_ms = alarmed_ms,
                             shelved_priority = priority WHERE id = ?""",
        (json.dumps(finding), json.dumps(told), alert["alarmed_ms"] if is_history else None, alert["id"]),
    )
    if not alert["quiet"]:
        key = (alert["site"], alert["machine"], alert["rule"], alert["signal"], finding["side"])
        db.execute(
            "REPLACE INTO tellings VALUES (?, ?, ?, ?, ?, 0, ?, ?)",
            (*key, alert["alarmed_ms"], alert["priority"]),
        )


def _side_of(message: str) -> str:
    """Format 1 words a breach as "temp is 105 °C: past its danger limit of 100", or with a comma."""
    breach = _BREACH.search(message)
    if breach is None:
        return ""
    return "above" if float(breach["value"]) >= float(breach["limit"]) else "below"


def _told_of_open_alert(db: sqlite3.Connection, alert: sqlite3.Row) -> dict[str, Any]:
    """Format 1 names the contacts only in the audit trail ("sam’s webhook") and in the queue."""
    delivered = db.execute(
        "SELECT text FROM alert_steps WHERE alert = ? AND event = 'notified' ORDER BY id", (alert["id"],)
    )
    waiting = db.execute("SELECT contact FROM notifications WHERE alert = ? ORDER BY id", (alert["id"],))
    names = [text.rpartition("’s ")[0] for (text,) in delivered] + [contact for (contact,) in waiting]
    told = {
        "audience": list(dict.fromkeys(names)),
        "awaits_ending": bool(names) and alert["cleared_ms"] is None,
        "of_present_cause": True,
        "escalations": alert["escalations"],
    }
    if not alert["quiet"] and alert["acknowledged_ms"] is None:
        (escalated_ms,) = db.execute(
            "SELECT max(time_ms) FROM alert_steps WHERE alert = ? AND event = 'escalated'", (alert["id"],)
        ).fetchone()
        told["unanswered_ms"] = max(alert["alarmed_ms"], escalated_ms or 0)
    if _came_back_untold(db, alert):
        told["priority"] = 0
    return told


def _came_back_untold(db: sqlite3.Connection, alert: sqlite3.Row) -> bool:
    """Format 1 did not tell of a condition that came back within the hour, however long it then stood."""
    (back_ms,) = db.execute(
        "SELECT max(time_ms) FROM alert_steps WHERE alert = ? AND event = 'raised again'", (alert["id"],)
    ).fetchone()
    return bool(back_ms and back_ms > alert["alarmed_ms"] and alert["acknowledged_ms"] is None)


def _came_from_an_import(db: sqlite3.Connection, alert: sqlite3.Row) -> bool:
    """Format 1 does not say why an alert was quiet. If no other alert spoke for it, an import is the likely
    reason, provided that there had been one.
    """
    (verdict,) = db.execute(
        """SELECT EXISTS (SELECT 1 FROM edits WHERE site = :site AND kind = 'import'
                          AND made_ms <= :alarmed_ms)
              AND NOT EXISTS (SELECT 1 FROM alerts WHERE site = :site AND cause = :cause AND NOT quiet
                              AND raised_ms <= :alarmed_ms AND coalesce(cleared_ms >= :alarmed_ms, 1))""",
        dict(alert),
    ).fetchone()
    return bool(verdict)

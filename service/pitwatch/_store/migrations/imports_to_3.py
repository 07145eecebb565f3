"""Format 3 of imports, in which a later export can replace an earlier one. No figure changes.

What format 3 remembers of a file is worked out from its rows. Its headers and its rows' ids are not known.
"""

import json
import sqlite3
from itertools import pairwise

_HOUR_MS = 3_600_000
_OBSERVED, _ASSUMED, _CALENDAR, _ORDER = 0, 3, 4, 5

_STATEMENTS = (
    "ALTER TABLE spans ADD COLUMN key TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE spans ADD COLUMN is_filler INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE repeats ADD COLUMN key TEXT NOT NULL DEFAULT ''",
    "CREATE TABLE imports (edit INTEGER PRIMARY KEY REFERENCES edits, file TEXT NOT NULL)",
    """CREATE TABLE replacements (
        row INTEGER,
        edit INTEGER,
        replaced_by INTEGER,
        PRIMARY KEY (row, edit, replaced_by)
    ) WITHOUT ROWID""",
    """CREATE TABLE replaced_spans (
        id INTEGER PRIMARY KEY,
        edit INTEGER NOT NULL REFERENCES edits,
        machine INTEGER NOT NULL REFERENCES machines,
        start_ms INTEGER NOT NULL,
        end_ms INTEGER NOT NULL,
        origin INTEGER NOT NULL,
        state TEXT NOT NULL,
        failure_mode TEXT NOT NULL,
        reason TEXT NOT NULL,
        nth INTEGER NOT NULL,
        key TEXT NOT NULL
    )""",
    "CREATE INDEX replaced_spans_by_start ON replaced_spans (machine, start_ms)",
    """CREATE TABLE replaced_readings (
        seq INTEGER PRIMARY KEY,
        gateway INTEGER NOT NULL REFERENCES gateways,
        id TEXT NOT NULL,
        received_ms INTEGER NOT NULL,
        stream INTEGER NOT NULL REFERENCES streams,
        time_ms INTEGER NOT NULL,
        value REAL
    )""",
    "CREATE INDEX replaced_readings_by_time ON replaced_readings (stream, time_ms)",
    # A reading that a gateway had already sent is the gateway's, and no import may replace it.
    """DELETE FROM repeats
       WHERE kind = 'imported_readings' AND row NOT IN (SELECT seq FROM imported_readings)""",
    f"""UPDATE spans SET is_filler = 1
        WHERE origin IN ({_ASSUMED}, {_CALENDAR}) AND edit IN (SELECT id FROM edits WHERE kind = 'import')""",
    "CREATE INDEX fillers ON spans (machine) WHERE is_filler",
    """CREATE TEMP TABLE spans_of_edits AS
       SELECT owner.edit, name AS machine, start_ms, end_ms, origin
       FROM (SELECT id AS row, edit FROM spans UNION SELECT row, edit FROM repeats WHERE kind = 'spans') owner
       JOIN spans s ON s.id = row JOIN machines m ON m.id = s.machine""",
    "CREATE INDEX temp.spans_by_edit ON spans_of_edits (edit, machine, start_ms)",
    """CREATE TEMP TABLE streams_of_edits AS
       SELECT edit, name AS machine, signal, count(*) AS rows, min(time_ms) AS first_ms,
              max(time_ms) AS last_ms
       FROM (SELECT seq, edit FROM imported_readings
             UNION SELECT row, edit FROM repeats WHERE kind = 'imported_readings')
       JOIN events USING (seq) JOIN streams s ON s.id = stream JOIN machines m ON m.id = s.machine
       GROUP BY edit, stream""",
    "DELETE FROM repeats WHERE kind = 'spans' AND row IN (SELECT id FROM spans WHERE is_filler)",
)
_ROWS = f"FROM spans_of_edits s WHERE edit = ? AND origin IN ({_OBSERVED}, {_ORDER})"


def migrate(db: sqlite3.Connection) -> None:
    for statement in _STATEMENTS:
        db.execute(statement)
    standing = db.execute("SELECT id, description FROM edits WHERE kind = 'import' AND undone_ms IS NULL")
    for edit, name in standing.fetchall():
        file = {"name": name} | (_log_of_spans(db, edit) or _log_of_readings(db, edit) or {"kind": "fmea"})
        db.execute("INSERT INTO imports VALUES (?, ?)", (edit, json.dumps(file)))
    db.execute("DROP TABLE temp.spans_of_edits")
    db.execute("DROP TABLE temp.streams_of_edits")


def _log_of_spans(db: sqlite3.Connection, edit: int) -> dict[str, object] | None:
    rows, origin, first_ms, last_start_ms, earliest_end_ms, last_ms = db.execute(
        f"SELECT count(*), max(origin), min(start_ms), max(start_ms), min(end_ms), max(end_ms) {_ROWS}",
        (edit,),
    ).fetchone()
    if not rows:
        return None
    covers = db.execute(
        f"""SELECT machine, start_ms, end_ms FROM spans_of_edits
            WHERE edit = ? AND origin IN ({_ASSUMED}, {_CALENDAR})""",
        (edit,),
    ).fetchall()
    machines = db.execute(f"SELECT machine, min(start_ms) {_ROWS} GROUP BY machine", (edit,)).fetchall()
    kind = "work-orders" if origin == _ORDER else "downtime"
    if kind == "downtime" and not covers and _each_ends_at_the_next(db, edit, last_start_ms):
        kind = "states"
        covers = [(machine, start_ms, last_ms) for machine, start_ms in machines]
    since_ms = min((start_ms for _, start_ms, _ in covers), default=first_ms)
    until_ms = max((end_ms for _, _, end_ms in covers), default=last_ms)
    hours = sorted(hour for (hour,) in db.execute(f"SELECT DISTINCT start_ms / {_HOUR_MS} {_ROWS}", (edit,)))
    return {
        "kind": kind,
        "rows": rows,
        "streams": [(machine, "") for machine, _ in machines],
        "first_ms": first_ms,
        "last_start_ms": last_start_ms,
        "last_ms": last_ms,
        # Only --from and --to made a log cover more than its rows.
        "stated": (since_ms if since_ms < first_ms else None, until_ms if until_ms > last_ms else None),
        "window": (first_ms, earliest_end_ms, last_start_ms, last_ms),
        "covers": covers,
        "busy_hours": len(hours),
        "longest_quiet_ms": _HOUR_MS * max((later - hour for hour, later in pairwise(hours)), default=0),
    }


def _each_ends_at_the_next(db: sqlite3.Connection, edit: int, last_start_ms: int) -> bool:
    other_end = f"""SELECT 1 {_ROWS} AND end_ms <> ? AND NOT EXISTS (
        SELECT 1 FROM spans_of_edits WHERE edit = s.edit AND machine = s.machine AND start_ms = s.end_ms)"""
    return db.execute(other_end, (edit, last_start_ms)).fetchone() is None


def _log_of_readings(db: sqlite3.Connection, edit: int) -> dict[str, object] | None:
    where = "FROM streams_of_edits WHERE edit = ?"
    totals = db.execute(f"SELECT sum(rows), min(first_ms), max(last_ms) {where}", (edit,))
    rows, first_ms, last_ms = totals.fetchone()
    if not rows:
        return None
    return {
        "kind": "readings",
        "rows": rows,
        "streams": db.execute(f"SELECT machine, signal {where}", (edit,)).fetchall(),
        "first_ms": first_ms,
        "last_start_ms": last_ms,
        "last_ms": last_ms,
        "window": (first_ms, first_ms, last_ms, last_ms),
    }

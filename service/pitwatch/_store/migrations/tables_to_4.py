"""Format 4 adds two empty tables: the types that imports give machines, and estimates of a return to work."""

import sqlite3

_STATEMENTS = (
    """CREATE TABLE machine_types (
        edit INTEGER NOT NULL REFERENCES edits,
        machine TEXT NOT NULL,
        type TEXT NOT NULL,
        PRIMARY KEY (edit, machine)
    ) WITHOUT ROWID""",
    """CREATE TABLE estimates (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        machine INTEGER NOT NULL REFERENCES machines,
        stoppage_ms INTEGER NOT NULL,
        back_ms INTEGER,
        note TEXT NOT NULL DEFAULT '',
        author TEXT NOT NULL,
        made_ms INTEGER NOT NULL
    )""",
    "CREATE INDEX estimates_by_machine ON estimates (machine, made_ms)",
)


def migrate(db: sqlite3.Connection) -> None:
    for statement in _STATEMENTS:
        db.execute(statement)

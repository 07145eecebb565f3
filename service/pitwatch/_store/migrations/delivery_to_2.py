"""Format 2 of the messages that wait to be delivered."""

import sqlite3


def migrate(db: sqlite3.Connection) -> None:
    pass

"""Opening the store, and its transactions."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from pitwatch import InputError
from pitwatch._store.migrations import STEPS_TO

FORMAT = 4
FILE_NAME = "journal.db"
# A running service holds a lock on this file.
LOCK_NAME = "service.lock"
# SQLite cuts its write-ahead log back to this size when it starts the log afresh.
_LOG_BYTES = 2**26
_LONG_LOG_BYTES = 3 * _LOG_BYTES
_LOCK_TIMEOUT_S = 60
_APPLICATION_ID = 0x50495457  # "PITW"
# No id is larger. A number that a user gives is held to it, because SQLite refuses one beyond 64 bits.
LARGEST_ID = 2**62


class Database(sqlite3.Connection):
    """One thread at a time uses a connection. Any number of connections and processes share the file."""

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._transaction("BEGIN IMMEDIATE"):
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Everything that is read inside sees the store as it was at one moment."""
        with self._transaction("BEGIN"):
            yield

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        if self.in_transaction:
            yield
            return
        self.execute(begin)
        try:
            yield
            self.commit()
        except BaseException:
            self.rollback()
            raise

    def value(self, query: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        row = self.execute(query, parameters).fetchone()
        return row[0] if row else None

    def make_temporary(self, table: str, definition: str) -> None:
        """Make a table that only this connection sees, in place of any that it has of that name."""
        self.execute(f"DROP TABLE IF EXISTS temp.{table}")
        self.execute(f"CREATE TEMP TABLE {table} {definition}")

    def fact(self, key: str) -> Any:
        return self.value("SELECT value FROM facts WHERE key = ?", key)

    def set_fact(self, key: str, value: object) -> None:
        self.execute("REPLACE INTO facts VALUES (?, ?)", (key, value))


def open_database(folder: Path, *, create: bool = False, large_cache: bool = False) -> Database:
    """A `large_cache` connection keeps the growing end of every stream's index in memory."""
    path = folder / FILE_NAME
    try:
        if create:
            folder.mkdir(parents=True, exist_ok=True)
            # The file holds password hashes, so other users must not read it. A file that exists is left
            # alone, because opening and closing it would drop the locks that SQLite holds on it.
            if not path.exists():
                path.touch(0o640)
        elif not path.is_file():
            raise InputError(f"{folder} holds no {FILE_NAME}: give the --data folder of `pitwatch serve`")
        db = sqlite3.connect(
            path, timeout=_LOCK_TIMEOUT_S, isolation_level=None, check_same_thread=False, factory=Database
        )
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot open {path}: {getattr(error, 'strerror', error)}") from None
    try:
        _prepare(db, folder)
        if large_cache:
            db.executescript("PRAGMA cache_size = -32000; PRAGMA wal_autocheckpoint = 10000")
    except (sqlite3.Error, InputError) as error:
        db.close()
        raise InputError(f"cannot open {path}: {error}") from None
    return db


def log_is_long(folder: Path) -> bool:
    """Whether readers should pause. SQLite can start its write-ahead log afresh only while nothing reads."""
    return any(log.stat().st_size > _LONG_LOG_BYTES for log in folder.glob(f"{FILE_NAME}-wal"))


def _prepare(db: Database, folder: Path) -> None:
    if db.value("SELECT count(*) FROM sqlite_schema") == 0:
        db.execute("PRAGMA journal_mode = WAL")
        with db.writing():
            # Another process may have got here first.
            if db.value("PRAGMA user_version") == 0:
                _create(db)
    if db.value("PRAGMA application_id") != _APPLICATION_ID:
        raise InputError("it is not a Pitwatch journal")
    stored_format = db.value("PRAGMA user_version")
    if stored_format > FORMAT:
        raise InputError(f"format {stored_format} is from a newer Pitwatch; this one reads {FORMAT}")
    db.execute("PRAGMA synchronous = FULL")
    db.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")
    if stored_format < FORMAT:
        _migrate(db, folder)


def _migrate(db: Database, folder: Path) -> None:
    """It is one transaction, so a journal is never left between two formats."""
    from filelock import FileLock, Timeout

    try:
        with db.writing():
            # Another process may have got here first.
            stored_format = db.value("PRAGMA user_version")
            if stored_format == FORMAT:
                return
            with FileLock(folder / LOCK_NAME, timeout=0):
                for next_format in range(stored_format + 1, FORMAT + 1):
                    for step in STEPS_TO[next_format]:
                        step(db)
            db.execute(f"PRAGMA user_version = {FORMAT}")
    except Timeout:
        raise InputError("an earlier release of `pitwatch serve` is using it. Restart that first") from None
    except (OSError, sqlite3.OperationalError) as error:
        raise InputError(f"it must be upgraded to format {FORMAT}, and cannot be written: {error}") from None


def _create(db: Database) -> None:
    for part in ("record", "alerts", "delivery"):
        schema = files(__package__).joinpath("schema", f"{part}.sql").read_text(encoding="utf-8")
        for statement in schema.split(";\n"):
            db.execute(statement)
    db.set_fact("instance", secrets.token_hex(6))
    db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {FORMAT}")

"""Events on disk, from the moment they are queued until the service confirms them."""

import sqlite3
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pitwatch_edge.events import Event

FORMAT = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS events (seq INTEGER PRIMARY KEY AUTOINCREMENT, json TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS owner (one INTEGER PRIMARY KEY CHECK (one = 1), site TEXT, gateway TEXT);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class OutboxError(Exception):
    """The outbox cannot be used. The message says why."""


@dataclass(frozen=True)
class Queued:
    seq: int
    json: str


class Outbox:
    """Safe to share between the thread that queues and the thread that sends."""

    def __init__(self, folder: Path, site: str, gateway: str) -> None:
        self.path = folder / "outbox.db"
        self._lock = threading.Lock()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self.path, timeout=30, check_same_thread=False)
            self._prepare(site, gateway)
        except (OSError, sqlite3.Error) as error:
            raise OutboxError(f"cannot open the outbox {self.path}: {error}") from None

    def _prepare(self, site: str, gateway: str) -> None:
        (found,) = self._db.execute("PRAGMA user_version").fetchone()
        if found > FORMAT:
            raise OutboxError(f"{self.path} is in format {found}, from a newer agent: upgrade this one")
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.executescript(_SCHEMA)
        owner = self._db.execute("SELECT site, gateway FROM owner").fetchone()
        if owner not in (None, (site, gateway)) and len(self):
            raise OutboxError(
                f"{self.path} still holds events of site {owner[0]}, gateway {owner[1]}: "
                "send them under those names first, or use another folder"
            )
        with self._db:
            self._db.execute("REPLACE INTO owner VALUES (1, ?, ?)", (site, gateway))

    def add(self, events: Iterable[Event]) -> None:
        rows = [
            (event.model_copy(update={"id": event.identity}).model_dump_json(exclude_none=True),)
            for event in events
        ]
        with self._lock, self._db:
            self._db.executemany("INSERT INTO events (json) VALUES (?)", rows)

    def after(self, seq: int, limit: int) -> list[Queued]:
        with self._lock:
            rows = self._db.execute(
                "SELECT seq, json FROM events WHERE seq > ? ORDER BY seq LIMIT ?", (seq, limit)
            )
            return [Queued(*row) for row in rows]

    def remove(self, events: Iterable[Queued]) -> None:
        with self._lock, self._db:
            self._db.executemany("DELETE FROM events WHERE seq = ?", [(event.seq,) for event in events])

    def __len__(self) -> int:
        with self._lock:
            return int(self._db.execute("SELECT count(*) FROM events").fetchone()[0])

    def close(self) -> None:
        with self._lock:
            self._db.close()

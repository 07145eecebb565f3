"""Events that could not be stored, kept as they came with the reason."""

import hashlib
from typing import NamedTuple

from pitwatch._store.database import Database


class Held(NamedTuple):
    id: int
    site: str
    gateway: str
    received_ms: int
    reason: str
    payload: bytes

    @property
    def text(self) -> str:
        return self.payload.decode(errors="backslashreplace")


def hold(db: Database, site: str, gateway: str, received_ms: int, reason: str, payload: bytes) -> None:
    """A resent message is held once."""
    db.execute(
        """INSERT INTO quarantine (site, gateway, received_ms, reason, payload, digest)
           VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET reason = excluded.reason""",
        (site, gateway, received_ms, reason, payload, hashlib.sha256(payload).digest()),
    )


def held(db: Database, limit: int = -1) -> list[Held]:
    """The latest `limit`, oldest first."""
    rows = db.execute(
        "SELECT id, site, gateway, received_ms, reason, payload FROM quarantine ORDER BY id DESC LIMIT ?",
        (limit,),
    )
    return sorted(map(Held._make, rows))


def count_held(db: Database) -> int:
    return int(db.value("SELECT count(*) FROM quarantine"))


def release(db: Database, number: int) -> None:
    db.execute("DELETE FROM quarantine WHERE id = ?", (number,))


def restate(db: Database, number: int, reason: str) -> None:
    db.execute("UPDATE quarantine SET reason = ? WHERE id = ?", (reason, number))

"""Events that could not be stored, kept as they came with the reason."""

import hashlib
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._store.database import LARGEST_ID, Database

MAX_HELD = 200_000
# The reason for refusing an event that is dated too far ahead has these words in it.
AHEAD_OF_CLOCK = "ahead of the service's clock"
_LARGE_BYTES = 10_000
_MAX_HELD_LARGE = 1000

_SELECT_HELD = "SELECT id, site, gateway, received_ms, reason, payload FROM quarantine"


class HeldEvent(NamedTuple):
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


def count_held_from(db: Database, site: str, gateway: str) -> int:
    return int(db.value("SELECT count(*) FROM quarantine WHERE site = ? AND gateway = ?", site, gateway))


def has_room(count: int, payload: bytes) -> bool:
    """Whether a gateway with `count` events held may add this one. A faulty one must not fill the disk."""
    limit = MAX_HELD if len(payload) <= _LARGE_BYTES else _MAX_HELD_LARGE
    return count < limit


def list_held(db: Database, limit: int = -1) -> list[HeldEvent]:
    """Return the latest `limit` events, oldest first."""
    rows = db.execute(f"{_SELECT_HELD} ORDER BY id DESC LIMIT ?", (limit,))
    return sorted(map(HeldEvent._make, rows))


def find_held(db: Database, numbers: list[int]) -> list[HeldEvent]:
    """Return the events with these ids, oldest first. With no ids, return every event."""
    if not numbers:
        return list_held(db)
    return [_require_held(db, number) for number in sorted(set(numbers))]


def _require_held(db: Database, number: int) -> HeldEvent:
    if 0 <= number <= LARGEST_ID:
        row = db.execute(f"{_SELECT_HELD} WHERE id = ?", (number,)).fetchone()
        if row:
            return HeldEvent._make(row)
    raise InputError(f"the quarantine holds no event {number}: see `pitwatch quarantine list`")


def count_held(db: Database) -> int:
    return int(db.value("SELECT count(*) FROM quarantine"))


def gateways_lately_ahead(db: Database, since_ms: int, until_ms: int) -> list[str]:
    """The gateways whose events were refused in this time because they were dated too far ahead."""
    rows = db.execute(
        "SELECT DISTINCT gateway FROM quarantine WHERE received_ms BETWEEN ? AND ? AND reason GLOB ?",
        (since_ms, until_ms, f"time: * {AHEAD_OF_CLOCK}*"),
    )
    return [gateway for (gateway,) in rows]


def release(db: Database, number: int) -> None:
    db.execute("DELETE FROM quarantine WHERE id = ?", (number,))


def set_reason(db: Database, number: int, reason: str) -> None:
    db.execute("UPDATE quarantine SET reason = ? WHERE id = ?", (reason, number))

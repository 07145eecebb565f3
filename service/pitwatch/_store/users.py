"""Who may use the board and the API. Passwords and tokens are stored only as hashes."""

import base64
import hashlib
import secrets
from enum import IntEnum
from typing import NamedTuple

import bcrypt

from pitwatch import InputError
from pitwatch._store.database import Database
from pitwatch._time import FOREVER

_SHORTEST_PASSWORD = 10
_ROUNDS = 12


class Role(IntEnum):
    VIEWER = 1
    SUPERVISOR = 2
    ADMIN = 3


class User(NamedTuple):
    name: str
    role: Role


def list_users(db: Database) -> list[User]:
    return [User(name, Role(role)) for name, role in db.execute("SELECT name, role FROM users ORDER BY name")]


def set_user(db: Database, name: str, role: Role, password: str) -> None:
    """Add one, or give one a new role and password, which signs them out everywhere."""
    if not 0 < len(name) <= 64 or not name.isprintable() or name != name.strip():
        raise InputError("a user's name has 1 to 64 printable characters")
    if len(password) < _SHORTEST_PASSWORD:
        raise InputError(f"a password needs at least {_SHORTEST_PASSWORD} characters")
    hashed = bcrypt.hashpw(_shortened(password), bcrypt.gensalt(_ROUNDS))
    with db.writing():
        db.execute("REPLACE INTO users VALUES (?, ?, ?)", (name, role, hashed))
        revoke_tokens(db, name, "session")


def remove_user(db: Database, name: str) -> None:
    with db.writing():
        require_user(db, name)
        db.execute("DELETE FROM users WHERE name = ?", (name,))
        db.execute("DELETE FROM tokens WHERE user = ?", (name,))


def require_user(db: Database, name: str) -> None:
    if not db.value("SELECT 1 FROM users WHERE name = ?", name):
        raise InputError(f"there is no user {name!r}")


def password_is_right(db: Database, name: str, password: str) -> bool:
    """An unknown name takes as long as a known one."""
    hashed = db.value("SELECT password FROM users WHERE name = ?", name)
    again = bcrypt.hashpw(_shortened(password), hashed or bcrypt.gensalt(_ROUNDS))
    return secrets.compare_digest(again, hashed or b"")


def issue_token(db: Database, name: str, kind: str, now_ms: int, expires_ms: int = FOREVER) -> str:
    token = secrets.token_urlsafe(32)
    with db.writing():
        require_user(db, name)
        db.execute("DELETE FROM tokens WHERE expires_ms <= ?", (now_ms,))
        db.execute("INSERT INTO tokens VALUES (?, ?, ?, ?)", (_digest(token), name, kind, expires_ms))
    return token


def holder_of(db: Database, token: str, kind: str, now_ms: int) -> User | None:
    query = (
        "SELECT name, role FROM tokens JOIN users ON name = user WHERE digest = ? AND kind = ? "
        "AND expires_ms > ?"
    )
    row = db.execute(query, (_digest(token), kind, now_ms)).fetchone()
    return User(row[0], Role(row[1])) if row else None


def revoke_token(db: Database, token: str) -> None:
    db.execute("DELETE FROM tokens WHERE digest = ?", (_digest(token),))


def revoke_tokens(db: Database, name: str, kind: str) -> int:
    return db.execute("DELETE FROM tokens WHERE user = ? AND kind = ?", (name, kind)).rowcount


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()


def _shortened(password: str) -> bytes:
    """bcrypt reads only 72 bytes."""
    return base64.b64encode(_digest(password))

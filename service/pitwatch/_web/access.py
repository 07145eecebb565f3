"""Who is asking, and whether they may."""

import hashlib
import secrets
import threading
from collections.abc import Callable
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field

from pitwatch._access import users
from pitwatch._access.hosts import is_loopback
from pitwatch._store.database import Database
from pitwatch._store.users import Role, User, has_users
from pitwatch._time import HOUR, MINUTE, SECOND
from pitwatch._web.board import CurrentBoard, Db

SESSION_COOKIE = "pitwatch_session"
_SESSION_MS = 14 * HOUR
_LOCAL_USER = User("local user", Role.ADMIN)

# Failed attempts to sign in are limited within this time.
_ATTEMPT_WINDOW_MS = 15 * MINUTE
_MOST_FOR_NAME_FROM_ADDRESS = 5
_MOST_FROM_ADDRESS = 30
# The limit on a name alone is wide, so that a stranger cannot easily lock a supervisor out.
_MOST_FOR_NAME = 100

router = APIRouter(prefix="/api/v1/session", tags=["session"])


def csrf_token(request: Request) -> str:
    """The token is made from the session's cookie, which no other site can read."""
    return hashlib.sha256(
        f"csrf {request.cookies.get(SESSION_COOKIE, '')}".encode(errors="replace")
    ).hexdigest()


def _refuse_other_sites(request: Request) -> None:
    """Another site's page can post a form here, but not JSON, and cannot hide where it is from."""
    origin = request.headers.get("Origin")
    if origin:
        _scheme, _, origin_host = origin.partition("://")
        if origin_host != request.headers.get("Host"):
            raise HTTPException(403, "the request came from another site")
    if not request.headers.get("Content-Type", "").startswith("application/json"):
        raise HTTPException(415, "send it as application/json")


def _refuse_wrong_csrf_token(request: Request) -> None:
    offered_token = request.headers.get("X-CSRF-Token", "")
    if not secrets.compare_digest(offered_token.encode(), csrf_token(request).encode()):
        raise HTTPException(403, "the page is out of date: load it again")


def _refuse_other_computers(request: Request) -> None:
    """A proxy makes a far request look local. So does DNS rebinding, which the host's name gives away."""
    through_proxy = "X-Forwarded-For" in request.headers
    if through_proxy or not is_loopback(urlsplit(f"//{request.url.netloc}").hostname):
        raise HTTPException(403, "add a user first: pitwatch user add NAME --role admin --data DIR")


def _token_holder(
    request: Request, db: Database, bearer: HTTPAuthorizationCredentials | None, now_ms: int
) -> User | None:
    """A request that carries an API token is judged by that alone, and its cookie is ignored."""
    token = bearer.credentials if bearer else request.cookies.get(SESSION_COOKIE, "")
    if not token:
        return None
    return users.holder_of(db, token, "api" if bearer else "session", now_ms)


def _identify(
    request: Request,
    board: CurrentBoard,
    db: Db,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> User:
    may_change_something = request.method != "GET"
    if user := _token_holder(request, db, bearer, board.now_ms()):
        # A browser sends its cookie even when another site's page makes the request.
        if may_change_something and not bearer:
            _refuse_other_sites(request)
            _refuse_wrong_csrf_token(request)
        return user
    # Until there is a user, whoever is at the service's own computer is trusted.
    if board.service.on_loopback and not has_users(db):
        _refuse_other_computers(request)
        if may_change_something:
            _refuse_other_sites(request)
        return _LOCAL_USER
    raise HTTPException(401, "sign in, or send an API token", {"WWW-Authenticate": "Bearer"})


def _at_least(role: Role) -> Callable[[User], User]:
    def check(user: Annotated[User, Depends(_identify)]) -> User:
        if user.role < role:
            raise HTTPException(403, f"that needs the role {role.name.lower()}")
        return user

    return check


Viewer = Annotated[User, Depends(_at_least(Role.VIEWER))]
Supervisor = Annotated[User, Depends(_at_least(Role.SUPERVISOR))]
Admin = Annotated[User, Depends(_at_least(Role.ADMIN))]


class _Attempt(NamedTuple):
    time_ms: int
    name: str
    address: str


class SignInAttempts:
    """Recent attempts to sign in.

    Each is counted before its password is checked, so that sending many at once gains nothing.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._recent: list[_Attempt] = []

    def allow(self, name: str, address: str, now_ms: int) -> bool:
        """An attempt that is allowed is counted. One that is refused is not."""
        with self._lock:
            self._recent = [
                attempt for attempt in self._recent if 0 <= now_ms - attempt.time_ms < _ATTEMPT_WINDOW_MS
            ]
            names = [attempt.name for attempt in self._recent]
            names_from_address = [attempt.name for attempt in self._recent if attempt.address == address]
            if (
                names_from_address.count(name) >= _MOST_FOR_NAME_FROM_ADDRESS
                or len(names_from_address) >= _MOST_FROM_ADDRESS
                or names.count(name) >= _MOST_FOR_NAME
            ):
                return False
            self._recent.append(_Attempt(now_ms, name, address))
            return True

    def forgive(self, name: str, address: str) -> None:
        with self._lock:
            self._recent = [
                attempt for attempt in self._recent if attempt.name != name or attempt.address != address
            ]


class Credentials(BaseModel):
    name: str = Field(max_length=64)
    password: str = Field(max_length=1000)


@router.post("")
def sign_in(
    credentials: Credentials, request: Request, response: Response, board: CurrentBoard, db: Db
) -> dict[str, str]:
    """Start a browser's session. Programs send a token instead."""
    _refuse_other_sites(request)
    attempts: SignInAttempts = request.app.state.attempts
    name = credentials.name
    address = request.client.host if request.client else ""
    now_ms = board.now_ms()
    if not attempts.allow(name, address, now_ms):
        raise HTTPException(
            429,
            f"too many attempts: wait {_ATTEMPT_WINDOW_MS // MINUTE} minutes",
            {"Retry-After": str(_ATTEMPT_WINDOW_MS // SECOND)},
        )
    if not users.password_is_right(db, name, credentials.password):
        raise HTTPException(401, "the name or the password is wrong")
    attempts.forgive(name, address)
    token = users.issue_token(db, name, "session", now_ms, now_ms + _SESSION_MS)
    response.set_cookie(
        SESSION_COOKIE, token, httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return {"name": name}


@router.delete("")
def sign_out(user: Viewer, request: Request, response: Response, db: Db) -> dict[str, str]:
    users.revoke_token(db, request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE)
    return {"name": user.name}

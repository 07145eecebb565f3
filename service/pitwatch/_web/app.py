"""The web application: its routes, its headers, and how it refuses."""

import sqlite3
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from pitwatch import InputError, __version__
from pitwatch._service.service import Service
from pitwatch._web import access, actions, api, metrics, pages, watch_list
from pitwatch._web.board import Board
from pitwatch._web.templating import render

_MOST_BODY_BYTES = 64_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class _Refusal(NamedTuple):
    status: int
    detail: str
    headers: Mapping[str, str] | None = None


def create_app(service: Service) -> FastAPI:
    app = FastAPI(title="Pitwatch", version=__version__, docs_url=None, redoc_url=None, openapi_url=None)
    app.state.board = Board(service)
    app.state.attempts = access.SignInAttempts()
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for router in (
        access.router,
        api.router,
        watch_list.router,
        actions.router,
        metrics.router,
        pages.router,
    ):
        app.include_router(router)
    for kind in (HTTPException, RequestValidationError, InputError, sqlite3.Error):
        app.add_exception_handler(kind, _refuse)
    app.middleware("http")(_guard)

    @app.get("/healthz", tags=["operations"])
    async def alive() -> Response:
        """200 while the process answers."""
        return PlainTextResponse("alive")

    @app.get("/readyz", tags=["operations"])
    async def ready() -> Response:
        """200 while events can be taken."""
        problem = service.not_ready
        return PlainTextResponse(problem or "ready", status_code=503 if problem else 200)

    return app


async def _guard(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
    """Refuse a body that is too long or of unknown length. Give every other answer the security headers."""
    if (
        "Transfer-Encoding" in request.headers
        or int(request.headers.get("Content-Length", 0)) > _MOST_BODY_BYTES
    ):
        return JSONResponse({"detail": f"a body needs a Content-Length of at most {_MOST_BODY_BYTES:,}"}, 413)
    response = await call_next(request)
    response.headers.update(_HEADERS)
    return response


def _refuse(request: Request, error: Exception) -> Response:
    """A program gets JSON. A person gets a page, or is sent to sign in."""
    refusal = _refusal_for(error)
    if request.url.path.startswith(("/api/", "/metrics")):
        # The detail may quote the request, whose text need not be valid Unicode.
        detail = refusal.detail.encode(errors="replace").decode()
        return JSONResponse({"detail": detail}, refusal.status, refusal.headers)
    if refusal.status == 401:
        query = urlencode({"next": f"{request.url.path}?{request.url.query}"})
        return RedirectResponse(f"/login?{query}", 303)
    return HTMLResponse(render("refusal.html", detail=refusal.detail), refusal.status)


def _refusal_for(error: Exception) -> _Refusal:
    if isinstance(error, HTTPException):
        return _Refusal(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        detail = "; ".join(f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
        if isinstance(error.body, bytes):
            detail += ". Send it as application/json"
        return _Refusal(422, detail)
    return _Refusal(400 if isinstance(error, InputError) else 503, str(error))

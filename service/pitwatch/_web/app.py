"""The routes."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles

from pitwatch import __version__
from pitwatch._live.view import View, Viewer
from pitwatch._reports.documents import Document, present_document, published_document
from pitwatch._time import iso
from pitwatch._web.pages import render


def create_app(viewer: Viewer, not_ready: Callable[[], str | None]) -> FastAPI:
    app = FastAPI(title="Pitwatch", version=__version__, docs_url=None, redoc_url=None, openapi_url=None)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))

    @lru_cache(maxsize=1)
    def fleet_html(view: View, problem: str | None) -> str:
        return render("fleet.html", view=view, problem=problem)

    @app.get("/readyz")
    async def ready() -> Response:
        problem = not_ready()
        return PlainTextResponse(problem or "ready", status_code=503 if problem else 200)

    @app.get("/")
    def fleet_page(request: Request) -> Response:
        view, problem = viewer.view(), not_ready()
        headers = {"ETag": f'"{view.version}-{view.now_ms}-{bool(problem)}"', "Cache-Control": "no-store"}
        if request.headers.get("If-None-Match") == headers["ETag"]:
            return Response(status_code=304, headers=headers)
        return HTMLResponse(fleet_html(view, problem), headers=headers)

    @app.get("/api/v1/fleet")
    def fleet() -> Document:
        view = viewer.view()
        return {
            "time": iso(view.now_ms),
            "machines": [
                {"machine": it.name, "published_risk": published_document(it.risk.published, depth=1)}
                | present_document(it)
                for it in view.machines
            ],
            "lines": [{"line": it.name} | present_document(it) for it in view.lines],
        }

    return app

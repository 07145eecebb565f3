"""The board's pages. Each is drawn whole on the server, and asks for itself again to stay live."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from pitwatch._intake.gateways_listing import gateways_listing
from pitwatch._monitor.mode_risk import ModeRisk
from pitwatch._monitor.present import MachinePresent
from pitwatch._store.alerts import audit_trail, list_alerts
from pitwatch._store.database import open_database
from pitwatch._store.edits import list_edits
from pitwatch._store.notifications import delivery_fault, queue_status
from pitwatch._store.quarantine import count_held, list_held
from pitwatch._store.reports import written_reports
from pitwatch._store.users import User
from pitwatch._time import SECOND
from pitwatch._web.access import SESSION_COOKIE, Viewer, csrf_token
from pitwatch._web.board import Board, CurrentBoard, Db, Number, alert_or_404
from pitwatch._web.machine_charts import mode_charts, trend_charts
from pitwatch._web.stoppages import recent_stoppages
from pitwatch._web.templating import render
from pitwatch._web.trends import read_trends
from pitwatch._web.urgency import (
    alerts_by_urgency,
    awaits_acknowledgement,
    machines_by_urgency,
    unacknowledged_by_cause,
    usual_by_reason,
    worst_alert_of_each_machine,
)
from pitwatch._web.watch_list import watch_panels
from pitwatch.methods.hierarchy import Node

router = APIRouter(include_in_schema=False)

_MOST_ROWS = 50
_MOST_MACHINE_STOPPAGES = 10
_MOST_REPORTS = 200
_MOST_ALERTS_SEARCHED = 500
# Pages show durations, which grow even while nothing else changes.
_LONGEST_UNCHANGED_MS = 5 * SECOND


@router.get("/login")
def login() -> Response:
    return HTMLResponse(render("login.html"))


@router.get("/")
def fleet(user: Viewer, request: Request, board: CurrentBoard) -> Response:
    def values() -> dict[str, Any]:
        snapshot = board.fleet()
        with closing(open_database(board.folder)) as db:
            undelivered = delivery_fault(db)
        return {
            "snapshot": snapshot,
            "machines": machines_by_urgency(snapshot.machines, snapshot.alerts),
            "alert_groups": unacknowledged_by_cause(snapshot.alerts),
            "worst_alerts": worst_alert_of_each_machine(snapshot.alerts),
            "undelivered": undelivered,
            "watch_panels": watch_panels(snapshot),
        }

    return _page("fleet", user, request, board, values)


@router.get("/machine")
def machine(
    user: Viewer, request: Request, board: CurrentBoard, db: Db, site: str, machine: str, mode: str = ""
) -> Response:
    present = board.machine(site, machine)

    def values() -> dict[str, Any]:
        chosen_mode = _mode_or_worst(present, mode)
        open_alerts = [
            alert for alert in board.engine.alerter.open if alert.site == site and alert.machine == machine
        ]
        return {
            "machine": present,
            "alerts": alerts_by_urgency(open_alerts),
            "charts": trend_charts(present, read_trends(db, board.sites, present)),
            "chosen_mode": chosen_mode,
            "mode_charts": mode_charts(present, chosen_mode),
            "published": _published_nodes(present),
            "stoppages": recent_stoppages([present])[:_MOST_MACHINE_STOPPAGES],
        }

    return _page("machine", user, request, board, values, _machine_version(board, present))


@router.get("/alerts")
def alerts(user: Viewer, request: Request, board: CurrentBoard, db: Db) -> Response:
    def values() -> dict[str, Any]:
        latest = reversed(list_alerts(db, limit=_MOST_ALERTS_SEARCHED))
        cleared = [alert for alert in latest if alert.state == "cleared"]
        open_alerts = board.engine.alerter.open
        return {
            "alerts": alerts_by_urgency(alert for alert in open_alerts if alert.state != "usual"),
            "usual_groups": usual_by_reason(open_alerts),
            "cleared": cleared[:_MOST_ROWS],
        }

    return _page("alerts", user, request, board, values)


@router.get("/alerts/{number}")
def alert(user: Viewer, request: Request, board: CurrentBoard, db: Db, number: Number) -> Response:
    alert = alert_or_404(db, number)
    return _page("alert", user, request, board, lambda: {"alert": alert, "trail": audit_trail(db, number)})


@router.get("/stoppages")
def stoppages(user: Viewer, request: Request, board: CurrentBoard, db: Db) -> Response:
    def values() -> dict[str, Any]:
        machines = board.fleet().machines
        entries = recent_stoppages(machines)
        return {
            "machines": machines,
            "unclassified": [entry for entry in entries if entry.is_unclassified],
            "others": [entry for entry in entries if not entry.is_unclassified][:_MOST_ROWS],
            "corrections": list_edits(db, "correction", _MOST_ROWS),
        }

    return _page("stoppages", user, request, board, values)


@router.get("/reports")
def reports(user: Viewer, request: Request, board: CurrentBoard, db: Db) -> Response:
    def values() -> dict[str, Any]:
        # The keys are copied first, because the engine's thread may add a machine meanwhile.
        keys = list(board.engine.fleet.machines)
        return {
            "reports": written_reports(db, _MOST_REPORTS),
            "site_names": sorted({key.site for key in keys}),
        }

    return _page("reports", user, request, board, values)


@router.get("/health")
def health(user: Viewer, request: Request, board: CurrentBoard, db: Db) -> Response:
    def values() -> dict[str, Any]:
        queue = queue_status(db)
        return {
            "faults": board.service.faults() | {"notifications": queue.failure},
            "undelivered": queue.undelivered[:_MOST_ROWS],
            "undelivered_count": len(queue.undelivered),
            "gateways": gateways_listing(list(board.engine.gateways.known.values()), board.now_ms()),
            "held": list_held(db, _MOST_ROWS)[::-1],
            "held_count": count_held(db),
        }

    return _page("health", user, request, board, values)


def _page(
    name: str,
    user: User,
    request: Request,
    board: Board,
    values: Callable[[], dict[str, Any]],
    version: int | None = None,
) -> Response:
    """Open pages ask several times a second, so `values` is called only if their copy is out of date."""
    now_ms = board.now_ms()
    problem = board.service.not_ready
    if version is None:
        version = board.engine.fleet.version
    headers = {"ETag": f'"{version}-{now_ms // _LONGEST_UNCHANGED_MS}-{bool(problem)}"'}
    if request.headers.get("If-None-Match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    common_values = {
        "page": name,
        "user": user,
        "signed_in": SESSION_COOKIE in request.cookies,
        "csrf": csrf_token(request),
        "sites": board.sites,
        "now_ms": now_ms,
        "problem": problem,
        "unacknowledged_count": sum(map(awaits_acknowledgement, board.engine.alerter.open)),
    }
    return HTMLResponse(render(f"{name}.html", **common_values, **values()), headers=headers)


def _machine_version(board: Board, machine: MachinePresent) -> int:
    """A machine's charts are slow to draw, so its page is not drawn again for every change in the fleet."""
    # An alert's words change with every reading, so they wait for the page's next regular redrawing.
    alerts_version = tuple(
        (alert.id, alert.state, alert.priority, alert.holds, alert.told.escalations)
        for alert in board.engine.alerter.open
        if alert.site == machine.site.name and alert.machine == machine.name
    )
    ledger = machine.ledger
    # The cause of an open stoppage can change with no new event.
    cause = ledger.stoppage.failure_mode if ledger.stoppage else None
    return hash((ledger.current, cause, alerts_version, board.engine.fleet.revision))


def _mode_or_worst(machine: MachinePresent, name: str) -> ModeRisk:
    return next((mode for mode in machine.risk.modes if mode.failure_mode == name), machine.risk.worst)


def _published_nodes(machine: MachinePresent) -> dict[str, Node]:
    """Each subsystem and failure mode by its name, as the published method scores it."""
    nodes = {}
    for subsystem in machine.risk.published.members:
        for node in (*subsystem.members, subsystem):
            nodes[node.name] = node
    return nodes

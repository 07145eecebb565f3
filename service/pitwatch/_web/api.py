"""The API's reading half. The board shows nothing that it does not serve."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, JSONResponse

from pitwatch import InputError
from pitwatch._alerts.documents import alert_document
from pitwatch._monitor.documents import (
    Document,
    machine_risk_document,
    mode_risk_document,
    present_document,
    published_document,
)
from pitwatch._monitor.expected_back import expected_back_document
from pitwatch._monitor.present import MachinePresent
from pitwatch._monitor.states import UNCLASSIFIED
from pitwatch._reports.assembly import read_report
from pitwatch._reports.rendering import review_html, review_workbook
from pitwatch._site.periods import TimeRange
from pitwatch._store.alerts import audit_trail, list_alerts
from pitwatch._store.edits import list_edits
from pitwatch._store.notifications import Undelivered, queue_status
from pitwatch._store.quarantine import count_held, list_held
from pitwatch._store.records import machine_keys
from pitwatch._store.reports import written_reports
from pitwatch._store.selection import Selection
from pitwatch._time import DAY, HOUR, iso, parse_time
from pitwatch._web.access import Viewer
from pitwatch._web.board import CurrentBoard, Db, Number, alert_or_404
from pitwatch._web.stoppages import MachineStoppage, recent_stoppages
from pitwatch._web.trends import Points, read_trends

router = APIRouter(prefix="/api/v1")

Limit = Annotated[int, Query(ge=1, le=10_000)]
_MOST_PAYLOAD_CHARACTERS = 10_000
_MOST_UNDELIVERED = 200
_WORKBOOK_MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/openapi.json", include_in_schema=False)
def openapi(_: Viewer, request: Request) -> Document:
    schema: Document = request.app.openapi()
    return schema


@router.get("/fleet", tags=["fleet"])
def fleet(_: Viewer, board: CurrentBoard) -> Document:
    """Every machine and line as it stands."""
    snapshot = board.fleet()
    return {
        "time": iso(snapshot.now_ms),
        "machines": [_machine_document(machine, depth=1) for machine in snapshot.machines],
        "lines": [{"line": line.name} | present_document(line) for line in snapshot.lines],
    }


@router.get("/machine", tags=["fleet"])
def machine(_: Viewer, board: CurrentBoard, db: Db, site: str, machine: str) -> Document:
    """One machine, with its failure modes, a week's states and risk, and a day's readings."""
    present = board.machine(site, machine)
    trends = read_trends(db, board.sites, present)
    spans = present.timeline.spans(present.now_ms - 7 * DAY, present.now_ms)
    return _machine_document(present, depth=2) | {
        "failure_modes": [
            {"failure_mode": mode.failure_mode, "risk": mode_risk_document(mode)}
            for mode in present.risk.modes
        ],
        "states": [
            {"start": iso(start_ms), "end": iso(end_ms), "state": state.label}
            for start_ms, end_ms, state in spans
        ],
        "risk_trend": _iso_points(trends.risk),
        "readings": {name: _iso_points(readings) for name, readings in trends.signals.items()},
    }


@router.get("/stoppages", tags=["stoppages"])
def stoppages(_: Viewer, board: CurrentBoard, unclassified: bool = False, limit: Limit = 200) -> Document:
    """Those of the last 30 days, the latest first."""
    entries = recent_stoppages(board.fleet().machines)
    if unclassified:
        entries = [entry for entry in entries if entry.is_unclassified]
    return {"stoppages": [_stoppage_document(entry) for entry in entries[:limit]]}


@router.get("/corrections", tags=["stoppages"])
def corrections(_: Viewer, db: Db, limit: Limit = 200) -> Document:
    return {"corrections": [_with_iso_times(edit._asdict()) for edit in list_edits(db, "correction", limit)]}


@router.get("/alerts", tags=["alerts"])
def alerts(_: Viewer, board: CurrentBoard, db: Db, history: bool = False, limit: Limit = 200) -> Document:
    """Those that are open or, with `history`, the latest in any state."""
    listed_alerts = list_alerts(db, limit=limit) if history else board.fleet().alerts
    return {"alerts": [alert_document(alert, board.sites[alert.site]) for alert in listed_alerts]}


@router.get("/alerts/{number}", tags=["alerts"])
def alert(_: Viewer, board: CurrentBoard, db: Db, number: Number) -> Document:
    """With its audit trail."""
    alert = alert_or_404(db, number)
    trail = [_with_iso_times(entry._asdict()) for entry in audit_trail(db, number)]
    return alert_document(alert, board.sites[alert.site]) | {"trail": trail}


@router.get("/report", tags=["reports"])
def report(
    _: Viewer,
    board: CurrentBoard,
    db: Db,
    site: str,
    start: Annotated[str, Query(alias="from")],
    end: Annotated[str, Query(alias="to")],
    form: Literal["json", "html", "xlsx"] = "json",
) -> Response:
    """Any range, as `pitwatch report` gives it."""
    keys = [key for key in machine_keys(db, board.sites) if key.site == site]
    if not keys:
        raise HTTPException(404, f"there is no site {site!r}")
    selection = Selection(keys, [board.sites[site]])
    now_ms = board.now_ms()
    start_ms = parse_time(start, selection.zone, "from")
    end_ms = min(now_ms, parse_time(end, selection.zone, "to"))
    if start_ms >= end_ms:
        raise InputError("from must be before to, and in the past")
    span = TimeRange(start_ms, end_ms)
    period, reviews = read_report(db, board.sites, selection, span, with_reviews=form != "json")
    if form == "json":
        return JSONResponse(period.document())
    if form == "html":
        return Response(review_html(reviews, now_ms), media_type="text/html")
    return Response(
        review_workbook(reviews),
        headers={"Content-Disposition": 'attachment; filename="review.xlsx"'},
        media_type=_WORKBOOK_MEDIA_TYPE,
    )


@router.get("/reports", tags=["reports"])
def reports(_: Viewer, db: Db, limit: Limit = 200) -> Document:
    """Those that the service has written."""
    return {"reports": [_with_iso_times(report._asdict()) for report in written_reports(db, limit)]}


@router.get("/reports/{number}", tags=["reports"])
def written_report(
    _: Viewer, board: CurrentBoard, db: Db, number: Number, form: Literal["html", "xlsx"] = "html"
) -> Response:
    for report in written_reports(db, number=number):
        path = report.path(board.folder, form)
        if path.is_file():
            return FileResponse(path, filename=path.name if form == "xlsx" else None)
    raise HTTPException(404, f"there is no report {number}")


@router.get("/health", tags=["operations"])
def health(_: Viewer, board: CurrentBoard, db: Db) -> Document:
    """What is wrong with each part, or null; the messages that have failed; and the gateways."""
    queue = queue_status(db)
    return {
        "faults": board.service.faults() | {"notifications": queue.failure},
        "notifications_waiting": queue.waiting,
        "notifications_undelivered": [
            _undelivered_document(message) for message in queue.undelivered[:_MOST_UNDELIVERED]
        ],
        "quarantined": count_held(db),
        "gateways": [gateway.document() for gateway in board.engine.gateways.known.values()],
    }


@router.get("/quarantine", tags=["operations"])
def quarantine(_: Viewer, db: Db, limit: Limit = 200) -> Document:
    events = [
        _with_iso_times(event._asdict()) | {"payload": event.text[:_MOST_PAYLOAD_CHARACTERS]}
        for event in list_held(db, limit)
    ]
    return {"quarantine": events}


def _machine_document(machine: MachinePresent, depth: int) -> Document:
    return {
        "machine": machine.name,
        "type": machine.site.machine(machine.name).type,
        "published_risk": published_document(machine.risk.published, depth),
        **present_document(machine),
        "risk": machine_risk_document(machine.risk),
        "expected_back": expected_back_document(machine.expected_back),
    }


def _stoppage_document(entry: MachineStoppage) -> Document:
    stoppage = entry.stoppage
    return {
        "site": entry.machine.site.name,
        "machine": entry.machine.name,
        "start": iso(stoppage.start_ms),
        "end": None if entry.is_open else iso(stoppage.end_ms),
        "failure": stoppage.is_failure,
        "failure_mode": stoppage.cause or (UNCLASSIFIED if stoppage.is_failure else None),
        "downtime_h": (stoppage.lost_ms + stoppage.preventive_ms) / HOUR,
        "failure_modes": [
            {"failure_mode": share.failure_mode, "downtime_h": share.lost_ms / HOUR}
            for share in (stoppage.shares if stoppage.is_failure else ())
        ],
        "reason": stoppage.reason,
        "expected_back": expected_back_document(entry.machine.expected_back) if entry.is_open else None,
    }


def _undelivered_document(message: Undelivered) -> Document:
    return {
        "alert": message.alert_id,
        "site": message.channel.site,
        "channel": str(message.channel),
        "time": iso(message.time_ms),
        "reason": message.reason,
        "waiting": message.waiting,
    }


def _iso_points(points: Points) -> list[tuple[str, float]]:
    return [(iso(int(time_ms)), value) for time_ms, value in points]


def _with_iso_times(fields: Document) -> Document:
    """A field such as `made_ms` becomes `made`, and its time is written in ISO 8601."""
    document = {}
    for name, value in fields.items():
        is_time = name.endswith("_ms")
        document[name.removesuffix("_ms")] = iso(value) if is_time and value else value
    return document

"""The service's own figures, for Prometheus."""

import shutil

from fastapi import APIRouter, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    ProcessCollector,
    generate_latest,
)

from pitwatch._store.notifications import queue_status
from pitwatch._store.quarantine import count_held
from pitwatch._time import SECOND
from pitwatch._web.access import Viewer
from pitwatch._web.board import CurrentBoard, Db

router = APIRouter(tags=["operations"])


@router.get("/metrics")
def metrics(_: Viewer, board: CurrentBoard, db: Db) -> Response:
    engine = board.engine
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)

    def gauge(name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"pitwatch_{name}", meaning, labels, registry=registry)

    events = Counter("pitwatch_events", "Events received since the start.", ["outcome"], registry=registry)
    for outcome, count in engine.intake.tally.items():
        events.labels(outcome).inc(count)
    parts = gauge("up", "Whether each part of the service works.", "part")
    queue = queue_status(db)
    for part, fault in (board.service.faults() | {"notifications": queue.failure}).items():
        parts.labels(part).set(fault is None)
    gauge("machines", "Machines watched.").set(len(engine.fleet.machines))
    gauge("open_alerts", "Alerts that are not over.").set(len(engine.alerter.open))
    gauge("notifications_waiting", "Messages not yet delivered.").set(queue.waiting)
    gauge("notifications_undelivered", "Messages lately refused or given up.").set(queue.lost)
    gauge("quarantined_events", "Events in the quarantine.").set(count_held(db))
    gauge("disk_free_bytes", "Free space beside the journal.").set(shutil.disk_usage(board.folder).free)
    silence = gauge("gateway_silent_seconds", "Time since a gateway's last contact.", "site", "gateway")
    backlog = gauge("gateway_backlog_events", "Events waiting on a gateway.", "site", "gateway")
    for key, gateway in engine.gateways.known.items():
        silence.labels(*key).set((board.now_ms() - (gateway.heard_ms or 0)) / SECOND)
        backlog.labels(*key).set(gateway.status.backlog or 0)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

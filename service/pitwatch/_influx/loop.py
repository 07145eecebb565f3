"""The thread that feeds InfluxDB. Intake never waits for it."""

import logging
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from pitwatch._influx.client import Influx, InfluxError
from pitwatch._influx.present import erase_stray_minutes, health_points, present_points
from pitwatch._influx.protocol import Point
from pitwatch._influx.worker import ExportWorker
from pitwatch._monitor.gateways import KnownGateway
from pitwatch._monitor.present import FleetPresent
from pitwatch._store.database import Database, log_is_long, open_database
from pitwatch._store.notifications import queue_status
from pitwatch._store.quarantine import count_held
from pitwatch._time import FOREVER, Clock
from pitwatch_edge._shared.backoff import Backoff

log = logging.getLogger(__name__)

_REST_S = 1
# The present is written as often as is cheap. It costs more for a large fleet, so the interval is a multiple
# of the time that the last write took, within these bounds.
_PRESENT_INTERVAL_FACTOR = 30
_SHORTEST_PRESENT_INTERVAL_S = 2
_LONGEST_PRESENT_INTERVAL_S = 30


class EngineHealth(NamedTuple):
    """What the running service knows of itself, and the store does not."""

    journal_works: bool
    is_listening: bool
    events_stored: int
    sites: set[str]
    gateways: list[KnownGateway]


class ExportLoop:
    def __init__(
        self,
        folder: Path,
        influx: Influx,
        worker: ExportWorker,
        present: Callable[[], FleetPresent],
        health: Callable[[], EngineHealth],
        clock: Clock,
    ) -> None:
        self.fault: str | None = None
        self._folder = folder
        self._influx = influx
        self._worker = worker
        self._present = present
        self._health = health
        self._clock = clock
        self._stopping = threading.Event()
        self._present_due_s = 0.0
        # The time of the last present that was written. Before the first, InfluxDB may hold any time.
        self._present_ms = FOREVER

    def run(self) -> None:
        backoff = Backoff(first_s=0.5, longest_s=10)
        with closing(open_database(self._folder)) as db, closing(self._influx), closing(self._worker):
            while not self._stopping.is_set():
                try:
                    up_to_date = self._worker.step(self._clock())
                    self._write_present_if_due(db)
                except Exception as error:
                    self._failed(error)
                    self._stopping.wait(backoff.next_s())
                else:
                    if self.fault:
                        log.info("InfluxDB is taking points again")
                    self.fault = None
                    backoff.reset()
                    if up_to_date or log_is_long(self._folder):
                        self._stopping.wait(_REST_S)

    def stop(self) -> None:
        self._stopping.set()
        self._worker.interrupt()

    def _write_present_if_due(self, db: Database) -> None:
        began_s = time.monotonic()
        if began_s < self._present_due_s:
            return
        fleet = self._present()
        if fleet.now_ms < self._present_ms:
            for site in self._health().sites:
                erase_stray_minutes(self._influx, site, fleet.now_ms)
        self._present_ms = fleet.now_ms
        self._influx.write(present_points(fleet.now_ms, fleet.machines, fleet.lines))
        self._influx.write(self._health_points(db, fleet.now_ms))
        interval_s = max(
            _SHORTEST_PRESENT_INTERVAL_S, _PRESENT_INTERVAL_FACTOR * (time.monotonic() - began_s)
        )
        self._present_due_s = began_s + min(_LONGEST_PRESENT_INTERVAL_S, interval_s)

    def _health_points(self, db: Database, now_ms: int) -> Iterator[Point]:
        health = self._health()
        notifications = queue_status(db)
        parts_work = [health.journal_works, health.is_listening, not notifications.failure]
        figures = {
            "faults": parts_work.count(False),
            "stored": health.events_stored,
            "quarantined": count_held(db),
            "notifications_waiting": notifications.waiting,
            "disk_free_bytes": shutil.disk_usage(self._folder).free,
        }
        return health_points(now_ms, health.sites, figures, health.gateways)

    def _failed(self, error: Exception) -> None:
        if self.fault is None and not self._stopping.is_set():
            expected = isinstance(error, InfluxError | sqlite3.Error | OSError)
            log.warning(
                "InfluxDB at %s: %s (it will be caught up)", self._influx, error, exc_info=not expected
            )
        self.fault = str(error)

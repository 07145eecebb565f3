"""The thread that delivers notifications, and keeps each site's retained topic current."""

import json
import logging
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

from pitwatch._live.engine import Engine
from pitwatch._mqtt.listener import Listener
from pitwatch._notify.messages import alert_document
from pitwatch._notify.queue import Courier
from pitwatch._store.database import open_database
from pitwatch._time import Clock

log = logging.getLogger(__name__)

_MOST_RETAINED = 500


class NotifyLoop:
    def __init__(self, folder: Path, engine: Engine, listener: Listener, clock: Clock) -> None:
        self._folder, self._engine, self._listener, self._clock = folder, engine, listener, clock
        self._published: tuple[object, int] = (None, -1)
        self._stopping = threading.Event()

    def run(self) -> None:
        with closing(open_database(self._folder)) as db, closing(Courier(db)) as courier:
            pause_s = 0.0
            while not self._stopping.wait(pause_s):
                self._publish()
                try:
                    pause_s = 0.01 if courier.turn(self._engine.fleet.sites, self._clock()) else 0.1
                except sqlite3.Error:
                    # The engine reports a failing disk.
                    pause_s = 1

    def stop(self) -> None:
        self._stopping.set()

    def _publish(self) -> None:
        """Again on every connection, because a broker that was killed has forgotten it."""
        alerts, connection = self._engine.alerting.open, self._listener.connection
        if not self._listener.subscribed.is_set() or (
            alerts is self._published[0] and connection == self._published[1]
        ):
            return
        self._published = alerts, connection
        sites = self._engine.fleet.sites
        for site in filter(sites.owns, {*sites.listed, *(site for site, _ in self._engine.gateways.known)}):
            own = [alert_document(it, sites[site]) for it in alerts if it.site == site][-_MOST_RETAINED:]
            self._listener.retain(f"pitwatch/v1/{site}/alerts", json.dumps({"alerts": own}))

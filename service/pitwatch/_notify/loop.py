"""The thread that delivers notifications, and keeps the retained alerts current."""

import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from pitwatch._notify.courier import Courier
from pitwatch._notify.delivery_record import DeliveryRecord
from pitwatch._notify.journal_alarm import JournalAlarm
from pitwatch._notify.retained import Publisher, RetainedAlerts
from pitwatch._notify.running_time import RunningTime
from pitwatch._store.database import open_database
from pitwatch._store.live_alerts import LiveAlerter
from pitwatch._time import Clock

_BUSY_PAUSE_S = 0.01
_IDLE_PAUSE_S = 0.1


class NotifyLoop:
    """`engine_fault` says why the engine cannot write the journal."""

    def __init__(
        self,
        folder: Path,
        alerter: LiveAlerter,
        publisher: Publisher,
        engine_fault: Callable[[], str | None],
        board_url: str,
        clock: Clock,
    ) -> None:
        self._fleet = alerter.fleet
        self._retained = RetainedAlerts(alerter, publisher)
        self._engine_fault = engine_fault
        self._db = open_database(folder)
        self._record = DeliveryRecord(self._db)
        self._courier = Courier(self._record, clock)
        self._alarm = JournalAlarm(clock, RunningTime(clock), board_url)
        self._stopping = threading.Event()

    @property
    def journal_fault(self) -> str | None:
        return self._engine_fault() or self._record.fault

    def run(self) -> None:
        with closing(self._db):
            pause_s = 0.0
            while not self._stopping.wait(pause_s):
                self._retained.publish_if_stale()
                sites = self._fleet.sites
                for notification in self._alarm.look(self.journal_fault, sites):
                    self._courier.add(notification)
                pause_s = _BUSY_PAUSE_S if self._courier.turn(sites) else _IDLE_PAUSE_S
            self._courier.finish(self._fleet.sites)

    def stop(self) -> None:
        self._stopping.set()

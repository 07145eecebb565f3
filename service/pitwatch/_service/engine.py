"""The one thread that moves the service. `Engine.handle` is the whole path of an event through it."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Literal, get_args

from pitwatch._alerts.actions import Action
from pitwatch._alerts.lifecycle import Alert
from pitwatch._intake.gateways import Gateways
from pitwatch._intake.intake import Intake
from pitwatch._intake.messages import Message, Receipt
from pitwatch._monitor.machine import MachineKey
from pitwatch._notify.queue import enqueue
from pitwatch._service.inbox import Inbox
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.live_alerts import LiveAlerter
from pitwatch._store.live_fleet import LiveFleet
from pitwatch._time import FOREVER, Clock
from pitwatch_edge._shared.backoff import Backoff

log = logging.getLogger(__name__)

# With no events to store, only a trial write shows whether the journal works.
_TRIAL_WRITE_EVERY_S = 5
_TRIAL_WRITE_AFTER_FAULT_S = 1
# The rules are run every five seconds.
_STUCK_AFTER_S = 60

Confirm = Callable[[Receipt], None]
_Work = Literal["messages", "passing time", "trial write"]


class Engine:
    """Whatever waits in the inbox is committed together, so the busier it is, the less each event costs.

    Other threads may read its counts, its open alerts and its gateways, and may call `stop`, `act_on_alert`
    and `catch_up`. They hand all other work to `inbox`.
    """

    def __init__(self, db: Database, sites: Sites, clock: Clock, board_url: str = "") -> None:
        self._db = db
        self._clock = clock
        self._stopping = threading.Event()
        # Why each kind of work cannot write the journal. Only its own success says that it can again.
        self._faults: dict[_Work, str | None] = dict.fromkeys(get_args(_Work))
        self._trial_write_due_s = 0.0
        self.is_listening: Callable[[], bool] = lambda: True
        self.inbox = Inbox(self._stopping)
        self.gateways = Gateways(db)
        self.intake = Intake(db)
        self.fleet = LiveFleet(db, sites, clock())
        self.alerter = LiveAlerter(
            db,
            self.fleet,
            clock(),
            gateways=lambda: self.gateways.known,
            queue_message=partial(enqueue, db, board_url=board_url),
        )
        self.alerter.take_up_contacts(self._clock())
        # A crash may have come between an event's commit and its alert.
        self._alert(self.fleet.machines)
        self._time_passed_s = time.monotonic()

    @property
    def fault(self) -> str | None:
        """Why the journal cannot be written, for as long as it cannot."""
        return next(filter(None, self._faults.values()), None)

    @property
    def stall(self) -> str | None:
        """It says so if the engine is stuck, or if nothing makes its time pass."""
        is_stuck = time.monotonic() - self._time_passed_s > _STUCK_AFTER_S
        return "the alert rules have not been run for over a minute" if is_stuck else None

    def handle(self, messages: Sequence[Message], confirm: Confirm) -> int:
        """Take messages from their arrival to their confirmation. Return how many fitted into the commit."""
        now_ms = self._clock()
        sites = self.fleet.sites
        listening_since_ms = self.alerter.silence.listening.unbroken_since_ms

        admitted = self.gateways.admit(messages, sites, now_ms, listening_since_ms)
        receipts = self.intake.commit(messages, admitted, sites, now_ms)
        self.gateways.note_refusals(receipts, now_ms)
        committed = [receipt.committed for receipt in receipts if receipt.committed]
        changed = self.fleet.update(committed, now_ms, busy=not self.inbox.is_empty)
        self._alert(changed)
        self.fleet.save_checkpoints()
        for receipt in receipts:
            confirm(receipt)
        return len(receipts)

    def pass_time(self) -> Iterator[None]:
        """Age the forecasts and run every rule. It pauses often, so that messages are handled meanwhile."""
        try:
            if self.fleet.imports_have_changed:
                self.use_sites(self.fleet.sites)
            yield from self.fleet.pass_time(self._clock)
            self.gateways.pull_back(self._clock())
            self.gateways.save()
            for _ in self.alerter.check_all(self._clock, listening=self.is_listening()):
                self.alerter.save(self._clock())
                yield
        except sqlite3.Error as error:
            self._note_fault("passing time", error)
            raise
        self._note_fault("passing time", None)
        self._time_passed_s = time.monotonic()

    def use_sites(self, sites: Sites) -> None:
        """Work every machine out again, under these site files."""
        before = self.fleet.sites
        self.fleet.use_sites(sites, self._clock())
        for key in self.fleet.machines:
            if self.fleet.sites.digest(key.site) != before.digest(key.site):
                self.alerter.checker.forget_scores(key)
        self.alerter.take_up_contacts(self._clock())
        self.alerter.measure_levels(self._clock())
        self._alert(self.fleet.machines)

    def run(self, confirm: Confirm) -> None:
        while not self._stopping.is_set():
            messages, errand = self.inbox.next_group()
            self._handle_with_retry(messages, confirm)
            if errand:
                errand.run()
            self._try_writing_if_due()
        with suppress(sqlite3.Error):
            # No more of any backlog will come now, so the machines that waited for one are checked.
            self._alert(self.fleet.backlogs.release(FOREVER))
            self.gateways.save()

    def stop(self) -> None:
        self._stopping.set()

    def act_on_alert(self, number: int, action: Action) -> Alert | None:
        """Return the alert as it then stands, or None if the service stops first."""
        return self.inbox.call(lambda: self.alerter.act(number, action, self._clock()))

    def catch_up(self) -> None:
        """Wait while the fleet takes up a correction or an estimate that has just been stored."""
        self.inbox.call(lambda: self.handle([], confirm=lambda _: None))

    def _alert(self, machines: Iterable[MachineKey]) -> None:
        now_ms = self._clock()
        self.alerter.check(machines, now_ms)
        self.alerter.save(now_ms)

    def _handle_with_retry(self, messages: Sequence[Message], confirm: Confirm) -> None:
        """Nothing is confirmed while the disk fails. Handling a message twice is harmless.

        With no messages it still makes one pass, which takes up imports and ends waits for backlogs.
        """
        backoff = Backoff(first_s=0.1, longest_s=3)
        while True:
            try:
                handled = self.handle(messages, confirm)
            except sqlite3.Error as error:
                self._note_fault("messages", error)
                if self._stopping.wait(backoff.next_s()):
                    return
                continue
            if self._faults["messages"]:
                self._note_fault("messages", None)
                # Gateways could not be heard meanwhile, so their silence must not count against them.
                self.alerter.silence.listening.resume(self._clock())
                backoff.reset()
            messages = messages[handled:]
            if not messages:
                return

    def _try_writing_if_due(self) -> None:
        if time.monotonic() < self._trial_write_due_s:
            return
        try:
            self._db.set_fact("trial_write", time.monotonic())
        except sqlite3.Error as error:
            self._note_fault("trial write", error)
        else:
            self._note_fault("trial write", None)
        pause_s = _TRIAL_WRITE_AFTER_FAULT_S if self.fault else _TRIAL_WRITE_EVERY_S
        self._trial_write_due_s = time.monotonic() + pause_s

    def _note_fault(self, work: _Work, error: sqlite3.Error | None) -> None:
        before = self.fault
        self._faults[work] = f"cannot write the journal: {error}" if error else None
        if self.fault and not before:
            log.error("%s. Gateways keep their events meanwhile", self.fault)
        elif before and not self.fault:
            log.info("the journal is writable again")

"""The running service's alerts: read from the store at the start, and saved to it as they change."""

import logging
from collections.abc import Callable, Iterable, Iterator

from pitwatch import InputError
from pitwatch._alerts.actions import Action, act_on
from pitwatch._alerts.alerter import Alerter
from pitwatch._alerts.lifecycle import Alert, Step
from pitwatch._alerts.recipients import Dispatch
from pitwatch._alerts.silence import KnownGateways
from pitwatch._alerts.telling import note_undelivered, owe_again_what_nobody_got
from pitwatch._monitor.machine import MachineKey
from pitwatch._site.model import Site
from pitwatch._site.notifying import Contact
from pitwatch._store.alerts import (
    find_alert,
    load_checker,
    save_alert,
    save_delays,
    save_marks,
    save_step,
    save_tellings,
)
from pitwatch._store.database import Database
from pitwatch._store.journal import revisions_after
from pitwatch._store.live_fleet import LiveFleet
from pitwatch._store.notifications import alerts_that_reached_nobody
from pitwatch._time import SECOND, Clock

log = logging.getLogger(__name__)

# A delay that has just started, or a value that has moved, is not worth a commit of its own. If nothing
# else has happened, they are saved this seldom.
_SAVE_DETAILS_EVERY_MS = SECOND


class LiveAlerter(Alerter):
    """Only the engine's thread calls it. `open` is replaced whole after a save, so any thread may read it."""

    fleet: LiveFleet

    def __init__(
        self,
        db: Database,
        fleet: LiveFleet,
        now_ms: int,
        *,
        gateways: Callable[[], KnownGateways],
        queue_message: Callable[[Dispatch, Site], None],
    ) -> None:
        super().__init__(fleet, load_checker(db), now_ms, gateways=gateways)
        self.open: list[Alert] = list(self.alerts.open.values())
        self._db = db
        self._queue_message = queue_message
        self._contacts: dict[str, dict[str, Contact]] = {}
        self._saved_ms = 0
        self._saved_delays = dict(self.alerts.delays)
        self._saved_tellings = dict(self.alerts.last_told)
        self._saved_revision: int = db.fact("alerted_revision") or 0
        self._seen_revision = self._saved_revision

    def check_all(self, clock: Clock, *, listening: bool = True) -> Iterator[None]:
        self._note_deliveries(clock())
        return super().check_all(clock, listening=listening)

    def take_up_contacts(self, now_ms: int) -> None:
        """At the start, and when a site's contacts have changed, what reached nobody is tried again."""
        self._note_deliveries(now_ms)
        for name, site in self.fleet.sites.listed.items():
            if site.notify.contacts != self._contacts.get(name):
                self._contacts[name] = site.notify.contacts
                owe_again_what_nobody_got(self.alerts, site)
        # Any other setting that bears on a hold may have changed too.
        self.alerts.needs_deciding = True

    def act(self, number: int, action: Action, now_ms: int) -> Alert:
        """Do and save what a person asks, and return the alert as it then stands."""
        in_memory = (alert for alert in self.alerts.open.values() if alert.id == number)
        alert = next(in_memory, None) or self.alerts.changed.get(number) or find_alert(self._db, number)
        if alert is None:
            raise InputError(f"there is no alert {number}")
        act_on(self.alerts, alert, action, now_ms)
        self.tell(now_ms)
        alert = self.alerts.changed.get(number, alert)
        self.save(now_ms)
        return alert

    def save(self, now_ms: int) -> None:
        """Store the changes in one commit with their messages. If the disk fails, the next save has them."""
        alerts = self.alerts
        new_marks = self.checker.new_marks
        # Until every imported machine has been checked, a restart must find the import again.
        revision = self._saved_revision if self.imported else self._seen_revision
        saved_lately = 0 <= now_ms - self._saved_ms < _SAVE_DETAILS_EVERY_MS
        details_are_due = not saved_lately and (alerts.changed or alerts.delays != self._saved_delays)
        has_news = alerts.steps or alerts.dispatches or new_marks or revision != self._saved_revision
        if not has_news and not details_are_due:
            return
        with self._db.writing():
            for alert in alerts.changed.values():
                save_alert(self._db, alert)
            for step in alerts.steps:
                save_step(self._db, step)
            for dispatch in alerts.dispatches:
                self._queue_message(dispatch, self.fleet.sites[dispatch.alert.site])
            save_tellings(self._db, alerts.last_told, self._saved_tellings)
            save_delays(self._db, alerts.delays)
            save_marks(self._db, new_marks, now_ms)
            self._db.set_fact("alerted_revision", revision)
        for step in alerts.steps:
            _log_step(step)
        if alerts.changed:
            self.open = list(alerts.open.values())
            self.fleet.version += 1
        self._saved_ms = now_ms
        self._saved_delays = dict(alerts.delays)
        self._saved_tellings = dict(alerts.last_told)
        self._saved_revision = revision
        for saved in (alerts.changed, alerts.steps, alerts.dispatches, new_marks):
            saved.clear()

    def _run_rules(self, keys: Iterable[MachineKey], now_ms: int, *, periodic: bool) -> None:
        self._note_imports()
        super()._run_rules(keys, now_ms, periodic=periodic)

    def _note_imports(self) -> None:
        """Only imports that the fleet has taken up count. A later one is not in the machines' figures yet."""
        if self._seen_revision < self.fleet.revision:
            for revision in revisions_after(self._db, self._seen_revision):
                if revision.seq <= self.fleet.revision and revision.cause in ("import", "withdrawal"):
                    self.imported.add(revision.key)
            self._seen_revision = self.fleet.revision
        if self.imported:
            # A machine that has gone with its import will never be checked.
            fleet = self.fleet
            self.imported = {key for key in self.imported if key in fleet.machines or key in fleet.outdated}

    def _note_deliveries(self, now_ms: int) -> None:
        # While messages wait to be saved, the store's word on their alerts is out of date.
        if not self.alerts.dispatches:
            note_undelivered(self.alerts, alerts_that_reached_nobody(self._db), now_ms)


def _log_step(step: Step) -> None:
    level = logging.WARNING if step.event in ("raised", "worsened") else logging.INFO
    alert = step.alert
    log.log(level, "alert %s: %s: %s: %r", step.event, alert.machine, alert.rule, step.author or step.text)

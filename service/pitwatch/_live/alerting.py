"""The running service's alerts: when to look at what, and storing what comes of it."""

import logging
from collections import Counter
from collections.abc import Iterable

from pitwatch import InputError
from pitwatch._alerts.findings import SCORE
from pitwatch._alerts.lifecycle import GATEWAY_RULE, Alert, Step
from pitwatch._live.fleet import LiveFleet
from pitwatch._live.gateways import Gateways
from pitwatch._monitor.fleet import LiveMachine, MachineKey
from pitwatch._notify.queue import enqueue
from pitwatch._site.alerting import Rule
from pitwatch._store.alerts import find_alert, load_watch, save_delays, save_marks, save_step
from pitwatch._store.database import Database
from pitwatch._store.gateways import Gateway
from pitwatch._store.journal import revisions_after
from pitwatch._time import MINUTE, SECOND, duration_text

log = logging.getLogger(__name__)

# After a start or a lost broker, gateways need a moment to be heard again.
_GRACE_MS = 90 * SECOND
_BROKER = "(broker)"


class Alerting:
    """Only the engine's thread calls it. `open` is replaced whole, so other threads may read it."""

    def __init__(
        self, db: Database, fleet: LiveFleet, gateways: Gateways, now_ms: int, board_url: str
    ) -> None:
        self._db, self._fleet, self._gateways, self._board_url = db, fleet, gateways, board_url
        self._watch = load_watch(db, now_ms)
        self._book = self._watch.book
        self._saved_delays = dict(self._book.delays)
        self._saved_ms = 0
        self._listening_since_ms = now_ms
        self._deaf_since_ms: int | None = None
        self._thorough_ms: dict[MachineKey, int] = {}
        self._silent_by_gateway: Counter[tuple[str, str | None]] = Counter()
        self._revision = self._saved_revision = db.fact("alerted_revision") or 0
        self._imported: set[MachineKey] = set()
        self.open: list[Alert] = list(self._book.open.values())

    def check(self, machines: Iterable[LiveMachine], now_ms: int, *, periodic: bool = False) -> None:
        """What an import brings to light is shown, and pages nobody."""
        self._note_imports()
        for machine in machines:
            key = machine.key
            imported = key in self._imported and not self._fleet.is_outdated(key)
            if imported:
                self._watch.marks.get(key, {}).pop(SCORE, None)
            thorough = imported or (periodic and not 0 <= now_ms - self._thorough_ms.get(key, 0) < MINUTE)
            if thorough:
                self._thorough_ms[key] = now_ms
            quiet = key in self._imported or machine.gateway is None
            self._watch.check(
                machine,
                now_ms,
                thorough=thorough,
                quiet=quiet,
                at_once=imported,
                explained_silence=self._explains_silence(machine, now_ms),
            )
            if imported:
                self._imported.discard(key)
        self._save(now_ms)

    def check_gateways(self, now_ms: int, listening: bool) -> None:
        """With the broker lost every gateway is silent, and that is one alert."""
        if listening and self._deaf_since_ms:
            self._listening_since_ms = now_ms
        self._deaf_since_ms = None if listening else self._deaf_since_ms or now_ms
        self._silent_by_gateway = Counter(
            (it.site.name, it.gateway) for it in self._fleet.machines.values() if it.status.ledger.silent_ms
        )
        sites, deaf_ms = self._fleet.sites, self._deaf_since_ms and now_ms - self._deaf_since_ms
        for site in {site for site, _ in self._gateways.known if sites.owns(site)}:
            self._watch.check_gateway(
                sites[site], _BROKER, deaf_ms, "the service cannot reach the broker", now_ms
            )
        for (site, name), gateway in self._gateways.known.items():
            if sites.owns(site) and gateway.heard_ms and not self._may_yet_be_heard(gateway, now_ms):
                silent = self._silent_by_gateway[site, name]
                offline = "it is offline, and " * (gateway.status.online is False)
                why = f"{offline}{silent} of its machines have no data"
                silent_ms = now_ms - gateway.heard_ms if self._speaks_for_its_machines(gateway) else None
                self._watch.check_gateway(sites[site], name, silent_ms, why, now_ms)

    def pass_time(self, now_ms: int) -> None:
        """Escalate, end shelves, and clear the alerts of machines and signals that are gone."""
        fleet = self._fleet
        for key, alert in list(self._book.open.items()):
            machine, site = fleet.machines.get(MachineKey(*key[:2])), fleet.sites[key.site]
            if key.rule != GATEWAY_RULE and not (
                machine and (not key.signal or key.signal in machine.limited_signals)
            ):
                self._book.note(key, None, Rule(), site.notify, now_ms, quiet=True)
            elif not (machine and machine.in_planned_work):
                self._book.pass_time(alert, site.notify, now_ms)
        self._save(now_ms)

    def act(
        self, number: int, event: str, author: str, text: str, now_ms: int, for_ms: int | None = None
    ) -> Alert:
        """`event` is acknowledged, shelved, out of service, returned or commented."""
        alert = next((it for it in self._book.open.values() if it.id == number), None) or find_alert(
            self._db, number
        )
        if alert is None or (alert.state == "cleared" and event != "commented"):
            raise InputError(f"alert {number} is over" if alert else f"there is no alert {number}")
        if event == "acknowledged":
            alert = alert.acknowledged(author, now_ms)
        elif event == "returned":
            alert = alert.returned(now_ms)
        elif event != "commented":
            alert = alert.set_aside(author, now_ms, for_ms and now_ms + for_ms)
            text = f"for {duration_text(for_ms)}: {text}" if for_ms else text
        step = Step(alert, now_ms, event, text, author)
        if event == "commented":
            self._book.steps.append(step)
        else:
            self._book.record(step)
        self._save(now_ms)
        return alert

    def _speaks_for_its_machines(self, gateway: Gateway) -> bool:
        """One that sends no status may only be idle, unless several of its machines have lapsed."""
        return gateway.status.online is not None or self._silent_by_gateway[gateway.site, gateway.name] > 1

    def _may_yet_be_heard(self, gateway: Gateway, now_ms: int) -> bool:
        since_ms = self._listening_since_ms
        return bool(self._deaf_since_ms) or (
            (gateway.heard_ms or 0) < since_ms <= now_ms < since_ms + _GRACE_MS
        )

    def _explains_silence(self, machine: LiveMachine, now_ms: int) -> bool:
        ledger = machine.status.ledger
        gateway = (
            self._gateways.known.get((machine.site.name, machine.gateway or "")) if ledger.silent_ms else None
        )
        if gateway is None:
            return False
        dead = (gateway.heard_ms or 0) <= ledger.state_since_ms and self._speaks_for_its_machines(gateway)
        return self._may_yet_be_heard(gateway, now_ms) or (
            dead and machine.site.alerts.silent_gateway.enabled
        )

    def _note_imports(self) -> None:
        for revision in revisions_after(self._db, self._revision):
            self._revision = revision.seq
            if revision.cause in ("import", "withdrawal") and revision.key in self._fleet.machines:
                self._imported.add(revision.key)

    def _save(self, now_ms: int) -> None:
        """If the disk fails, all of it waits for the next time."""
        book, marks, db = self._book, self._watch.new_marks, self._db
        revision = self._saved_revision if self._imported else self._revision
        # A delay that has only just started is not worth a commit of its own.
        delays_due = not 0 <= now_ms - self._saved_ms < SECOND and book.delays != self._saved_delays
        if not (book.steps or marks or delays_due or revision != self._saved_revision):
            return
        with db.writing():
            for step in book.steps:
                save_step(db, step)
                enqueue(db, step, self._fleet.sites[step.alert.site], self._board_url)
            save_delays(db, book.delays)
            save_marks(db, marks, now_ms)
            db.set_fact("alerted_revision", revision)
        for step in book.steps:
            level = logging.WARNING if step.event in ("raised", "worsened") else logging.INFO
            log.log(
                level,
                "alert %s: %s: %s: %r",
                step.event,
                step.alert.machine,
                step.alert.rule,
                step.author or step.text,
            )
        if book.steps:
            self.open = list(book.open.values())
            self._fleet.version += 1
        self._saved_delays, self._saved_revision = dict(book.delays), revision
        self._saved_ms = now_ms
        book.steps.clear()
        marks.clear()

"""Raising and clearing alerts."""

import logging
from collections.abc import Iterable

from pitwatch._alerts.rules import RULES, Finding
from pitwatch._monitor.fleet import LiveMachine, MachineKey
from pitwatch._store.alerts import Alert, clear_alert, list_alerts, raise_alert
from pitwatch._store.database import Database

log = logging.getLogger(__name__)


class Alerting:
    def __init__(self, db: Database) -> None:
        self._db = db
        self.active = self._read()

    def check(self, machines: Iterable[LiveMachine], now_ms: int) -> bool:
        """Whether any alert was raised or cleared."""
        raised: list[tuple[MachineKey, str, Finding]] = []
        cleared: list[Alert] = []
        for machine in machines:
            key = MachineKey(machine.site.name, machine.name)
            for name, rule in RULES.items():
                alert = self.active.get((key, name))
                finding = rule(machine, alert is not None)
                if finding and not alert:
                    raised.append((key, name, finding))
                elif alert and not finding:
                    cleared.append(alert)
        if not raised and not cleared:
            return False
        with self._db.writing():
            for key, name, finding in raised:
                raise_alert(self._db, key, name, now_ms, finding)
            for alert in cleared:
                clear_alert(self._db, alert, now_ms)
        for key, name, finding in raised:
            log.warning("alert raised: %s: %s: %s", key.machine, name, finding.message)
        for alert in cleared:
            log.info("alert cleared: %s: %s", alert.machine, alert.rule)
        self.active = self._read()
        return True

    def _read(self) -> dict[tuple[MachineKey, str], Alert]:
        alerts = list_alerts(self._db, active_only=True)
        return {(MachineKey(alert.site, alert.machine), alert.rule): alert for alert in alerts}

"""What the rest of the service sees of the fleet."""

import threading
from dataclasses import dataclass

from pitwatch._alerts.lifecycle import Alert
from pitwatch._live.engine import Engine
from pitwatch._monitor.fleet import MachineKey
from pitwatch._monitor.present import MachinePresent, Present, line_present
from pitwatch._site.reader import Sites
from pitwatch._time import SECOND, Clock

_LONGEST_REUSE_MS = 5 * SECOND


@dataclass(frozen=True, eq=False)
class View:
    version: int
    now_ms: int
    machines: list[MachinePresent]
    lines: list[Present]
    alerts: list[Alert]


class Viewer:
    """However many browsers ask, a view is built once for each change."""

    def __init__(self, engine: Engine, clock: Clock) -> None:
        self._engine = engine
        self._clock = clock
        self._lock = threading.Lock()
        self._view: View | None = None

    @property
    def sites(self) -> Sites:
        return self._engine.fleet.sites

    def view(self) -> View:
        with self._lock:
            view, now_ms = self._view, self._clock()
            version = self._engine.fleet.version
            if not view or view.version != version or not 0 <= now_ms - view.now_ms < _LONGEST_REUSE_MS:
                view = self._view = self._build(version, now_ms)
            return view

    def machine(self, site: str, name: str) -> MachinePresent | None:
        with self._engine.fleet.lock:
            machine = self._engine.fleet.machines.get(MachineKey(site, name))
            return MachinePresent.of(machine, self._clock()) if machine else None

    def _build(self, version: int, now_ms: int) -> View:
        fleet = self._engine.fleet
        with fleet.lock:
            sites, live = fleet.sites, sorted(fleet.machines.items())
        machines = {}
        for key, machine in live:
            # One machine at a time, so that intake never waits long.
            with fleet.lock:
                machines[key.site, key.machine] = MachinePresent.of(machine, now_ms)
        lines = [
            line_present(site, name, [machines[site.name, member] for member in line.machines], now_ms)
            for site in sites.listed.values()
            for name, line in site.lines.items()
        ]
        alerts = [alert for alert in self._engine.alerting.open if sites.owns(alert.site)]
        return View(version, now_ms, list(machines.values()), lines, alerts)

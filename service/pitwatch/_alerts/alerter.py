"""A look at the fleet: the rules judge what has changed, and then whoever is due a message is told.

The live service and a rehearsal both raise their alerts with this class.
"""

from collections.abc import Callable, Container, Iterable, Iterator

from pitwatch._alerts.checker import RuleChecker, switched_off
from pitwatch._alerts.holds import Circumstances, decide
from pitwatch._alerts.lifecycle import GATEWAY_RULE, Alert, AlertKey
from pitwatch._alerts.open_alerts import Occasion
from pitwatch._alerts.silence import MACHINE_RULE, KnownGateways, SilenceRules
from pitwatch._alerts.telling import carry_out
from pitwatch._alerts.usual import FleetLevels
from pitwatch._monitor.fleet import Fleet
from pitwatch._monitor.machine import MachineKey, MachineMonitor
from pitwatch._monitor.states import State
from pitwatch._site.alerting import AlertRule
from pitwatch._time import FOREVER, HOUR, MINUTE, SECOND, Clock

_SLOW_RULES_EVERY_MS = MINUTE


class Alerter:
    """What it finds goes into `alerts`.

    When `rehearsing`, imported history counts as live: the point of a rehearsal is to count what would have
    been told if that history had come in as it happened. If only some machines are `judged`, the rest
    still count as their sisters.
    """

    def __init__(
        self,
        fleet: Fleet,
        checker: RuleChecker,
        now_ms: int,
        *,
        gateways: Callable[[], KnownGateways] = dict,
        rehearsing: bool = False,
        judged: Container[MachineKey] | None = None,
    ) -> None:
        self.fleet = fleet
        self.checker = checker
        self.alerts = checker.alerts
        self.gateways = gateways
        # Machines that an import has changed, until the rules have judged them with that import in.
        self.imported: set[MachineKey] = set()
        self.silence = SilenceRules(fleet, self.alerts, gateways, now_ms)
        self._rehearsing = rehearsing
        self._judged = judged
        self._levels = FleetLevels()
        self._levels_ms = FOREVER
        self._slow_rules_ms: dict[MachineKey, int] = {}
        # After a start, every rule must judge these again before their stored alerts are told.
        self._with_stored_alerts = {MachineKey(key.site, key.machine) for key in self.alerts.open}
        self._in_planned_work: dict[MachineKey, bool] = {}

    def check(self, keys: Iterable[MachineKey], now_ms: int) -> None:
        """Run the rules on those of these machines whose present is known, and tell whoever is due."""
        self._run_rules(keys, now_ms, periodic=False)
        # Deciding takes a look at every open alert, which is too much to do for each ordinary event.
        if self.alerts.needs_deciding:
            self.tell(now_ms)

    def check_all(self, clock: Clock, *, listening: bool = True) -> Iterator[None]:
        """Check every gateway and machine, and tell whoever is due. It pauses after every few machines.

        `listening` says whether the service is connected to its broker.
        """
        if not self._rehearsing:
            self.silence.check_gateways(clock(), listening=listening)
        # A rehearsal ages its forecasts only on the hour.
        if not 0 <= clock() - self._levels_ms < (HOUR if self._rehearsing else _SLOW_RULES_EVERY_MS):
            self.measure_levels(clock())
        for keys in self.fleet.in_groups():
            self._run_rules(keys, clock(), periodic=True)
            yield
        self._end_what_is_no_longer_watched(clock())
        self.tell(clock())
        yield

    def measure_levels(self, now_ms: int) -> None:
        """Work out afresh what is usual for each type."""
        self._levels_ms = now_ms
        self._levels.start_again(self.fleet.machines.values(), now_ms)

    def tell(self, now_ms: int) -> None:
        alerts = self.alerts
        alerts.pull_back(now_ms)
        alerts.end_shelving(now_ms)
        owned = [alert for alert in alerts.open.values() if self.fleet.sites.owns(alert.site)]
        decisions = decide(owned, self._circumstances_of, alerts.last_told, now_ms)
        carry_out(alerts, decisions, self.fleet.sites, now_ms)
        alerts.needs_deciding = False

    def _run_rules(self, keys: Iterable[MachineKey], now_ms: int, *, periodic: bool) -> None:
        machines = self.fleet.settled(keys)
        # All of them are noted before any is judged, so that the first is not taken for an exception.
        for machine in machines:
            if machine.key in self.imported:
                self._levels.measure(machine, now_ms)
            else:
                self._levels.note_changed(machine, now_ms)
        for machine in machines:
            if self._judged is None or machine.key in self._judged:
                self._check_machine(machine, now_ms, periodic)

    def _check_machine(self, machine: MachineMonitor, now_ms: int, periodic: bool) -> None:
        key = machine.key
        just_imported = key in self.imported and key not in self.fleet.outdated
        if just_imported:
            self.imported.discard(key)
            self.checker.forget_scores(key)
        planned_work_limit_ms = _planned_work_limit_ms(machine)
        occasion = Occasion(
            known_only_from_imports=self._is_known_only_from_imports(machine),
            just_imported=just_imported,
            in_planned_work=planned_work_limit_ms is not None and now_ms < planned_work_limit_ms,
            is_in_doubt=machine.is_in_doubt,
        )
        if self._in_planned_work.get(key) != occasion.in_planned_work:
            self._in_planned_work[key] = occasion.in_planned_work
            self.alerts.needs_deciding = True
        with_slow_rules = self._slow_rules_are_due(key, now_ms, periodic) or just_imported
        gateway = self.silence.gateway_of(machine)
        levels = self._levels.of(machine)
        self.checker.check(machine, gateway, levels, occasion, now_ms, with_slow_rules=with_slow_rules)
        if not self._rehearsing:
            self.silence.check_machine(machine, Occasion(in_planned_work=occasion.in_planned_work), now_ms)

    def _slow_rules_are_due(self, key: MachineKey, now_ms: int, periodic: bool) -> bool:
        last_ms = self._slow_rules_ms.get(key)
        if last_ms is None:
            are_due = periodic or key in self._with_stored_alerts
        else:
            are_due = periodic and not 0 <= now_ms - last_ms < _SLOW_RULES_EVERY_MS
        if are_due:
            self._slow_rules_ms[key] = now_ms
        return are_due

    def _circumstances_of(self, alert: Alert) -> Circumstances:
        site = self.fleet.sites[alert.site]
        machine = self._machine_of(alert.key)
        rule: AlertRule = getattr(site.alerts_of(alert.machine) if machine else site.alerts, alert.rule)
        delay = self.alerts.delays.get(alert.key)
        return Circumstances(
            notify=site.notify,
            rule_notifies=rule.notify,
            planned_work_limit_ms=_planned_work_limit_ms(machine) if machine else None,
            off_delay_end_ms=delay.since_ms + round(rule.off_delay_s * SECOND) if delay else None,
            known_only_from_imports=bool(
                machine and alert.rule != MACHINE_RULE and self._is_known_only_from_imports(machine)
            ),
        )

    def _end_what_is_no_longer_watched(self, now_ms: int) -> None:
        """A machine goes when its import is undone, and a signal when the site file drops its limits."""
        for key in {*self.alerts.open, *self.alerts.delays}:
            if not self._is_watched(key):
                self.alerts.note(key, switched_off(key.rule), AlertRule(), now_ms)

    def _is_watched(self, key: AlertKey) -> bool:
        if key.rule == GATEWAY_RULE:
            return self.silence.watches(key)
        machine = self._machine_of(key)
        if machine is None:
            return False
        return key.rule == MACHINE_RULE or machine.is_in_doubt or self.checker.watches(machine, key)

    def _machine_of(self, key: AlertKey) -> MachineMonitor | None:
        return (
            None if key.rule == GATEWAY_RULE else self.fleet.machines.get(MachineKey(key.site, key.machine))
        )

    def _is_known_only_from_imports(self, machine: MachineMonitor) -> bool:
        return machine.gateway is None and not self._rehearsing


def _planned_work_limit_ms(machine: MachineMonitor) -> int | None:
    """When the machine will have been in planned work for as long as the site allows, if it is in it now.

    Silence does not end planned work, because a machine under maintenance is often switched off.
    """
    ledger = machine.scored.ledger
    stoppage = ledger.stoppage
    if stoppage is None or not stoppage.has_preventive:
        return None
    if not stoppage.has_corrective:
        began_ms = stoppage.start_ms
    elif ledger.current.state is State.PREVENTIVE:
        # The planned work is only a part of a breakdown, so only that part counts.
        began_ms = ledger.time_ms - stoppage.preventive_ms
    else:
        return None
    return began_ms + round(machine.site.alerts_of(machine.name).planned_work.longest_h * HOUR)

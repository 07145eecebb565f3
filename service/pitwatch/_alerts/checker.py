"""Running the rules on one machine, and noting what they find in the open alerts."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from pitwatch._alerts.findings import SCORE, Recovery, RuleInput
from pitwatch._alerts.lifecycle import AlertKey
from pitwatch._alerts.marks import MARK_EVERY_MS, start_of_mark
from pitwatch._alerts.open_alerts import Occasion, OpenAlerts
from pitwatch._alerts.rules import checks_of
from pitwatch._monitor.gateways import KnownGateway
from pitwatch._monitor.machine import MachineKey, MachineMonitor
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.usual import TypeLevels
from pitwatch._site.alerting import LONGEST_WINDOW_H
from pitwatch._time import HOUR

_MARKS_KEPT = LONGEST_WINDOW_H * HOUR // MARK_EVERY_MS


@dataclass
class RuleChecker:
    """A mark is a machine's score or a signal's value, kept every ten minutes for the rules that look back.

    `new_marks` are those that have not been stored yet. `missed_marks` gives a signal's marks between two
    times from the record, because readings that come in a backlog pass by between two looks.
    """

    alerts: OpenAlerts = field(default_factory=OpenAlerts)
    marks: dict[MachineKey, dict[str, deque[Reading]]] = field(default_factory=dict)
    new_marks: list[tuple[MachineKey, str, Reading]] = field(default_factory=list)
    missed_marks: Callable[[MachineKey, str, int, int], Iterable[Reading]] = lambda *_: ()

    def check(
        self,
        machine: MachineMonitor,
        gateway: KnownGateway | None,
        type_levels: TypeLevels,
        occasion: Occasion,
        now_ms: int,
        *,
        with_slow_rules: bool,
    ) -> None:
        if machine.heard_ms is None:
            return
        key = machine.key
        if with_slow_rules:
            self._mark(machine, now_ms)
        rules = machine.site.alerts_of(machine.name)
        marks = self.marks.get(key, {})
        for check, signal in checks_of(machine, with_slow_rules=with_slow_rules):
            name = check.__name__
            rule = getattr(rules, name)
            alert_key = AlertKey(key.site, key.machine, name, signal)
            standing = self.alerts.standing(alert_key)
            alert = self.alerts.open[alert_key] if standing else None
            cause = alert.finding.cause if alert else None
            is_usual = bool(alert and alert.finding.usual)
            facts = RuleInput(machine, now_ms, marks, standing, signal, gateway, cause, type_levels, is_usual)
            found = check(facts, rule) if rule.enabled else switched_off(name)
            self.alerts.note(alert_key, found, rule, now_ms, occasion)

    def watches(self, machine: MachineMonitor, key: AlertKey) -> bool:
        """Whether this alert's rule still runs on the machine. If it does not, the alert must be ended."""
        if machine.heard_ms is None:
            return False
        checks = checks_of(machine, with_slow_rules=True)
        return any(check.__name__ == key.rule and signal == key.signal for check, signal in checks)

    def forget_scores(self, key: MachineKey) -> None:
        """A score that leaps because of an import or of new settings must not count as a rise in risk."""
        self.marks.get(key, {}).pop(SCORE, None)

    def remember(self, key: MachineKey, name: str, mark: Reading) -> None:
        self.marks.setdefault(key, {}).setdefault(name, deque(maxlen=_MARKS_KEPT)).append(mark)

    def _mark(self, machine: MachineMonitor, now_ms: int) -> None:
        marks = self.marks.get(machine.key, {})
        readings = {name: machine.readings[name] for name in machine.limited_signals}
        readings[SCORE] = Reading(now_ms, machine.scored.risk.own_scores.present)
        for name, reading in readings.items():
            past = marks.get(name)
            # Marks that are later than the latest reading were made by a clock that has been put back.
            while past and past[-1].time_ms > reading.time_ms:
                past.pop()
            due_ms = start_of_mark(past[-1].time_ms) + MARK_EVERY_MS if past else 0
            latest_ms = start_of_mark(reading.time_ms)
            if latest_ms < due_ms:
                continue
            since_ms = max(due_ms, now_ms - LONGEST_WINDOW_H * HOUR)
            has_gap = name != SCORE and since_ms < latest_ms
            missed = self.missed_marks(machine.key, name, since_ms, latest_ms) if has_gap else ()
            for mark in (*missed, reading):
                self.remember(machine.key, name, mark)
                self.new_marks.append((machine.key, name, mark))


def switched_off(rule: str) -> Recovery:
    return Recovery(
        f"is no longer checked for “{rule.replace('_', ' ')}”, so the condition may still hold",
        is_all_clear=False,
    )

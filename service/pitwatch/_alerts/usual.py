"""Why a finding is no news about its machine, if it is not. `holds.py` holds the alerts of such findings."""

from collections import defaultdict
from collections.abc import Iterable

from pitwatch._alerts.findings import RuleInput
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.sisters import SisterGroup
from pitwatch._monitor.timeline import Timeline
from pitwatch._monitor.usual import (
    SteadyLevels,
    TypeLevels,
    long_run_availability,
    machines_like,
    steady_availability,
)
from pitwatch._monitor.windows import MEMORY_MS
from pitwatch._site.alerting import LevelRule

# Between the regular looks at the whole fleet, a type is ranked again only if a score has moved this far.
_NOTABLE_MOVE = 0.25


def why_risk_is_usual(facts: RuleInput, rule: LevelRule) -> str | None:
    """A failure that can hurt people always needs a person."""
    machine, risk = facts.machine, facts.machine.scored.risk
    least = rule.threshold - facts.deadband(rule)
    if not rule.hold_usual or risk.safety_critical_score >= least:
        return None
    if facts.type_levels.has_usual_risk(machine.name, risk, rule.threshold, facts.near):
        return _usual_for_type(machine, "such a risk")
    # An alert that is already asking for attention keeps its deadband.
    is_borrowed = risk.own_scores.present < (rule.threshold if facts.is_usual else least)
    if is_borrowed and risk.only_sisters_had(risk.overall.worst):
        return "the risk is of a failure that only its sisters have had"
    return None


def why_chance_is_usual(facts: RuleInput, rule: LevelRule) -> str | None:
    machine = facts.machine
    is_usual = facts.type_levels.has_usual_chance(machine.name, machine.scored.risk, facts.near)
    return _usual_for_type(machine, "such a chance") if rule.hold_usual and is_usual else None


def why_shortfall_is_usual(
    facts: RuleInput, rule: LevelRule, availability: float, timeline: Timeline, window_start_ms: int
) -> str | None:
    """A machine that has too few sisters to be compared with is compared with its own earlier weeks."""
    machine, levels, near = facts.machine, facts.type_levels, facts.near
    if not rule.hold_usual:
        return None
    target = rule.threshold + (rule.deadband if facts.is_usual else 0)
    if levels.can_compare_availability(machine.name):
        is_usual = levels.has_usual_shortfall(machine.name, availability, target, near)
        return _usual_for_type(machine, "such a shortfall") if is_usual else None
    before = long_run_availability(timeline, window_start_ms, since_ms=facts.now_ms - MEMORY_MS)
    if before is not None and before < min(availability + near.availability, target):
        return "its availability was about as low in the weeks before"
    return None


def _usual_for_type(machine: MachineMonitor, what: str) -> str:
    return f"{what} is usual for {machines_like(machine.settings.type)}"


class FleetLevels:
    """Each type's steady levels, kept so that judging one machine does not take a look at all its sisters."""

    def __init__(self) -> None:
        self._machines: dict[SisterGroup, dict[str, SteadyLevels]] = defaultdict(dict)
        self._types: dict[SisterGroup, TypeLevels] = {}

    def of(self, machine: MachineMonitor) -> TypeLevels:
        group = machine.group
        if group not in self._types:
            self._types[group] = TypeLevels(self._machines[group])
        return self._types[group]

    def start_again(self, machines: Iterable[MachineMonitor], now_ms: int) -> None:
        self._machines.clear()
        self._types.clear()
        for machine in machines:
            self.measure(machine, now_ms)

    def note_changed(self, machine: MachineMonitor, now_ms: int) -> None:
        known = self._machines[machine.group].get(machine.name)
        if known is None or abs(known.score - machine.scored.risk.own_scores.resting) >= _NOTABLE_MOVE:
            self.measure(machine, now_ms)

    def measure(self, machine: MachineMonitor, now_ms: int) -> None:
        availability = steady_availability(machine.history.timeline(now_ms), now_ms)
        levels = SteadyLevels.of(machine.scored.ledger, machine.scored.risk, availability)
        self._machines[machine.group][machine.name] = levels
        self._types.pop(machine.group, None)

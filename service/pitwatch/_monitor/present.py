"""A machine's or a line's present, frozen so that any thread may read it."""

from dataclasses import dataclass
from functools import cached_property

from pitwatch._monitor.expected_back import ExpectedBack, ReturnEstimate, expected_back
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.lines import combine, with_stoppages
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.returns import PastStops
from pitwatch._monitor.risk import GroupRisk, MachineRisk, roll_up
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.timeline import Timeline
from pitwatch._monitor.windows import MEMORY_MS, window_starts
from pitwatch._site.model import Site
from pitwatch.methods.availability import TimeStatePicture


@dataclass(frozen=True)
class Present:
    site: Site
    name: str
    now_ms: int
    ledger: Ledger
    timeline: Timeline
    overall: GroupRisk
    simulated: bool

    @cached_property
    def pictures(self) -> dict[str, TimeStatePicture]:
        starts = window_starts(self.site, self.now_ms)
        return {name: self.timeline.picture(start_ms, self.now_ms) for name, start_ms in starts.items()}


@dataclass(frozen=True)
class MachinePresent(Present):
    risk: MachineRisk
    readings: dict[str, Reading]
    has_live_states: bool
    heard_ms: int | None
    past_stops: PastStops
    estimate: ReturnEstimate | None

    @cached_property
    def expected_back(self) -> ExpectedBack | None:
        return expected_back(self.ledger, self.past_stops, self.estimate)

    @classmethod
    def of(cls, machine: MachineMonitor, now_ms: int) -> "MachinePresent":
        risk = machine.scored.risk
        return cls(
            site=machine.site,
            name=machine.name,
            now_ms=now_ms,
            ledger=machine.history.ledger_at(now_ms),
            timeline=machine.history.timeline(now_ms),
            overall=risk.overall,
            simulated=machine.site.machine(machine.name).simulated,
            risk=risk,
            readings=dict(machine.readings),
            has_live_states=machine.has_live_states,
            heard_ms=machine.heard_ms,
            past_stops=machine.past_stops,
            estimate=machine.estimate,
        )


@dataclass(frozen=True, eq=False)
class FleetPresent:
    now_ms: int
    machines: list[MachinePresent]
    lines: list[Present]


def line_present(site: Site, name: str, members: list[MachinePresent], now_ms: int) -> Present:
    until_ms = max(member.ledger.time_ms for member in members)
    states = combine([member.timeline for member in members], now_ms - MEMORY_MS)
    timeline, ledger = with_stoppages(site, states, until_ms)
    risk = roll_up(name, {member.name: member.overall for member in members})
    return Present(
        site=site,
        name=name,
        now_ms=now_ms,
        ledger=ledger,
        timeline=timeline,
        overall=risk,
        simulated=site.line_is_simulated(name),
    )

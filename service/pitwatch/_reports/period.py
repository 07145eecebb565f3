"""Each machine and line over one range of time, read from the store."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pitwatch._analysis.inputs import machine_label
from pitwatch._listings.wording import labelled
from pitwatch._monitor.documents import (
    Document,
    group_risk_document,
    machine_risk_document,
    mode_risk_document,
    picture_document,
    published_document,
)
from pitwatch._monitor.expected_back import (
    ExpectedBack,
    ReturnEstimate,
    expected_back,
    expected_back_document,
)
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.lines import with_stoppages
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.mode_losses import ModeLoss, losses_by_mode
from pitwatch._monitor.mode_risk import ModeRisk
from pitwatch._monitor.pools import Pools
from pitwatch._monitor.returns import PastStops
from pitwatch._monitor.risk import GroupRisk, MachineRisk, roll_up
from pitwatch._monitor.states import DOWNTIME
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.timeline import Timeline
from pitwatch._monitor.watch_documents import watch_lists_document
from pitwatch._monitor.watch_list import RECENT_MS, WatchCandidate, WatchList
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.estimates import latest_estimate
from pitwatch._store.line_states import line_states
from pitwatch._store.pools import stored_pools
from pitwatch._store.records import MachineRecord
from pitwatch._store.watch_lists import read_watch_lists, stored_candidate
from pitwatch._time import HOUR, iso
from pitwatch.methods.availability import FORMULAS, TimeStatePicture


@dataclass(frozen=True)
class MachinePeriod:
    """`assumed_h` is the time that the machine is assumed to have operated, between imported stops.

    `first_ms` is when its records start, whether or not that is in the period.
    """

    site: Site
    name: str
    timeline: Timeline
    picture: TimeStatePicture
    failures: list[Stoppage]
    by_mode: dict[str, ModeLoss]
    risk: MachineRisk
    candidate: WatchCandidate
    ledger: Ledger
    assumed_h: float
    first_ms: int | None
    past_stops: PastStops
    estimate: ReturnEstimate | None

    @classmethod
    def read(cls, record: MachineRecord, pools: Pools, start_ms: int, end_ms: int) -> "MachinePeriod":
        """The risk is as it stood at `end_ms`. A failure counts whole, as far as it is known."""
        sisters = pools.sisters(record.key, end_ms)
        since_ms = min(start_ms, end_ms - RECENT_MS)
        monitor = record.monitor(end_ms, since_ms=since_ms, until_ms=end_ms, sisters=sisters)
        candidate = stored_candidate(record, monitor, end_ms)
        history = monitor.history
        ledger = monitor.scored.ledger
        known_ms = end_ms
        if ledger.stoppage:
            record.finish_stoppage(history)
            known_ms = max([end_ms, *_ends_of_logged_stops(record, history.latest_ms)])
        timeline = history.timeline(known_ms)
        failures = timeline.failures(start_ms, end_ms)
        by_mode = losses_by_mode(failures)
        risk = monitor.risk_including(by_mode)
        assumed_ms = ledger.assumed_ms
        if assumed_ms:
            # The ledger counts from the machine's first event, so what came before the period is taken off.
            assumed_ms -= record.history(start_ms, start_ms).ledger_at(start_ms).assumed_ms
        return cls(
            site=record.site,
            name=record.name,
            timeline=timeline,
            picture=timeline.picture(start_ms, end_ms),
            failures=failures,
            by_mode=by_mode,
            risk=risk,
            candidate=candidate,
            ledger=ledger,
            assumed_h=assumed_ms / HOUR,
            first_ms=record.first_ms(),
            past_stops=pools.past_stops(record.key, end_ms),
            estimate=latest_estimate(record, end_ms) if ledger.stoppage else None,
        )

    @property
    def expected_back(self) -> ExpectedBack | None:
        """As it was known at the end of the period."""
        return expected_back(self.ledger, self.past_stops, self.estimate)

    @property
    def label(self) -> str:
        return machine_label(self.site, self.name)

    @property
    def has_data(self) -> bool:
        """Whether the period has any state or any log of work orders. If not, its failures are unknown."""
        return bool(self.picture.coverage or self.assumed_h or self.failures)

    @property
    def is_seen_only_stopped(self) -> bool:
        """Whether its availability is 0 only because the time outside its stops is unknown."""
        return self.picture.operational == 0 and self.picture.no_data > self.picture.downtime_h

    def document(self) -> Document:
        return {
            "site": self.site.name,
            "machine": self.name,
            "type": self.site.machine(self.name).type,
            "listed": self.name in self.site.machines,
            "simulated": self.site.machine(self.name).simulated,
            **picture_document(self.picture, self.site.risk.horizon_h),
            "risk": machine_risk_document(self.risk),
            "expected_back": expected_back_document(self.expected_back),
            "assumed_h": self.assumed_h,
            "published_risk": published_document(self.risk.published),
            "subsystems": [
                {"subsystem": subsystem.name, "risk": group_risk_document(subsystem)}
                for subsystem in self.risk.subsystems
            ],
            "failure_modes": [self._mode_document(mode) for mode in self.risk.modes],
        }

    def _mode_document(self, mode: ModeRisk) -> Document:
        loss = self.by_mode.get(mode.failure_mode, ModeLoss())
        return {
            "failure_mode": mode.failure_mode,
            "listed": mode.listed,
            "failures": loss.failures,
            "downtime_h": loss.lost_ms / HOUR,
            "risk": mode_risk_document(mode),
        }


@dataclass(frozen=True)
class LinePeriod:
    site: Site
    name: str
    picture: TimeStatePicture
    risk: GroupRisk

    @property
    def label(self) -> str:
        return labelled(f"line {self.name}", self.site.line_is_simulated(self.name))

    @property
    def has_data(self) -> bool:
        return bool(self.picture.coverage)

    def document(self) -> Document:
        return {
            "site": self.site.name,
            "line": self.name,
            "machines": self.site.lines[self.name].machines,
            "simulated": self.site.line_is_simulated(self.name),
            **picture_document(self.picture, self.site.risk.horizon_h),
            "risk": group_risk_document(self.risk),
        }


@dataclass(frozen=True)
class Period:
    start_ms: int
    end_ms: int
    machines: list[MachinePeriod]
    lines: list[LinePeriod]
    # One for each site, as at the end.
    watch_lists: list[WatchList]

    @classmethod
    def read(
        cls, db: Database, sites: Sites, keys: Iterable[MachineKey], start_ms: int, end_ms: int
    ) -> "Period":
        """A line is included when all its members are."""
        with db.reading():
            pools = stored_pools(db, sites)
            machines = {
                key: MachinePeriod.read(MachineRecord(db, sites, key), pools, start_ms, end_ms)
                for key in keys
            }
            lines = _read_lines(db, sites, machines, start_ms, end_ms)
            candidates = {key: machine.candidate for key, machine in machines.items()}
            watch_lists = read_watch_lists(db, pools, machines.keys(), end_ms, candidates)
        return cls(start_ms, end_ms, list(machines.values()), lines, watch_lists)

    @property
    def has_data(self) -> bool:
        return any(machine.has_data for machine in self.machines)

    def document(self) -> Document:
        return {
            "from": iso(self.start_ms),
            "to": iso(self.end_ms),
            "machines": [machine.document() for machine in self.machines],
            "lines": [line.document() for line in self.lines],
            "watch_list": watch_lists_document(self.watch_lists, self.end_ms),
            "formulas": FORMULAS,
        }


def _ends_of_logged_stops(record: MachineRecord, time_ms: int) -> list[int]:
    """An imported or corrected stop is known up to its own end, though nothing may be recorded after it."""
    in_force = record.claims_in_force(time_ms)
    return [claim.until_ms for claim in in_force if claim.row and claim.state in DOWNTIME]


def _read_lines(
    db: Database, sites: Sites, machines: Mapping[MachineKey, MachinePeriod], start_ms: int, end_ms: int
) -> list[LinePeriod]:
    lines = []
    for site in sites.listed.values():
        for name, line in site.lines.items():
            members = [MachineKey(site.name, member) for member in line.machines]
            if not all(key in machines for key in members):
                continue
            states, until_ms = line_states(db, sites, site.name, name, start_ms, end_ms)
            timeline, _ = with_stoppages(site, states, until_ms)
            risk = roll_up(name, {key.machine: machines[key].risk.overall for key in members})
            lines.append(LinePeriod(site, name, timeline.picture(start_ms, end_ms), risk))
    return lines

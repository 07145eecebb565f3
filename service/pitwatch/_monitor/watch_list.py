"""The watch list: a site's machines in order of their chance of failing in its next shift."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.present import MachinePresent
from pitwatch._monitor.risk import MachineRisk, Outlook
from pitwatch._monitor.signals import Band
from pitwatch._monitor.timeline import Timeline
from pitwatch._site.model import Site
from pitwatch._site.shifts import Shift, shift_at, shifts_between
from pitwatch._time import DAY, HOUR
from pitwatch.methods._fleet_forecast import hazard_of

RECENT_MS = 30 * DAY
# This leaves time for a monthly export that arrives two weeks late.
RETIRED_AFTER_MS = 45 * DAY
# A rate from fewer failures than this is mostly chance.
_LEAST_LIVES_TO_COMPARE = 3


class WatchCandidate(NamedTuple):
    """A machine as it stands. Its timeline must reach back by `RECENT_MS`."""

    site: Site
    name: str
    ledger: Ledger
    timeline: Timeline
    risk: MachineRisk
    # Whether a gateway has reported its states. If none has, they come from imports.
    has_live_states: bool

    @classmethod
    def of(cls, machine: MachinePresent) -> "WatchCandidate":
        return cls(
            site=machine.site,
            name=machine.name,
            ledger=machine.ledger,
            timeline=machine.timeline,
            risk=machine.risk,
            has_live_states=machine.has_live_states,
        )

    @property
    def records_end_ms(self) -> int | None:
        """When its state stopped being known. It is None while the state is known, and if it never was."""
        return self.ledger.state_since_ms if self.ledger.silent_ms else None

    @property
    def past_limits(self) -> dict[str, Band]:
        """The linked signals that are past a limit. Their readings raise the score, but not the chance."""
        return {breach.signal: breach.limit.band for breach in self.risk.breaches.values()}


class WhyUnranked(Enum):
    STOPPED = "stopped"
    SILENT = "silent"
    RETIRED = "retired"
    NO_STATE = "no_state"


class UnrankedMachine(NamedTuple):
    machine: WatchCandidate
    why: WhyUnranked

    @property
    def since_ms(self) -> int | None:
        stoppage = self.machine.ledger.stoppage
        if stoppage and self.why is WhyUnranked.STOPPED:
            return stoppage.start_ms
        return self.machine.records_end_ms


@dataclass(frozen=True)
class WatchEntry:
    """A ranked machine. All but its chance is worked out when asked for, since most entries are not shown."""

    rank: int
    machine: WatchCandidate
    probability: float
    shift_h: float
    now_ms: int

    @cached_property
    def outlook(self) -> Outlook:
        return self.machine.risk.outlook(self.shift_h)

    @property
    def expected_cost(self) -> float | None:
        cost_per_hour = self.machine.site.cost_per_hour_of(self.machine.name)
        return None if cost_per_hour is None else cost_per_hour * self.outlook.downtime_h

    @property
    def times_sisters(self) -> float | None:
        basis = self.machine.risk.basis
        return self._times_rate_of(basis.sisters_lives, basis.sisters_h)

    @property
    def times_own_past(self) -> float | None:
        basis = self.machine.risk.basis
        return self._times_rate_of(basis.own_lives, basis.own_h)

    @property
    def likeliest_mode(self) -> str | None:
        return None if self.is_assumed else self.outlook.likeliest_mode

    @property
    def recent_failures(self) -> int | None:
        """It is None if the machine's records end before the recent days begin."""
        since_ms = self.now_ms - RECENT_MS
        records_end_ms = self.machine.records_end_ms
        if records_end_ms is not None and records_end_ms <= since_ms:
            return None
        return len(self.machine.timeline.failures(since_ms, self.now_ms))

    @property
    def is_assumed(self) -> bool:
        """Whether the chance rests on no failure of this machine or of a sister, and on no experts' grade."""
        basis = self.machine.risk.basis
        return not (basis.own_lives or basis.sisters_lives or basis.has_grades)

    def _times_rate_of(self, lives: int, operating_h: float) -> float | None:
        """The steady rate that would give the chance, -ln(1 - chance) / hours, over a record's rate.

        The hours are the shift's, but at most a third of the record's mean life. Far beyond a usual life a
        failure is all but certain, and the chance no longer says how often the machine fails.
        """
        if lives < _LEAST_LIVES_TO_COMPARE:
            return None
        mean_life_h = operating_h / lives
        hours = min(self.shift_h, mean_life_h / 3)
        return float(hazard_of(self.machine.risk.chance_within(hours))) / hours * mean_life_h


@dataclass(frozen=True)
class WatchList:
    """One site's list. `ranked` has every machine that can fail, and `shown` those that were asked for."""

    site: Site
    now_ms: int
    shift: Shift
    ranked: Sequence[WatchEntry]
    shown: Sequence[WatchEntry]
    unranked: Sequence[UnrankedMachine]

    @property
    def shift_h(self) -> float:
        return _length_h(self.shift)

    def cut(self, top: int | None = None, machines: Collection[str] | None = None) -> "WatchList":
        """Show only these machines, and only so many. Each keeps its rank in the whole site."""
        shown = [entry for entry in self.shown if machines is None or entry.machine.name in machines]
        unranked = [other for other in self.unranked if machines is None or other.machine.name in machines]
        return replace(self, shown=shown[:top], unranked=unranked)


def watch_lists(machines: Iterable[WatchCandidate], now_ms: int) -> list[WatchList]:
    """A list for each site. Give all the machines of a site, because each is judged beside the others."""
    by_site: dict[str, list[WatchCandidate]] = defaultdict(list)
    for machine in sorted(machines, key=lambda machine: (machine.site.name, machine.name)):
        by_site[machine.site.name].append(machine)
    return [_watch_list(site_machines, now_ms) for site_machines in by_site.values()]


def _watch_list(machines: list[WatchCandidate], now_ms: int) -> WatchList:
    site = machines[0].site
    shift = _next_shift(site, now_ms)
    shift_h = _length_h(shift)
    records = _SiteRecords.of(machines, now_ms)
    able, unranked = [], []
    for machine in machines:
        if why := records.why_unranked(machine):
            unranked.append(UnrankedMachine(machine, why))
        else:
            able.append(machine)
    chances = {machine.name: machine.risk.chance_within(shift_h) for machine in able}
    able.sort(key=lambda machine: -chances[machine.name])
    ranked = [
        WatchEntry(rank, machine, chances[machine.name], shift_h, now_ms)
        for rank, machine in enumerate(able, 1)
    ]
    return WatchList(site, now_ms, shift, ranked=ranked, shown=ranked, unranked=unranked)


class _SiteRecords(NamedTuple):
    """How far a site's records reach. One machine's silence has a meaning only beside that."""

    latest_ms: int
    imports_have_ended: bool

    @classmethod
    def of(cls, machines: list[WatchCandidate], now_ms: int) -> "_SiteRecords":
        recorded = [machine for machine in machines if machine.ledger.silent_ms is not None]
        # A stop does not show that the imports go on, because a person may have added it by hand.
        imports_go_on = any(
            not (machine.has_live_states or machine.ledger.silent_ms or machine.ledger.stoppage)
            for machine in recorded
        )
        latest_ms = max((machine.records_end_ms or now_ms for machine in recorded), default=now_ms)
        return cls(latest_ms, imports_have_ended=not imports_go_on)

    def why_unranked(self, machine: WatchCandidate) -> WhyUnranked | None:
        if machine.ledger.silent_ms is None:
            return WhyUnranked.NO_STATE
        if (records_end_ms := machine.records_end_ms) is not None:
            if self.latest_ms - records_end_ms > RETIRED_AFTER_MS:
                return WhyUnranked.RETIRED
            # Every export ends before the present, so that alone does not make its machines silent.
            if machine.has_live_states or not self.imports_have_ended:
                return WhyUnranked.SILENT
        return WhyUnranked.STOPPED if machine.ledger.stoppage else None


def _next_shift(site: Site, now_ms: int) -> Shift:
    """At a change of shift it is the one that starts, so that a handover speaks of the incoming crew's."""
    start_ms = shift_at(site, now_ms - 1).end_ms
    return shifts_between(site, start_ms, start_ms + 1)[0]


def _length_h(shift: Shift) -> float:
    return (shift.end_ms - shift.start_ms) / HOUR

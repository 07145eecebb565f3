"""One machine's monitor: its history, its latest readings, and the risk that follows from them.

The live service, a rehearsal and a report all work out a machine's figures with this class.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pitwatch._monitor.claims import Claim
from pitwatch._monitor.expected_back import ReturnEstimate
from pitwatch._monitor.history import History
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.mode_losses import ModeLoss
from pitwatch._monitor.returns import NO_PAST_STOPS, PastStops
from pitwatch._monitor.risk import MachineRisk
from pitwatch._monitor.scoring import Instant, ModeTable
from pitwatch._monitor.signals import Band, Breach, Reading, band_of, breaches
from pitwatch._monitor.sisters import ALONE, SisterGroup, Sisters
from pitwatch._monitor.spells import Spells
from pitwatch._site.machines import Machine
from pitwatch._site.model import Site


class MachineKey(NamedTuple):
    site: str
    machine: str


class News(NamedTuple):
    """What has just been learnt of one machine.

    `claims` are in time order, and later than any that its history holds. `readings` are by signal.
    """

    claims: Sequence[Claim]
    readings: Mapping[str, Reading]
    gateway: str | None = None


class Scored(NamedTuple):
    """A machine as it stood when it was last scored."""

    ledger: Ledger
    risk: MachineRisk
    spells: Spells


@dataclass
class MachineMonitor:
    site: Site
    name: str
    history: History
    readings: dict[str, Reading]
    # The spells as they stand at the history's latest claim.
    spells: Spells
    # The gateway that reported it last. A machine that is known only from imports has none.
    gateway: str | None = None
    # For a signal that is tied to states, its last reading before the machine broke down.
    before_breakdown: dict[str, Reading] = field(default_factory=dict)
    # The signals whose latest reading came from an import.
    imported_signals: set[str] = field(default_factory=set)
    # Whether a gateway reports its states. If none does, its gateway is whichever sent the last reading.
    has_live_states: bool = False
    # Whether its latest events are dated after now, with none since. Then the clock may be behind.
    is_in_doubt: bool = False
    # What other machines have been through. Whoever holds the fleet keeps these two current.
    sisters: Sisters = ALONE
    past_stops: PastStops = NO_PAST_STOPS
    # A supervisor's latest estimate of a return to work. Only the live service hands it one.
    estimate: ReturnEstimate | None = None
    # Whether a signal has crossed a limit, in either direction, since the machine was scored.
    crossed_limit: bool = field(default=False, init=False)
    scored: Scored = field(init=False)
    _table: ModeTable | None = field(default=None, init=False)

    @cached_property
    def key(self) -> MachineKey:
        return MachineKey(self.site.name, self.name)

    @cached_property
    def settings(self) -> Machine:
        return self.site.machine(self.name)

    @cached_property
    def group(self) -> SisterGroup:
        return SisterGroup.of(self.site, self.name)

    @property
    def counted_readings(self) -> Mapping[str, Reading]:
        """The readings that are held against their signals' limits."""
        return self.scored.spells.counted(self.readings, self.before_breakdown)

    @property
    def limited_signals(self) -> list[str]:
        """The signals that have limits, and have been read."""
        signals = self.settings.signals
        return [name for name, signal in signals.items() if name in self.readings and signal.limits]

    @property
    def unread_signals(self) -> list[str]:
        """The signals that have limits, and have never been read."""
        signals = self.settings.signals
        return [name for name, signal in signals.items() if name not in self.readings and signal.limits]

    @property
    def heard_ms(self) -> int | None:
        """The time of the latest event."""
        latest_ms = max([self.history.latest_ms, *(reading.time_ms for reading in self.readings.values())])
        return latest_ms if latest_ms >= 0 else None

    def take(self, news: News) -> bool:
        """Add news to the history and the readings. Return whether the machine needs scoring again."""
        changed = False
        if news.gateway:
            changed = self.gateway is None or self.is_in_doubt
            self.is_in_doubt = False
            self.has_live_states |= bool(news.claims)
            if news.claims or not self.has_live_states:
                self.gateway = news.gateway
        for signal, reading in news.readings.items():
            changed |= self._take_reading(signal, reading)
        if news.claims:
            self._extend(news.claims)
            changed |= self.history.ledger.current != self.scored.ledger.current
        return changed

    def take_before_breakdown(self, readings: Mapping[str, Reading]) -> bool:
        """Take the last readings before a breakdown from a source that has them all.

        Only each signal's latest reading is kept here, and that is not enough if events come out of order.
        Return whether the machine needs scoring again.
        """
        changed = readings != self.before_breakdown
        self.before_breakdown = dict(readings)
        return changed

    def score(self, now_ms: int, *, rescore_for_age: bool = True) -> None:
        """Bring `scored` up to `now_ms`, or up to the latest event if a gateway's clock runs ahead.

        Age moves a risk only slowly. Without `rescore_for_age`, the risk is kept if only age has changed.
        """
        ledger = self.history.ledger_at(now_ms)
        needs_new_risk = (
            rescore_for_age or self.crossed_limit or bool(ledger.stoppage and ledger.stoppage.is_failure)
        )
        if self._table is None or not self._table.holds_for(ledger, self.sisters):
            self._table = ModeTable(self.site, self.name, ledger, self.sisters)
            needs_new_risk = True
        spells = self._spells_at(ledger)
        if needs_new_risk or spells != self.scored.spells or self.sisters is not self.scored.risk.sisters:
            risk = self._risk(self._table, ledger, spells)
            self.crossed_limit = False
        else:
            risk = self.scored.risk
        self.scored = Scored(ledger, risk, spells)

    def risk_including(self, losses: Mapping[str, ModeLoss]) -> MachineRisk:
        """The risk as last scored, with the modes of these losses in it even if they were unknown then."""
        ledger, risk, spells = self.scored
        if not ledger.stoppage and losses.keys() <= set(risk.mode_names):
            return risk
        return self._risk(ModeTable(self.site, self.name, ledger, self.sisters, losses), ledger, spells)

    def risk_supposing(self, breached: Mapping[str, Breach]) -> MachineRisk:
        """The risk as last scored, had these been the breaches of each failure mode."""
        assert self._table
        return MachineRisk(
            self.site, self.name, self._table, Instant(self.scored.ledger, self.sisters, breached)
        )

    def _risk(self, table: ModeTable, ledger: Ledger, spells: Spells) -> MachineRisk:
        counted = spells.counted(self.readings, self.before_breakdown)
        instant = Instant(ledger, self.sisters, breaches(self.settings, counted))
        return MachineRisk(self.site, self.name, table, instant)

    def _extend(self, claims: Sequence[Claim]) -> None:
        past = self.history.past
        known = len(past.states)
        self.history.extend(claims)
        if self.spells.states:
            self.spells = self.spells.after(past.starts_ms[known:], past.states[known:])
            for signal, broke_ms in self.spells.breakdowns_ms.items():
                if signal in self.readings and self.readings[signal].time_ms < broke_ms:
                    self.before_breakdown[signal] = self.readings[signal]

    def _spells_at(self, ledger: Ledger) -> Spells:
        """The end of an imported row or of a correction can change the state with no new claim."""
        history = self.history
        if not self.spells.states or ledger.current == history.ledger.current:
            return self.spells
        timeline, known = history.timeline(ledger.time_ms), len(history.past.states)
        return self.spells.after(timeline.starts_ms[known:].tolist(), timeline.states[known:].tolist())

    def _take_reading(self, signal: str, reading: Reading) -> bool:
        """Return whether it can change the risk. Of two readings at one instant, the higher is kept."""
        before = self.readings.get(signal)
        if before and before >= reading:
            return False
        self.readings[signal] = reading
        self.imported_signals.discard(signal)
        limits = self.settings.signals.get(signal)
        if limits is None:
            return False
        band = band_of(limits, reading.value)
        band_before = band_of(limits, before.value) if before else Band.NORMAL
        if before and limits.states and not self.spells.by_signal[signal].holds(before):
            # The first reading that counts is a crossing, even if the parked machine read the same.
            band_before = Band.NORMAL if self.spells.by_signal[signal].is_open else band
        if band is not band_before:
            self.crossed_limit = True
        return band is not Band.NORMAL or band_before is not Band.NORMAL

"""One machine's monitor: its history, its latest readings, and the risk that follows from them.

The live service, a rehearsal and a report all work out a machine's figures with this class.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pitwatch._monitor.claims import Claim
from pitwatch._monitor.history import History
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.risk import MachineRisk
from pitwatch._monitor.scoring import ModeTable
from pitwatch._monitor.signals import Band, Breach, Reading, band_of, breaches
from pitwatch._site.model import Machine, Site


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


@dataclass
class MachineMonitor:
    site: Site
    name: str
    history: History
    readings: dict[str, Reading]
    # The gateway that reported it last. A machine that is known only from imports has none.
    gateway: str | None = None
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

    @property
    def counted_readings(self) -> Mapping[str, Reading]:
        """The readings that are held against their signals' limits."""
        return self.readings

    @property
    def limited_signals(self) -> list[str]:
        """The signals that have limits, and have been read."""
        signals = self.settings.signals
        return [name for name, signal in signals.items() if name in self.readings and signal.limits]

    @property
    def heard_ms(self) -> int | None:
        """The time of the latest event."""
        latest_ms = max([self.history.latest_ms, *(reading.time_ms for reading in self.readings.values())])
        return latest_ms if latest_ms >= 0 else None

    def take(self, news: News) -> bool:
        """Add news to the history and the readings. Return whether the machine needs scoring again."""
        changed = False
        if news.gateway:
            changed = self.gateway is None
            if news.claims or self.gateway is None:
                self.gateway = news.gateway
        for signal, reading in news.readings.items():
            changed |= self._take_reading(signal, reading)
        if news.claims:
            self.history.extend(news.claims)
            changed |= self.history.ledger.current != self.scored.ledger.current
        return changed

    def score(self, now_ms: int, *, rescore_for_age: bool = True) -> None:
        """Bring `scored` up to `now_ms`, or up to the latest event if a gateway's clock runs ahead.

        Age moves a risk only slowly. Without `rescore_for_age`, the risk is kept if only age has changed.
        """
        ledger = self.history.ledger_at(now_ms)
        needs_new_risk = rescore_for_age or self.crossed_limit or ledger.stoppage is not None
        if self._table is None or not self._table.holds_for(ledger):
            self._table = ModeTable(self.site, self.name, ledger)
            needs_new_risk = True
        if needs_new_risk:
            risk = self._risk(self._table, ledger)
            self.crossed_limit = False
        else:
            risk = self.scored.risk
        self.scored = Scored(ledger, risk)

    def risk_including(self, modes: Collection[str]) -> MachineRisk:
        """The risk as last scored, with these failure modes in it even if they were unknown then."""
        ledger, risk = self.scored
        if set(modes) <= set(risk.mode_names):
            return risk
        return self._risk(ModeTable(self.site, self.name, ledger, also=modes), ledger)

    def risk_supposing(self, breached: Mapping[str, Breach]) -> MachineRisk:
        """The risk as last scored, had these been the breaches of each failure mode."""
        assert self._table
        return MachineRisk(self.site, self.name, self._table, self.scored.ledger, breached)

    def _risk(self, table: ModeTable, ledger: Ledger) -> MachineRisk:
        return MachineRisk(
            self.site, self.name, table, ledger, breaches(self.settings, self.counted_readings)
        )

    def _take_reading(self, signal: str, reading: Reading) -> bool:
        """Return whether it can change the risk. Of two readings at one instant, the higher is kept."""
        before = self.readings.get(signal)
        if before and before >= reading:
            return False
        self.readings[signal] = reading
        limits = self.settings.signals.get(signal)
        if limits is None:
            return False
        band = band_of(limits, reading.value)
        band_before = band_of(limits, before.value) if before else Band.NORMAL
        if band is not band_before:
            self.crossed_limit = True
        return band is not Band.NORMAL or band_before is not Band.NORMAL

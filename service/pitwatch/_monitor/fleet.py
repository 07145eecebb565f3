"""Every machine's present, in memory."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pitwatch._monitor.history import History
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.risk import MachineRisk
from pitwatch._monitor.scoring import ModeTable
from pitwatch._monitor.signals import Reading, band_of
from pitwatch._site.model import Site


class MachineKey(NamedTuple):
    site: str
    machine: str


class Status(NamedTuple):
    ledger: Ledger
    risk: MachineRisk


@dataclass
class LiveMachine:
    site: Site
    name: str
    history: History
    readings: dict[str, Reading]
    _table: ModeTable | None = field(default=None, init=False)
    status: Status = field(init=False)

    @property
    def heard_ms(self) -> int | None:
        """The time of the latest event."""
        latest = max([self.history.latest_ms, *(reading.time_ms for reading in self.readings.values())])
        return latest if latest >= 0 else None

    def note_reading(self, signal: str, reading: Reading) -> bool:
        """Whether it can change the risk. Of two at one instant, the higher stands."""
        before = self.readings.get(signal)
        if before and before >= reading:
            return False
        self.readings[signal] = reading
        limits = self.site.machine(self.name).signals.get(signal)
        if limits is None:
            return False
        return bool(band_of(limits, reading.value)[0] or (before and band_of(limits, before.value)[0]))

    def refresh(self, now_ms: int) -> None:
        """A gateway's clock may run a little ahead: its latest word is the present all the same."""
        ledger = self.history.ledger_at(now_ms)
        if self._table is None or not self._table.holds_for(ledger):
            self._table = ModeTable(self.site, self.name, ledger)
        self.status = Status(ledger, MachineRisk(self.site, self.name, self._table, ledger, self.readings))

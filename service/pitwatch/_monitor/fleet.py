"""Every machine's present, in memory."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pitwatch._monitor.history import History
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.risk import MachineRisk
from pitwatch._monitor.scoring import ModeTable
from pitwatch._monitor.signals import Band, Reading, band_of
from pitwatch._monitor.states import State
from pitwatch._site.model import Site


class MachineKey(NamedTuple):
    site: str
    machine: str


class Status(NamedTuple):
    ledger: Ledger
    risk: MachineRisk


@dataclass
class LiveMachine:
    """`gateway` spoke for it last. `crossed` says that a signal has changed band since it was scored."""

    site: Site
    name: str
    history: History
    readings: dict[str, Reading]
    gateway: str | None = None
    crossed: bool = field(default=False, init=False)
    _table: ModeTable | None = field(default=None, init=False)
    status: Status = field(init=False)

    @cached_property
    def key(self) -> MachineKey:
        return MachineKey(self.site.name, self.name)

    @property
    def limited_signals(self) -> list[str]:
        """Those that have limits, and have been read."""
        return [
            name
            for name, it in self.site.machine(self.name).signals.items()
            if name in self.readings and it.limits
        ]

    @property
    def in_planned_work(self) -> bool:
        """Silence does not end it: a machine under maintenance is often switched off."""
        ledger = self.status.ledger
        stop = ledger.stoppage
        return ledger.current.state is State.PREVENTIVE or bool(
            stop and stop.has_preventive and not stop.has_corrective
        )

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
        band, was = (
            band_of(limits, reading.value)[0],
            band_of(limits, before.value)[0] if before else Band.NORMAL,
        )
        self.crossed |= band is not was
        return bool(band or was)

    def refresh(self, now_ms: int, *, rescore: bool = True) -> None:
        """A gateway's clock may run a little ahead: its latest word is the present all the same.

        Age moves a score slowly, so it need not be rescored at every look. A stop always rescores it.
        """
        ledger = self.history.ledger_at(now_ms)
        if self._table is None or not self._table.holds_for(ledger):
            self._table, rescore = ModeTable(self.site, self.name, ledger), True
        if rescore or self.crossed or ledger.stoppage:
            self.status = Status(
                ledger, MachineRisk(self.site, self.name, self._table, ledger, self.readings)
            )
            self.crossed = False
        else:
            self.status = Status(ledger, self.status.risk)

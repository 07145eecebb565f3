"""All that a machine's future figures need from its past. Its size does not grow with time."""

from dataclasses import dataclass, field

from pitwatch._monitor.claims import Change, Origin
from pitwatch._monitor.lives import Lives, after_stoppage
from pitwatch._monitor.states import DOWNTIME, RUNNING, UP, State
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._site.model import Site
from pitwatch._time import SECOND

BEFORE_ANY_EVENT = Change(-1, State.NO_DATA)


@dataclass(slots=True)
class Ledger:
    """`meter_ms` is operating time so far. `assumed_ms` is the part of it that nobody saw."""

    site: Site
    time_ms: int = -1
    current: Change = BEFORE_ANY_EVENT
    state_since_ms: int = -1
    meter_ms: int = 0
    assumed_ms: int = 0
    stoppage: Stoppage | None = None
    lives: Lives = field(default_factory=dict)

    def copy(self) -> "Ledger":
        times = self.state_since_ms, self.meter_ms, self.assumed_ms
        return Ledger(self.site, self.time_ms, self.current, *times, self.stoppage, self.lives)

    def advance(self, time_ms: int) -> None:
        state = self.current.state
        if self.current.origin >= Origin.ASSUMED:
            self.meter_ms += time_ms - self.time_ms
            self.assumed_ms += time_ms - self.time_ms
        elif state in RUNNING:
            self.meter_ms += time_ms - self.time_ms
        elif self.stoppage and state in DOWNTIME:
            self.stoppage = self.stoppage.lasting(state, self.time_ms, time_ms, self._shortest_ms)
        self.time_ms = time_ms

    def apply(self, change: Change) -> Stoppage | None:
        """Return the stoppage that the change ends, if it ends one."""
        self.advance(change.time_ms)
        if change.origin is Origin.ORDER:
            # Where the state is known, the stop behind a work order has been counted already.
            if self.current.state is not State.NO_DATA or self.stoppage:
                return None
            return self._end(Stoppage(change.time_ms, self.meter_ms).entering(change, 0))
        if change[1:] == self.current[1:]:
            return None
        if change.state is not self.current.state or Origin.CALENDAR in (change.origin, self.current.origin):
            self.state_since_ms = change.time_ms
        self.current = change
        if change.state in DOWNTIME:
            stoppage = self.stoppage or Stoppage(change.time_ms, self.meter_ms)
            self.stoppage = stoppage.entering(change, self._shortest_ms)
        elif self.stoppage and (change.state in UP or change.origin is Origin.CALENDAR):
            return self._end(self.stoppage)
        return None

    @property
    def silent_ms(self) -> int | None:
        """How long nothing has been known: 0 while something is, None if nothing ever was."""
        if self.current.state is not State.NO_DATA or self.current.origin is Origin.CALENDAR:
            return 0
        return self.time_ms - self.state_since_ms if self.state_since_ms >= 0 else None

    def _end(self, stoppage: Stoppage) -> Stoppage:
        self.stoppage = None
        self.lives = after_stoppage(self.lives, stoppage, self.meter_ms, self.site.risk.forgetting)
        return stoppage

    @property
    def _shortest_ms(self) -> float:
        return self.site.shortest_failure_s * SECOND

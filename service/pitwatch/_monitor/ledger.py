"""All that a machine's future figures need from its past. Its size does not grow with time."""

from dataclasses import dataclass, field, replace

from pitwatch._monitor.claims import Change
from pitwatch._monitor.lives import Lives, after_stoppage
from pitwatch._monitor.states import DOWNTIME, RUNNING, UP, State
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._site.model import Site
from pitwatch._time import SECOND

BEFORE_ANY_EVENT = Change(-1, State.NO_DATA)


@dataclass(slots=True)
class Ledger:
    site: Site
    time_ms: int = -1
    current: Change = BEFORE_ANY_EVENT
    state_since_ms: int = -1
    meter_ms: int = 0
    stoppage: Stoppage | None = None
    lives: Lives = field(default_factory=dict)

    def copy(self) -> "Ledger":
        return replace(self)

    def advance(self, time_ms: int) -> None:
        state = self.current.state
        if state in RUNNING:
            self.meter_ms += time_ms - self.time_ms
        elif self.stoppage and state in DOWNTIME:
            self.stoppage = self.stoppage.lasting(state, self.time_ms, time_ms, self._shortest_ms)
        self.time_ms = time_ms

    def apply(self, change: Change) -> Stoppage | None:
        """Return the stoppage that the change ends, if it ends one."""
        self.advance(change.time_ms)
        if change[1:] == self.current[1:]:
            return None
        if change.state is not self.current.state:
            self.state_since_ms = change.time_ms
        self.current = change
        if change.state in DOWNTIME:
            stoppage = self.stoppage or Stoppage(change.time_ms, change.time_ms)
            self.stoppage = stoppage.entering(change, self._shortest_ms)
        elif self.stoppage and change.state in UP:
            ended, self.stoppage = self.stoppage, None
            self.lives = after_stoppage(self.lives, ended, self.meter_ms, self.site.risk.forgetting)
            return ended
        return None

    @property
    def silent_ms(self) -> int | None:
        """How long nothing has been known: 0 while something is, None if nothing ever was."""
        if self.current.state is not State.NO_DATA:
            return 0
        return self.time_ms - self.state_since_ms if self.state_since_ms >= 0 else None

    @property
    def _shortest_ms(self) -> float:
        return self.site.shortest_failure_s * SECOND

"""All that a machine's future figures need from its past. Its size does not grow with time."""

from dataclasses import dataclass, field

from pitwatch._monitor.claims import Change, Origin
from pitwatch._monitor.lives import NO_FAILURES, FailureStream, Lives, after_stoppage
from pitwatch._monitor.states import DOWNTIME, RUNNING, UP, State
from pitwatch._monitor.stop_lengths import StopLengths, with_stoppage
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._site.model import Site
from pitwatch._time import SECOND

BEFORE_ANY_EVENT = Change(-1, State.NO_DATA)


@dataclass(slots=True)
class Ledger:
    """A machine or a line as it stands at `time_ms`. A time of -1 is before any event."""

    site: Site
    time_ms: int = -1
    current: Change = BEFORE_ANY_EVENT
    state_since_ms: int = -1
    # The operating time so far.
    meter_ms: int = 0
    # The part of `meter_ms` that was assumed, because nobody observed it.
    assumed_ms: int = 0
    # The stoppage that is still open.
    stoppage: Stoppage | None = None
    lives: Lives = field(default_factory=dict)
    stream: FailureStream = NO_FAILURES
    stop_lengths: StopLengths = field(default_factory=dict)

    def copy(self) -> "Ledger":
        return Ledger(
            self.site,
            self.time_ms,
            self.current,
            self.state_since_ms,
            self.meter_ms,
            self.assumed_ms,
            self.stoppage,
            self.lives,
            self.stream,
            self.stop_lengths,
        )

    def with_open_stoppage(self) -> tuple[Lives, FailureStream]:
        """The lives and the stream, with the failure that is under way counted as far as it has got."""
        stoppage, forgetting = self.stoppage, self.site.risk.forgetting
        if stoppage is None:
            return self.lives, self.stream
        return (
            after_stoppage(self.lives, stoppage, self.meter_ms, forgetting, over=False),
            self.stream.after(stoppage, self.meter_ms, forgetting),
        )

    def advance(self, time_ms: int) -> None:
        """Let the current state last until `time_ms`."""
        state = self.current.state
        if self.current.origin >= Origin.ASSUMED:
            self.meter_ms += time_ms - self.time_ms
            self.assumed_ms += time_ms - self.time_ms
        elif state in RUNNING:
            self.meter_ms += time_ms - self.time_ms
        elif self.stoppage and state in DOWNTIME:
            self.stoppage = self.stoppage.lasting(self.current, self.time_ms, time_ms, self._shortest_ms)
        self.time_ms = time_ms

    def apply(self, change: Change) -> Stoppage | None:
        """Return the stoppage that the change ends, if it ends one."""
        self.advance(change.time_ms)
        if change.origin is Origin.ORDER:
            return self._apply_work_order(change)
        if change.repeats(self.current):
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
        """How long the state has been unknown. It is 0 while it is known, and None if it never was."""
        if self.current.state is not State.NO_DATA or self.current.origin is Origin.CALENDAR:
            return 0
        return self.time_ms - self.state_since_ms if self.state_since_ms >= 0 else None

    def _apply_work_order(self, order: Change) -> Stoppage | None:
        # Where the state is known, the stop behind a work order has been counted already.
        if self.current.state is not State.NO_DATA or self.stoppage:
            return None
        # A work order has no length, so it cannot be too short to be a failure.
        return self._end(Stoppage(order.time_ms, self.meter_ms).entering(order, shortest_ms=0))

    def _end(self, stoppage: Stoppage) -> Stoppage:
        self.stoppage = None
        forgetting = self.site.risk.forgetting
        self.lives = after_stoppage(self.lives, stoppage, self.meter_ms, forgetting)
        self.stream = self.stream.after(stoppage, self.meter_ms, forgetting)
        self.stop_lengths = with_stoppage(self.stop_lengths, stoppage)
        return stoppage

    @property
    def _shortest_ms(self) -> float:
        return self.site.shortest_failure_s * SECOND

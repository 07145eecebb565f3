"""What people are told of a stopped machine's return: a supervisor's estimate, or else the range."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.return_words import rounded_range, time_words
from pitwatch._monitor.returns import PastStops, ReturnRange
from pitwatch._monitor.stop_lengths import PLANNED, kind_of
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._time import DAY, iso
from pitwatch_edge._shared.text import count_of

# A machine under repair is often switched off. One that stays silent for longer may have been retired.
_LONGEST_SILENCE_MS = 7 * DAY
_LIKE_WORDS = {
    "failure_mode": "with this failure mode, on machines of this type",
    "type": "on machines of this type",
    "site": "at this site",
}


@dataclass(frozen=True)
class ReturnEstimate:
    """A supervisor's word on when a machine will be back.

    A stop's start can move, so the stop is known by `stopped_ms`, an instant at which it was under way.
    """

    back_ms: int
    note: str
    author: str
    made_ms: int
    stopped_ms: int

    def is_for(self, open_stoppage: Stoppage) -> bool:
        return open_stoppage.start_ms <= self.stopped_ms


@dataclass(frozen=True)
class ExpectedBack:
    """Two are equal if people would read the same in them, so an alert is not saved again at every look.

    There is no range if `source` is "supervisor" or "unknown". `basis` is a sentence on what it rests on.
    """

    source: Literal["supervisor", "past_stops", "assumed", "unknown"]
    text: str
    basis: str
    planned: bool
    estimate: ReturnEstimate | None
    silent_since_ms: int | None
    earliest_ms: int | None = field(default=None, compare=False)
    latest_ms: int | None = None
    stops: int = 0
    like: str | None = None

    @property
    def is_overdue(self) -> bool:
        return self.estimate is not None and self.source != "supervisor"

    @property
    def note(self) -> str:
        return self.estimate.note if self.estimate else ""

    def document(self) -> dict[str, Any]:
        estimate = self.estimate
        return {
            "source": self.source,
            "text": self.text,
            "earliest": self.earliest_ms and iso(self.earliest_ms),
            "latest": self.latest_ms and iso(self.latest_ms),
            "basis": self.basis,
            "stops": self.stops,
            "like": self.like,
            "planned": self.planned,
            "silent_since": self.silent_since_ms and iso(self.silent_since_ms),
            "estimate": estimate
            and {
                "back": iso(estimate.back_ms),
                "author": estimate.author,
                "made": iso(estimate.made_ms),
                "note": estimate.note,
                "overdue": self.is_overdue,
            },
        }


def expected_back(
    ledger: Ledger, past_stops: PastStops, estimate: ReturnEstimate | None
) -> ExpectedBack | None:
    """As at the ledger's time. `estimate` is the machine's latest, which may be for an earlier stop."""
    stoppage, now_ms, zone = ledger.stoppage, ledger.time_ms, ledger.site.timezone
    if stoppage is None:
        return None
    if estimate and not estimate.is_for(stoppage):
        estimate = None
    planned = kind_of(stoppage) == PLANNED
    silent_since_ms = ledger.state_since_ms if ledger.silent_ms else None

    def words(time_ms: int) -> str:
        return time_words(time_ms, now_ms, zone)

    if estimate and now_ms <= estimate.back_ms:
        text = (
            f"Expected back {words(estimate.back_ms)}, said {estimate.author} at {words(estimate.made_ms)}."
        )
        return ExpectedBack(
            "supervisor", text, "A supervisor's estimate.", planned, estimate, silent_since_ms
        )

    overdue = f"Overdue: {estimate.author} expected it back {words(estimate.back_ms)}. " if estimate else ""
    if silent_since_ms and now_ms - silent_since_ms > _LONGEST_SILENCE_MS:
        text = f"{overdue}Return not known: no data since {words(silent_since_ms)}."
        basis = "After so long a silence, it may be back at work already, or out of use."
        return ExpectedBack("unknown", text, basis, planned, estimate, silent_since_ms)

    found = past_stops.return_range(stoppage, now_ms)
    rounded = rounded_range(found.earliest_ms, found.latest_ms, now_ms, zone)
    opening = (
        f"No data since {words(silent_since_ms)}. If still stopped, expected"
        if silent_since_ms
        else "Expected"
    )
    return ExpectedBack(
        source="past_stops" if found.stops else "assumed",
        text=f"{overdue}{opening} back {rounded.words} ({_grounds_of(found)}).",
        basis=_basis_of(found),
        planned=planned,
        estimate=estimate,
        silent_since_ms=silent_since_ms,
        earliest_ms=rounded.earliest_ms,
        latest_ms=rounded.latest_ms,
        stops=found.stops,
        like=found.like if found.stops else None,
    )


def expected_back_document(expected: ExpectedBack | None) -> dict[str, Any] | None:
    return expected.document() if expected else None


def _grounds_of(found: ReturnRange) -> str:
    if not found.stops:
        return "assumed"
    if found.like == "site":
        return f"{count_of(found.stops, 'stop')} at this site"
    return count_of(found.stops, "similar stop")


def _basis_of(found: ReturnRange) -> str:
    stop = "planned stop" if found.planned else "unplanned stop"
    if not found.stops:
        return f"This is only an assumption: no {stop} this long had ended here by the last midnight in UTC."
    return (
        f"About 8 in 10 such stops end in this range. It rests on {count_of(found.stops, stop)} "
        f"{_LIKE_WORDS[found.like]} that lasted about this long or longer."
    )

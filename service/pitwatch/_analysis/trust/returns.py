"""How often stopped machines came back inside the range that was given for them."""

import statistics
from array import array
from dataclasses import dataclass, field

from pitwatch._analysis.trust.aftermath import Aftermath
from pitwatch._monitor.documents import Document
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.returns import PastStops
from pitwatch._time import HOUR


@dataclass
class ReturnCoverage:
    inside: int = 0
    sooner: int = 0
    later: int = 0
    # The ranges that reach beyond what is known.
    undecided: int = 0
    _earliest_h: "array[float]" = field(default_factory=lambda: array("d"))
    _latest_h: "array[float]" = field(default_factory=lambda: array("d"))

    def add(self, ledger: Ledger, past_stops: PastStops, aftermath: Aftermath) -> None:
        """Ask when the ledger's open stop will end, and judge the answer.

        A range is judged only if its end has passed, even if the machine is already back. Otherwise quick
        returns would be counted near the end of the record, and slow ones would not.
        """
        stoppage = ledger.stoppage
        assert stoppage
        expected = past_stops.return_range(stoppage, ledger.time_ms)
        end_ms = aftermath.end_of(stoppage)
        is_known = end_ms > expected.latest_ms or not aftermath.is_still_open(stoppage)
        if not is_known or expected.latest_ms > aftermath.known_until_ms:
            self.undecided += 1
            return
        if end_ms < expected.earliest_ms:
            self.sooner += 1
        elif end_ms > expected.latest_ms:
            self.later += 1
        else:
            self.inside += 1
        self._earliest_h.append((expected.earliest_ms - ledger.time_ms) / HOUR)
        self._latest_h.append((expected.latest_ms - ledger.time_ms) / HOUR)

    @property
    def ranges(self) -> int:
        return self.inside + self.sooner + self.later

    @property
    def coverage(self) -> float | None:
        return self.inside / self.ranges if self.ranges else None

    @property
    def median_earliest_h(self) -> float | None:
        return statistics.median(self._earliest_h) if self.ranges else None

    @property
    def median_latest_h(self) -> float | None:
        return statistics.median(self._latest_h) if self.ranges else None

    @property
    def median_width_h(self) -> float | None:
        ends_h = zip(self._earliest_h, self._latest_h, strict=True)
        return statistics.median(latest - earliest for earliest, latest in ends_h) if self.ranges else None

    def document(self) -> Document:
        return {
            "ranges": self.ranges,
            "coverage": self.coverage,
            "sooner": self.sooner,
            "later": self.later,
            "undecided": self.undecided,
            "median_earliest_h": self.median_earliest_h,
            "median_latest_h": self.median_latest_h,
            "median_width_h": self.median_width_h,
        }

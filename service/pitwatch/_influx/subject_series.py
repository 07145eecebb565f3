"""One machine's or one line's series over a range of time, read from the store."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pitwatch._influx import series
from pitwatch._influx.protocol import Point
from pitwatch._influx.subjects import Subject
from pitwatch._monitor.claims import Origin
from pitwatch._monitor.history import History
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.lines import changes_of
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.pools import Pools
from pitwatch._monitor.samples import HistorySample, SampledHistory, sample_history
from pitwatch._monitor.states import State
from pitwatch._monitor.windows import LONGEST_MS
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.line_states import line_states
from pitwatch._store.records import MachineRecord
from pitwatch._time import DAY, HOUR


@dataclass(frozen=True)
class SubjectSeries:
    subject: Subject
    site: Site
    history: SampledHistory
    since_ms: int
    until_ms: int

    @classmethod
    def read(
        cls, db: Database, sites: Sites, subject: Subject, since_ms: int, until_ms: int
    ) -> "SubjectSeries":
        site = sites[subject.site]
        # Availability is written on the hour, and only availability needs the longest window read.
        includes_an_hour = until_ms // HOUR * HOUR >= since_ms
        from_ms = since_ms - (LONGEST_MS if includes_an_hour else HOUR)
        if subject.kind == "line":
            states, _ = line_states(db, sites, subject.site, subject.name, from_ms, until_ms)
            history = sample_history(History(Ledger(site)), changes_of(states, until_ms), since_ms, until_ms)
        else:
            record = MachineRecord(db, sites, MachineKey(subject.site, subject.name))
            history = record.sampled_history(from_ms, since_ms, until_ms)
        samples = list(filter(_is_worth_exporting, history.samples))
        return cls(subject, site, replace(history, samples=samples), since_ms, until_ms)

    @property
    def failures_from_ms(self) -> int:
        """The start of the last stoppage before the range, which may reach into the range."""
        earlier = self.history.timeline.stoppages_starting(-1, self.since_ms)
        return earlier[-1].start_ms if earlier else self.since_ms

    def failure_points(self) -> Iterator[Point]:
        failures = self.history.timeline.failures(self.failures_from_ms, self.until_ms + 1)
        return series.failures(self._series_name("failures"), failures)

    def other_points(self, pools: Pools) -> Iterator[Point]:
        history = self.history
        yield from series.states(self._series_name("state"), history.samples)
        yield from series.hours(self._series_name("hours"), history.timeline, self._hours_ms(), self.until_ms)
        yield from series.availability(self._series_name("availability"), self.site, history)
        if self.subject.kind == "machine":
            ledgers = (sample.ledger for sample in history.hourly)
            yield from series.staleness(self._series_name("staleness"), ledgers)
            yield from series.risk(pools, MachineKey(self.subject.site, self.subject.name), history.samples)

    def _hours_ms(self) -> list[int]:
        """The start of each hour to write. They stop after a silence as long as the longest window."""
        hours_ms = {sample.ledger.time_ms for sample in self.history.hourly}
        hours_ms.add(self.since_ms // HOUR * HOUR)
        timeline = self.history.timeline
        has_fallen_silent = len(timeline.states) > 1 and timeline.states[-1] == State.NO_DATA
        if has_fallen_silent:
            last_ms = timeline.starts_ms[-1] + LONGEST_MS
            hours_ms = {hour_ms for hour_ms in hours_ms if hour_ms <= last_ms}
        return sorted(hours_ms)

    def _series_name(self, measurement: str) -> str:
        tags = series.machine_tags if self.subject.kind == "machine" else series.line_tags
        return self.subject.measurement(measurement) + tags(self.site, self.subject.name)


def _is_worth_exporting(sample: HistorySample) -> bool:
    ledger = sample.ledger
    # A machine that is known only from work orders has a point each day and at each order, not each hour.
    if ledger.current.origin is Origin.CALENDAR:
        return bool(sample.affected_modes) or ledger.time_ms % DAY == 0
    # The series of a machine that was retired years ago do not go on to the present.
    return (ledger.silent_ms or 0) <= LONGEST_MS

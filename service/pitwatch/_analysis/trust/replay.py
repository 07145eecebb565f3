"""Replaying a store in calendar time, through the code that scores the live fleet.

The fleet moves forward together, a stretch of days at a time. So each record is read once for the machine
and its sisters alike, and only one stretch's ledgers are in memory.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pitwatch._analysis.scorecards import Forecasts
from pitwatch._analysis.trust.aftermath import Aftermath
from pitwatch._analysis.trust.machines import ShiftForecasts
from pitwatch._analysis.trust.modes import ModeForecasts, ModeResults
from pitwatch._analysis.trust.moments import Moments
from pitwatch._analysis.trust.returns import ReturnCoverage
from pitwatch._analysis.trust.top_fifth import COUNTED_MS, ShiftEntries, TopFifth
from pitwatch._monitor.experience import Experience
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.pools import Pools
from pitwatch._monitor.samples import HistorySample
from pitwatch._monitor.scoring import Instant
from pitwatch._monitor.sisters import last_midnight_ms
from pitwatch._monitor.states import DOWNTIME
from pitwatch._monitor.trends import risk_trend
from pitwatch._site.periods import TimeRange
from pitwatch._site.reader import Sites
from pitwatch._site.shifts import Shift, shifts_between
from pitwatch._store.database import Database
from pitwatch._store.records import MachineRecord, machine_keys
from pitwatch._time import DAY, HOUR

# These two limit the memory that is needed.
_MACHINE_DAYS_AT_ONCE = 5000
_INSTANTS_AT_ONCE = 200
# A review of more machine-days than this is sampled.
_MOST_MACHINE_DAYS_IN_A_REVIEW = 2000
# A sampled review may take as long as this many machine-days that are each resumed from a checkpoint. Its
# other sections use up about four for each machine.
_SAMPLED_REVIEW_MACHINE_DAYS = 1200
_OTHER_SECTIONS_DAYS = 4
_FEWEST_SAMPLED_DAYS = 2


class Trust(NamedTuple):
    """How the forecasts for whole machines turned out. `sampled_days` is None if all `days` were scored."""

    horizon_h: float
    machines: Forecasts
    # How many of those windows one failure falls in, at most. It is above 1 if they are longer than a shift.
    overlap: float
    top_fifth: TopFifth
    at_stop_start: ReturnCoverage
    at_shift_start: ReturnCoverage
    simulated_machines: int
    days: int
    sampled_days: int | None

    @property
    def is_empty(self) -> bool:
        ranges = sum(asked.ranges + asked.undecided for asked in (self.at_stop_start, self.at_shift_start))
        return not (self.machines.windows or self.top_fifth.shifts or ranges)


def replay_store(
    db: Database, sites: Sites, keys: Sequence[MachineKey], span: TimeRange, horizon_h: float
) -> tuple[Trust, ModeResults]:
    """Score every forecast of a span. All before it is learnt from, and nothing after it is read."""
    fleet = _FleetReplay(db, sites, keys, span, horizon_h, in_full=True)
    fleet.replay(fleet.all_stretches())
    return fleet.trust(), ModeResults.joined(modes.results() for modes in fleet.modes.values())


def replay_period(
    db: Database, sites: Sites, keys: Sequence[MachineKey], span: TimeRange, horizon_h: float
) -> Trust:
    """The same for a review, which must be quick. Modes are left out, and a long period is sampled."""
    fleet = _FleetReplay(db, sites, keys, span, horizon_h, in_full=False)
    days, machines = len(fleet.midnights_ms), max(1, len(fleet.with_sisters))
    sampled_days = max(_FEWEST_SAMPLED_DAYS, _SAMPLED_REVIEW_MACHINE_DAYS // machines - _OTHER_SECTIONS_DAYS)
    if days * machines <= _MOST_MACHINE_DAYS_IN_A_REVIEW or days <= sampled_days:
        fleet.replay(fleet.all_stretches())
        return fleet.trust()
    # Each day is the middle one of an equal part of the period.
    places = [(2 * part + 1) * days // (2 * sampled_days) for part in range(sampled_days)]
    fleet.replay(fleet.stretch(fleet.midnights_ms[place], days=1) for place in places)
    return fleet.trust()._replace(sampled_days=sampled_days)


class _Stretch:
    """The fleet over a few days. A machine is read when it, or a sister, is first asked about."""

    def __init__(
        self, sites: Sites, records: dict[MachineKey, MachineRecord], span: TimeRange, window_ms: float | None
    ) -> None:
        self._records = records
        self._span = span
        self._window_ms = window_ms
        self._moments: dict[MachineKey, Moments] = {}
        self.pools = Pools(sites, records, self._experience)
        # By site, and then by their start.
        self.shifts: dict[str, dict[int, Shift]] = {}
        for site in {key.site for key in records}:
            shifts = shifts_between(sites[site], span.start_ms, span.end_ms)
            self.shifts[site] = {shift.start_ms: shift for shift in shifts if shift.start_ms >= span.start_ms}

    def moments(self, key: MachineKey) -> Moments:
        if key not in self._moments:
            eves_ms = range(last_midnight_ms(self._span.start_ms) - 1, self._span.end_ms - 1, DAY)
            times_ms = {*eves_ms, *self.shifts[key.site]}
            self._moments[key] = Moments(self._records[key], self._span, times_ms, self._window_ms)
        return self._moments[key]

    def _experience(self, key: MachineKey, midnights_ms: Sequence[int]) -> list[Experience]:
        ledgers = self.moments(key).at
        return [Experience.of(ledgers[midnight_ms - 1]) for midnight_ms in midnights_ms]


class _FleetReplay:
    def __init__(
        self,
        db: Database,
        sites: Sites,
        keys: Sequence[MachineKey],
        span: TimeRange,
        horizon_h: float,
        *,
        in_full: bool,
    ) -> None:
        """`in_full` adds the failure modes, and the baselines that need a machine's whole past."""
        self._sites = sites
        self._horizon_h = horizon_h
        self._in_full = in_full
        self._until_ms = span.end_ms
        site_names = {key.site for key in keys}
        self.with_sisters = {
            key: MachineRecord(db, sites, key) for key in machine_keys(db, sites) if key.site in site_names
        }
        since_ms = 0 if in_full else span.start_ms - COUNTED_MS
        aftermaths = {key: Aftermath.read(self.with_sisters[key], since_ms, span.end_ms) for key in keys}
        self._aftermaths = {key: of for key, of in aftermaths.items() if of.known_until_ms > span.start_ms}
        self._shifts = {key: ShiftForecasts(of, horizon_h) for key, of in self._aftermaths.items()}
        self.modes = {
            key: ModeForecasts(self.with_sisters[key], aftermath.meter_ms, span.end_ms, horizon_h)
            for key, aftermath in self._aftermaths.items()
            if in_full
        }
        self._at_stop_start, self._at_shift_start = ReturnCoverage(), ReturnCoverage()

        # The span is cut down to the time that has records.
        first_ms = min((self.with_sisters[key].first_ms() or 0 for key in self._aftermaths), default=0)
        last_ms = max((aftermath.known_until_ms for aftermath in self._aftermaths.values()), default=-DAY)
        self._span = TimeRange(max(span.start_ms, first_ms), last_ms)
        self.midnights_ms = range(last_midnight_ms(self._span.start_ms), last_ms, DAY)

    def stretch(self, midnight_ms: int, days: int) -> TimeRange:
        return TimeRange(
            max(midnight_ms, self._span.start_ms), min(midnight_ms + days * DAY, self._span.end_ms)
        )

    def all_stretches(self) -> list[TimeRange]:
        days = max(1, _MACHINE_DAYS_AT_ONCE // max(1, len(self.with_sisters)))
        return [self.stretch(midnight_ms, days) for midnight_ms in self.midnights_ms[::days]]

    def replay(self, spans: Iterable[TimeRange]) -> None:
        window_ms = self._horizon_h * HOUR if self._in_full else None
        for span in spans:
            stretch = _Stretch(self._sites, self.with_sisters, span, window_ms)
            for key, aftermath in self._aftermaths.items():
                if aftermath.known_until_ms > span.start_ms:
                    self._ask_about_failures(key, stretch)
                    self._ask_about_returns(key, stretch)

    def trust(self) -> Trust:
        entries: dict[str, list[ShiftEntries]] = defaultdict(list)
        for key, shifts in self._shifts.items():
            entries[key.site].append(shifts.entries(self._until_ms))
        forecasts = [shifts.forecasts(with_own_baselines=self._in_full) for shifts in self._shifts.values()]
        shifts_a_day = max((len(self._sites[site].shifts) for site in entries), default=1)
        return Trust(
            horizon_h=self._horizon_h,
            machines=Forecasts.joined(forecasts),
            overlap=max(1, self._horizon_h * shifts_a_day / 24),
            top_fifth=TopFifth.of(entries.values()),
            at_stop_start=self._at_stop_start,
            at_shift_start=self._at_shift_start,
            simulated_machines=sum(self._sites[site].machine(name).simulated for site, name in self._shifts),
            days=len(self.midnights_ms),
            sampled_days=None,
        )

    def _ask_about_failures(self, key: MachineKey, stretch: _Stretch) -> None:
        moments, pools = stretch.moments(key), stretch.pools
        shifts = {ms: shift for ms, shift in stretch.shifts[key.site].items() if _is_listed(moments.at[ms])}
        ledgers = {ledger.time_ms: ledger for ledger in moments.window_starts}
        window_starts_ms = set(ledgers)
        ledgers |= {start_ms: moments.at[start_ms] for start_ms in shifts}
        # Readings move a mode's score, but not its chance.
        samples = [HistorySample(ledgers[time_ms], 0, {}, frozenset()) for time_ms in sorted(ledgers)]
        for first in range(0, len(samples), _INSTANTS_AT_ONCE):
            for run, scores in risk_trend(pools, key, samples[first : first + _INSTANTS_AT_ONCE]):
                instants = [Instant(ledger, pools.sisters(key, ledger.time_ms), {}) for ledger, *_ in run]
                self._shifts[key].add(instants, scores, shifts)
                if self._in_full:
                    self.modes[key].add(instants, scores, window_starts_ms)

    def _ask_about_returns(self, key: MachineKey, stretch: _Stretch) -> None:
        moments = stretch.moments(key)
        shift_starts = [moments.at[start_ms] for start_ms in stretch.shifts[key.site]]
        questions = ((self._at_stop_start, moments.stop_starts), (self._at_shift_start, shift_starts))
        for coverage, ledgers in questions:
            for ledger in ledgers:
                if ledger.stoppage and ledger.current.state in DOWNTIME:
                    coverage.add(ledger, stretch.pools.past_stops(key, ledger.time_ms), self._aftermaths[key])


def _is_listed(ledger: Ledger) -> bool:
    """Whether it is known not to be stopped. The failures of a silent machine could not be seen."""
    return ledger.stoppage is None and ledger.silent_ms == 0

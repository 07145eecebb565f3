"""Past risk and availability, worked out for many samples of a history at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.pools import Pools
from pitwatch._monitor.samples import HistorySample, SampledHistory
from pitwatch._monitor.scoring import Instant, ModeTable, Scores
from pitwatch._monitor.signals import breaches
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.windows import ROLLING_MS
from pitwatch._site.model import Site
from pitwatch._site.shifts import shifts_between
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Ints
from pitwatch.methods.availability import TimeStatePicture

_NO_STOPPAGE = Stoppage(start_ms=-1, meter_ms=-1)


def risk_trend(
    pools: Pools, key: MachineKey, samples: Sequence[HistorySample]
) -> Iterator[tuple[list[HistorySample], Scores]]:
    """Yield each run of samples that can share a table, with its scores. A run is scored in one call."""
    if not samples:
        return
    site = pools.sites[key.site]
    settings = site.machine(key.machine)
    pools.read_days(key, samples[0].ledger.time_ms, samples[-1].ledger.time_ms)
    table: ModeTable | None = None
    run: list[HistorySample] = []
    instants: list[Instant] = []
    for sample in samples:
        sisters = pools.sisters(key, sample.ledger.time_ms)
        if table is None or not table.holds_for(sample.ledger, sisters):
            if table:
                yield run, table.score(instants)
            table, run, instants = ModeTable(site, key.machine, sample.ledger, sisters), [], []
        run.append(sample)
        instants.append(Instant(sample.ledger, sisters, breaches(settings, sample.readings)))
    if table:
        yield run, table.score(instants)


class WindowPicture(NamedTuple):
    end_ms: int
    window: str
    picture: TimeStatePicture


def window_trend(site: Site, history: SampledHistory) -> Iterator[WindowPicture]:
    """Each standing window's picture on each hour. A failure still open counts as far as it has got."""
    hourly = history.hourly
    if not hourly:
        return
    timeline = history.timeline
    ends_ms = np.array([sample.ledger.time_ms for sample in hourly])
    elapsed_ms = timeline.elapsed_ms(ends_ms)
    failure_totals = _FailureTotals(timeline.stoppages, hourly, ends_ms)
    for window, starts_ms in _window_starts(site, ends_ms).items():
        hours = (elapsed_ms - timeline.elapsed_ms(starts_ms)) / HOUR
        rows = zip(ends_ms.tolist(), hours.tolist(), failure_totals.since(starts_ms).tolist(), strict=True)
        for end_ms, hours_by_state, (failures, corrective_ms, lost_ms) in rows:
            # A picture's fields are the states in their order, and then the figures of the failures.
            fields = [*hours_by_state, failures, corrective_ms / HOUR, lost_ms / HOUR]
            yield WindowPicture(end_ms, window, TimeStatePicture(*fields))


def _window_starts(site: Site, ends_ms: Ints) -> dict[str, Ints]:
    starts_ms = {window: ends_ms - length_ms for window, length_ms in ROLLING_MS.items()}
    # On a change of shift, the picture is that of the shift that ends.
    shifts = shifts_between(site, int(ends_ms[0]) - 1, int(ends_ms[-1]))
    shift_starts_ms = np.array([shift.start_ms for shift in shifts])
    starts_ms["shift"] = shift_starts_ms[np.searchsorted(shift_starts_ms, ends_ms) - 1]
    return starts_ms


class _FailureTotals:
    """Adds up the failures that start in windows. One window ends at each sample."""

    def __init__(self, stoppages: Sequence[Stoppage], samples: list[HistorySample], ends_ms: Ints) -> None:
        self._ends_ms = ends_ms
        self._stoppage_starts_ms = [stoppage.start_ms for stoppage in stoppages]
        # Row n holds the totals of the first n stoppages.
        self._running_totals = np.cumsum(
            [_failure_figures(stoppage) for stoppage in (_NO_STOPPAGE, *stoppages)], axis=0
        )
        # A work order that is dated on the hour has ended by that hour, but belongs to the next window.
        started = np.searchsorted(self._stoppage_starts_ms, ends_ms)
        self._ended = np.minimum([sample.ended_stoppages for sample in samples], started)
        open_stoppages = [sample.ledger.stoppage or _NO_STOPPAGE for sample in samples]
        self._open_figures = np.array([_failure_figures(stoppage) for stoppage in open_stoppages])
        self._open_starts_ms = np.array([stoppage.start_ms for stoppage in open_stoppages])

    def since(self, starts_ms: Ints) -> Ints:
        """A row of `_failure_figures` for each window."""
        before_window = np.minimum(np.searchsorted(self._stoppage_starts_ms, starts_ms), self._ended)
        totals: Ints = self._running_totals[self._ended] - self._running_totals[before_window]
        opened_in_window = (starts_ms <= self._open_starts_ms) & (self._open_starts_ms < self._ends_ms)
        totals += np.where(opened_in_window[:, None], self._open_figures, 0)
        return totals


def _failure_figures(stoppage: Stoppage) -> tuple[int, int, int]:
    """What a stoppage adds to the count of failures, to their corrective time, and to their lost time."""
    return (1, stoppage.corrective_ms, stoppage.lost_ms) if stoppage.is_failure else (0, 0, 0)

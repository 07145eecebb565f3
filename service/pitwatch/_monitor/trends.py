"""Past figures as they stood at the time: on every hour, and whenever something happened."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.claims import Change
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.scoring import ModeTable, Scores, stopped_ms
from pitwatch._monitor.signals import Band, Reading, band_of, breaches
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.timeline import Timeline
from pitwatch._monitor.windows import ROLLING_MS
from pitwatch._site.model import Machine, Site
from pitwatch._site.shifts import shifts_between
from pitwatch._time import HOUR
from pitwatch.methods.availability import TimeStatePicture


class Crossing(NamedTuple):
    time_ms: int
    signal: str
    reading: Reading


class _Hour(NamedTuple):
    time_ms: int


class Sample(NamedTuple):
    """`events` are the failure modes that something happened to at this instant; None if nothing did."""

    ledger: Ledger
    ended: int
    readings: Mapping[str, Reading]
    events: frozenset[str] | None


@dataclass(frozen=True)
class Trend:
    """`samples` cover the range asked for. `timeline` also holds the windows that lead up to it."""

    samples: list[Sample]
    timeline: Timeline

    @property
    def hourly(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.ledger.time_ms % HOUR == 0]


def crossings(machine: Machine, readings: Mapping[str, Iterable[Reading]]) -> list[Crossing]:
    """The readings that take a signal into another band."""
    found = []
    for name, series in readings.items():
        band = Band.NORMAL
        for time_ms, same_instant in groupby(series, attrgetter("time_ms")):
            reading = max(same_instant)
            before, (band, _) = band, band_of(machine.signals[name], reading.value)
            if band is not before:
                found.append(Crossing(time_ms, name, reading))
    return sorted(found)


def trace(
    ledger: Ledger,
    past: Timeline,
    changes: Iterable[Change],
    span_ms: tuple[int, int],
    signals: tuple[Machine, Sequence[Crossing]] = (Machine(), ()),
) -> Trend:
    """Step `ledger`, which stands at the end of `past`, through the changes, and sample it over the span."""
    since_ms, until_ms = span_ms
    machine, crossed = signals
    starts, states = past.starts_ms.tolist(), past.states.tolist()
    stoppages = list(past.stoppages[: -1 if ledger.stoppage else None])
    samples: list[Sample] = []
    readings: dict[str, Reading] = {}
    hours = map(_Hour, range(since_ms + -since_ms % HOUR, until_ms + 1, HOUR))
    steps: Iterable[Change | Crossing | _Hour] = heapq.merge(
        changes, crossed, hours, key=attrgetter("time_ms")
    )
    for time_ms, happenings in groupby(steps, attrgetter("time_ms")):
        events = None
        for step in happenings:
            if isinstance(step, Change):
                if ended := ledger.apply(step):
                    stoppages.append(ended)
                if ledger.current.state != states[-1]:
                    starts.append(time_ms)
                    states.append(ledger.current.state)
                if stoppage := ended or (ledger.stoppage if ledger.current is step else None):
                    events = (events or frozenset()) | {stoppage.failure_mode, *stoppage.named}
            elif isinstance(step, Crossing):
                readings = readings | {step.signal: step.reading}
                events = (events or frozenset()) | set(machine.signals[step.signal].modes)
        changed = ledger.current.time_ms == time_ms
        if time_ms >= since_ms and (time_ms % HOUR == 0 or changed or events is not None):
            ledger.advance(time_ms)
            samples.append(Sample(ledger.copy(), len(stoppages), readings, events))
    ledger.advance(until_ms)
    stoppages += [ledger.stoppage] if ledger.stoppage else []
    return Trend(samples, Timeline(np.array(starts), np.array(states), stoppages))


def risk_trend(site: Site, machine: str, samples: Iterable[Sample]) -> Iterator[tuple[list[Sample], Scores]]:
    """Scores for runs of samples that share a table, so that each run is one vectorised call."""
    runs: list[tuple[ModeTable, list[Sample]]] = []
    for sample in samples:
        if not runs or not runs[-1][0].holds_for(sample.ledger):
            runs.append((ModeTable(site, machine, sample.ledger), []))
        runs[-1][1].append(sample)
    settings = site.machine(machine)
    for table, run in runs:
        meters_ms = [sample.ledger.meter_ms for sample in run]
        stops_ms = [stopped_ms(sample.ledger) for sample in run]
        yield run, table.score(meters_ms, stops_ms, [breaches(settings, sample.readings) for sample in run])


def window_trend(site: Site, trend: Trend) -> Iterator[tuple[int, str, TimeStatePicture]]:
    """Each standing window's picture on each hour. A failure then open counts as far as it has got."""
    hourly = trend.hourly
    if not hourly:
        return
    times = np.array([sample.ledger.time_ms for sample in hourly])
    # On a change of shift, the picture is that of the shift that ends.
    shifts = np.array([shift.start_ms for shift in shifts_between(site, int(times[0]) - 1, int(times[-1]))])
    windows = {name: times - length_ms for name, length_ms in ROLLING_MS.items()}
    windows["shift"] = shifts[np.searchsorted(shifts, times) - 1]

    stoppages = trend.timeline.stoppages
    totals = np.cumsum([(0, 0, 0), *map(_failure_figures, stoppages)], axis=0)
    opened = [sample.ledger.stoppage or Stoppage(-1, -1) for sample in hourly]
    open_figures = np.array(list(map(_failure_figures, opened)))
    open_starts = np.array([stoppage.start_ms for stoppage in opened])
    stoppage_starts = [stoppage.start_ms for stoppage in stoppages]
    # A work order dated on the hour has ended by it, but belongs to the next window.
    ended = np.minimum([sample.ended for sample in hourly], np.searchsorted(stoppage_starts, times))
    elapsed = trend.timeline.elapsed_ms(times)
    for name, starts in windows.items():
        hours = (elapsed - trend.timeline.elapsed_ms(starts)) / HOUR
        failures = totals[ended] - totals[np.minimum(np.searchsorted(stoppage_starts, starts), ended)]
        failures += open_figures * ((starts <= open_starts) & (open_starts < times))[:, None]
        for time_ms, spent, (count, corrective_ms, lost_ms) in zip(
            times.tolist(), hours.tolist(), failures.tolist(), strict=True
        ):
            yield time_ms, name, TimeStatePicture(*[*spent, count, corrective_ms / HOUR, lost_ms / HOUR])


def _failure_figures(stoppage: Stoppage) -> tuple[int, int, int]:
    return (1, stoppage.corrective_ms, stoppage.lost_ms) if stoppage.failure else (0, 0, 0)

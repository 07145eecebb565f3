"""The points of each series, from a sampled history. docs/influxdb.md is their schema."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from pitwatch._influx.protocol import Field, Point, tags
from pitwatch._monitor.claims import Origin
from pitwatch._monitor.documents import known_mtbf_h
from pitwatch._monitor.ledger import Ledger
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.mode_losses import losses_by_mode
from pitwatch._monitor.pools import Pools
from pitwatch._monitor.samples import HistorySample, SampledHistory
from pitwatch._monitor.scoring import Scores
from pitwatch._monitor.states import State
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._monitor.timeline import Timeline
from pitwatch._monitor.trends import risk_trend, window_trend
from pitwatch._site.model import Site
from pitwatch._time import DAY, HOUR, SECOND
from pitwatch.methods._arrays import Floats
from pitwatch.methods.availability import FORMULAS, TimeStatePicture

_LABELS = [state.label for state in State]


def machine_tags(site: Site, machine: str) -> str:
    return tags(machine=machine, simulated=str(site.machine(machine).simulated).lower(), site=site.name)


def line_tags(site: Site, line: str) -> str:
    return tags(line=line, simulated=str(site.line_is_simulated(line)).lower(), site=site.name)


def states(series: str, samples: Iterable[HistorySample]) -> Iterator[Point]:
    """A point at each change. There is one on each hour too: Grafana shows nothing before a range's first."""
    for sample in samples:
        current = sample.ledger.current
        time_ms = sample.ledger.time_ms
        if time_ms % HOUR == 0 or time_ms == current.time_ms:
            fields: dict[str, Field] = {
                "code": int(current.state),
                "assumed": int(current.origin is Origin.ASSUMED),
                "state": _LABELS[current.state],
                "failure_mode": current.failure_mode or "",
                "reason": current.reason or "",
            }
            yield Point(series, fields, time_ms)


def staleness(series: str, ledgers: Iterable[Ledger]) -> Iterator[Point]:
    for ledger in ledgers:
        yield Point(series, {"silent_s": (ledger.silent_ms or 0) / SECOND}, ledger.time_ms)


def hours(series: str, timeline: Timeline, starts_ms: Sequence[int], until_ms: int) -> Iterator[Point]:
    """The time in each state during each hour. The last hour counts only up to `until_ms`."""
    if not starts_ms:
        return
    ends_ms = np.minimum(np.array(starts_ms) + HOUR, until_ms)
    spent_h = (timeline.elapsed_ms(ends_ms) - timeline.elapsed_ms(starts_ms)) / HOUR
    for start_ms, spent in zip(starts_ms, spent_h.tolist(), strict=True):
        picture = TimeStatePicture(*spent)
        sums = {"up": picture.up_h, "downtime": picture.downtime_h}
        yield Point(series, dict(zip(_LABELS, spent, strict=True)) | sums, start_ms)


def failures(series: str, stoppages: Iterable[Stoppage]) -> Iterator[Point]:
    """A point for each failure mode that lost time. Its count is 0 if the failure went to another mode.

    Work orders can share an instant and a failure mode. They are then added up in one point.
    """
    for start_ms, together in groupby(stoppages, attrgetter("start_ms")):
        for mode, loss in losses_by_mode(together).items():
            fields = {
                "count": loss.failures,
                "downtime_h": loss.lost_ms / HOUR,
                "repair_h": loss.corrective_ms / HOUR,
            }
            yield Point(series + tags(failure_mode=mode), fields, start_ms)


def availability(series: str, site: Site, history: SampledHistory) -> Iterator[Point]:
    for end_ms, window, picture in window_trend(site, history):
        fields = {figure: getattr(picture, figure) for figure in FORMULAS}
        fields["mtbf_h"] = known_mtbf_h(picture)
        fields["failures"] = picture.failures
        yield Point(f"{series},window={window}", fields, end_ms)


def risk(pools: Pools, key: MachineKey, samples: Iterable[HistorySample]) -> Iterator[Point]:
    """The machine's risk, and each failure mode's forecast.

    The risk has a point each hour, and whenever something happened to any mode. A forecast has a point each
    day, and whenever something happened to its own mode.
    """
    tag_text = machine_tags(pools.sites[key.site], key.machine)
    wanted = [sample for sample in samples if sample.affected_modes or sample.ledger.time_ms % HOUR == 0]
    for run, scores in risk_trend(pools, key, wanted):
        yield from _risk_of_run(tag_text, run, scores)


def _risk_of_run(tag_text: str, run: list[HistorySample], scores: Scores) -> Iterator[Point]:
    table = scores.table
    elements = {
        element.name: element for subsystem in table.published.members for element in subsystem.members
    }
    forecast_figures = _forecast_figures(scores)
    worst_columns = scores.score.argmax(axis=1).tolist()
    any_failure = scores.chances.any_mode.tolist()
    on_sisters = scores.chances.on_sisters.tolist()
    downtime_h = scores.total_downtime_h(scores.chances, scores.repair_h).tolist()
    for row, sample in enumerate(run):
        time_ms = sample.ledger.time_ms
        score = float(scores.score[row, worst_columns[row]])
        overall: dict[str, Field] = {
            "score": score,
            "published": table.published.assessment.score,
            "probability": any_failure[row],
            "expected_downtime_h": downtime_h[row],
            "on_sisters": on_sisters[row],
            "level": table.scales.level(score),
            "worst": table.names[worst_columns[row]],
        }
        yield Point(f"risk{tag_text}", overall, time_ms)
        for column, mode in enumerate(table.names):
            if time_ms % DAY == 0 or mode in sample.affected_modes:
                fields = {name: float(values[row, column]) for name, values in forecast_figures.items()}
                if mode in elements:
                    fields["published"] = elements[mode].assessment.score
                yield Point(f"forecast{tag_text}{tags(failure_mode=mode)}", fields, time_ms)


def _forecast_figures(scores: Scores) -> dict[str, Floats]:
    """The fields of `forecast`. In each array, rows are instants and columns are failure modes."""
    return {
        "score": scores.score,
        "probability": scores.probability,
        "expected_downtime_h": scores.expected_downtime_h,
        "age_h": scores.age_h,
        "shape": scores.forecast.alone.mean_shape,
        "on_sisters": scores.forecast.modes_on_sisters,
        "occurrence": scores.occurrence,
        "severity": scores.severity,
        "detection": np.broadcast_to(scores.table.detection, scores.score.shape),
    }

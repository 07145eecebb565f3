"""A whole machine's chance of any failure, as it was given at the start of each shift."""

from collections.abc import Mapping, Sequence

import numpy as np

from pitwatch._analysis.scorecards import (
    CONSTANT_RATE,
    FLEET_AVERAGE,
    PITWATCH,
    WEIBULL_MLE,
    WITHOUT_SISTERS,
    Forecasts,
)
from pitwatch._analysis.trust.aftermath import Aftermath
from pitwatch._analysis.trust.moments import is_ageing
from pitwatch._analysis.trust.top_fifth import COUNTED_MS, ShiftEntries
from pitwatch._monitor.scoring import Instant, Scores
from pitwatch._site.shifts import Shift
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Floats
from pitwatch.methods._fleet_forecast import Chances
from pitwatch.methods.backtest import chance_at_average_rate, stream_baselines

# Years of a large fleet's shifts would not fit in memory as objects.
_ROW = np.dtype(
    [
        ("start_ms", np.int64),
        ("end_ms", np.int64),
        ("meter_ms", np.int64),
        ("is_running", np.bool_),
        ("within_shift", np.float64),
        ("within_horizon", np.float64),
        ("without_sisters", np.float64),
        ("fleet_average", np.float64),
    ]
)


class ShiftForecasts:
    """One machine's forecasts, at the start of each shift that it began with no open stop."""

    def __init__(self, aftermath: Aftermath, horizon_h: float) -> None:
        self._aftermath = aftermath
        self._horizon_h = horizon_h
        self._parts = [np.zeros(0, _ROW)]

    def add(self, instants: Sequence[Instant], scores: Scores, shifts: Mapping[int, Shift]) -> None:
        """Take those of the instants at which one of `shifts` starts."""
        asked = [(row, instant) for row, instant in enumerate(instants) if instant.ledger.time_ms in shifts]
        if not asked:
            return
        lengths_h = {row: _length_h(shifts[instant.ledger.time_ms]) for row, instant in asked}
        within = {hours: chances_within(scores, hours) for hours in {self._horizon_h, *lengths_h.values()}}
        without_sisters = _chances_without_sisters(scores, self._horizon_h)
        rows = [
            (
                ledger.time_ms,
                shifts[ledger.time_ms].end_ms,
                ledger.meter_ms,
                is_ageing(ledger),
                within[lengths_h[row]].any_mode[row],
                within[self._horizon_h].any_mode[row],
                without_sisters[row],
                chance_at_average_rate(
                    sisters.group.lives, sisters.group.operating_ms / HOUR, self._horizon_h
                ),
            )
            for row, (ledger, sisters, _) in asked
        ]
        self._parts.append(np.array(rows, _ROW))

    def forecasts(self, *, with_own_baselines: bool) -> Forecasts:
        """The windows that began with the machine running, and whose operating hours have all passed.

        Its own baselines need an aftermath that goes back to its first failure.
        """
        aftermath, horizon_ms = self._aftermath, round(self._horizon_h * HOUR)
        rows = np.concatenate(self._parts)
        rows = rows[rows["is_running"] & (rows["meter_ms"] + horizon_ms <= aftermath.meter_ms)]
        meters_ms = rows["meter_ms"]
        chances = {PITWATCH: rows["within_horizon"]}
        if with_own_baselines:
            chances[CONSTANT_RATE], chances[WEIBULL_MLE] = stream_baselines(
                aftermath.failure_meters_ms / HOUR, meters_ms / HOUR, self._horizon_h
            )
        chances |= {FLEET_AVERAGE: rows["fleet_average"], WITHOUT_SISTERS: rows["without_sisters"]}
        failed = aftermath.failures_between_meters(meters_ms, meters_ms + horizon_ms) > 0
        return Forecasts(failed.astype(np.float64), chances)

    def entries(self, until_ms: int) -> ShiftEntries:
        """Its entries in the watch lists of the shifts that had ended by `until_ms`."""
        rows = np.concatenate(self._parts)
        rows = rows[rows["end_ms"] <= until_ms]
        starts_ms = rows["start_ms"]
        return ShiftEntries(
            shift_start_ms=starts_ms,
            chance=rows["within_shift"],
            recent_failures=self._aftermath.failures_between(starts_ms - COUNTED_MS, starts_ms),
            failures=self._aftermath.failures_between(starts_ms, rows["end_ms"]),
        )


def chances_within(scores: Scores, horizon_h: float) -> Chances:
    is_scored = horizon_h == scores.table.scales.horizon_h
    return scores.chances if is_scored else scores.forecast.chances(horizon_h)


def _length_h(shift: Shift) -> float:
    return (shift.end_ms - shift.start_ms) / HOUR


def _chances_without_sisters(scores: Scores, horizon_h: float) -> Floats:
    """What scoring with `ALONE` gives, without the cost of scoring again.

    A machine with no mode of its own is then given one that has never failed, and any column is such a mode.
    """
    table = scores.table
    own_columns = [column for column, name in enumerate(table.names) if name in table.own_names] or [0]
    by_mode = scores.forecast.alone.probability(horizon_h)[:, own_columns]
    return np.asarray(1 - np.prod(1 - by_mode, axis=-1))

"""Replaying the hour meters of sister machines together, as if they had all started at the same moment."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pitwatch.methods._arrays import Floats, Ints
from pitwatch.methods._fleet_forecast import Ages, FleetForecast, OwnSums
from pitwatch.methods._pooling import MODE_MEMORY_H, SisterSums, shape_evidence
from pitwatch.methods.backtest import chance_at_average_rate
from pitwatch.methods.forecast import PRIOR_MEAN_LIFE_H, SHORTEST_LIFE_H, LifeSums

# So many forecasts of one machine are made at once, to limit the memory that is needed.
_FORECASTS_AT_ONCE = 20_000

# The hour meter at each renewal, and whether it was a failure.
Renewals = Sequence[tuple[float, bool]]


class PooledChances(NamedTuple):
    """The forecast, and the chance at the fleet's average rate. Rows are windows, and columns are modes."""

    pooled: Floats
    fleet_average: Floats


def replay_together(
    machines: Sequence[Mapping[str, Renewals]], starts_h: Floats, horizon_h: float
) -> list[PooledChances]:
    """Forecast each machine's modes, in their order, for those of `starts_h` that are before its last row.

    A window is forecast from nothing later than its start, on the machine or on any sister.
    """
    histories = [_MeterHistory(modes) for modes in machines]
    fleet = _FleetCounts.of(histories)
    chances = [history.no_chances(starts_h) for history in histories]
    at_once = max(1, _FORECASTS_AT_ONCE // max(map(len, machines)))
    for first in range(0, len(starts_h), at_once):
        at_h = starts_h[first : first + at_once]
        totals = np.asarray(sum(history.totals(at_h) for history in histories))
        for history, (pooled, fleet_average) in zip(histories, chances, strict=True):
            if count := np.count_nonzero(at_h < history.end_h):
                rows = slice(first, first + count)
                pooled[rows], fleet_average[rows] = history.forecast(
                    at_h[:count], horizon_h, totals[:count], fleet
                )
    return chances


class _Steps:
    """One run of lives. Entry n of each array is as it stood after n renewals."""

    def __init__(self, renewals: Iterable[tuple[float, bool]]) -> None:
        sums = [LifeSums()]
        renewed_h = [0.0]
        recent = [0.0]
        failures_h: list[float] = []
        lives_h: list[float] = []
        for meter_h, failed in sorted(renewals, key=lambda renewal: (renewal[0], not renewal[1])):
            life_h = meter_h - renewed_h[-1]
            completed = failed and life_h >= SHORTEST_LIFE_H
            sums.append(sums[-1].failed(life_h) if failed else sums[-1].censored(life_h))
            recent.append(recent[-1] * np.exp(-life_h / MODE_MEMORY_H) + completed)
            renewed_h.append(meter_h)
            if failed:
                failures_h.append(meter_h)
            if completed:
                lives_h.append(meter_h)
        self.sums = LifeSums.stack(sums).values
        self.renewed_h = np.array(renewed_h)
        self.recent = np.array(recent)
        # The meter at each failure, and at those of them that completed a life.
        self.failures_h = np.array(failures_h)
        self.lives_h = np.array(lives_h)

    def step_at(self, at_h: Floats) -> Ints:
        return np.searchsorted(self.renewed_h[1:], at_h, side="right")


class _FleetCounts(NamedTuple):
    """The meter at each failure and at the end of each completed life, on any machine, by mode and in all."""

    failures_h: dict[str, Floats]
    lives_h: dict[str, Floats]
    all_lives_h: Floats

    @classmethod
    def of(cls, histories: Sequence["_MeterHistory"]) -> "_FleetCounts":
        by_mode = defaultdict(list)
        for history in histories:
            for name, steps in history.modes.items():
                by_mode[name].append(steps)
        failures_h = {name: _merged(steps.failures_h for steps in runs) for name, runs in by_mode.items()}
        lives_h = {name: _merged(steps.lives_h for steps in runs) for name, runs in by_mode.items()}
        return cls(failures_h, lives_h, _merged(lives_h.values()))


class _MeterHistory:
    def __init__(self, modes: Mapping[str, Renewals]) -> None:
        self.modes = {name: _Steps(renewals) for name, renewals in modes.items()}
        self.end_h = max(steps.renewed_h[-1] for steps in self.modes.values())
        failures_h = _merged(steps.failures_h for steps in self.modes.values())
        self._stream = _Steps((meter_h, True) for meter_h in failures_h.tolist())

    def no_chances(self, starts_h: Floats) -> PooledChances:
        shape = (np.count_nonzero(starts_h < self.end_h), len(self.modes))
        return PooledChances(np.zeros(shape), np.zeros(shape))

    def totals(self, at_h: Floats) -> Floats:
        """Its part of the fleet: columns of its hours, lives, remembered lives, and evidence of shapes."""
        # Once its observation has ended, nothing changes, and one row stands for all.
        at_h = np.minimum(at_h[:1] if at_h[0] >= self.end_h else at_h, self.end_h)
        step = self._stream.step_at(at_h)
        sums = LifeSums(self._stream.sums[step])
        evidence = shape_evidence(sums, at_h - self._stream.renewed_h[step])
        return np.column_stack((at_h, _count_by(self._stream.lives_h, at_h), sums.count, evidence))

    def forecast(self, at_h: Floats, horizon_h: float, totals: Floats, fleet: _FleetCounts) -> PooledChances:
        own_lives = np.column_stack([_count_by(steps.lives_h, at_h) for steps in self.modes.values()])
        fleet_lives = np.column_stack([_count_by(fleet.lives_h[name], at_h) for name in self.modes])
        of_sisters = totals - self.totals(at_h)
        sisters = SisterSums(
            operating_h=np.maximum(of_sisters[:, 0], 0),
            lives=of_sisters[:, 1],
            shape_lives=of_sisters[:, 2],
            shape_evidence=of_sisters[:, 3:],
            mode_lives=fleet_lives - own_lives,
            all_mode_lives=_count_by(fleet.all_lives_h, at_h) - own_lives.sum(axis=1),
        )
        pooled = FleetForecast(*self._own_at(at_h), sisters).chances(horizon_h).by_mode
        failures = np.column_stack([_count_by(fleet.failures_h[name], at_h) for name in self.modes])
        return PooledChances(pooled, chance_at_average_rate(failures, totals[:, :1], horizon_h))

    def _own_at(self, at_h: Floats) -> tuple[OwnSums, Ages]:
        step = self._stream.step_at(at_h)
        failed_h = self._stream.renewed_h[step]
        modes = [(steps, steps.step_at(at_h)) for steps in self.modes.values()]
        renewed_h = np.column_stack([steps.renewed_h[step] for steps, step in modes])
        recent = np.column_stack([steps.recent[step] for steps, step in modes])
        sums = OwnSums(
            stream=LifeSums(self._stream.sums[step]),
            modes=LifeSums(np.stack([steps.sums[step] for steps, step in modes], axis=1)),
            recent_lives=recent * np.exp(np.minimum((renewed_h - failed_h[:, None]) / MODE_MEMORY_H, 700)),
            prior_mean_life_h=np.full(len(modes), PRIOR_MEAN_LIFE_H),
            is_graded=np.zeros(len(modes)),
        )
        return sums, Ages(at_h, at_h - failed_h, at_h[:, None] - renewed_h)


def _merged(meters_h: Iterable[Floats]) -> Floats:
    return np.sort(np.concatenate(list(meters_h)))


def _count_by(meters_h: Floats, at_h: Floats) -> Floats:
    return np.searchsorted(meters_h, at_h, side="right").astype(np.float64)

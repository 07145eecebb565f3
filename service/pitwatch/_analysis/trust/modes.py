"""Each failure mode's chance, in whole windows of operating hours from the machine's hour 0."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitwatch._analysis.scorecards import FLEET_AVERAGE, PITWATCH, WITHOUT_SISTERS, Forecasts
from pitwatch._analysis.trust.machines import chances_within
from pitwatch._monitor.experience import NEVER_FAILED
from pitwatch._monitor.mode_losses import ModeLoss
from pitwatch._monitor.scoring import Instant, ModeTable, Scores, prior_mean_life_h
from pitwatch._sheets.meters import MachineMode
from pitwatch._store.records import MachineRecord
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Floats
from pitwatch.methods.backtest import Replay, chance_at_average_rate, replay

_ROW = np.dtype([("pitwatch", np.float64), ("fleet_average", np.float64), ("is_known", np.bool_)])


class ModeForecasts:
    """One machine's forecasts of every mode that it has had, or that the service listed for it."""

    def __init__(self, record: MachineRecord, meter_ms: int, until_ms: int, horizon_h: float) -> None:
        self._record = record
        self._horizon_h = horizon_h
        self._never_renewed = [(meter_ms / HOUR, False)]
        self._renewals = record.renewals(until_ms)
        # This also refuses a horizon that gives too many windows, before any work is spent on them.
        windows = len(self._replay_alone("").starts_h)
        self._is_asked = np.zeros(windows, dtype=bool)
        self._rows: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(windows, _ROW))

    def add(self, instants: Sequence[Instant], scores: Scores, starts_ms: set[int]) -> None:
        """Take those of the instants at which a whole window starts."""
        rows = [
            row
            for row, instant in enumerate(instants)
            if instant.ledger.time_ms in starts_ms and self._window_of(instant) < len(self._is_asked)
        ]
        if not rows:
            return
        asked = [instants[row] for row in rows]
        ledger, sisters, _ = asked[0]
        known = scores.table.own_names | sisters.mode_names
        table, chances = scores.table, chances_within(scores, self._horizon_h).by_mode[rows]
        if unknown := self._renewals.keys() - set(table.names):
            # A column for a mode that nobody has had yet does not change the chances of the others.
            hindsight = dict.fromkeys(unknown, ModeLoss())
            table = ModeTable(self._record.site, self._record.name, ledger, sisters, hindsight)
            chances = chances_within(table.score(asked), self._horizon_h).by_mode
        windows = np.array([self._window_of(instant) for instant in asked])
        averages = self._chances_at_fleet_average(asked, table.names)
        self._is_asked[windows] = True
        for column, name in enumerate(table.names):
            of_mode = self._rows[name]
            of_mode["pitwatch"][windows] = chances[:, column]
            of_mode["fleet_average"][windows] = averages[:, column]
            of_mode["is_known"][windows] = name in known

    def results(self) -> "ModeResults":
        replays, had, known = {}, [], []
        asked = self._is_asked
        for name in [*self._renewals, *sorted(self._rows.keys() - self._renewals.keys())]:
            rows, alone = self._rows[name], self._replay_alone(name)
            pooled = {PITWATCH: rows["pitwatch"], FLEET_AVERAGE: rows["fleet_average"]}
            chances = {**Forecasts.of(alone).chances, **pooled, WITHOUT_SISTERS: alone.pitwatch}
            forecasts = Forecasts(alone.failed, chances)
            known.append(forecasts.only(rows["is_known"]))
            if name in self._renewals:
                had.append(forecasts.only(asked))
                windows = replace(alone, pitwatch=rows["pitwatch"])
                asked_windows = Replay(**{field: values[asked] for field, values in vars(windows).items()})
                replays[MachineMode(self._record.name, name)] = asked_windows
        return ModeResults(replays, Forecasts.joined(had), Forecasts.joined(known))

    def _window_of(self, instant: Instant) -> int:
        return round(instant.ledger.meter_ms / HOUR / self._horizon_h)

    def _replay_alone(self, name: str) -> Replay:
        """The mode is forecast with the prior and the forgetting that the service uses for it."""
        site = self._record.site
        prior_h = prior_mean_life_h(site.risk.scales, site.machine(self._record.name).modes.get(name))
        renewals = self._renewals.get(name, self._never_renewed)
        return replay(renewals, self._horizon_h, prior_h, site.risk.forgetting)

    def _chances_at_fleet_average(self, instants: Sequence[Instant], names: Sequence[str]) -> Floats:
        groups = [instant.sisters.group for instant in instants]
        lives = np.array([[group.modes.get(name, NEVER_FAILED).lives for name in names] for group in groups])
        operating_h = np.array([[group.operating_ms / HOUR] for group in groups])
        return chance_at_average_rate(lives, operating_h, self._horizon_h)


class ModeResults(NamedTuple):
    """Two choices of which modes to score.

    `replays` and `had` hold the modes that each machine has had, in all its windows. That choice uses
    hindsight, because such a mode is sure to come. `known` holds the modes that the service listed for the
    machine when each window started, whether or not they ever came.
    """

    replays: dict[MachineMode, Replay]
    had: Forecasts
    known: Forecasts

    @classmethod
    def joined(cls, of_machines: Iterable["ModeResults"]) -> "ModeResults":
        parts = list(of_machines)
        return cls(
            replays={key: windows for part in parts for key, windows in part.replays.items()},
            had=Forecasts.joined([part.had for part in parts]),
            known=Forecasts.joined([part.known for part in parts]),
        )

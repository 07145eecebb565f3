"""A machine's recent risk and readings, for its page and for the API."""

import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pitwatch._monitor.experience import NO_EXPERIENCE, Experience
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.pools import Pools
from pitwatch._monitor.present import MachinePresent
from pitwatch._monitor.samples import HistorySample
from pitwatch._monitor.scoring import Scores
from pitwatch._monitor.trends import risk_trend
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.pools import read_experience
from pitwatch._store.records import MachineRecord, machine_keys
from pitwatch._time import DAY, MINUTE

_MOST_SIGNALS = 12
# Of the readings in each stretch of this length, only the lowest and the highest are kept.
_READINGS_STEP_MS = 10 * MINUTE

Points = list[tuple[float, float]]


class Trends(NamedTuple):
    """Each point is a time in milliseconds and a value."""

    risk: Points
    signals: dict[str, Points]


def read_trends(db: Database, sites: Sites, machine: MachinePresent) -> Trends:
    """A week's risk by the hour, and a day's readings. Signals with limits come first."""
    now_ms = machine.now_ms
    week_ago_ms = now_ms - 7 * DAY
    listed = machine.site.machine(machine.name).signals
    names = sorted(machine.readings, key=lambda name: (name not in listed, name))[:_MOST_SIGNALS]
    key = MachineKey(machine.site.name, machine.name)
    with db.reading():
        record = MachineRecord(db, sites, key)
        hourly = record.sampled_history(week_ago_ms, week_ago_ms, now_ms).hourly
        signals = {name: record.extremes(name, now_ms - DAY, now_ms, _READINGS_STEP_MS) for name in names}
        runs = _week_of_risk(db, sites, machine, hourly)
    risk: Points = []
    for samples, scores in runs:
        times_ms = [sample.ledger.time_ms for sample in samples]
        worst_scores = scores.score.max(axis=1).tolist()
        risk += zip(times_ms, worst_scores, strict=True)
    risk.append((now_ms, machine.overall.score))
    return Trends(risk, signals)


class _WeekOfSisters:
    """One group's pools. Each request has a connection of its own, so `db` is set for each."""

    def __init__(self, db: Database, sites: Sites) -> None:
        self.db = db
        self.pools = Pools(
            sites, machine_keys(db, sites), lambda key, days_ms: read_experience(self.db, sites, key, days_ms)
        )


# Reading a week of every sister is too slow to do for each page. The live fleet makes a new total whenever
# the day or any sister's past changes, so what was read stays true for as long as that total is in use.
_weeks: WeakKeyDictionary[Experience, _WeekOfSisters] = WeakKeyDictionary()
_weeks_lock = threading.Lock()


def _week_of_risk(
    db: Database, sites: Sites, machine: MachinePresent, hourly: list[HistorySample]
) -> list[tuple[list[HistorySample], Scores]]:
    total = machine.risk.sisters.group
    with _weeks_lock:
        week = _weeks.get(total) or _WeekOfSisters(db, sites)
        week.db = db
        if total is not NO_EXPERIENCE:
            _weeks[total] = week
        return list(risk_trend(week.pools, MachineKey(machine.site.name, machine.name), hourly))

"""Replaying stored history against a site file's rules, to see what they would have raised.

The fleet and the alerter are the service's own. Only the source of the events and the clock differ.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple

from pitwatch._alerts.actions import Action, act_on
from pitwatch._alerts.alerter import Alerter
from pitwatch._alerts.checker import RuleChecker
from pitwatch._alerts.documents import alert_document
from pitwatch._alerts.lifecycle import Alert
from pitwatch._alerts.open_alerts import OpenAlerts
from pitwatch._monitor.fleet import Fleet
from pitwatch._monitor.machine import MachineKey, News
from pitwatch._monitor.sisters import SisterGroup
from pitwatch._site.periods import TimeRange
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.pools import read_experience
from pitwatch._store.records import MachineRecord, machine_keys
from pitwatch._store.selection import Selection
from pitwatch._time import HOUR, MINUTE, Clock

# How often time passes in a rehearsal. In the live service it passes every few seconds.
_TICK_MS = 10 * MINUTE
_USUAL_LENGTH = "30d"


@dataclass(frozen=True)
class RehearsalRequest:
    """Which machines and which time to rehearse, as the user wrote them."""

    site: str | None = None
    machines: list[str] | None = None
    start: str | None = None
    end: str | None = None
    last: str | None = None


class RuleCount(NamedTuple):
    rule: str
    alerts: int
    notifications: int


@dataclass(frozen=True)
class RehearsalSummary:
    """The rule with the most alerts comes first. Each alert is as it was left at the end."""

    period: TimeRange
    rules: list[RuleCount]
    notifications_per_hour: float
    notifications_in_busiest_hour: int
    alerts: list[Alert]
    # By the alert's id, how long it stood and asked for attention.
    attention_ms: Counter[int]

    def document(self, sites: Sites) -> dict[str, object]:
        return {
            "rules": [count._asdict() for count in self.rules],
            "notifications_per_hour": self.notifications_per_hour,
            "busiest_hour": self.notifications_in_busiest_hour,
            "alerts": [
                alert_document(alert, sites[alert.site]) | {"attention_h": self.attention_ms[alert.id] / HOUR}
                for alert in self.alerts
            ],
        }


class Rehearsed(NamedTuple):
    alerts: OpenAlerts
    # The ids of the alerts that asked for attention at each tick.
    asking: list[list[int]]


class _PastEvent(NamedTuple):
    time_ms: int
    key: MachineKey
    news: News


class _Tick(NamedTuple):
    time_ms: int


def rehearse_and_count(
    db: Database, sites: Sites, request: RehearsalRequest, clock: Clock, warn: Callable[[list[str]], None]
) -> RehearsalSummary:
    selection = Selection.of(db, sites, request.site, request.machines, warn)
    last = request.last
    if not last and not request.start:
        last = _USUAL_LENGTH
    period = selection.time_range(request.start, request.end, last, {}, clock())
    return _summarise(rehearse(db, sites, selection.keys, period.start_ms, period.end_ms), period)


def rehearse(db: Database, sites: Sites, keys: Iterable[MachineKey], start_ms: int, end_ms: int) -> Rehearsed:
    """Every step and message that these machines' alerts would have made. Nothing is stored or sent.

    Each alert is taken to be acknowledged at the next tick, so nothing escalates. Gateways are not replayed.
    """
    with db.reading():
        judged = set(keys)
        all_keys = machine_keys(db, sites)
        # Their sisters' states are replayed too, to know what is usual.
        groups = {SisterGroup.of(sites[key.site], key.machine) for key in judged}
        records = [
            MachineRecord(db, sites, key)
            for key in all_keys
            if SisterGroup.of(sites[key.site], key.machine) in groups
        ]
        judged_records = [record for record in records if record.key in judged]
        start_ms = max(start_ms, _first_event_ms(judged_records) or end_ms)
        monitors = [record.monitor(start_ms, until_ms=start_ms - 1) for record in records]
        fleet = Fleet(sites, partial(read_experience, db, sites), monitors, all_keys)
        alerter = Alerter(fleet, RuleChecker(), start_ms, rehearsing=True, judged=judged)
        alerter.measure_levels(start_ms)
        asking = []
        for happening in _in_time_order(records, judged_records, start_ms, end_ms):
            if isinstance(happening, _Tick):
                _pass_time(fleet, alerter, happening.time_ms)
                asking.append(
                    [alert.id for alert in alerter.alerts.open.values() if alert.asks_for_attention]
                )
            else:
                _take(fleet, alerter, happening)
    return Rehearsed(alerter.alerts, asking)


def _summarise(result: Rehearsed, period: TimeRange) -> RehearsalSummary:
    """Each page counts as one notification, however many contacts it would go to."""
    rehearsed = result.alerts
    ticks_asking = Counter(chain.from_iterable(result.asking))
    alerts_by_rule = Counter(alert.rule for alert in rehearsed.changed.values())
    pages = [dispatch for dispatch in rehearsed.dispatches if dispatch.is_page]
    notifications_by_rule = Counter(page.alert.rule for page in pages)
    notifications_by_hour = Counter(page.time_ms // HOUR for page in pages)
    length_h = (period.end_ms - period.start_ms) / HOUR
    return RehearsalSummary(
        period=period,
        rules=[
            RuleCount(rule, alerts=count, notifications=notifications_by_rule[rule])
            for rule, count in alerts_by_rule.most_common()
        ],
        notifications_per_hour=len(pages) / max(1, length_h),
        notifications_in_busiest_hour=max(notifications_by_hour.values(), default=0),
        alerts=list(rehearsed.changed.values()),
        attention_ms=Counter({number: ticks * _TICK_MS for number, ticks in ticks_asking.items()}),
    )


def _take(fleet: Fleet, alerter: Alerter, event: _PastEvent) -> None:
    fleet.take(event.key, event.news)
    if event.news.readings and alerter.alerts.delays:
        # A rule's delay may end long before the next tick, so meanwhile every reading brings a check.
        fleet.mark_changed(event.key)
    if changed := fleet.score_changed(event.time_ms, rescore_for_age=bool(event.news.claims)):
        alerter.check(changed, event.time_ms)


def _pass_time(fleet: Fleet, alerter: Alerter, now_ms: int) -> None:
    alerts = alerter.alerts
    for alert in list(alerts.open.values()):
        if alert.state.endswith("unacknowledged"):
            act_on(alerts, alert, Action("acknowledged", author=""), now_ms)

    def clock() -> int:
        return now_ms

    # Scoring for age alone is most of the work, so a rehearsal does it only on the hour.
    for _ in chain(fleet.pass_time(clock, rescore_for_age=now_ms % HOUR == 0), alerter.check_all(clock)):
        pass

    # The live service saves these and then frees them. Here they are only freed.
    alerter.checker.new_marks.clear()
    for machine in fleet.machines.values():
        machine.history.checkpoints.clear()


def _first_event_ms(records: Sequence[MachineRecord]) -> int | None:
    firsts_ms = (record.first_ms(record.streams) for record in records)
    return min(filter(None, firsts_ms), default=None)


def _in_time_order(
    records: Sequence[MachineRecord], with_readings: Sequence[MachineRecord], start_ms: int, end_ms: int
) -> Iterable[_PastEvent | _Tick]:
    """An event that falls on a tick comes before that tick."""
    streams: list[Iterable[_PastEvent | _Tick]] = [
        _state_events(record, start_ms, end_ms - 1) for record in records
    ]
    for record in with_readings:
        for name, signal in record.site.machine(record.name).signals.items():
            if signal.limits:
                streams.append(_reading_events(record, name, start_ms, end_ms - 1))
    first_tick_ms = start_ms + -start_ms % _TICK_MS
    streams.append(map(_Tick, range(first_tick_ms, end_ms, _TICK_MS)))
    return heapq.merge(*streams, key=attrgetter("time_ms"))


def _state_events(record: MachineRecord, since_ms: int, until_ms: int) -> Iterator[_PastEvent]:
    for time_ms, claims in groupby(record.claims(since_ms, until_ms), attrgetter("start_ms")):
        yield _PastEvent(time_ms, record.key, News(claims=list(claims), readings={}))


def _reading_events(record: MachineRecord, signal: str, since_ms: int, until_ms: int) -> Iterator[_PastEvent]:
    for reading in record.readings(signal, since_ms, until_ms):
        if reading.time_ms >= since_ms:
            yield _PastEvent(reading.time_ms, record.key, News(claims=(), readings={signal: reading}))

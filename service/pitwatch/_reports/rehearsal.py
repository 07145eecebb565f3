"""Replaying stored history against a site file's rules, to see what they would have raised."""

import heapq
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from pitwatch._alerts.lifecycle import Step
from pitwatch._alerts.watch import Watch
from pitwatch._monitor.claims import Claim
from pitwatch._monitor.fleet import LiveMachine
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.windows import MEMORY_MS
from pitwatch._store.records import Record
from pitwatch._time import HOUR, MINUTE

TICK_MS = 10 * MINUTE


def rehearse(records: Iterable[Record], start_ms: int, end_ms: int) -> list[Step]:
    """The service's own rules, looked at every ten minutes and at each event that matters.

    Each alert is taken to be acknowledged at the next look, so nothing escalates. Gateways are not replayed.
    """
    watch, records = Watch(), list(records)
    start_ms = max(
        start_ms, min((first for it in records if (first := it.first_ms(it.streams))), default=end_ms)
    )
    machines = [
        LiveMachine(
            it.site,
            it.name,
            it.history(start_ms - MEMORY_MS, start_ms - 1),
            it.latest_readings(start_ms - 1),
            it.gateway(),
        )
        for it in records
    ]
    for machine in machines:
        machine.refresh(start_ms)
    ticks = ((time_ms, None, "", None) for time_ms in range(start_ms + -start_ms % TICK_MS, end_ms, TICK_MS))
    streams = [
        it for pair in zip(records, machines, strict=True) for it in _streams(*pair, start_ms, end_ms - 1)
    ]
    for now_ms, subject, signal, event in heapq.merge(*streams, ticks, key=itemgetter(0)):
        if subject is None:
            _tick(watch, machines, now_ms)
        elif isinstance(event, Reading):
            if subject.note_reading(signal, event) or watch.book.delays:
                subject.refresh(now_ms, rescore=False)
                watch.check(subject, now_ms, thorough=False)
        elif event:
            subject.history.extend(event)
            if subject.history.ledger.current != subject.status.ledger.current:
                subject.refresh(now_ms)
                watch.check(subject, now_ms, thorough=False)
    return watch.book.steps


def _tick(watch: Watch, machines: list[LiveMachine], now_ms: int) -> None:
    for alert in list(watch.book.open.values()):
        if not alert.acknowledged_ms:
            watch.book.record(Step(alert.acknowledged("", now_ms), now_ms, "acknowledged"))
    for machine in machines:
        machine.history.checkpoints.clear()
        machine.history.forget_before(now_ms - MEMORY_MS)
        machine.refresh(now_ms, rescore=now_ms % HOUR == 0)
        watch.check(machine, now_ms, thorough=True)
    watch.new_marks.clear()


_Happening = tuple[int, LiveMachine | None, str, Reading | list[Claim] | None]


def _streams(
    record: Record, machine: LiveMachine, since_ms: int, until_ms: int
) -> Iterator[Iterable[_Happening]]:
    claims = groupby(record.claims(since_ms, until_ms), itemgetter(0))
    yield ((time_ms, machine, "", list(same)) for time_ms, same in claims)
    for name, signal in record.site.machine(record.name).signals.items():
        readings = record.readings(name, since_ms, until_ms) if signal.limits else []
        yield [(it.time_ms, machine, name, it) for it in readings if it.time_ms >= since_ms]

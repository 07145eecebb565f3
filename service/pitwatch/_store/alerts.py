"""Alerts and their audit trail, and what the rules must remember through a restart."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from pitwatch._alerts.checker import RuleChecker
from pitwatch._alerts.findings import Finding, Priority
from pitwatch._alerts.holds import Round, Telling
from pitwatch._alerts.lifecycle import Alert, AlertKey, Hold, Step, Told
from pitwatch._alerts.marks import MARK_EVERY_MS, start_of_mark
from pitwatch._alerts.open_alerts import Delay, OpenAlerts
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.signals import Reading
from pitwatch._site.alerting import LONGEST_WINDOW_H
from pitwatch._store.database import Database
from pitwatch._time import HOUR

_FIELDS = [field.name for field in fields(Alert)]
_COLUMNS = ", ".join(_FIELDS)
_JSON_COLUMNS: dict[str, TypeAdapter[Any]] = {
    "finding": TypeAdapter(Finding),
    "told": TypeAdapter(Told),
    "holds": TypeAdapter(tuple[Hold, ...]),
}
_CONVERTED_COLUMNS = {
    "priority": Priority,
    "shelved_priority": Priority,
    "needs_answer": bool,
    "out_of_service": bool,
}


class TrailEntry(NamedTuple):
    time_ms: int
    event: str
    author: str | None
    text: str


def list_alerts(db: Database, *, standing_at_ms: int | None = None, limit: int = -1) -> list[Alert]:
    """Return the latest `limit` alerts, oldest first.

    With `standing_at_ms`, only alerts that had been raised and had not cleared at that instant count.
    """
    standing = "?1 IS NULL OR (raised_ms <= ?1 AND coalesce(cleared_ms > ?1, 1))"
    return _select(db, f"{standing} ORDER BY id DESC LIMIT ?2", standing_at_ms, limit)[::-1]


def find_alert(db: Database, number: int) -> Alert | None:
    alerts = _select(db, "id = ?", number)
    return alerts[0] if alerts else None


def audit_trail(db: Database, alert: int) -> list[TrailEntry]:
    rows = db.execute(
        "SELECT time_ms, event, author, text FROM alert_steps WHERE alert = ? ORDER BY id", (alert,)
    )
    return list(map(TrailEntry._make, rows))


def load_checker(db: Database) -> RuleChecker:
    delays = db.execute("SELECT site, machine, rule, signal, since_ms, priority FROM alert_delays")
    tellings = db.execute("SELECT site, machine, rule, signal, side, round, time_ms, priority FROM tellings")
    alerts = OpenAlerts(
        open={alert.key: alert for alert in _select(db, "NOT closed")},
        delays={AlertKey(*key): Delay(since_ms, Priority(priority)) for *key, since_ms, priority in delays},
        last_told={
            Round(AlertKey(*key), side, number): Telling(time_ms, Priority(priority))
            for *key, side, number, time_ms, priority in tellings
        },
        # A restore sets the fact, so that the ids which were used after the backup are not used again.
        last_id=max(db.value("SELECT coalesce(max(id), 0) FROM alerts"), db.fact("last_alert_id") or 0),
    )
    checker = RuleChecker(alerts, missed_marks=partial(_marks_in_journal, db))
    marks = db.execute("SELECT site, machine, name, time_ms, value FROM marks ORDER BY time_ms")
    for site, machine, name, time_ms, value in marks:
        checker.remember(MachineKey(site, machine), name, Reading(time_ms, value))
    return checker


def _marks_in_journal(
    db: Database, key: MachineKey, signal: str, since_ms: int, before_ms: int
) -> Iterator[Reading]:
    """The first reading from a gateway in each ten minutes. It seeks each, and reads none of the rest."""
    query = """SELECT time_ms, value FROM machines m JOIN streams s ON s.machine = m.id
               CROSS JOIN events ON stream = s.id
               WHERE (site, name, signal) = (?, ?, ?) AND time_ms >= ? AND time_ms < ?
                 AND seq NOT IN (SELECT seq FROM imported_readings)
               ORDER BY time_ms LIMIT 1"""
    while row := db.execute(query, (*key, signal, since_ms, before_ms)).fetchone():
        mark = Reading._make(row)
        yield mark
        since_ms = start_of_mark(mark.time_ms) + MARK_EVERY_MS


def save_alert(db: Database, alert: Alert) -> None:
    row = {name: getattr(alert, name) for name in _FIELDS}
    for name, adapter in _JSON_COLUMNS.items():
        row[name] = adapter.dump_json(row[name]).decode()
    placeholders = ", ".join("?" for _ in row)
    db.execute(
        f"REPLACE INTO alerts ({_COLUMNS}, closed) VALUES ({placeholders}, ?)",
        (*row.values(), alert.state == "cleared"),
    )


def save_step(db: Database, step: Step) -> None:
    db.execute(
        "INSERT INTO alert_steps VALUES (NULL, ?, ?, ?, ?, ?)",
        (step.alert.id, step.time_ms, step.event, step.author, step.text),
    )


def save_delays(db: Database, delays: Mapping[AlertKey, Delay]) -> None:
    db.execute("DELETE FROM alert_delays")
    rows = [(*key, *delay) for key, delay in delays.items()]
    db.executemany("INSERT INTO alert_delays VALUES (?, ?, ?, ?, ?, ?)", rows)


def save_tellings(db: Database, tellings: Mapping[Round, Telling], saved: Mapping[Round, Telling]) -> None:
    """Write only what differs from `saved`, which is what the table holds."""
    db.executemany(
        "DELETE FROM tellings WHERE (site, machine, rule, signal, side, round) = (?, ?, ?, ?, ?, ?)",
        [(*gone.key, gone.side, gone.number) for gone in saved.keys() - tellings.keys()],
    )
    db.executemany(
        "REPLACE INTO tellings VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [(*told.key, told.side, told.number, *telling) for told, telling in tellings.items() - saved.items()],
    )


def save_marks(db: Database, marks: Iterable[tuple[MachineKey, str, Reading]], now_ms: int) -> None:
    window_ms = LONGEST_WINDOW_H * HOUR
    # Marks that are dated well after now were made by a clock that has been put back.
    db.execute("DELETE FROM marks WHERE time_ms < ? OR time_ms > ?", (now_ms - window_ms, now_ms + HOUR))
    db.executemany(
        "REPLACE INTO marks VALUES (?, ?, ?, ?, ?)",
        [(mark.time_ms, key.site, key.machine, name, mark.value) for key, name, mark in marks],
    )


def _select(db: Database, where: str, *parameters: object) -> list[Alert]:
    return list(map(_alert_of, db.execute(f"SELECT {_COLUMNS} FROM alerts WHERE {where}", parameters)))


def _alert_of(row: tuple[Any, ...]) -> Alert:
    values = dict(zip(_FIELDS, row, strict=True))
    for name, adapter in _JSON_COLUMNS.items():
        values[name] = adapter.validate_json(values[name])
    for name, convert in _CONVERTED_COLUMNS.items():
        values[name] = convert(values[name])
    return Alert(**values)

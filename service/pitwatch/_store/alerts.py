"""Alerts, as they were raised."""

from typing import NamedTuple

from pitwatch._alerts.rules import Finding
from pitwatch._monitor.fleet import MachineKey
from pitwatch._store.database import Database


class Alert(NamedTuple):
    id: int
    site: str
    machine: str
    rule: str
    raised_ms: int
    cleared_ms: int | None
    value: float
    message: str


def raise_alert(db: Database, key: MachineKey, rule: str, now_ms: int, finding: Finding) -> Alert:
    row = db.execute(
        """INSERT INTO alerts (site, machine, rule, raised_ms, value, message)
           VALUES (?, ?, ?, ?, ?, ?) RETURNING *""",
        (*key, rule, now_ms, *finding),
    ).fetchone()
    return Alert(*row)


def clear_alert(db: Database, alert: Alert, now_ms: int) -> None:
    db.execute("UPDATE alerts SET cleared_ms = ? WHERE id = ?", (now_ms, alert.id))


def list_alerts(db: Database, *, active_only: bool = False, standing_at_ms: int = 0) -> list[Alert]:
    where = "WHERE cleared_ms IS NULL" if active_only else ""
    return list(map(Alert._make, db.execute(f"SELECT * FROM alerts {where} ORDER BY id")))

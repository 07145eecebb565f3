"""Sheets of lives for a fit, and of hour meters for a backtest."""

import re

from pitwatch import InputError
from pitwatch._tables.names import plain
from pitwatch._tables.table import Row, Table

_FAILED = "=failure, =status, =event, =state, =falhou, =falla"
LIFE_ROLES = {
    "meter": "cumulative, =t, hour meter",
    "hours": "=life, =lifetime, =tbf, =time, =age, =horas, =jam, hours",
    "failed": _FAILED,
    "censored": "censored at end, =suspended",
    "count": "=quantity, =qty, =units, =n",
}
METER_ROLES = {
    "machine": "=unit, =asset, =equipment",
    "hours": "=t, cumulative, meter, =smu, =horas",
    "failed": _FAILED,
    "failure_mode": "",
}
_YES = {"1", "true", "yes", "y", "f", "failed", "failure", "fail", "action", "sim", "si", "ya"}
_NO = {
    "0",
    "false",
    "no",
    "n",
    "s",
    "c",
    "censored",
    "suspended",
    "suspension",
    "running",
    "end",
    "nao",
    "tidak",
}


def read_lives(table: Table, end_h: float | None) -> tuple[list[tuple[float, bool, int]], bool]:
    """Each life's hours, whether it failed, and its count; and whether they are one machine's, in turn."""
    cumulative = "meter" in table and "hours" not in table
    table.require("meter" if cumulative else "hours")
    lives = []
    for row in table.whole_rows(1_000_000):
        count = row.figure("count", 0, 1e6) if row.text("count") else 1
        if count % 1:
            raise row.fault("must be a whole number", "count")
        lives.append((row.figure("meter" if cumulative else "hours", 0, 1e9), _failed(row), int(count)))
    if cumulative:
        meters = sorted(lives) + ([(end_h, False, 1)] if end_h else [])
        if end_h and end_h < max(lives)[0]:
            raise InputError(f"--end is before the last failure, at {max(lives)[0]:g} h")
        return [
            (at - before[0], failed, 1)
            for before, (at, failed, _) in zip([(0,), *meters], meters, strict=False)
        ], True
    hours = [life[0] for life in lives]
    # A list in order of size has lost the order of time, and censored rows within it are other units.
    unsorted = sorted(hours) not in (hours, hours[::-1])
    return lives, unsorted and all(failed and count == 1 for _, failed, count in lives[:-1]) and lives[-1][
        2
    ] == 1


def read_meters(table: Table) -> dict[tuple[str, str], list[tuple[float, bool]]]:
    """The renewals of each machine and mode. A machine's row without a failure ends all its modes too."""
    table.require("hours")
    found: dict[tuple[str, str], list[tuple[float, bool]]] = {}
    for row in table.whole_rows(1_000_000):
        key = row.name("machine") if "machine" in table else "machine", row.text("failure_mode")
        found.setdefault(key, []).append((row.figure("hours", 0, 1e9), _failed(row)))
    ends = {key: own for key, own in found.items() if not key[1] and not any(failed for _, failed in own)}
    with_modes = {machine for machine, mode in found if mode}
    return {
        (machine, mode): own + ends.get((machine, ""), []) * bool(mode)
        for (machine, mode), own in found.items()
        if (machine, mode) not in ends or machine not in with_modes
    }


def _failed(row: Row) -> bool:
    role = next((role for role in ("failed", "censored") if role in row.table), None)
    if role is None:
        return True
    word = re.sub(r"[.,]0+$", "", row.text(role)) if row.text(role)[-1:].isdigit() else plain(row.text(role))
    if word not in _YES | _NO:
        raise row.fault(f"must be 1 or 0, not {row.text(role)[:60]!r}", role)
    return (word in _YES) == (role == "failed" or word in ("failed", "censored", "suspended"))

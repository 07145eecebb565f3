"""Opening a table as the commands do, with a few roles that do not change when a command's do."""

from pathlib import Path

from pitwatch._tables.table import Layout, Table

CASES = Path(__file__).parents[1] / "importing" / "cases"
ROLES = {
    "machine": "machine, equipment, =unit",
    "date": "=start date",
    "end_date": "",
    "start": "=start time, start, =from, timestamp, =time, date",
    "end": "=end time, end, =to",
    "duration": "duration, =hours",
    "state": "=type",
    "reason": "cause",
    "severity": "=s",
}


def table_of(path, *, joins_sheets=True, on_doubt=None, **layout):
    return Table(path, ROLES, Layout(**layout), joins_sheets=joins_sheets, on_doubt=on_doubt)


def column_of(table, header):
    return [row.text(table.column_named(header)) for row in table.rows()]

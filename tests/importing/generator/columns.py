"""The rows and columns of an export, before they are written to a file."""

import random
from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import NamedTuple

from tests.importing.generator import history
from tests.importing.generator.history import DAY, HOUR, MODELS, START, SimulatedSpan

_SHIFT_CHANGES = (6, 18)
_UNITS = {"s": timedelta(seconds=1), "min": timedelta(minutes=1), "h": HOUR, "d": DAY}
_OPERATORS = ("A. Silva", "B. Jones", "C. Rojas", "D. Putra", "E. Virtanen")


class ExportColumn(NamedTuple):
    """`roles` are those that `--column` may rightly give it. `group` is the upper of two header rows."""

    header: str
    cell: Callable[[SimulatedSpan], object]
    roles: tuple[str, ...] = ()
    group: str = ""

    @property
    def name(self):
        return f"{self.group} {self.header}".strip()


def rows_of(layout):
    spans = history.stops_until(layout.end, layout.listed_states)
    if layout.has_running_rows:
        spans += history.running_between(spans, layout.end)
    rows = [piece for span in spans for piece in history.cut_at(span, _hours_to_cut_at(layout, span))]
    if layout.times == "changes of state":
        # A last row for each machine shows how long its last state held.
        rows += [SimulatedSpan(machine, layout.end, layout.end, "operating") for machine in MODELS]
    rows.sort(key=lambda row: row.start, reverse=layout.row_order == "newest first")
    if layout.row_order == "machine":
        rows.sort(key=lambda row: row.machine)
    elif layout.row_order == "shuffled":
        random.Random(layout.seed).shuffle(rows)
    return rows


def _hours_to_cut_at(layout, span):
    # Two clocks cannot show a length of a day or more.
    is_too_long = layout.times == "one date and two clocks" and span.hours >= 24
    if layout.is_cut_at_shifts or is_too_long:
        return _SHIFT_CHANGES
    return _SHIFT_CHANGES[:1] if layout.times == "clocks past 24:00" else ()


def columns_of(layout):
    words = layout.words
    columns = [*_time_columns(layout), *_duration_columns(layout), *_state_columns(layout)]
    if layout.sheets != "named for the machine":
        columns.insert(0, ExportColumn(words["machine"], lambda row: row.machine, ("machine",)))
    dice = random.Random(layout.seed)
    for key in layout.distractions:
        if all(column.header != words[key] for column in columns):
            # A distraction goes at either end, so that it never parts the columns under one heading.
            columns.insert(
                dice.choice([0, len(columns)]), ExportColumn(words[key], _distraction(layout, key))
            )
    if layout.has_shuffled_columns and not layout.has_two_header_rows:
        dice.shuffle(columns)
    return columns


def _time_columns(layout):
    words = layout.words

    def column(key, role, cell):
        return ExportColumn(words[key], cell, (role,))

    start_clock = column("start clock", "start", lambda row: row.start.time())
    match layout.times:
        case "start and end":
            return [
                column("start", "start", lambda row: row.start),
                column("end", "end", lambda row: row.end),
            ]
        case "start and duration":
            return [column("start", "start", lambda row: row.start)]
        case "changes of state":
            return [column("timestamp", "start", lambda row: row.start)]
        case "year, month and day":
            return [
                column("year", "year", lambda row: row.start.year),
                column("month", "month", lambda row: row.start.month),
                column("day", "day", lambda row: row.start.day),
                start_clock,
            ]
        case "one date and two clocks":
            return [
                column("date", "date", lambda row: row.start.date()),
                start_clock,
                column("end clock", "end", lambda row: row.end.time()),
            ]
        case "clocks past 24:00":
            return [
                column("date", "date", lambda row: _production_day(row).date()),
                column("start clock", "start", lambda row: row.start - _production_day(row)),
                column("end clock", "end", lambda row: row.end - _production_day(row)),
            ]
    return _dates_and_clocks_apart(layout)


def _production_day(row):
    return datetime.combine((row.start - _SHIFT_CHANGES[0] * HOUR).date(), time())


def _dates_and_clocks_apart(layout):
    words = layout.words

    def column(side, part, role, cell):
        if layout.has_two_header_rows:
            return ExportColumn(words[part], cell, (role,), group=words[f"{side} group"])
        return ExportColumn(words[f"{side} {part}"], cell, (role,))

    def ends_at_24(row):
        return "24:00:00" in layout.times and row.end.time() == time()

    return [
        column("start", "date", "date", lambda row: row.start.date()),
        column("start", "clock", "start", lambda row: row.start.time()),
        column("end", "date", "end_date", lambda row: (row.end - DAY if ends_at_24(row) else row.end).date()),
        column("end", "clock", "end", lambda row: DAY if ends_at_24(row) else row.end.time()),
    ]


def _duration_columns(layout):
    words, unit = layout.words, layout.duration_unit
    if unit is None:
        return []
    if unit == "h:mm:ss":
        return [ExportColumn(words["duration"], lambda row: row.end - row.start, ("duration",))]
    header = f"{words['duration']} ({words[unit]})" if layout.names_the_unit else words["duration"]
    return [ExportColumn(header, lambda row: round((row.end - row.start) / _UNITS[unit], 7), ("duration",))]


def _state_columns(layout):
    words = layout.words
    columns = []
    if "status" in layout.states:
        columns.append(ExportColumn(words["status"], lambda row: _status(layout, row)))
    if "class" in layout.states:
        columns.append(ExportColumn(words["class"], lambda row: words[row.state], ("state",)))
    if "flag" in layout.states:
        roles = ("state", "planned") if layout.states == "flag" else ("planned",)
        columns.append(ExportColumn(words["flag"], lambda row: _flag(words, row), roles))
    if layout.has_reason:
        roles = ("reason", "failure_mode", "state")
        columns.append(ExportColumn(words["reason"], lambda row: _reason(words, row), roles))
    if layout.has_mode:
        columns.append(ExportColumn(words["mode"], lambda row: _mode(words, row), ("failure_mode", "reason")))
    return columns


def _status(layout, row):
    if row.state in ("down", "preventive"):
        return layout.words["in the workshop"]
    # Beside a flag, the status is what tells a delay from standby.
    is_named = row.state == "operating" or "flag" in layout.states
    return layout.words[row.state if is_named else "stopped"]


def _flag(words, row):
    if row.state == "operating":
        return ""
    return words["flag of a failure" if row.state == "down" else "flag of the rest"]


def _reason(words, row):
    return words["operating"] if row.state == "operating" else words.nth(f"reasons {row.state}", row.cause)


def _mode(words, row):
    return words.nth("modes", row.cause) if row.state == "down" else ""


def _distraction(layout, key):
    words = layout.words

    def serial(row):
        return (row.start - START) // (HOUR / 4) * len(MODELS) + list(MODELS).index(row.machine)

    def scattered(row):
        return random.Random(serial(row)).randrange(1000)

    return {
        "fleet": lambda row: MODELS[row.machine],
        "operator": lambda row: _OPERATORS[scattered(row) % len(_OPERATORS)],
        "shift": lambda row: words.nth("shifts", row.start.hour not in range(*_SHIFT_CHANGES)),
        "job status": lambda row: words.nth("job statuses", scattered(row)),
        "cost": lambda row: scattered(row) * 7.25,
        "hour meter": lambda row: round(18_000 + 0.8 * ((row.start - START) / HOUR), 1),
        "created": lambda row: (row.end + scattered(row) % 3 * DAY).date(),
        "measure": lambda row: words[layout.duration_unit if layout.duration_unit in _UNITS else "h"],
        "id": lambda row: 10_400_000 + serial(row),
    }[key]

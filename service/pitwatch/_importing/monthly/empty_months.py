"""Finding calendar months that a file seems to have left out, as a workbook that lacks a sheet does."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise

from pitwatch._store.database import Database
from pitwatch._store.imports.files import Cover, ImportedFile
from pitwatch._time import DAY, to_datetime, to_ms

# This is the chance that a log with rows on days at random is warned of.
_MOST_CHANCE = 0.05
# Only the months that have rows are averaged, so a lower average says nothing of a log's density.
_LEAST_DAYS_A_MONTH = 2


def empty_month_warnings(db: Database, file: ImportedFile, others: list[ImportedFile]) -> Iterator[str]:
    """Rows come in bursts, so it is the days with rows that are counted.

    If n such days are expected in a gap, one of m months is followed by that gap with a chance of m·e⁻ⁿ.
    """
    days = {
        day
        for (day,) in db.execute(
            f"SELECT DISTINCT (start_ms + ?) / {DAY} FROM file_rows", (file.utc_offset_ms,)
        )
    }
    days |= {(row.start_ms + file.utc_offset_ms) // DAY for row in file.open_rows}
    days_by_month = Counter(_month_of(day * DAY) for day in days)
    if not days or (days_a_month := len(days) / len(days_by_month)) < _LEAST_DAYS_A_MONTH:
        return
    gaps = []
    long_stops = _long_stops(db) if file.kind == "downtime" else []
    for before, after in pairwise(sorted(days_by_month)):
        empty = [
            month for month in range(before + 1, after) if not _is_explained(month, file, others, long_stops)
        ]
        if empty and len(days_by_month) * math.exp(-days_a_month * len(empty)) < _MOST_CHANCE:
            first, last = (f"{_first_day(month):%B %Y}" for month in (empty[0], empty[-1]))
            gaps.append(first if first == last else f"{first} to {last}")
    if gaps:
        text = f"the file has no row in {', '.join(gaps)}, which is unlikely for this log"
        effect = (
            "That time is covered like any other between rows. If the file has left it out, "
            "undo this import and import the months before and after it separately"
        )
        yield f"{text}. {effect}" if file.covers else text


def _long_stops(db: Database) -> list[Cover]:
    """Only a stop of two weeks or more can last from an earlier month to the middle of an empty one."""
    query = f"SELECT machine, start_ms, end_ms FROM file_rows WHERE end_ms - start_ms >= {14 * DAY}"
    return list(map(Cover._make, db.execute(query)))


def _is_explained(
    month: int, file: ImportedFile, others: list[ImportedFile], long_stops: list[Cover]
) -> bool:
    """Whether another export has the middle of the month, or most machines were in a long stop then."""
    middle_ms = to_ms(_first_day(month).replace(day=15))
    if any(
        other.kind == file.kind
        and other.digest != file.digest
        and other.machines & file.machines
        and other.may_share_headers(file)
        and other.start_ms <= middle_ms <= other.end_ms
        for other in others
    ):
        return True
    stopped = {stop.machine for stop in long_stops if stop.start_ms <= middle_ms <= stop.end_ms}
    return 2 * len(stopped) > len(file.machines)


def _month_of(time_ms: int) -> int:
    """Months are numbered from January of the year 0."""
    moment = to_datetime(time_ms)
    return 12 * moment.year + moment.month - 1


def _first_day(month: int) -> datetime:
    return datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC)

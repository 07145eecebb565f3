"""A file's spans and readings in the temporary table `file_rows`, with the stored rows that they repeat.

A reading has the shape of a span with no length, whose state is its value. So both are compared in one way.
"""

from itertools import pairwise

from pitwatch._monitor.claims import Origin
from pitwatch._store.database import Database
from pitwatch._store.imports.files import Cover, ExportWindow, ImportedFile
from pitwatch._store.journal import STATE_STREAM
from pitwatch._store.staging import IS_FILE_ROW, SPAN_COLUMNS, Staging
from pitwatch._time import DAY, FOREVER, HOUR

# The origin of a reading, which no span has.
READING = -1
ROW_DEFINITION = """machine TEXT, signal TEXT, origin INTEGER, start_ms INTEGER, end_ms INTEGER, state,
                    failure_mode TEXT, reason TEXT, key TEXT"""
ROW_COLUMNS = "machine, signal, origin, start_ms, end_ms, state, failure_mode, reason, key"
_FURTHEST_REDATING_MS = 62 * DAY
_SAME_BUT_FOR_END = " AND ".join(
    f"s.{column} = n.{column}" for column in ("start_ms", "origin", "state", "failure_mode", "reason", "nth")
)
_MACHINE_ID = "(SELECT id FROM machines WHERE site = :site AND name = n.machine)"
_STREAM_ID = f"(SELECT id FROM streams WHERE machine = {_MACHINE_ID} AND signal = n.signal)"


def gather_rows(db: Database) -> None:
    """Fill `file_rows` with each staged row once.

    `nth` numbers the work orders that are alike in every other column. `row` is the stored row that is the
    same, and `is_known` is whether the record already says what this row says.
    """
    db.make_temporary(
        "file_rows",
        f"(id INTEGER PRIMARY KEY, {ROW_DEFINITION}, nth INTEGER, row INTEGER, is_known INTEGER DEFAULT 0)",
    )
    insert = f"INSERT INTO file_rows ({ROW_COLUMNS}, nth)"
    span = "machine, '', origin, start_ms, end_ms, state, failure_mode, reason"
    db.execute(
        f"""{insert} SELECT {span}, min(key), 1 FROM staged_spans WHERE {IS_FILE_ROW} AND NOT variant
            GROUP BY {SPAN_COLUMNS}"""
    )
    db.execute(
        f"""{insert} SELECT {span}, key, row_number() OVER (PARTITION BY {SPAN_COLUMNS} ORDER BY key, variant)
            FROM (SELECT DISTINCT * FROM staged_spans WHERE variant)"""
    )
    db.execute(
        f"""{insert} SELECT machine, signal, {READING}, time_ms, time_ms, value, '', '', '', 1
            FROM staged_readings GROUP BY machine, signal, time_ms, value"""
    )


def describe_rows(db: Database, staging: Staging, file: ImportedFile) -> None:
    """Fill in what the rows show of the file: its kind, its streams and its times."""
    streams = db.execute(
        """SELECT machine, signal, max(origin), count(*), min(start_ms), max(start_ms),
                  min(end_ms), max(end_ms)
           FROM file_rows GROUP BY machine, signal"""
    ).fetchall()
    if not streams:
        return
    machines, signals, origins, counts, firsts_ms, last_starts_ms, first_ends_ms, lasts_ms = zip(
        *streams, strict=True
    )
    fillers = f"SELECT machine, start_ms, end_ms FROM staged_spans WHERE NOT {IS_FILE_ROW}"
    file.covers = list(map(Cover._make, db.execute(fillers)))
    file.partly_covered = staging.partly_covered
    file.open_rows = staging.open_rows
    file.open_since_ms = staging.open_since_ms
    file.rows = sum(counts)
    open_streams = [(row.machine, STATE_STREAM) for row in file.open_rows]
    file.streams = sorted({*zip(machines, signals, strict=True), *open_streams, *file.streams})
    file.first_ms = min(firsts_ms)
    file.last_start_ms = max([*last_starts_ms, *(row.start_ms for row in file.open_rows)])
    file.last_ms = max(lasts_ms)
    since_ms, until_ms = file.stated
    file.window = ExportWindow(
        first_start_ms=since_ms or file.first_ms,
        first_end_ms=since_ms or min(first_ends_ms),
        last_start_ms=until_ms - 1 if until_ms else file.last_start_ms,
        last_end_ms=FOREVER if until_ms or staging.open_ended else file.last_ms,
    )
    if max(origins) == READING:
        file.kind = "readings"
        return
    file.kind = "work-orders" if max(origins) == Origin.ORDER else "downtime"
    if staging.open_ended:
        file.kind = "states"
        file.covers = [
            Cover(machine, first_ms, file.last_ms)
            for machine, signal, first_ms in zip(machines, signals, firsts_ms, strict=True)
            if signal == STATE_STREAM
        ]
    hours = db.execute(f"SELECT DISTINCT start_ms / {HOUR} FROM file_rows WHERE origin <> {READING}")
    busy = sorted(hour for (hour,) in hours)
    file.busy_hours = len(busy)
    file.longest_quiet_ms = HOUR * max((later - hour for hour, later in pairwise(busy)), default=0)


def find_stored_rows(db: Database, site: str, file: ImportedFile) -> None:
    """Set `row` and `is_known`."""
    if not file.machines & {
        name for (name,) in db.execute("SELECT name FROM machines WHERE site = ?", (site,))
    }:
        return
    in_spans = (
        f"FROM spans s INDEXED BY spans_by_start WHERE s.machine = {_MACHINE_ID} AND {_SAME_BUT_FOR_END}"
    )
    same_reading = f"stream = {_STREAM_ID} AND time_ms = n.start_ms AND value = n.state"
    # A reading that a gateway sent is known, but it is no import's row.
    db.execute(
        f"""UPDATE file_rows AS n SET (row, is_known) = (
              SELECT -max(imported.seq), count(*) > 0 FROM events e
              LEFT JOIN imported_readings imported ON imported.seq = e.seq WHERE {same_reading})
            WHERE origin = {READING}""",
        {"site": site},
    )
    # An export of a log of states cuts its last state short, and a row that only ends later is not new.
    same_end = "1" if file.kind == "states" else "s.end_ms = n.end_ms"
    db.execute(
        f"""UPDATE file_rows AS n SET (row, is_known) = (
              SELECT max(iif(s.end_ms = n.end_ms, s.id, NULL)), count(*) > 0
              {in_spans} AND {same_end} AND NOT is_filler)
            WHERE origin <> {READING}""",
        {"site": site},
    )
    if db.value("SELECT 1 FROM replacements"):
        db.execute(
            f"""UPDATE file_rows AS n SET row = iif(origin = {READING},
                  (SELECT -seq FROM replaced_readings WHERE {same_reading}),
                  (SELECT id FROM replaced_spans s
                   WHERE s.machine = {_MACHINE_ID} AND {_SAME_BUT_FOR_END} AND s.end_ms = n.end_ms))
                WHERE row IS NULL AND NOT (is_known AND origin = {READING})""",
            {"site": site},
        )


def imports_with_redated_rows(db: Database, site: str, file: ImportedFile) -> set[int]:
    """The imports near the file's period with a row that it has too, under the same id, at another time."""
    row = "key, state, failure_mode, reason, end_ms - start_ms"
    found = db.execute(
        f"""SELECT DISTINCT edit
            FROM machines m CROSS JOIN spans s INDEXED BY spans_by_start ON s.machine = m.id
            WHERE site = ? AND start_ms BETWEEN ? AND ? AND key <> ''
              AND (name, {row}) IN (SELECT machine, {row} FROM file_rows WHERE key <> '' AND NOT is_known)""",
        (site, file.first_ms - _FURTHEST_REDATING_MS, file.last_ms + _FURTHEST_REDATING_MS),
    )
    return {number for (number,) in found}

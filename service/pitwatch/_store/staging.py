"""An import's rows, gathered apart from the journal so that the service waits only for the last step."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pitwatch._monitor.claims import Origin
from pitwatch._store.database import Database

SPAN_COLUMNS = "machine, start_ms, end_ms, origin, state, failure_mode, reason"
# A span with one of these origins is a row of the file. Any other only fills the time between rows.
IS_FILE_ROW = f"origin IN ({Origin.OBSERVED}, {Origin.ORDER})"


class StagedSpan(NamedTuple):
    """`variant` tells apart work orders that differ only in columns that are not read.

    `key` is the log's own id of the row, such as the number of an event or an order, if the log has one.
    """

    machine: str
    start_ms: int
    end_ms: int
    origin: int
    state: str
    failure_mode: str = ""
    reason: str = ""
    variant: int = 0
    key: str = ""


class OpenRow(NamedTuple):
    """A stop that had no end when the log was exported. It is not imported."""

    machine: str
    start_ms: int
    key: str = ""


# A sensor log may hold millions of readings, and a named tuple for each slows its import by about 5%.
# So a reading is a plain tuple of these columns.
_READING_COLUMNS = ("machine", "signal", "time_ms", "value")
StagedReading = tuple[str, str, int, float]


class StagedGrade(NamedTuple):
    """One row of an FMEA sheet. `ratings` is a JSON object."""

    machine: str
    failure_mode: str
    cause: str
    ratings: str


class LogPeriod(NamedTuple):
    """The time that a log covers, as far as the user has stated it."""

    since_ms: int | None
    until_ms: int | None


UNSTATED = LogPeriod(None, None)


class MachineRows(NamedTuple):
    """How many rows a file has for one machine, and the time that they cover. Grades cover no time."""

    machine: str
    rows: int
    first_ms: int | None
    last_ms: int | None


_TABLES = {
    "staged_spans": StagedSpan._fields,
    "staged_readings": _READING_COLUMNS,
    "staged_grades": StagedGrade._fields,
}


class Staging:
    """The rows are kept in temporary tables, which only this connection can see."""

    def __init__(self, db: Database) -> None:
        self._db = db
        # In a log of states no row says when it ends, so a later export of the log may end it later.
        self.open_ended = False
        self.open_rows: list[OpenRow] = []
        # For each covered machine whose last row is an open stop, when that stop began.
        self.open_since_ms: dict[str, int] = {}
        # The machines that are covered only while they seem to have been in the fleet.
        self.partly_covered: list[str] = []
        for table, columns in _TABLES.items():
            db.make_temporary(table, f"({', '.join(columns)})")

    def add_spans(self, spans: Iterable[StagedSpan]) -> None:
        self._add("staged_spans", spans)

    def add_readings(self, readings: Iterable[StagedReading]) -> None:
        self._add("staged_readings", readings)

    def add_grades(self, grades: Iterable[StagedGrade]) -> None:
        self._add("staged_grades", grades)

    def end_each_at_the_next(self) -> None:
        """In a log of states, each lasts until its machine's next. A machine's last ends with the log."""
        self.open_ended = True
        self._db.execute("CREATE INDEX temp.staged_order ON staged_spans (machine, start_ms)")
        self._db.execute(
            """UPDATE staged_spans AS n SET end_ms = coalesce(
                 (SELECT min(start_ms) FROM staged_spans WHERE machine = n.machine AND start_ms > n.start_ms),
                 (SELECT max(start_ms) FROM staged_spans))"""
        )

    def rows_by_machine(self) -> list[MachineRows]:
        rows = self._db.execute(
            f"""SELECT machine, sum(rows), min(first_ms), max(last_ms) FROM (
                  SELECT machine, sum({IS_FILE_ROW}) AS rows, min(start_ms) AS first_ms,
                         max(end_ms) AS last_ms
                  FROM staged_spans GROUP BY machine
                  UNION ALL
                  SELECT machine, count(*), min(time_ms), max(time_ms) FROM staged_readings GROUP BY machine
                  UNION ALL
                  SELECT machine, count(*), NULL, NULL FROM staged_grades GROUP BY machine)
                GROUP BY machine"""
        )
        return [MachineRows(*row) for row in rows]

    def _add(self, table: str, rows: Iterable[Sequence[Any]]) -> None:
        placeholders = ", ".join("?" for _ in _TABLES[table])
        # This kind of transaction locks only what it writes to, so the journal stays free for the service.
        with self._db.reading():
            self._db.executemany(f"INSERT INTO {table} VALUES ({placeholders})", rows)


_MACHINES_AND_MODES = "FROM machines m LEFT JOIN failure_modes f ON f.machine = m.id WHERE site = ?"


def stored_machine_names(db: Database, site: str) -> list[str]:
    return [name for (name,) in db.execute(f"SELECT DISTINCT m.name {_MACHINES_AND_MODES}", (site,))]


def stored_mode_names(db: Database, site: str) -> list[str]:
    return [name for (name,) in db.execute(f"SELECT DISTINCT f.name {_MACHINES_AND_MODES}", (site,)) if name]

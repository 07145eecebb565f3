"""Finding what became of each row of a log that a file does not repeat.

Those rows are in the temporary table `missing`, and are called `o` in the SQL. The file's rows that the log
lacks are in `fresh`, and are called `n`. Each pass pairs some of the rest, and the surest pass comes first.
"""

from pitwatch._monitor.claims import Origin
from pitwatch._store.database import Database
from pitwatch._store.imports.files import ExportWindow
from pitwatch._time import DAY

# A corrected date is nearer than this to the wrong one. Routine work comes back after a week.
FURTHEST_SLIP_MS = 7 * DAY
_STREAM = ("machine", "signal", "origin")
_CONTENT = ("state", "failure_mode", "reason")


def same(*columns: str) -> str:
    return f"({' AND '.join(f'o.{column} = n.{column}' for column in columns)})"


SAME_CONTENT = same(*_CONTENT)
SAME_START = same(*_STREAM, "start_ms")
SAME_BUT_FOR_TIME = f"({same(*_STREAM, *_CONTENT)} AND o.end_ms - o.start_ms = n.end_ms - n.start_ms)"
SLIPPED = f"({SAME_BUT_FOR_TIME} AND abs(o.start_ms - n.start_ms) < {FURTHEST_SLIP_MS})"
SAME_ID = "(o.key = n.key AND o.key <> '')"
OVERLAP_MS = "(min(o.end_ms, n.end_ms) - max(o.start_ms, n.start_ms))"
# Some logs cut a stop at the end of each shift or month, and give every part the same id.
ARE_PARTS = f"({OVERLAP_MS} = 0 AND o.start_ms <> n.start_ms)"
AGREE_IN_TIME = f"""(o.machine = n.machine AND (o.start_ms = n.start_ms OR {OVERLAP_MS} > 0)
                     OR o.start_ms = n.start_ms AND o.end_ms = n.end_ms AND {SAME_CONTENT})"""
_ARE_CLOSE = f"""({SAME_CONTENT} AND (o.end_ms = n.end_ms
                  OR 2 * {OVERLAP_MS} >= max(o.end_ms - o.start_ms, n.end_ms - n.start_ms)))"""

# The log's rows in the record of which the file has no version at all.
UNMATCHED = "missing WHERE in_force AND row NOT IN (SELECT row FROM pairs)"
UNPAIRED_FRESH = "fresh WHERE id NOT IN (SELECT id FROM pairs) AND id NOT IN closed"


class Pairing:
    """It fills the table `pairs`. Outside the window rows are expected to be missing, so more is asked."""

    def __init__(self, db: Database, window: ExportWindow, *, trusts_ids: bool) -> None:
        self._db = db
        self._trusts_ids = trusts_ids
        self._may_be_one = "(o.key = n.key OR '' IN (o.key, n.key))" if trusts_ids else "1"
        self._in_window = f"(o.start_ms >= {window.first_start_ms} AND o.end_ms >= {window.first_end_ms})"

    def pair_by_id(self) -> None:
        if self._trusts_ids:
            self._pair_by(("key", "origin"), f"{SAME_ID} AND NOT {ARE_PARTS}")

    def pair_by_start_and_content(self) -> None:
        self._pair_by((*_STREAM, "start_ms", *_CONTENT), self._may_be_one)

    def pair_by_time(self) -> None:
        # Many work orders share a date.
        is_telling = f"(o.origin <> {Origin.ORDER} OR {self._in_window})"
        self._pair_by((*_STREAM, "start_ms"), f"{self._may_be_one} AND {is_telling}")
        self._pair_by_overlap("<", "DESC")
        self._pair_by_overlap(">", "ASC")

    def pair_for_counting(self, among: str) -> None:
        """Pair the rest of a file's rows with what other flags made of them, such as other machines or times.

        These pairs are too loose to decide which rows go. `among` is a condition for rows that go anyway.
        """
        for columns in (_STREAM, ("start_ms", "end_ms", *_CONTENT)):
            self._pair_by(columns, "1", f"{UNMATCHED} AND {among}")

    def replaced_versions(self) -> str:
        """The query for rows that are out of the record already, and that the file has in another version."""
        by_id = f"{SAME_ID} AND NOT {ARE_PARTS}" if self._trusts_ids else "0"
        self._db.execute(
            "CREATE INDEX IF NOT EXISTS temp.file_rows_by_start ON file_rows (machine, signal, start_ms)"
        )
        nearest = [_nearest("file_rows", *way) for way in (("<=", "DESC"), (">", "ASC"))]
        return f"""SELECT o.row FROM missing o JOIN file_rows n ON {by_id} WHERE NOT in_force
                   UNION SELECT o.row FROM missing o CROSS JOIN file_rows n ON n.id IN ({", ".join(nearest)})
                   WHERE NOT in_force AND {self._may_be_one} AND o.origin = n.origin
                     AND ({SAME_START} AND o.origin <> {Origin.ORDER} OR {_ARE_CLOSE})"""

    def _pair_by(self, columns: tuple[str, ...], condition: str, missing: str = UNMATCHED) -> None:
        """Rows that agree in these columns are paired in order of time, so each is paired at most once."""
        db = self._db
        if not (db.value(f"SELECT 1 FROM {missing}") and db.value(f"SELECT 1 FROM {UNPAIRED_FRESH}")):
            return
        listed = ", ".join(columns)
        place = f"row_number() OVER (PARTITION BY {listed} ORDER BY start_ms, key, end_ms) AS place"
        db.make_temporary(
            "candidates",
            f"""AS SELECT *, {place} FROM {UNPAIRED_FRESH}
                AND ({listed}) IN (SELECT {listed} FROM {missing})""",
        )
        if not db.value("SELECT 1 FROM candidates"):
            return
        db.execute(f"CREATE INDEX temp.candidates_in_order ON candidates ({listed}, place)")
        db.execute(
            f"""INSERT INTO pairs SELECT o.row, n.id FROM (SELECT *, {place} FROM {missing}) o
                CROSS JOIN candidates n ON {same(*columns, "place")} WHERE {condition}"""
        )

    def _pair_by_overlap(self, side: str, direction: str) -> None:
        """Only the nearest row on one side is tried, so that the work does not grow with the square."""
        db = self._db
        if not db.value(f"SELECT 1 FROM {UNMATCHED} AND end_ms > start_ms"):
            return
        db.make_temporary("candidates", f"AS SELECT * FROM {UNPAIRED_FRESH}")
        db.execute("CREATE INDEX temp.candidates_in_order ON candidates (machine, signal, start_ms)")
        is_likely = f"({_ARE_CLOSE} OR {self._in_window} AND (o.state = n.state OR o.end_ms = n.end_ms))"
        db.execute(
            f"""INSERT OR IGNORE INTO pairs SELECT o.row, n.id FROM (SELECT * FROM {UNMATCHED}) o
                CROSS JOIN candidates n ON n.rowid = {_nearest("candidates", side, direction)}
                WHERE {OVERLAP_MS} > 0 AND {self._may_be_one} AND {is_likely}"""
        )


def _nearest(table: str, side: str, direction: str) -> str:
    return f"""(SELECT rowid FROM {table}
                WHERE machine = o.machine AND signal = o.signal AND start_ms {side} o.start_ms
                ORDER BY start_ms {direction} LIMIT 1)"""

"""Moving a file's rows into the journal, and carrying out the plan of what they replace."""

from pitwatch._monitor.machine import MachineKey
from pitwatch._store.database import Database
from pitwatch._store.edits import begin_edit
from pitwatch._store.imports.file_rows import READING
from pitwatch._store.imports.files import ImportedFile, save_file
from pitwatch._store.imports.fillers import settle_fillers
from pitwatch._store.imports.machine_types import save_types
from pitwatch._store.imports.replacements import settle_rows
from pitwatch._store.journal import IMPORT_GATEWAY, STATE_STREAM, Journal

_FILE_GRADES = "(SELECT DISTINCT ? AS site, * FROM staged_grades) n"
_SAME_GRADE = "grades s USING (site, machine, failure_mode, cause, ratings)"
_NEW_GRADES = f"{_FILE_GRADES} LEFT JOIN {_SAME_GRADE} WHERE s.id IS NULL"


def edits_version(db: Database) -> object:
    """A value that changes whenever an edit is made or undone, which may outdate a plan."""
    return db.execute("SELECT count(*), count(undone_ms) FROM edits").fetchone()


def count_new_grades(db: Database, site: str) -> int:
    return int(db.value(f"SELECT count(*) FROM {_NEW_GRADES}", site))


class Merger:
    """Make it before the journal is locked, because it does there whatever needs no lock."""

    def __init__(self, db: Database, site: str, file: ImportedFile, types: dict[str, str]) -> None:
        self._db = db
        self._site = site
        self._file = file
        self._types = types
        self._journal = Journal(db)
        self._arrivals = db.execute(
            """SELECT machine, signal, failure_mode, min(start_ms) FROM file_rows
               WHERE row IS NULL AND NOT (is_known AND signal <> '') GROUP BY 1, 2, 3"""
        ).fetchall()

    def merge(self, author: str, now_ms: int) -> int:
        """Call it in a write transaction. Return the import's number."""
        db = self._db
        self._file.number = edit = begin_edit(db, self._site, "import", None, author, now_ms, self._file.name)
        save_file(db, self._file)
        self._register_arrivals()
        # These rows stay if the import that first brought them is undone.
        db.execute(
            """INSERT INTO repeats SELECT iif(row > 0, 'spans', 'imported_readings'), abs(row), ?, key
               FROM file_rows WHERE row NOT NULL ORDER BY 1, 2""",
            (edit,),
        )
        last_span = self._last_id("spans")
        last_seq = self._last_id("events")
        self._add_spans(last_span)
        self._add_readings(last_seq, now_ms)
        self._add_grades()
        save_types(db, edit, self._types)
        db.execute("INSERT INTO replacements SELECT row, edit, ? FROM planned", (edit,))
        db.execute(
            f"""INSERT INTO replacements
                SELECT coalesce(row, iif(origin = {READING}, -(? + id), ? + id)), ?, replaced_by
                FROM overruled CROSS JOIN file_rows USING (id)
                WHERE row NOT NULL OR NOT (is_known AND origin = {READING})""",
            (last_seq, last_span, edit),
        )
        db.make_temporary(
            "unsettled",
            f"""AS SELECT row FROM planned
                UNION SELECT row FROM replacements WHERE edit = {edit}
                UNION SELECT row FROM file_rows n
                      WHERE row NOT NULL AND EXISTS (SELECT 1 FROM replacements WHERE row = n.row)""",
        )
        settle_rows(db)
        settle_fillers(db, self._site)
        return edit

    def _register_arrivals(self) -> None:
        firsts_ms: dict[str, int] = {}
        for machine, signal, mode, from_ms in self._arrivals:
            stream = self._journal.register(self._site, machine, signal, mode).streams[signal]
            firsts_ms[machine] = min(from_ms, firsts_ms.get(machine, from_ms))
            if signal != STATE_STREAM:
                query = "UPDATE streams SET examined_ms = min(examined_ms, ?) WHERE id = ?"
                self._db.execute(query, (from_ms, stream))
        for machine, from_ms in firsts_ms.items():
            self._journal.add_revision(MachineKey(self._site, machine), from_ms, "import")

    def _last_id(self, table: str) -> int:
        """A new row's id is this one plus its id in `file_rows`, so that the plan can name it."""
        return self._db.value("SELECT seq FROM sqlite_sequence WHERE name = ?", table) or 0

    def _add_spans(self, last_id: int) -> None:
        columns = "start_ms, end_ms, origin, state, failure_mode, reason, nth, key"
        self._db.execute(
            f"""INSERT INTO spans (id, edit, machine, {columns})
                SELECT ? + n.id, ?, m.id, {columns}
                FROM file_rows n CROSS JOIN machines m ON m.site = ? AND m.name = n.machine
                WHERE row IS NULL AND origin <> {READING}""",
            (last_id, self._file.number, self._site),
        )

    def _add_readings(self, last_seq: int, now_ms: int) -> None:
        if all(signal == STATE_STREAM for _, signal in self._file.streams):
            return
        edit = self._file.number
        self._db.execute(
            f"""INSERT INTO events (seq, gateway, id, received_ms, stream, time_ms, value)
                SELECT ? + n.id, ?, printf('%d-%08d', ?, n.id), ?, s.id, start_ms, state
                FROM file_rows n CROSS JOIN machines m ON m.site = ? AND m.name = n.machine
                CROSS JOIN streams s ON s.machine = m.id AND s.signal = n.signal
                WHERE row IS NULL AND origin = {READING} AND NOT is_known""",
            (last_seq, self._journal.gateway(self._site, IMPORT_GATEWAY), edit, now_ms, self._site),
        )
        self._db.execute(
            "INSERT INTO imported_readings SELECT seq, ? FROM events WHERE seq > ?", (edit, last_seq)
        )

    def _add_grades(self) -> None:
        parameters = (self._file.number, self._site)
        self._db.execute(
            f"""INSERT OR IGNORE INTO repeats (kind, row, edit)
                SELECT 'grades', s.id, ? FROM {_FILE_GRADES} CROSS JOIN {_SAME_GRADE}""",
            parameters,
        )
        self._db.execute(f"INSERT INTO grades SELECT NULL, ?, n.* FROM {_NEW_GRADES}", parameters)

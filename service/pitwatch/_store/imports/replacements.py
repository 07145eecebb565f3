"""Which imported rows count, and moving them out of the record and back.

A row is stored once, however many imports have it. A later export does not delete it, but notes that it
has replaced one import's word for it. The row is in the record while some import's word for it is not
replaced. So imports can be undone in any order, and nothing has to be imported again.

Spans and readings are numbered together: a span by its id, and a reading by its seq with a minus sign.
"""

from pitwatch._monitor.machine import MachineKey
from pitwatch._store.database import Database
from pitwatch._store.journal import Journal

_SPAN_COLUMNS = "id, edit, machine, start_ms, end_ms, origin, state, failure_mode, reason, nth, key"
_READING_COLUMNS = "seq, gateway, id, received_ms, stream, time_ms, value"

# Each row of each import, with the id that the import's file gave it.
ROWS_OF_IMPORTS = """(
    SELECT id AS row, edit, key FROM spans WHERE NOT is_filler
    UNION ALL SELECT id, edit, key FROM replaced_spans
    UNION ALL SELECT -seq, edit, '' FROM imported_readings
    UNION ALL SELECT iif(kind = 'spans', row, -row), edit, key FROM repeats WHERE kind <> 'grades')"""

# A condition on a row of an import that is called `owner`.
WORD_COUNTS = "NOT EXISTS (SELECT 1 FROM replacements WHERE row = owner.row AND edit = owner.edit)"


def owners_of(rows: str) -> str:
    """A table of `row` and `edit`: each import that has one of these rows. `rows` has a column `row`."""
    return f"""(
        SELECT n.row, s.edit FROM {rows} n CROSS JOIN spans s ON s.id = n.row
        UNION ALL SELECT n.row, s.edit FROM {rows} n CROSS JOIN replaced_spans s ON s.id = n.row
        UNION ALL SELECT n.row, s.edit FROM {rows} n CROSS JOIN imported_readings s ON s.seq = -n.row
        UNION ALL SELECT n.row, s.edit FROM {rows} n
                  CROSS JOIN repeats s
                  ON s.kind = iif(n.row > 0, 'spans', 'imported_readings') AND s.row = abs(n.row))"""


def cancel_replacements(db: Database, number: int) -> None:
    """Forget what an import replaced, and what replaced it. Those rows are left for `settle_rows`."""
    db.make_temporary(
        "unsettled",
        f"""AS SELECT row FROM replacements WHERE replaced_by = {number}
            UNION SELECT row FROM {owners_of("(SELECT DISTINCT row FROM replacements)")}
                  WHERE edit = {number}""",
    )
    db.execute("DELETE FROM replacements WHERE ? IN (edit, replaced_by)", (number,))


def settle_rows(db: Database) -> None:
    """Move each row of the temporary table `unsettled` into the record or out of it, as it should be."""
    db.make_temporary("counting", "(row INTEGER PRIMARY KEY)")
    db.execute(
        f"INSERT OR IGNORE INTO counting SELECT row FROM {owners_of('unsettled')} owner WHERE {WORD_COUNTS}"
    )
    leaving = "FROM unsettled WHERE row NOT IN counting"
    _move_spans(db, "spans", "replaced_spans", f"id IN (SELECT row {leaving})", "withdrawal")
    _move_spans(db, "replaced_spans", "spans", "id IN counting", "import")
    _move_readings(db, "events", "replaced_readings", f"seq IN (SELECT -row {leaving})")
    _move_readings(db, "replaced_readings", "events", "seq IN (SELECT -row FROM counting)")


def _move_spans(db: Database, source: str, target: str, chosen: str, cause: str) -> None:
    journal = Journal(db)
    extents = db.execute(
        f"""SELECT site, name, from_ms, until_ms FROM machines JOIN (
              SELECT machine, min(start_ms) AS from_ms, max(end_ms) AS until_ms FROM {source} NOT INDEXED
              WHERE {chosen} GROUP BY machine) ON id = machine"""
    )
    for site, machine, from_ms, until_ms in extents.fetchall():
        journal.add_revision(MachineKey(site, machine), from_ms, cause, until_ms=until_ms)
    _move(db, source, target, _SPAN_COLUMNS, chosen)


def _move_readings(db: Database, source: str, target: str, chosen: str) -> None:
    """A reading that comes back keeps its seq, so only a withdrawal makes InfluxDB write its time again."""
    journal = Journal(db)
    extents = db.execute(
        f"""SELECT stream, site, name, signal, from_ms, until_ms FROM (
              SELECT stream, min(time_ms) AS from_ms, max(time_ms) AS until_ms FROM {source} NOT INDEXED
              WHERE {chosen} GROUP BY stream)
            JOIN streams s ON s.id = stream JOIN machines m ON m.id = s.machine"""
    )
    for stream, site, machine, signal, from_ms, until_ms in extents.fetchall():
        db.execute("UPDATE streams SET examined_ms = min(examined_ms, ?) WHERE id = ?", (from_ms, stream))
        journal.add_revision(MachineKey(site, machine), from_ms, "withdrawal", signal, until_ms)
    _move(db, source, target, _READING_COLUMNS, chosen)


def _move(db: Database, source: str, target: str, columns: str, chosen: str) -> None:
    db.execute(f"INSERT INTO {target} ({columns}) SELECT {columns} FROM {source} WHERE {chosen}")
    db.execute(f"DELETE FROM {source} WHERE {chosen}")

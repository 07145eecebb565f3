"""What people add to the record: imports and corrections. Each is kept with its author, and can be undone."""

from typing import NamedTuple

from pitwatch import InputError
from pitwatch._monitor.machine import MachineKey
from pitwatch._store.database import LARGEST_ID, Database
from pitwatch._store.imports.fillers import settle_fillers
from pitwatch._store.imports.replacements import cancel_replacements, settle_rows
from pitwatch._store.journal import Journal


class _EditedTable(NamedTuple):
    """A table that holds what edits add. `kind` is what the table `repeats` calls its rows."""

    name: str
    id_column: str
    kind: str


_EDITED_TABLES = (
    _EditedTable("spans", "id", "spans"),
    _EditedTable("replaced_spans", "id", "spans"),
    _EditedTable("grades", "id", "grades"),
    _EditedTable("imported_readings", "seq", "imported_readings"),
)


class Edit(NamedTuple):
    id: int
    site: str
    kind: str
    machine: str | None
    author: str
    made_ms: int
    description: str
    undone_by: str | None
    undone_ms: int | None


class _AffectedStream(NamedTuple):
    """The time that an edit covers in a machine's states, or in the readings of one of its signals."""

    machine: str
    signal: str
    from_ms: int
    until_ms: int


def begin_edit(
    db: Database, site: str, kind: str, machine: str | None, author: str, now_ms: int, description: str
) -> int:
    query = """INSERT INTO edits (site, kind, machine, author, made_ms, description)
               VALUES (?, ?, ?, ?, ?, ?) RETURNING id"""
    return int(db.value(query, site, kind, machine, author, now_ms, description))


def list_edits(db: Database, kind: str, limit: int = -1) -> list[Edit]:
    """Return the latest first."""
    rows = db.execute("SELECT * FROM edits WHERE kind = ? ORDER BY id DESC LIMIT ?", (kind, limit))
    return list(map(Edit._make, rows))


def undo_edit(db: Database, kind: str, number: int, author: str, now_ms: int) -> Edit:
    """Remove what an edit added, and bring back what it replaced. Return the edit as it was before."""
    with db.writing():
        edit = _edit_to_undo(db, kind, number)
        if kind == "import":
            cancel_replacements(db, number)
        _hand_over_repeated_rows(db, number)
        affected = _affected_streams(db, number)
        _delete_rows(db, number)
        db.execute("UPDATE edits SET undone_by = ?, undone_ms = ? WHERE id = ?", (author, now_ms, number))
        journal = Journal(db)
        cause = "withdrawal" if kind == "import" else kind
        for stream in affected:
            key = MachineKey(edit.site, stream.machine)
            journal.add_revision(key, stream.from_ms, cause, stream.signal, stream.until_ms)
        if kind == "import":
            settle_rows(db)
            settle_fillers(db, edit.site)
    return edit


def _edit_to_undo(db: Database, kind: str, number: int) -> Edit:
    query = "SELECT * FROM edits WHERE id = ? AND kind = ?"
    row = db.execute(query, (min(number, LARGEST_ID), kind)).fetchone()
    if row is None:
        raise InputError(f"there is no {kind} {number}")
    edit = Edit._make(row)
    if edit.undone_ms:
        raise InputError(f"{kind} {number} is already undone")
    return edit


def _hand_over_repeated_rows(db: Database, number: int) -> None:
    """A row that a later import also held must stay, so it passes to that import."""
    db.execute("DELETE FROM repeats WHERE edit = ?", (number,))
    for table in _EDITED_TABLES:
        repeats = f"FROM repeats WHERE kind = '{table.kind}' AND row = {table.name}.{table.id_column}"
        columns = "edit, key" if table.kind == "spans" else "edit"
        db.execute(
            f"""UPDATE {table.name} SET ({columns}) = (SELECT {columns} {repeats} ORDER BY edit LIMIT 1)
                WHERE edit = ? AND EXISTS (SELECT 1 {repeats})""",
            (number,),
        )


def _affected_streams(db: Database, number: int) -> list[_AffectedStream]:
    rows = db.execute(
        """SELECT name, '', min(start_ms), max(end_ms) FROM spans JOIN machines m ON m.id = machine
           WHERE edit = :edit GROUP BY name
           UNION ALL
           SELECT name, signal, min(time_ms), max(time_ms) FROM imported_readings JOIN events USING (seq)
           JOIN streams s ON s.id = stream JOIN machines m ON m.id = s.machine
           WHERE edit = :edit GROUP BY stream""",
        {"edit": number},
    )
    return list(map(_AffectedStream._make, rows))


def _delete_rows(db: Database, number: int) -> None:
    for readings in ("events", "replaced_readings"):
        db.execute(
            f"DELETE FROM {readings} WHERE seq IN (SELECT seq FROM imported_readings WHERE edit = ?)",
            (number,),
        )
    for table in _EDITED_TABLES:
        db.execute(f"DELETE FROM {table.name} WHERE edit = ?", (number,))
    db.execute("DELETE FROM machine_types WHERE edit = ?", (number,))

"""The types that imports give machines. A machine has that of the latest import that names it."""

from typing import NamedTuple

from pitwatch._store.database import Database
from pitwatch._store.imports.files import ImportedFile

# An import stores this to take back the type that an earlier reading of the same file gave.
_NO_TYPE = ""


class ImportedType(NamedTuple):
    name: str
    edit: int


class FileTypes(NamedTuple):
    """The type that a file gives each machine. `header` is in plain form, and is empty if no column is read.

    `is_decided` is false if the import has neither found a column of types nor been told that there is none.
    """

    header: str
    by_machine: dict[str, str]
    is_decided: bool


class TypeChange(NamedTuple):
    machine: str
    before: str | None
    after: str | None

    def document(self) -> dict[str, object]:
        return {"machine": self.machine, "from": self.before, "to": self.after}


class TypePlan(NamedTuple):
    """`rows` are what the import stores. The `outdated` machines keep the type that a newer export gave."""

    rows: dict[str, str]
    changes: list[TypeChange]
    outdated: list[str]


def imported_types(db: Database, site: str) -> dict[str, ImportedType]:
    # Beside max(), SQLite takes the other columns from the row that has the maximum.
    rows = db.execute(
        """SELECT t.machine, type, max(edit) FROM machine_types t JOIN edits ON edits.id = edit
           WHERE site = ? GROUP BY t.machine""",
        (site,),
    )
    return {machine: ImportedType(name, edit) for machine, name, edit in rows if name != _NO_TYPE}


def plan_types(
    db: Database, site: str, types: FileTypes, file: ImportedFile, earlier_files: list[ImportedFile]
) -> TypePlan:
    """Call it once the file has been compared with the earlier exports of its log."""
    twins = {earlier.number for earlier in earlier_files if types.is_decided and file.is_twin_of(earlier)}
    newer = {
        earlier.number
        for earlier in earlier_files
        if earlier.number in file.newer and earlier.type_header == types.header
    }
    present = imported_types(db, site)
    rows = {machine: _NO_TYPE for machine, given in present.items() if given.edit in twins}
    outdated = []
    for machine, name in types.by_machine.items():
        given = present.get(machine)
        if given and given.edit in newer and given.name != name:
            outdated.append(machine)
        else:
            rows[machine] = name
    outcomes = (
        TypeChange(machine, present[machine].name if machine in present else None, name or None)
        for machine, name in sorted(rows.items())
    )
    return TypePlan(rows, [change for change in outcomes if change.before != change.after], outdated)


def save_types(db: Database, edit: int, rows: dict[str, str]) -> None:
    db.executemany("INSERT INTO machine_types VALUES (?, ?, ?)", ((edit, *row) for row in rows.items()))

"""Earlier imports: listing them, and taking one out again."""

from dataclasses import asdict
from typing import NamedTuple

from pitwatch._importing.monthly.wording import counts_text
from pitwatch._store.database import Database
from pitwatch._store.edits import list_edits, undo_edit
from pitwatch._store.imports.files import RowCounts, all_files
from pitwatch._time import iso


class PastImport(NamedTuple):
    """`imported` and `undone` are times, in ISO 8601. `counts` is None for an import of an earlier format."""

    number: int
    site: str
    file: str
    author: str
    imported: str
    undone: str | None
    replaces: list[int]
    counts: RowCounts | None

    @property
    def replacement_text(self) -> str | None:
        """Which imports it replaced rows of, and how."""
        if not self.replaces or not self.counts:
            return None
        return f"{', '.join(map(str, self.replaces))}: {counts_text(self.counts)}"

    def document(self) -> dict[str, object]:
        return {
            "import": self.number,
            "site": self.site,
            "file": self.file,
            "author": self.author,
            "imported": self.imported,
            "undone": self.undone,
            "replaces": self.replaces,
            "rows": asdict(self.counts) if self.counts else None,
        }


def list_imports(db: Database) -> list[PastImport]:
    """The oldest comes first."""
    files = all_files(db)
    return [
        PastImport(
            number=edit.id,
            site=edit.site,
            file=edit.description,
            author=edit.author,
            imported=iso(edit.made_ms),
            undone=iso(edit.undone_ms) if edit.undone_ms else None,
            replaces=files[edit.id].replaces if edit.id in files else [],
            counts=files[edit.id].counts if edit.id in files else None,
        )
        for edit in reversed(list_edits(db, "import"))
    ]


def undo_import(db: Database, number: int, author: str, now_ms: int) -> None:
    undo_edit(db, "import", number, author, now_ms)

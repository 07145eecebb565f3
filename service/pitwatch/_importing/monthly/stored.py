"""What the last step of an import is given, and what came of it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import tzinfo
from pathlib import Path

from pitwatch._importing.monthly.kinship import ReplacingFlags
from pitwatch._store.imports.files import RowCounts
from pitwatch._store.imports.machine_types import FileTypes, TypePlan
from pitwatch._store.staging import LogPeriod
from pitwatch._tables.questions import Question


@dataclass(frozen=True)
class StoreRequest:
    """`part` is whatever picks one log out of a file that may hold several, such as a sheet or a machine.

    A file that is imported again with the same `part` replaces itself, whatever its other flags are.
    `value_choice` does the same among its readings: it is the column of values, and the stated signal.
    """

    site: str
    path: Path
    headers: Sequence[str]
    part: Sequence[str | None]
    value_choice: tuple[str | None, str | None]
    types: FileTypes
    zone: tzinfo
    period: LogPeriod
    flags: ReplacingFlags
    rejected_rows: int
    author: str
    now_ms: int
    dry_run: bool


@dataclass
class Stored:
    """`number` is None when nothing was stored, so that there is nothing to undo."""

    number: int | None = None
    counts: RowCounts = field(default_factory=RowCounts)
    replaces: list[int] = field(default_factory=list)
    types: TypePlan = field(default_factory=lambda: TypePlan({}, [], []))
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    @property
    def imported(self) -> int:
        """How many of the file's rows the record lacked, and now has."""
        return self.counts.new + self.counts.changed + self.counts.moved + self.counts.closed

    def document(self) -> dict[str, object]:
        return {
            "replaces": self.replaces,
            "rows": asdict(self.counts),
            "changed_types": [change.document() for change in self.types.changes],
        }

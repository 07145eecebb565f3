"""What came of an import."""

from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from pitwatch._importing.choices import ImportChoices, Kind
from pitwatch._importing.monthly.stored import Stored
from pitwatch._importing.remarks import Remarks
from pitwatch._importing.summary import ImportSummary
from pitwatch._tables.table import RowError

_MOST_LISTED = 100_000
_MOST_EXAMPLES = 3


class RejectedRow(NamedTuple):
    """`sheet` is given only if several sheets are read."""

    row: int
    reason: str
    sheet: str | None = None

    @classmethod
    def of(cls, error: RowError) -> "RejectedRow":
        return cls(error.row, error.cause, error.sheet)

    @property
    def place(self) -> str:
        return f"{self.row} of {self.sheet}" if self.sheet else str(self.row)

    def document(self) -> dict[str, object]:
        return {"row": self.row, "reason": self.reason} | ({"sheet": self.sheet} if self.sheet else {})


@dataclass
class RejectedRows:
    """Every rejected row is counted, but only so many are listed.

    The `unreadable` ones are those that were not understood, as against open stops and skipped labels.
    """

    count: int = 0
    listed: list[RejectedRow] = field(default_factory=list)
    unreadable: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, row: RejectedRow, *, is_unreadable: bool = False) -> None:
        self.count += 1
        if len(self.listed) < _MOST_LISTED:
            self.listed.append(row)
        if is_unreadable:
            self.unreadable += 1
            if len(self.examples) < _MOST_EXAMPLES:
                self.examples.append(f"row {row.place}: {row.reason}")


@dataclass
class ImportResult:
    """The counts are of rows, or of a sensor log's readings.

    If `remarks` has questions, nothing was stored, and the summary rests on likely answers to them.
    """

    site: str
    # The zone in which to show the machines' times.
    zone: tzinfo
    dry_run: bool
    # The user's choices with the guesses written in, so that they can be saved for the next file.
    settled_choices: ImportChoices
    remarks: Remarks = field(default_factory=Remarks)
    kind: Kind | None = None
    summary: ImportSummary | None = None
    stored: Stored = field(default_factory=Stored)
    rejected: RejectedRows = field(default_factory=RejectedRows)
    # These rows are not data, as a row of totals is not.
    left_out: list[RejectedRow] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)
    unused_sheets: list[str] = field(default_factory=list)

    @property
    def duplicates(self) -> int:
        """The usable rows that the record had already, or that the file has twice."""
        if self.summary is None or self.remarks.questions:
            return 0
        return sum(machine.rows for machine in self.summary.machines) - self.stored.imported

    def failure(self, file_name: str) -> str | None:
        """If the file had no usable row, say why."""
        if self.stored.imported + self.duplicates:
            return None
        if not self.rejected.listed:
            return f"{file_name} holds nothing to import"
        first = self.rejected.listed[0]
        return f"{file_name}: every row was rejected: row {first.place}: {first.reason}"

    def document(self) -> dict[str, object]:
        return {
            "import": self.stored.number,
            "site": self.site,
            "dry_run": self.dry_run,
            "kind": self.kind,
            "questions": [question.document() for question in self.remarks.questions],
            "summary": self.summary.document() if self.summary else None,
            "imported": self.stored.imported,
            "duplicates": self.duplicates,
            **self.stored.document(),
            "rejected_count": self.rejected.count,
            "guesses": self.remarks.guesses,
            "warnings": self.remarks.warnings,
            "unused_columns": self.unused_columns,
            "unused_sheets": self.unused_sheets,
            "left_out": [row.document() for row in self.left_out],
            "rejected": [row.document() for row in self.rejected.listed],
        }

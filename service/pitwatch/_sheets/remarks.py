"""What a command has to say about a sheet beside its result: above all, which rows it left out."""

import re
from dataclasses import dataclass, field
from operator import itemgetter

from pitwatch import InputError
from pitwatch._tables.names import plain
from pitwatch._tables.table import Row, RowError, Table

_UNFILLED = re.compile(
    r"|n ?a|n ?d|n r|nan|null|tb[acd]|unknown|unrated|not (rated|known|applicable|available|assessed)"
    r"|pending|pendente|pendiente|a definir|por definir|desconhecido|desconocido|no aplica|nao se aplica"
)
_DIGIT = re.compile(r"\d")
_MOST_ROWS = 100_000


def is_unfilled(text: str) -> bool:
    """Whether a cell is blank, or holds what people write in place of a blank, such as N/A or a dash."""
    return not has_digit(text) and bool(_UNFILLED.fullmatch(plain(text)))


def has_digit(text: str) -> bool:
    return bool(_DIGIT.search(text))


def is_heading(row: Row) -> bool:
    """A heading has only one text, which a merged cell may repeat across the row."""
    return len({row.text(column) for column in range(len(row.cells))} - {""}) == 1


def unfilled_fault(row: Row, role: str | int) -> RowError:
    text = row.text(role)
    if not is_unfilled(text) and not has_digit(text):
        return row.fault(f"{text[:60]!r} is not a number", role)
    return row.fault(f"is {text[:60]!r}" if text else "is empty", role)


@dataclass
class SheetRemarks:
    """`notes` say how the sheet was read, and `warnings` what may be wrong with the result."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[RowError] = field(default_factory=list)

    def rows_of(self, table: Table, most: int = _MOST_ROWS) -> list[Row]:
        """The table itself warns of the rows that it passes over, so here they are only listed."""
        rows = table.whole_rows(most)
        self.left_out += table.left_out
        return rows

    def leave_out(self, fault: RowError, what: str = "") -> None:
        self.left_out.append(fault)
        self.warnings.append(f"{fault}, so {repr(what[:80]) if what else 'the row'} is left out")

    def nothing_left(self, source: str, wanted: str) -> InputError:
        first_cause = f". {self.left_out[0]}" if self.left_out else ""
        return InputError(f"{source} has no row with {wanted}{first_cause}")

    def document(self) -> dict[str, object]:
        rows = [{"file": _file_of(fault), "row": fault.row, "cause": fault.cause} for fault in self.left_out]
        return {"left_out": sorted(rows, key=itemgetter("file", "row"))}


def _file_of(fault: RowError) -> str:
    return str(fault).removesuffix(fault.cause).rpartition(", row ")[0]

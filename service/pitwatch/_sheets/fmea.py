"""An FMEA sheet: failure modes with their severity, occurrence and detection."""

from dataclasses import dataclass
from math import prod

from pitwatch._sheets.votes import INDICATORS
from pitwatch._tables.table import Row, Table

RATINGS = ("severity", "occurrence", "detection")
_LEVELS = ("machine", "subsystem", "component", "part", "failure_mode")
ROLES = {
    **{name: INDICATORS[name] for name in RATINGS},
    "rpn": "=npr, risk priority number",
    "item": "=id, =no, =ref, =code, =item no",
    "description": "=descricao, =descripcion",
    "machine": "=equipment, =asset",
    "subsystem": "=system, =sistema",
    "component": "=componente, =assembly",
    "part": "=sub component, =element",
    "failure_mode": "failure mode, modo de falha, modo de falla, =failure, =mode",
    "cause": "cause, causes, causa",
    "action": "recommended action, recommended actions, =actions",
}


@dataclass(frozen=True)
class FmeaRow:
    number: int
    item: str
    description: str
    machine: str
    path: str
    ratings: tuple[float, ...]
    action: str


class FmeaReader:
    """Reads rows in order, because a blank name means "as above"."""

    def __init__(self, table: Table, warnings: list[str]) -> None:
        table.require(*RATINGS)
        self._above = dict.fromkeys((*_LEVELS, "cause"), "")
        self._warnings = warnings

    def read(self, row: Row, top: float = 10) -> FmeaRow:
        above = self._above
        for depth, level in enumerate(above):
            if text := row.text(level):
                # A new subsystem starts afresh below it, but one mode may go on over several parts.
                if text != above[level]:
                    above |= dict.fromkeys(_LEVELS[depth + 1 : -1], "")
                above[level] = text
        ratings = tuple(row.figure(name, 1, top) for name in RATINGS)
        if row.text("rpn") and row.text("rpn") != f"{prod(ratings):g}":
            stated = row.fault(
                f"is {row.text('rpn')}, but the ratings give {prod(ratings):g}, which is used", "rpn"
            )
            self._warnings.append(str(stated))
        named = above["failure_mode"] or row.text("description") or row.text("item") or f"row {row.number}"
        path = "/".join(filter(None, (*(above[level] for level in _LEVELS[1:-1]), named)))
        description = row.text("description") or (
            path if row.text("item") and above["failure_mode"] else above["cause"]
        )
        item = row.text("item") or ": ".join(filter(None, (above["machine"], path)))
        return FmeaRow(
            row.number, item, description, above["machine"], path[:200].strip(), ratings, row.text("action")
        )

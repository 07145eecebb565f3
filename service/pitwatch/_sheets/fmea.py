"""An FMEA sheet: failure modes with their severity, occurrence and detection."""

import re
from dataclasses import dataclass
from math import prod

from pitwatch._sheets.opinions import figure_in_rating
from pitwatch._sheets.remarks import has_digit, is_heading, unfilled_fault
from pitwatch._sheets.votes import INDICATORS
from pitwatch._tables.table import Row, RowError, Table

RATINGS = ("severity", "occurrence", "detection")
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
# The levels between a machine and a failure mode, from the largest to the smallest.
_ASSEMBLIES = ("subsystem", "component", "part")
_LONGEST_PATH = 200


class UnratedError(RowError):
    """The row lacks one number for a rating. A number that is off the scale is an ordinary `RowError`."""


@dataclass(frozen=True)
class FmeaRow:
    """`path` names the failure mode within its machine. `ratings` are in the order of `RATINGS`."""

    number: int
    item: str
    description: str
    machine: str
    path: str
    ratings: tuple[float, ...]
    action: str


def rating_in(row: Row, role: str, top: float = 10) -> float:
    """No scale has a rating of 0, so people write it for a row that they have not rated."""
    text = row.text(role)
    figure = figure_in_rating(text)
    is_title = any(map(str.isalpha, text)) and is_heading(row)
    if is_title or not has_digit(text) or re.fullmatch(r"0([.,]0+)?", figure):
        raise _unrated(row, unfilled_fault(row, role))
    if "/" in figure:
        # As a rating, 5/7 is a choice between two and not a fraction.
        raise _unrated(row, row.fault(f"{text[:60]!r} is not one rating", role))
    try:
        with row.blaming(role):
            rating = row.parse(row.cell(role) if figure == text else figure)
    except RowError as fault:
        raise _unrated(row, fault) from None
    if not 1 <= rating <= top:
        raise row.fault(f"must be from 1 to {top:g}, not {rating:g}", role)
    return rating


def _unrated(row: Row, fault: RowError) -> UnratedError:
    return UnratedError(row.table.source, fault.row, fault.cause, fault.sheet)


class FmeaReader:
    """Reads rows in order, because a blank name means "as above"."""

    def __init__(self, table: Table, warnings: list[str]) -> None:
        table.require(*RATINGS)
        self._names = dict.fromkeys(("machine", *_ASSEMBLIES, "failure_mode", "cause"), "")
        self._warnings = warnings

    def read(self, row: Row, top: float = 10) -> FmeaRow:
        """`top` is the highest rating of the sheet's scale."""
        self._take_names(row)
        ratings = tuple(rating_in(row, name, top) for name in RATINGS)
        self._check_rpn(row, ratings)
        machine = self._names["machine"]
        path = self._path(row)
        full_name = f"{machine}: {path}" if machine else path
        return FmeaRow(
            number=row.number,
            item=row.text("item") or full_name,
            description=self._description(row, path),
            machine=machine,
            path=path[:_LONGEST_PATH].strip(),
            ratings=ratings,
            action=row.text("action"),
        )

    def _take_names(self, row: Row) -> None:
        for depth, role in enumerate(self._names):
            name = row.text(role)
            if name and name != self._names[role]:
                self._names[role] = name
                # A new machine or assembly does not inherit the smaller assemblies of the one above it.
                # It does inherit the failure mode, because one mode may go on over several parts.
                for smaller_assembly in _ASSEMBLIES[depth:]:
                    self._names[smaller_assembly] = ""

    def _check_rpn(self, row: Row, ratings: tuple[float, ...]) -> None:
        stated_rpn = row.text("rpn")
        computed_rpn = f"{prod(ratings):g}"
        if stated_rpn and stated_rpn != computed_rpn:
            fault = row.fault(f"is {stated_rpn}, but the ratings give {computed_rpn}, which is used", "rpn")
            self._warnings.append(str(fault))

    def _path(self, row: Row) -> str:
        assemblies = [self._names[role] for role in _ASSEMBLIES if self._names[role]]
        mode = self._names["failure_mode"] or row.text("description") or row.text("item")
        return "/".join([*assemblies, mode or f"row {row.number}"])

    def _description(self, row: Row, path: str) -> str:
        if row.text("description"):
            return row.text("description")
        # An item that goes by a code does not show its failure mode, so the description does.
        if row.text("item") and self._names["failure_mode"]:
            return path
        return self._names["cause"]

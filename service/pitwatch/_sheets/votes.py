"""Experts' votes on items, in any of three layouts.

1. A row for each item and indicator, with shares of the vote in columns A to E.
2. A row for each item and indicator, with one `grade`.
3. A row for each item, with a column for each indicator.

Rows that repeat an item hold the votes of other experts, and are pooled.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._sheets.opinions import opinion_in
from pitwatch._sheets.remarks import SheetRemarks, is_heading, is_unfilled, unfilled_fault
from pitwatch._tables.names import match_roles, plain
from pitwatch._tables.table import Row, RowError, Table
from pitwatch.methods.grades import GRADES

RISK = ("occurrence", "severity", "detection")
AVAILABILITY = ("reliability", "maintainability", "supportability")
HARMS = ("harm_to_people", "harm_to_environment")
INDICATORS = {
    "occurrence": "=o, =occ, occurence, ocorrencia, ocurrencia, likelihood, frequency, kejadian",
    "severity": "=s, =sev, severidade, severidad, gravedad, keparahan",
    "detection": "=det, =d, detectability, deteccao, deteccion, deteksi",
    "reliability": "=r",
    "maintainability": "=m",
    "supportability": "support",
    "harm_to_people": "people, safety, injuries",
    "harm_to_environment": "environment",
}
ROLES = {
    "item": "failure mode, =machine, =name, =id, =risk",
    "owner": "=machine or type",
    "indicator": "=criterion, =factor, =parameter",
    "expert": "assessor",
    "consequence": "=aspect",
    "grade": "=vote, =rating",
    "weight": "=weights",
    "A": "=very high, =excellent, =a very high",
    "B": "=high, =good, =b high",
    "C": "=moderate, =average, =medium, =c moderate",
    "D": "=low, =adequate, =d low",
    "E": "=minor, =poor, =very low, =e minor",
    "damage": "=damage severity",
    "downtime": "=downtime severity",
} | INDICATORS

# Shares that add up to this or more are taken for percentages.
_LEAST_PERCENT_TOTAL = 50
# Shares that miss 1 by no more than this have only been rounded.
_ROUNDING = 0.005

# One expert's vote, as a share for each of the grades A to E.
GradeShares = tuple[float, ...]


@dataclass
class GradedItem:
    """A failure mode or a machine that experts have graded.

    `votes` holds every expert's vote on each indicator. `row` is the one that first names it.
    """

    name: str
    owner: str
    consequence: str
    row: Row
    votes: dict[str, list[GradeShares]] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return f"{self.row.table.source}, row {self.row.number}"

    @property
    def indicators(self) -> list[str]:
        """The indicators that make up the score. Votes on harms only go into the site file."""
        return [name for name in self.votes if name not in HARMS]

    @property
    def label(self) -> str:
        label = f"{self.owner}: {self.name}" if self.owner else self.name
        return f"{label} ({self.consequence})" if self.consequence else label


class _ItemKey(NamedTuple):
    name: str
    owner: str
    consequence: str


class _Vote(NamedTuple):
    consequence: str
    indicator: str
    # It is None in a row that names an indicator but gives it no vote.
    shares: GradeShares | None


def indicator_named(text: str) -> str:
    """The usual name of the indicator, or the text in plain words if it is not one of the usual ones."""
    return next(iter(match_roles([text], INDICATORS)), plain(text))


def read_votes(tables: list[Table], remarks: SheetRemarks) -> list[GradedItem]:
    """The items that have a vote on each of their indicators. The others are named and left out."""
    items: dict[_ItemKey, GradedItem] = {}
    blank_rows: dict[tuple[str, str], RowError] = {}
    for table in tables:
        _add_votes(items, blank_rows, table, remarks)
    if not items:
        raise InputError(f"{tables[0].source} holds no grades yet")
    # An expert may skip an item that others grade.
    graded = {(key.name, key.owner) for key in items}
    for (name, owner), fault in blank_rows.items():
        if (name, owner) not in graded:
            remarks.leave_out(fault, name)
    complete = [item for item in items.values() if _is_complete(item, remarks)]
    if not complete:
        raise remarks.nothing_left(tables[0].source, "a fully graded item")
    return complete


def _is_complete(item: GradedItem, remarks: SheetRemarks) -> bool:
    for indicator in (*item.indicators, *_required_indicators(item)):
        if not item.votes.get(indicator):
            remarks.leave_out(item.row.fault(f"{item.label} has no votes on {indicator}"), item.label)
            return False
    for indicator in item.indicators:
        if item.weights and indicator not in item.weights:
            raise InputError(f"{item.place}: {item.label} has weights, but none for {indicator}")
    return True


def _required_indicators(item: GradedItem) -> tuple[str, ...]:
    """An item that uses part of a published model needs all of it. Users' own indicators need no others."""
    for model in (RISK, AVAILABILITY):
        if any(indicator in model for indicator in item.indicators):
            return model
    return () if item.indicators else RISK


def _add_votes(
    items: dict[_ItemKey, GradedItem],
    blank_rows: dict[tuple[str, str], RowError],
    table: Table,
    remarks: SheetRemarks,
) -> None:
    table.require("item")
    if not any(indicator in table for indicator in INDICATORS):
        table.require("indicator")
    name = ""
    for row in remarks.rows_of(table):
        if not any(map(row.text, ("item", "indicator", "grade", "damage", "downtime", *INDICATORS))):
            remarks.leave_out(row.fault("names no item or indicator"))
            continue
        # A merged cell is blank below its first row, so a blank name means the same as above.
        if row.text("item") or not name:
            name = row.name("item")
        votes = _votes_in(row, remarks)
        if not votes:
            blank_rows.setdefault((name, row.text("owner")), row.fault("holds no vote"))
        for vote in votes:
            key = _ItemKey(name, row.text("owner"), vote.consequence)
            item = items.setdefault(key, GradedItem(key.name, key.owner, key.consequence, row))
            if vote.shares:
                item.votes.setdefault(vote.indicator, []).append(vote.shares)
            elif vote.indicator not in HARMS:
                item.votes.setdefault(vote.indicator, [])
            if "indicator" in table and row.text("weight"):
                _add_weight(item, vote.indicator, row)


def _votes_in(row: Row, remarks: SheetRemarks) -> list[_Vote]:
    name = row.text("item")
    if name and not name.isdigit() and is_heading(row):
        return []
    if "indicator" in row.table:
        return [_vote_in_indicator_row(row, remarks)]
    return _votes_in_item_row(row, remarks)


def _add_weight(item: GradedItem, indicator: str, row: Row) -> None:
    weight = row.figure("weight", 0)
    first_weight = item.weights.setdefault(indicator, weight)
    if weight != first_weight:
        raise row.fault(f"an earlier row gives {first_weight:g} for this", "weight")


def _vote_in_indicator_row(row: Row, remarks: SheetRemarks) -> _Vote:
    indicator = indicator_named(row.name("indicator"))
    opinion = opinion_in(row, "grade")
    shares = opinion.votes if opinion else _shares_in_grade_columns(row, remarks.warnings)
    if shares is None:
        remarks.leave_out(row.fault("holds no vote"))
    return _Vote(row.text("consequence").casefold(), indicator, shares)


def _shares_in_grade_columns(row: Row, warnings: list[str]) -> GradeShares | None:
    if "grade" not in row.table:
        row.table.require(*GRADES)
    shares = [0.0 if is_unfilled(row.text(grade)) else row.figure(grade, 0) for grade in GRADES]
    total = sum(shares)
    if total >= _LEAST_PERCENT_TOTAL:
        shares = [share / 100 for share in shares]
        total /= 100
    if not total:
        return None
    if abs(total - 1) > _ROUNDING:
        warnings.append(str(row.fault(f"the votes add up to {total:g}, not 1; they are used as given")))
    return tuple(shares)


def _votes_in_item_row(row: Row, remarks: SheetRemarks) -> list[_Vote]:
    """A row that grades both damage and downtime makes two items, which differ only in their severity."""
    by_indicator = _shares_by_role(row, INDICATORS)
    for indicator in INDICATORS:
        if by_indicator and row.text(indicator) and indicator not in by_indicator:
            remarks.warnings.append(f"{unfilled_fault(row, indicator)}, which is no vote")
    severity_by_consequence = _shares_by_role(row, ("damage", "downtime"))
    if not severity_by_consequence:
        return _votes_on(row.text("consequence").casefold(), by_indicator)
    votes = []
    for consequence, severity in severity_by_consequence.items():
        votes += _votes_on(consequence, by_indicator | {"severity": severity})
    return votes


def _shares_by_role(row: Row, roles: Iterable[str]) -> dict[str, GradeShares]:
    opinions = {role: opinion_in(row, role) for role in roles}
    return {role: opinion.votes for role, opinion in opinions.items() if opinion}


def _votes_on(consequence: str, by_indicator: dict[str, GradeShares]) -> list[_Vote]:
    return [_Vote(consequence, indicator, shares) for indicator, shares in by_indicator.items()]

"""Experts' votes on items, in any of three layouts.

A row for each item and indicator holds either shares in columns A to E, or one `grade`. Or a row for each
item has a column for each indicator. Rows that repeat an item are other experts', and are pooled.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pitwatch import InputError
from pitwatch._sheets.opinions import opinion_in
from pitwatch._tables.names import match_roles, plain
from pitwatch._tables.table import Row, Table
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


@dataclass
class Item:
    """`votes` holds, for each indicator, each expert's shares of A to E."""

    name: str
    owner: str = ""
    consequence: str = ""
    votes: dict[str, list[tuple[float, ...]]] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)
    place: str = ""

    @property
    def indicators(self) -> list[str]:
        """Those that are composed. Harms only feed the site file."""
        return [name for name in self.votes if name not in HARMS]

    @property
    def label(self) -> str:
        return ": ".join(filter(None, (self.owner, self.name))) + f" ({self.consequence})" * bool(
            self.consequence
        )


def indicator_named(text: str) -> str:
    return next(iter(match_roles([text], INDICATORS)), plain(text))


def read_votes(tables: list[Table], warnings: list[str]) -> list[Item]:
    items: dict[tuple[str, str, str], Item] = {}
    for table in tables:
        table.require("item")
        name = ""
        for row in table.whole_rows():
            # A merged cell is blank below its first row.
            name = row.name("item") if row.text("item") or not name else name
            read = _long(row, warnings) if "indicator" in table else _wide(row)
            for consequence, indicator, shares in read:
                key = (name, row.text("owner"), consequence)
                item = items.setdefault(key, Item(*key, place=f"{table.source}, row {row.number}"))
                item.votes.setdefault(indicator, []).append(shares)
                if "indicator" in table and row.text("weight"):
                    weight = row.figure("weight", 0)
                    if item.weights.setdefault(indicator, weight) != weight:
                        raise row.fault(
                            f"an earlier row gives {item.weights[indicator]:g} for this", "weight"
                        )
    if not items:
        raise InputError(f"{tables[0].source} holds no grades yet")
    return list(items.values())


def check_complete(item: Item) -> None:
    given = item.indicators
    expected = next((model for model in (RISK, AVAILABILITY) if set(model) & set(given)), given or RISK)
    for indicator in expected:
        if indicator not in given:
            raise InputError(f"{item.place}: {item.label} has no votes on {indicator}")
    for indicator in given:
        if item.weights and indicator not in item.weights:
            raise InputError(f"{item.place}: {item.label} has weights, but none for {indicator}")


def _long(row: Row, warnings: list[str]) -> Iterator[tuple[str, str, tuple[float, ...]]]:
    consequence, indicator = row.text("consequence").casefold(), indicator_named(row.name("indicator"))
    if opinion := opinion_in(row, "grade"):
        yield consequence, indicator, opinion.votes
        return
    if "grade" not in row.table:
        row.table.require(*GRADES)
    shares = [row.figure(grade, 0) if re.search(r"\w", row.text(grade)) else 0.0 for grade in GRADES]
    if (total := sum(shares)) >= 50:
        shares, total = [share / 100 for share in shares], total / 100
    if not total:
        raise row.fault("holds no vote")
    if abs(total - 1) > 0.005:
        warnings.append(str(row.fault(f"the votes add up to {total:g}, not 1; they are used as given")))
    yield consequence, indicator, tuple(shares)


def _wide(row: Row) -> Iterator[tuple[str, str, tuple[float, ...]]]:
    if not any(name in row.table for name in INDICATORS):
        row.table.require("indicator")
    shared = {name: opinion.votes for name in INDICATORS if (opinion := opinion_in(row, name))}
    severities = {
        name: opinion.votes for name in ("damage", "downtime") if (opinion := opinion_in(row, name))
    }
    for consequence in severities or [row.text("consequence").casefold()]:
        own = {"severity": severities[consequence]} if severities else {}
        yield from ((consequence, indicator, shares) for indicator, shares in (shared | own).items())

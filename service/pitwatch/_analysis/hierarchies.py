"""The Weibull-fuzzified risk of each element, subsystem and machine."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from markupsafe import Markup

from pitwatch._analysis.inputs import StoredMachines, TableFile, machine_label
from pitwatch._analysis.results import AnalysisResult
from pitwatch._charts.svg import BarRow, bars
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import published_document
from pitwatch._sheets import elements
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch.methods.grades import GRADES
from pitwatch.methods.hierarchy import Node, machine_risk

_LEVELS = ("machine", "subsystem", "element")
_MOST_BARS = 60


class _OutlineRow(NamedTuple):
    node: Node
    depth: int

    @property
    def level(self) -> str:
        return _LEVELS[self.depth]


def assess_hierarchy(
    source: TableFile | StoredMachines, *, rules_file: TableFile | None = None
) -> AnalysisResult:
    """A file holds the elements of one machine. Stored machines take their rules from the site file."""
    remarks = SheetRemarks()
    if isinstance(source, TableFile):
        machines = [_machine_in_file(source, rules_file, remarks)]
    else:
        machines = [
            replace(standing.risk.published, name=machine_label(standing.site, standing.machine))
            for standing in source.standings()
        ]
    outline = list(_outline(machines))
    return AnalysisResult(
        document={"machines": [published_document(machine) for machine in machines], **remarks.document()},
        listings=[_listing(outline)],
        draw_chart=partial(_chart, outline),
        warnings=remarks.warnings,
    )


def _machine_in_file(file: TableFile, rules_file: TableFile | None, remarks: SheetRemarks) -> Node:
    backups = elements.read_backups(rules_file.read(elements.RULE_ROLES)) if rules_file else []
    return machine_risk(file.name, elements.read_elements(file.read(elements.ROLES), remarks), backups)


def _outline(nodes: Iterable[Node], depth: int = 0) -> Iterator[_OutlineRow]:
    """Each node, followed by all that it is made of."""
    for node in nodes:
        yield _OutlineRow(node, depth)
        yield from _outline(node.members, depth + 1)


def _listing(outline: list[_OutlineRow]) -> Listing:
    columns = ("Name", "Level", ">Score:.3f", "Grade", *(f">{grade}:.3f" for grade in GRADES), "Notes")
    rows = [
        (
            "  " * row.depth + row.node.name,
            row.level,
            row.node.assessment.score,
            row.node.assessment.grade,
            *row.node.assessment.grades.tolist(),
            "; ".join(row.node.notes),
        )
        for row in outline
    ]
    note = "Scores run from 1 (E, minor) to 5 (A, very high)."
    return Listing("Weibull-fuzzified risk", columns, rows, note)


def _chart(outline: list[_OutlineRow]) -> Markup:
    nodes = [row.node for row in outline if row.level != "element"][:_MOST_BARS]
    rows = [BarRow(node.name, [node.assessment.score], f"{node.assessment.score:.3f}") for node in nodes]
    return bars("Weibull-fuzzified risk, from 1 to 5", rows)

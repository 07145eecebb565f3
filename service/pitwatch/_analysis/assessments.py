"""Scoring experts' grades of risk or of availability."""

from dataclasses import dataclass
from functools import partial

from markupsafe import Markup

from pitwatch import InputError
from pitwatch._analysis.inputs import StoredMachines, TableFile
from pitwatch._analysis.results import AnalysisResult
from pitwatch._charts.svg import BarRow, bars
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import Document
from pitwatch._sheets.judgements import ROLES as JUDGEMENT_ROLES
from pitwatch._sheets.judgements import Judgements
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch._sheets.votes import ROLES as VOTE_ROLES
from pitwatch._sheets.votes import GradedItem, read_votes
from pitwatch.methods import expert
from pitwatch.methods.grades import GRADES, Assessment, pool

_MOST_BARS = 40


@dataclass(frozen=True)
class AssessedItem:
    """`weights` is None where the indicators count equally. `variant_scores` is empty unless asked for."""

    item: GradedItem
    method: str
    assessment: Assessment
    weights: dict[str, float] | None
    consistency_ratio: float | None
    variant_scores: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class AssessmentResult(AnalysisResult):
    """It keeps the assessed items, so that their grades can then be written into a site file."""

    assessed_items: list[AssessedItem]


def assess_votes(
    vote_files: list[TableFile],
    *,
    judgements_file: TableFile | None = None,
    method: str | None = None,
    equal_weights: bool = False,
    compare: bool = False,
    stored: StoredMachines | None = None,
) -> AssessmentResult:
    """Pool the votes of all the files, and score each item.

    Weights come from the pairwise judgements, or else from the votes' own column. With `stored`, an item that
    is named after a machine is shown beside the measured availability of that machine.
    """
    remarks = SheetRemarks()
    items = read_votes([file.read(VOTE_ROLES) for file in vote_files], remarks)
    judgements = Judgements(judgements_file.read(JUDGEMENT_ROLES), remarks) if judgements_file else None
    assessed_items = [
        _assess(item, method, judgements, equal_weights=equal_weights, compare=compare) for item in items
    ]
    availabilities = _measured_availabilities(stored) if stored else None
    return AssessmentResult(
        document={
            "items": [_document(assessed, availabilities) for assessed in assessed_items],
            **remarks.document(),
        },
        listings=[_listing(assessed_items, availabilities)],
        draw_chart=partial(_chart, assessed_items),
        warnings=remarks.warnings,
        assessed_items=assessed_items,
    )


def _assess(
    item: GradedItem, method: str | None, judgements: Judgements | None, *, equal_weights: bool, compare: bool
) -> AssessedItem:
    indicators = item.indicators
    method = method or _published_method(item)
    weights = None
    consistency_ratio = None
    if judgements and not equal_weights:
        priorities = judgements.priorities(item.name, indicators)
        weights = priorities.weights.tolist()
        consistency_ratio = priorities.consistency_ratio
    elif item.weights and not equal_weights:
        weights = [item.weights[indicator] for indicator in indicators]
    votes = [pool(item.votes[indicator]) for indicator in indicators]
    try:
        assessment = expert.assess(votes, weights, method)
        variants = expert.compare(votes, weights) if compare else {}
    except InputError as error:
        raise InputError(f"{item.place}: {error}") from None
    return AssessedItem(
        item=item,
        method=method,
        assessment=assessment,
        weights=dict(zip(indicators, weights, strict=True)) if weights else None,
        consistency_ratio=consistency_ratio,
        variant_scores={name: variant.score for name, variant in variants.items()},
    )


def _published_method(item: GradedItem) -> str:
    """The availability paper composes its indicators by max-min, and the risk paper by TOPSIS."""
    return "max-min" if "reliability" in item.indicators else "topsis"


def _measured_availabilities(stored: StoredMachines) -> dict[str, float | None]:
    """Each machine's operational availability over the whole of its history."""
    availabilities = {}
    with stored.records() as records:
        for record in records:
            timeline = record.history(0).timeline(stored.now_ms)
            availabilities[record.name] = timeline.picture(0, stored.now_ms).operational
    return availabilities


def _document(assessed: AssessedItem, availabilities: dict[str, float | None] | None) -> Document:
    item = assessed.item
    assessment = assessed.assessment
    document: Document = {
        "item": item.name,
        "owner": item.owner or None,
        "consequence": item.consequence or None,
        "method": assessed.method,
        "score": assessment.score,
        "spread": assessment.spread,
        "grade": assessment.grade,
        "grades": assessment.grades.tolist(),
        "classes": assessment.classes.tolist(),
        "weights": assessed.weights,
        "consistency_ratio": assessed.consistency_ratio,
    }
    if assessed.variant_scores:
        document["variants"] = assessed.variant_scores
    if availabilities is not None:
        document["measured_availability"] = availabilities.get(item.name)
    return document


def _listing(assessed_items: list[AssessedItem], availabilities: dict[str, float | None] | None) -> Listing:
    columns = ["Item", "Method", ">Score:.3f", ">Spread:.4f", "Grade"]
    columns += [f">{grade}:.3f" for grade in GRADES]
    columns += [f">{variant}:.3f" for variant in assessed_items[0].variant_scores]
    if availabilities is not None:
        columns.append(">Measured availability:.1%")
    rows = []
    for assessed in assessed_items:
        assessment = assessed.assessment
        row = [assessed.item.label, assessed.method, assessment.score, assessment.spread, assessment.grade]
        row += assessment.grades.tolist()
        row += assessed.variant_scores.values()
        if availabilities is not None:
            row.append(availabilities.get(assessed.item.name))
        rows.append(row)
    note = "Scores run from 1 (E) to 5 (A). For risk A is the worst grade; for availability it is the best."
    return Listing("Experts’ assessment", columns, rows, note)


def _chart(assessed_items: list[AssessedItem]) -> Markup:
    highest_first = sorted(assessed_items, key=lambda assessed: -assessed.assessment.score)
    rows = []
    for assessed in highest_first[:_MOST_BARS]:
        score = assessed.assessment.score
        rows.append(BarRow(assessed.item.label, [score], f"{score:.3f} ({assessed.assessment.grade})"))
    return bars("Score, from 1 to 5", rows)

"""Ranking failure modes by RPN and by the hybrid risk priority index."""

from dataclasses import dataclass
from functools import partial

from markupsafe import Markup

from pitwatch._analysis.inputs import StoredMachines, TableFile
from pitwatch._analysis.plans import machine_item_label
from pitwatch._analysis.results import AnalysisResult
from pitwatch._charts.svg import BarRow, bars
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import Document
from pitwatch._sheets import fmea, rated_rows
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch.methods.ranking import Ranking, rank

_MOST_BARS = 30


@dataclass(frozen=True)
class _RatedMode:
    """`ratings` are severity, occurrence and detection, in that order."""

    item: str
    description: str
    ratings: tuple[float, ...]


@dataclass(frozen=True)
class _RankedMode(_RatedMode):
    rpn: float
    rpn_rank: int
    index: float
    rank: int
    rank_by_weighting: dict[str, int]


def rank_modes(source: TableFile | StoredMachines) -> AnalysisResult:
    """Rank the rows of an FMEA sheet, or the stored machines' failure modes by their live ratings."""
    remarks = SheetRemarks()
    rated_modes = _modes_in_file(source, remarks) if isinstance(source, TableFile) else _stored_modes(source)
    ranking = rank([mode.ratings for mode in rated_modes])
    modes = [_ranked(mode, ranking, place) for place, mode in enumerate(rated_modes)]
    riskiest_first = sorted(modes, key=lambda mode: mode.rank)
    return AnalysisResult(
        document={
            "items": [_document(mode) for mode in modes],
            "entropy_weights": ranking.entropy_weights.tolist(),
            "orders": {weighting: _order_by(weighting, modes) for weighting in ranking.rank_by_weighting},
            **remarks.document(),
        },
        listings=[_listing(riskiest_first, ranking, remarks)],
        draw_chart=partial(_chart, riskiest_first),
        warnings=remarks.warnings,
    )


def _modes_in_file(file: TableFile, remarks: SheetRemarks) -> list[_RatedMode]:
    fmea_rows = rated_rows.read_rated_rows(file.read(rated_rows.ROLES), remarks)
    return [_RatedMode(row.item, row.description, row.ratings) for row in fmea_rows]


def _stored_modes(stored: StoredMachines) -> list[_RatedMode]:
    modes = []
    for standing in stored.standings():
        for mode in standing.risk.modes:
            item = machine_item_label(standing.site, standing.machine, mode.failure_mode)
            modes.append(_RatedMode(item, f"live score {mode.score:.1f}", mode.ratings))
    return modes


def _ranked(mode: _RatedMode, ranking: Ranking, place: int) -> _RankedMode:
    return _RankedMode(
        item=mode.item,
        description=mode.description,
        ratings=mode.ratings,
        rpn=float(ranking.rpn[place]),
        rpn_rank=int(ranking.rpn_rank[place]),
        index=float(ranking.index[place]),
        rank=int(ranking.rank[place]),
        rank_by_weighting={name: int(ranks[place]) for name, ranks in ranking.rank_by_weighting.items()},
    )


def _order_by(weighting: str, modes: list[_RankedMode]) -> list[str]:
    riskiest_first = sorted(modes, key=lambda mode: mode.rank_by_weighting[weighting])
    return [mode.item for mode in riskiest_first]


def _document(mode: _RankedMode) -> Document:
    return {
        "item": mode.item,
        "description": mode.description,
        **dict(zip(fmea.RATINGS, mode.ratings, strict=True)),
        "rpn": mode.rpn,
        "rpn_rank": mode.rpn_rank,
        "index": mode.index,
        "rank": mode.rank,
        "rank_by_weighting": mode.rank_by_weighting,
    }


def _listing(riskiest_first: list[_RankedMode], ranking: Ranking, remarks: SheetRemarks) -> Listing:
    columns = [">Rank", "Item", "Description", ">S:g", ">O:g", ">D:g", ">RPN:g", ">By RPN", ">Index:.5f"]
    columns += [f">{weighting}" for weighting in ranking.rank_by_weighting]
    rows = [
        [
            mode.rank,
            mode.item,
            mode.description,
            *mode.ratings,
            mode.rpn,
            mode.rpn_rank,
            mode.index,
            *mode.rank_by_weighting.values(),
        ]
        for mode in riskiest_first
    ]
    entropy = " ".join(f"{weight:.3f}" for weight in ranking.entropy_weights)
    note = f"The last five columns rank by each weighting of S, O and D. The entropy weights are {entropy}."
    if remarks.left_out:
        note += f" Rows left out: {', '.join(map(str, sorted(fault.row for fault in remarks.left_out)))}."
    return Listing("Failure modes, riskiest first", columns, rows, note)


def _chart(riskiest_first: list[_RankedMode]) -> Markup:
    rows = [BarRow(mode.item, [mode.index], f"RPN {mode.rpn:g}") for mode in riskiest_first[:_MOST_BARS]]
    return bars("Hybrid risk priority index", rows)

"""Deciding whether a sheet holds the lives of one kind of thing, or of several."""

from collections import defaultdict
from collections.abc import Sequence

from pitwatch._sheets.columns import (
    CIRCUMSTANCE_HEADERS,
    MACHINE_HEADERS,
    NOTE_HEADERS,
    SERIAL_HEADERS,
    SheetColumn,
    phrases,
)
from pitwatch._sheets.outcome_words import MODE_HEADERS, OUTCOME_HEADERS, mentions_outcome
from pitwatch._site.names import unlike_names
from pitwatch._tables.questions import FlagAnswer, Question, column_answer

KIND_HEADERS = phrases(
    "component*, part, assembly, subsystem, model*, make, brand, manufacturer, fleet, size, machine type, "
    "equipment type, peca, pieza, marca, fabricante, frota, flota, komponen, merek"
)
_LOOSE_KIND_HEADERS = phrases(
    "type, kind, class, category, group, item, system, supplier, tipo, jenis, grupo"
)
_MOST_GROUPS = 30
# Under a header that says nothing, groups count as unlike if their lives differ at this significance.
_SIGNIFICANCE = 0.01


def group_question(columns: Sequence[SheetColumn], lives: Sequence[float]) -> Question | None:
    """`lives` has the life in each row. It is empty for a meter."""
    dividing = [column for column in columns if _divides(column, lives)]
    if not dividing:
        return None
    answers = [
        column_answer("group", column.name, f"fit each of its {len(column.counts)} values by itself")
        for column in dividing
    ]
    answers.append(FlagAnswer(("--pool",), "they are alike: make one fit of all the rows"))
    titles = " or ".join(column.title for column in dividing)
    text = f"Does {titles} name unlike things, which need a fit each?"
    return Question("groups", text, answers, len(dividing[0].texts), dividing[0].samples)


def _divides(column: SheetColumn, lives: Sequence[float]) -> bool:
    # Where few values repeat, they name single parts and not kinds of part.
    has_groups = 1 < len(column.filled) <= min(_MOST_GROUPS, len(column.texts) / 2)
    if not column.header or column.says(SERIAL_HEADERS, NOTE_HEADERS):
        return False
    if column.says(MODE_HEADERS, OUTCOME_HEADERS) or mentions_outcome(column.header):
        return False
    if column.says(KIND_HEADERS, _LOOSE_KIND_HEADERS):
        return has_groups and not column.says(CIRCUMSTANCE_HEADERS)
    if column.says(MACHINE_HEADERS) and column.holds_numbered_names:
        return column.repeats and bool(unlike_names(column.filled))
    if not has_groups or column.says(CIRCUMSTANCE_HEADERS) or column.holds_figures:
        return False
    if column.holds_numbered_names:
        return bool(unlike_names(column.filled))
    return all(len(text) > 1 for text in column.filled) and _lives_differ(column, lives)


def _lives_differ(column: SheetColumn, lives: Sequence[float]) -> bool:
    """By the Kruskal-Wallis test, which assumes nothing of the lives' distribution."""
    from scipy.stats import kruskal

    if len(set(lives)) < 2:
        return False
    by_value = defaultdict(list)
    for text, life in zip(column.texts, lives, strict=True):
        by_value[text].append(life)
    return bool(kruskal(*by_value.values()).pvalue < _SIGNIFICANCE)

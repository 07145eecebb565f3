"""Deciding which column names the machine."""

import re
from enum import IntEnum

from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import Idea
from pitwatch._importing.spellings import Spellings
from pitwatch._tables.periods import is_numbered_thing
from pitwatch._tables.questions import Question

_UNIT_OF_MEASURE = re.compile(
    r"(?i)°? ?[cfk]|deg(rees?)? ?[cf]?|celsius|[km]?pa|m?bar[ga]?|psi[ga]?|mm|mm/s(ec)?( rms)?|m/s[2²]?|in/s|"
    r"[µu]m|k?g|ge|k?v|m?a|amps?|volts?|[km]?wh?|hz|rpm|nm|%|ppm|cst|db|t|t/h|tph|tonnes?|l|l/min|m[3³](/h)?|"
    r"h|hr|hrs|hours?|horas|min|mins|minutes?|s|secs?|seg|segundos|minutos|menit|jam|detik|d|dias|hari|seconds?|days?|km|ea|each"
)
_NOT_A_NAME = (
    *(Idea.CLASS, Idea.MODEL, Idea.STATUS, Idea.HOURS, Idea.OTHER_HOURS, Idea.DURATION, Idea.MEASURE),
    *(Idea.ASIDE, Idea.DOWN, Idea.FAILURE, Idea.COMPARTMENT, Idea.VALUE, Idea.SIGNAL, Idea.OWNER),
)
_IDENTITY = (Idea.ID, Idea.CODE, Idea.NAME, Idea.TAG)
_FUNCTIONAL = frozenset({"functional", "func", "floc", "instalacao", "tecnica"})
# With fewer rows than this, every row may well be of another machine.
_ROWS_THAT_MUST_REPEAT = 20


class _Fit(IntEnum):
    """How surely a header names the machine."""

    SURE = 0
    LIKELY = 1
    # A fleet is one machine at some mines, and a model at others.
    WEAK = 2


def decide_machine(survey: Survey, known: Spellings) -> list[Question]:
    """Give out the role if a column fits. Return the doubts about it."""
    if survey.is_settled("machine"):
        return []
    columns = [column for column in survey.free(Holds.TEXT, Holds.NUMBERS) if column.values]
    if "signal" in survey and survey["signal"].suggests(Idea.TAG):
        # Any other column of a tag, such as its number, is about the signal too.
        columns = [
            column for column in columns if not column.suggests(Idea.TAG) or column.suggests(Idea.MACHINE)
        ]
    fits = {column: _fit(column, known) for column in columns}
    ranked = sorted(
        (column for column, fit in fits.items() if fit is not None),
        key=lambda column: (fits[column], not _is_known(column, known), _header_order(column)),
    )
    if not ranked or (fits[ranked[0]] is _Fit.WEAK and sheets_name_machines(survey.table.sheets, known)):
        return []
    best = ranked[0]
    for finer in ranked[1:]:
        # "Equipment" may hold Truck or HD785, beside a "Unit no" that tells the trucks apart.
        is_numbered = finer.suggests(Idea.ID, Idea.CODE) and not best.suggests(Idea.ID, Idea.CODE)
        is_generic = _may_name_groups(best, fits[best])
        names_units = finer.looks_like_codes or finer.holds is Holds.NUMBERS
        is_better = (is_generic and fits[finer] is not _Fit.WEAK) or (
            is_numbered and (is_generic or finer.suggests(Idea.UNIT))
        )
        if is_better and names_units and _divides(finer, best) and not _is_known(best, known):
            best = finer
    survey.give("machine", best)
    rivals = [column for column in fits if column is not best and _is_rival(column, best, fits)]
    if not rivals or (_is_known(best, known) and not any(_is_known(rival, known) for rival in rivals)):
        return []
    answers = [column.offered_as("machine") for column in (best, *rivals)]
    return [Question("column", "Which column names the machine?", answers, survey.row_count)]


def sheets_name_machines(sheets: list[str], known: Spellings) -> bool:
    return len(sheets) > 1 and all(known.knows(sheet) or is_numbered_thing(sheet) for sheet in sheets)


def holds_units_of_measure(column: LogColumn) -> bool:
    """Machines may be called A, B and C, so single letters prove nothing by themselves."""
    values = column.values[:100]
    units = [value for value in values if _UNIT_OF_MEASURE.fullmatch(value)]
    if all(len(value) == 1 and value.isalpha() for value in units):
        return bool(units) and units == values and column.says_only(Idea.UNIT) and values != ["A"]
    return len(units) >= len(values) / 2


def names_each_row(column: LogColumn) -> bool:
    """An order's number is different in every row, and a machine's name is not."""
    filled = [text for text in column.texts if text]
    return len(filled) >= _ROWS_THAT_MUST_REPEAT and len(set(filled)) > 0.9 * len(filled)


def _fit(column: LogColumn, known: Spellings) -> _Fit | None:
    has_fractions = column.holds is Holds.NUMBERS and any(
        re.search(r"[.,]\d*[1-9]", text) for text in column.samples
    )
    is_named = column.suggests(Idea.MACHINE, Idea.KIND_OF_MACHINE, Idea.UNIT, Idea.TAG, Idea.FLEET)
    if has_fractions and not column.says_only(Idea.MACHINE, *_IDENTITY):
        return None
    if column.suggests(Idea.UNIT) and holds_units_of_measure(column):
        return None
    # "Plant no" is a machine's number in Australia, and SAP may name only a functional location.
    is_identified = column.suggests(Idea.ID) or _FUNCTIONAL.intersection(column.words)
    if column.suggests(Idea.PLACE) and (
        is_identified or (column.words == ("plant",) and column.looks_like_codes)
    ):
        is_named = True
    if column.suggests(*_NOT_A_NAME) or not is_named:
        return _Fit.LIKELY if column.holds is Holds.TEXT and _is_known(column, known) else None
    if column.suggests(Idea.MACHINE) and column.says_only(Idea.MACHINE, Idea.UNIT, *_IDENTITY):
        return _Fit.SURE
    if column.holds is Holds.NUMBERS and not column.says_only(Idea.UNIT) and not column.suggests(*_IDENTITY):
        return _Fit.WEAK if column.says_only(Idea.FLEET, Idea.KIND_OF_MACHINE, Idea.TAG) else None
    is_group = column.suggests(Idea.FLEET) and not column.suggests(Idea.ID, Idea.CODE)
    return _Fit.WEAK if is_group or column.suggests(Idea.REASON, Idea.PLACE) else _Fit.LIKELY


def _may_name_groups(column: LogColumn, fit: _Fit | None) -> bool:
    """A machine's own name usually has a number, while Truck and Loader have none."""
    return fit is _Fit.WEAK or not any(map(str.isdigit, "".join(column.samples)))


def _header_order(column: LogColumn) -> tuple[bool, int, int]:
    """Of two columns that name the same machines, the one with the simplest header is taken."""
    return "machine" not in column.words, len(column.words), column.index


def _is_known(column: LogColumn, known: Spellings) -> bool:
    values = column.values[:100]
    return sum(map(known.knows, values)) >= 0.8 * len(values)


def _is_rival(column: LogColumn, best: LogColumn, fits: dict[LogColumn, _Fit | None]) -> bool:
    """Whether the column might be the machine, and would then group the rows differently."""
    fit, best_fit = fits[column], fits[best]
    if fit is None:
        is_vague = _may_name_groups(best, best_fit)
        is_unclaimed = column.is_unexplained or (
            is_vague and column.says_only(Idea.ID, Idea.CODE, Idea.PLACE)
        )
        might_be = is_unclaimed and column.looks_like_codes and not names_each_row(column)
        return might_be and _divides(column, best)
    if fit is _Fit.WEAK and best_fit is not _Fit.WEAK:
        return False
    is_same_or_coarser = best.decides(column)
    return not is_same_or_coarser and (fit is best_fit or _divides(column, best))


def _divides(finer: LogColumn, coarser: LogColumn) -> bool:
    return finer.decides(coarser) and not coarser.decides(finer)

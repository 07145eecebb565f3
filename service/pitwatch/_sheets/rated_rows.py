"""Reading an FMEA for a ranking: which columns hold the ratings, and which rows are rated."""

import re
from collections.abc import Sequence

from pitwatch._sheets import fmea
from pitwatch._sheets.columns import SheetColumn, columns_of, phrases, unclaimed
from pitwatch._sheets.fmea import RATINGS, FmeaReader, FmeaRow, UnratedError
from pitwatch._sheets.opinions import figure_in_rating
from pitwatch._sheets.remarks import SheetRemarks, has_digit, is_heading
from pitwatch._tables.names import plain
from pitwatch._tables.questions import FlagAnswer, OpenQuestionsError, Question, samples_of
from pitwatch._tables.table import Row, Table

# Single letters stand for ratings only here, where the sheet is known to be an FMEA.
ROLES = fmea.ROLES | {"severity": f"{fmea.ROLES['severity']}, =g"}
_WORDS = {
    "severity": phrases("sev, sever*, grav*, keparahan, consequence, bedeutung"),
    "occurrence": phrases("occ, occur*, ocor*, ocur*, likelihood, probab*, freq*, kejadian, auftreten"),
    "detection": phrases("det, detec*, deteksi, entdeckung"),
    "rpn": phrases("rpn*, npr*, ipr, risk priority"),
}
_LETTERS = {"severity": ("s", "g"), "occurrence": ("o", "p", "f"), "detection": ("d",), "rpn": ()}
_BEFORE = phrases("initial, before, current, original, pre, inicial, antes, atual, actual, awal, sebelum")
_AFTER = phrases(
    "new, revised, rev, residual, after, post, final, result*, target, mitigated, nov*, nuev*, revisad*, "
    "depois, apos, despues, baru, setelah, sesudah"
)
# A program that meets the same header twice adds a number to the second, and a person adds a prime.
_SECOND_OF_A_NAME = re.compile(r"[^\W\d]+(?:[ _]?2|\.1|['’*])")


def read_rated_rows(table: Table, remarks: SheetRemarks) -> list[FmeaRow]:
    rows = remarks.rows_of(table)
    _choose_ratings(table, columns_of(table, rows), remarks)
    reader = FmeaReader(table, remarks.warnings)
    rated = []
    above: Row | None = None
    for row in rows:
        if above and _is_further_cause(row):
            row.cells[table.columns["severity"]] = above.cell("severity")
            remarks.warnings.append(str(row.fault("is empty, so that of the row above is used", "severity")))
        try:
            rated.append(reader.read(row))
            above = row
        except UnratedError as fault:
            above = None
            if is_heading(row):
                remarks.leave_out(row.fault("has no ratings"), next(filter(None, map(str, row.cells))))
            else:
                remarks.leave_out(
                    fault, row.text("failure_mode") or row.text("description") or row.text("item")
                )
    if not rated:
        raise remarks.nothing_left(table.source, "all three ratings")
    return rated


def _is_further_cause(row: Row) -> bool:
    """Severity belongs to a failure mode, so it is often written only beside the first of its causes."""
    names = ("machine", "subsystem", "component", "part", "failure_mode")
    is_same_mode = "failure_mode" in row.table and not any(map(row.text, names))
    has_others = has_digit(row.text("occurrence")) and has_digit(row.text("detection"))
    return is_same_mode and has_others and not row.text("severity")


def _choose_ratings(table: Table, columns: list[SheetColumn], remarks: SheetRemarks) -> None:
    """Of ratings before and after the actions, those before are used. Any other two sets are asked about."""
    rivals: dict[str, list[SheetColumn]] = {}
    passed_over: dict[str, SheetColumn] = {}
    for role in RATINGS:
        if role in table.layout.columns:
            continue
        found = [column for column in unclaimed(table, columns) if _may_hold(role, column, table)]
        before = [column for column in found if not _is_after(column)] or found
        if not before:
            continue
        table.columns[role] = before[0].index
        if any(column.texts != before[0].texts for column in before):
            rivals[role] = before
        if len(before) < len(found):
            passed_over[role] = next(column for column in found if column not in before)
    if len(rivals) == 1:
        # With no second set of ratings, a column that has the rating's very name has no real rival.
        ((role, found),) = rivals.items()
        if named := [column for column in found if plain(column.header) == role]:
            table.columns[role] = named[0].index
            rivals = rivals if len(named) > 1 else {}
    table.require(*RATINGS)
    if rivals:
        raise OpenQuestionsError(table.source, _questions(rivals))
    if passed_over:
        remarks.warnings.append(
            "the ratings before the actions are ranked. For those after, give "
            + _answer_for(passed_over).pasteable
        )
    _choose_rpn(table, columns)


def _may_hold(role: str, column: SheetColumn, table: Table) -> bool:
    name = plain(re.sub(r"[(\[].*?[)\]]|\d+$", "", column.header))
    letter = _AFTER.sub("", _BEFORE.sub("", name)).strip()
    is_named = (
        _WORDS[role].search(name) or letter in _LETTERS[role] or column.index == table.columns.get(role)
    )
    ratings = sum(column.counts[text] for text in column.filled if _is_rating(text))
    others = sum(column.counts[text] for text in column.filled if has_digit(text)) - ratings
    return bool(is_named) and ratings > others


def _is_rating(text: str) -> bool:
    figure = figure_in_rating(text)
    return bool(re.fullmatch(r"(10|\d)([.,]\d+)?", figure))


def _is_after(column: SheetColumn) -> bool:
    return column.says(_AFTER) or bool(_SECOND_OF_A_NAME.fullmatch(column.header))


def _choose_rpn(table: Table, columns: list[SheetColumn]) -> None:
    """Where there are several RPNs, each stands to the right of its own ratings."""
    if "rpn" in table.layout.columns:
        return
    rpns = [column for column in columns if column.says(_WORDS["rpn"]) and column.holds_figures]
    last_rating = columns[max(table.columns[role] for role in RATINGS)]
    if len(rpns) > 1 or _is_after(last_rating):
        table.columns.pop("rpn", None)
        later = [column for column in rpns if column.index > last_rating.index]
        if later:
            table.columns["rpn"] = later[0].index


def _questions(rivals: dict[str, list[SheetColumn]]) -> list[Question]:
    """If each rating has as many columns as the others, they come in sets, and one question settles all."""
    in_sets = len({len(columns) for columns in rivals.values()}) == 1
    questions = []
    for roles in [list(rivals)] if in_sets else [[role] for role in rivals]:
        sets = zip(*(rivals[role] for role in roles), strict=True)
        answers = [_answer_for(dict(zip(roles, columns, strict=True))) for columns in sets]
        first: Sequence[SheetColumn] = rivals[roles[0]]
        text = f"Several columns hold ratings of {', '.join(roles)}. Which are to be ranked?"
        samples = samples_of(f"{column.header}: {column.samples[0]}" for column in first)
        questions.append(Question("ratings", text, answers, len(first[0].texts), samples))
    return questions


def _answer_for(columns: dict[str, SheetColumn]) -> FlagAnswer:
    return FlagAnswer(
        tuple(flag for role in columns for flag in ("--column", f"{role}={columns[role].name}"))
    )

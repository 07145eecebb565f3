"""Deciding which columns of a sheet hold the lives, the hour meter and the counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pitwatch._sheets import outcome_words as words
from pitwatch._sheets.columns import (
    CIRCUMSTANCE_HEADERS,
    MACHINE_HEADERS,
    SERIAL_HEADERS,
    SheetColumn,
    assigned_column,
    chosen_column,
    phrases,
    unclaimed,
)
from pitwatch._sheets.life_groups import KIND_HEADERS
from pitwatch._sheets.life_units import HOURS, unit_in_header
from pitwatch._sheets.remarks import has_digit
from pitwatch._tables.questions import Question, column_answer, samples_of
from pitwatch._tables.table import Table

_LIFE = phrases("life, lifetime, lives, age, tbf, ttf, between, since, to failure, vida, idade, edad, umur")
_SPAN = phrases("time, times, duration, runtime, tempo, tiempo, duracao, waktu")
_NOT_A_LIFE = phrases(
    "repair*, ttr, mttr, mtbf, down*, delay, labour, labor, man, cost*, target, budget*, expected, design, "
    "rated, remaining, per, reparo, reparacao, reparacion, parada, perbaikan"
)
_METER = phrases("cumulative, meter, smu, smr, hm, odometer, horimetro, horometro, acumulad*")
_HOST = phrases("machine, truck, equipment, frame")
_AT_START = phrases("install*, fitted, start, on, initial, entry, instala*, inicial, inicio, pasang")
_AT_END = phrases("remov*, end, off, out, final, exit, at failure, current, retirada, remocao, fim, lepas")
_CURRENT = phrases("current, now, today, latest, present, to date, so far, atual, actual, sekarang")
_SURVIVORS = phrases("susp*, cens*, surviv*, unfailed, still, sobreviv*")
_COUNT = phrases("count, quantity, qty, freq*, number in, quantidade, qtde, qtd, cantidad, jumlah, anzahl")
_COUNT_OF = phrases(
    "number of, no of, num of, n of, numero de, units, items, parts, pieces, pcs, unidades, failures"
)
_MAY_COUNT = re.compile(r"^(number|num|weights?)$")
_FAILURE_COUNT = re.compile(r"^((number|no|n|qty|count|units)( of)? )?(failures|failed|falhas|fallas)$")
_EARLIER = phrases("previous, prior, earlier, repair*, rebuild*, overhaul*")


@dataclass(frozen=True)
class LifeColumns:
    """`lives` holds readings of a meter if `is_meter`, or if a life starts at the reading in `installed`.

    A sheet may give censored lives a column of their own, in `suspensions`. Where `lives` is blank because
    the part is still running, `current` may hold the figure that it has reached.
    """

    lives: SheetColumn
    is_meter: bool = False
    installed: SheetColumn | None = None
    suspensions: SheetColumn | None = None
    current: SheetColumn | None = None

    @property
    def indices(self) -> set[int]:
        return {
            column.index for column in (self.lives, self.installed, self.suspensions, self.current) if column
        }


def choose_life_columns(table: Table, columns: Sequence[SheetColumn], asked: list[Question]) -> LifeColumns:
    """If it adds a question to `asked`, the result follows the first answer."""
    timed = _timed(table, columns)
    if lives := chosen_column(table, columns, "hours"):
        found = LifeColumns(lives)
    elif meter := chosen_column(table, columns, "meter"):
        found = LifeColumns(meter, is_meter=True)
    else:
        found = _guess_life_columns(table, columns, timed, asked)
    stand_ins = [one for one in timed if one.index not in found.indices and _stands_in(one, found)]
    return replace(found, current=stand_ins[0]) if len(stand_ins) == 1 and not found.suspensions else found


def _stands_in(column: SheetColumn, found: LifeColumns) -> bool:
    """A machine's meter can end a life that starts at a reading, but is not itself the age of a part."""
    is_meter = column.says(_METER, _HOST)
    if found.installed:
        return (is_meter or column.says(_CURRENT)) and _fills_blanks_of(column, found.lives)
    units = {unit_in_header(one.header) for one in (column, found.lives)} - {None}
    is_alike = len(units) < 2 and is_meter == found.lives.says(_METER, _HOST)
    return is_alike and _is_for_survivors(column, found.lives)


def _is_for_survivors(column: SheetColumn, ended: SheetColumn) -> bool:
    """Whether the column has figures for the parts that are still running, and so have none in `ended`."""
    if column is ended or not _fills_blanks_of(column, ended):
        return False
    if column.says(_CURRENT):
        return not ended.says(_AT_START)
    rows = zip(column.texts, ended.texts, strict=True)
    is_either_or = not any(has_digit(own) and has_digit(other) for own, other in rows)
    says_failed = [words.outcome_named(one.header) == "failed" for one in (ended, column)]
    return is_either_or and says_failed == [True, False]


def _fills_blanks_of(column: SheetColumn, other: SheetColumn) -> bool:
    rows = zip(column.texts, other.texts, strict=True)
    return any(has_digit(own) and not has_digit(text) for own, text in rows)


def _guess_life_columns(
    table: Table, columns: Sequence[SheetColumn], timed: Sequence[SheetColumn], asked: list[Question]
) -> LifeColumns:
    named_meter = assigned_column(table, columns, "meter")
    readings = [one for one in timed if one is named_meter or _is_reading(one)]
    spans = [] if "hours" in table.layout.columns else [one for one in timed if one not in readings]
    if paired := _paired_lives(unclaimed(table, columns), spans):
        return paired
    for_survivors = [one for one in timed if any(_is_for_survivors(one, other) for other in timed)]
    spans = [column for column in spans if column not in for_survivors]
    readings = [column for column in readings if column not in for_survivors]
    if spans:
        return LifeColumns(_one_of(spans, "hours", "the lives", asked))
    starts = [column for column in readings if column.says(_AT_START)]
    ends = [column for column in readings if column.says(_AT_END) and column not in starts]
    ends = [column for column in ends if not column.says(_CURRENT)] or ends
    if len(starts) == len(ends) == 1:
        return LifeColumns(ends[0], installed=starts[0])
    if readings == [named_meter]:
        return LifeColumns(readings[0], is_meter=True)
    if len(readings) == 1 and not readings[0].says(_METER):
        return LifeColumns(readings[0])
    if readings:
        asked.append(meter_or_lives(readings))
        return LifeColumns(readings[0])
    return _last_resort(table, columns, asked)


def _last_resort(table: Table, columns: Sequence[SheetColumn], asked: list[Question]) -> LifeColumns:
    named_meter = assigned_column(table, columns, "meter")
    if "hours" not in table and named_meter:
        return LifeColumns(named_meter, is_meter=True)
    # With nothing else to fit, even a column of repair hours is what the user means.
    in_hours = [one for one in unclaimed(table, columns) if unit_in_header(one.header) and one.holds_figures]
    if in_hours and "hours" not in table and "hours" not in table.layout.columns:
        return LifeColumns(_one_of(in_hours, "hours", "the lives", asked))
    table.require("hours")
    return LifeColumns(columns[table.columns["hours"]])


def choose_meter_column(table: Table, columns: Sequence[SheetColumn], asked: list[Question]) -> SheetColumn:
    if "hours" not in table.layout.columns:
        meters = [column for column in _timed(table, columns) if not column.says(_LIFE)]
        if meters:
            return _one_of(meters, "hours", "the hour meter", asked)
    table.require("hours")
    return columns[table.columns["hours"]]


def meter_or_lives(columns: Sequence[SheetColumn]) -> Question:
    answers = []
    for column in columns:
        answers.append(column_answer("hours", column.name, "each row is a life, counted from new"))
        answers.append(column_answer("meter", column.name, "a life runs from one reading to the next"))
    text = f"Does {' or '.join(column.title for column in columns)} hold lives, or the readings of a meter?"
    return Question("lives", text, answers, len(columns[0].texts), columns[0].samples)


def paired_counts(table: Table, columns: Sequence[SheetColumn]) -> tuple[SheetColumn, SheetColumn] | None:
    """The columns that count the failures and the survivors at each age, as in a life table."""
    whole = [one for one in unclaimed(table, columns) if one.whole_numbers and not one.numbers_the_rows]
    failures = [column for column in whole if column.says(_FAILURE_COUNT)]
    survivors = [column for column in whole if column.says(_SURVIVORS)]
    if len(failures) != 1 or len(survivors) != 1 or failures == survivors:
        return None
    largest = max(max(column.whole_numbers or ()) for column in (*failures, *survivors))
    has_none = all({"", "0", "-"} & column.counts.keys() for column in (*failures, *survivors))
    return (failures[0], survivors[0]) if largest > (1 if has_none else 2) else None


def choose_count_column(
    table: Table, columns: Sequence[SheetColumn], asked: list[Question], *, is_grouped: bool
) -> SheetColumn | None:
    """`is_grouped` says that no two rows have the same life and outcome, as in a sheet that has counts."""
    named = assigned_column(table, columns, "count")
    if "count" in table.layout.columns or (named and not named.numbers_the_rows):
        return named
    whole = [column for column in unclaimed(table, columns) if column.whole_numbers and column.header]
    plural = [column for column in whole if set(column.whole_numbers or ()) - {0, 1}]
    sure = [one for one in plural if one.says(_COUNT) and not one.numbers_the_rows and not one.says(_EARLIER)]
    if len(sure) == 1:
        return sure[0]
    doubtful = [
        column
        for column in plural
        if column is named or column.says(_COUNT, _COUNT_OF) or (is_grouped and _looks_like_counts(column))
    ]
    if not doubtful:
        return None
    answers = [column_answer("count", column.name, f"{column.title} does") for column in doubtful]
    answers.append(column_answer("count", "", "no: each row is one part"))
    text = f"Does {' or '.join(column.title for column in doubtful)} say how many parts a row stands for?"
    asked.append(Question("counts", text, answers, len(doubtful[0].texts), doubtful[0].samples))
    return doubtful[0]


def _looks_like_counts(column: SheetColumn) -> bool:
    """Failures mostly come one at a time, so a column of counts has 1 more often than any other number."""
    if column.says(
        MACHINE_HEADERS, SERIAL_HEADERS, CIRCUMSTANCE_HEADERS, KIND_HEADERS, _NOT_A_LIFE, _EARLIER
    ):
        return False
    if column.says(_MAY_COUNT):
        return not column.numbers_the_rows
    numbers = column.whole_numbers or []
    is_code = set(numbers) <= {0, 1, 2} or column.says(words.OUTCOME_HEADERS)
    return not is_code and numbers.count(1) > max(1, len(numbers) / 3)


def _timed(table: Table, columns: Sequence[SheetColumn]) -> list[SheetColumn]:
    """The columns of figures whose headers speak of time or of use."""
    named = {table.columns.get("hours"), table.columns.get("meter")}
    return [
        column
        for column in unclaimed(table, columns)
        if column.holds_figures
        and (column.index in named or column.says(_LIFE, _SPAN, _METER) or unit_in_header(column.header))
        and (not column.says(_NOT_A_LIFE) or column.says(phrases("since, between")))
        and not (words.mentions_outcome(column.header) and set(column.filled) <= {"0", "1"})
    ]


def _is_reading(column: SheetColumn) -> bool:
    if column.says(_AT_START, _AT_END) and not column.says(phrases("since, between")):
        return True
    return column.says(_METER, _HOST) and not column.says(_LIFE)


def _paired_lives(columns: Sequence[SheetColumn], spans: Sequence[SheetColumn]) -> LifeColumns | None:
    """Failures and suspensions in a column each: as two lists, or with one of the two filled in each row."""
    figures = [one for one in columns if one.holds_figures and not set(one.filled) <= {"0", "1", "2"}]
    survivors = [one for one in figures if one.says(_SURVIVORS) and not one.says(_COUNT, _COUNT_OF)]
    if len(survivors) != 1:
        return None
    (suspensions,) = survivors
    others = [column for column in spans if column is not suspensions]
    failures = [
        one for one in figures if words.outcome_named(one.header) == "failed" and one not in survivors
    ]
    if len(failures) == 1 and others in ([], failures):
        return LifeColumns(failures[0], suspensions=suspensions)
    if len(others) == 1:
        cells = zip(others[0].texts, suspensions.texts, strict=True)
        if not any(has_digit(life) and has_digit(suspended) for life, suspended in cells):
            return LifeColumns(others[0], suspensions=suspensions)
    return None


def _one_of(rivals: Sequence[SheetColumn], role: str, what: str, asked: list[Question]) -> SheetColumn:
    """Hours are preferred to days or cycles, and a header that says more to a bare "Time" or "Duration"."""
    telling = [one for one in rivals if one.says(_LIFE, _METER) or unit_in_header(one.header)] or rivals
    in_hours = [column for column in telling if unit_in_header(column.header) in (None, HOURS)] or telling
    first = in_hours[0]
    if any(column.texts != first.texts for column in in_hours):
        answers = [column_answer(role, one.name, ", ".join(one.samples)) for one in in_hours]
        samples = samples_of(column.samples[0] for column in in_hours)
        text = f"Which column holds {what}?"
        asked.append(Question("lives", text, answers, len(first.texts), samples, ("--column", f"{role}=")))
    return first

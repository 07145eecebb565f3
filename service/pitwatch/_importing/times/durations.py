"""A column that says how long each stop lasted: which it is, in what unit, and whether the times agree."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import median

from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import Idea, ideas_of, words_in
from pitwatch._importing.remarks import Remarks
from pitwatch._importing.times.evidence import names_a_length
from pitwatch._importing.times.roles import has_clock_times, has_side
from pitwatch._tables.grids import Cell
from pitwatch._tables.moments import parse_length
from pitwatch._tables.questions import FlagAnswer, Question, column_answer
from pitwatch._tables.table import Row, RowError
from pitwatch._time import DAY, HOUR, MINUTE, SECOND, duration_text
from pitwatch_edge._shared.text import count_of

_UNITS_MS = {"h": HOUR, "min": MINUTE, "s": SECOND, "d": DAY}
_UNIT_WORDS = {
    "s": {"s", "sec", "secs", "seconds", "seg", "segundos", "detik"},
    "min": {"min", "mins", "minute", "minutes", "minutos", "menit"},
    "h": {"h", "hr", "hrs", "hour", "hours", "horas", "jam"},
    "d": {"days", "dias", "hari"},
}
_LENGTH_IDEAS = (Idea.DURATION, Idea.HOURS, Idea.MINUTES, Idea.TOTAL, Idea.CLOCK)
_STOP_IDEAS = (Idea.DOWN, Idea.STOP, Idea.FAILURE)
# A duration in tenths of an hour may be this far from the times, and still agree with them.
_TOLERANCE_MS = 3.1 * MINUTE
# Disagreement stops the import if it comes to this share of all the hours.
_SERIOUS_SHARE = 0.1
# One row that disagrees is a slip of the pen, unless it is out by this much.
_SERIOUS_ALONE_MS = 12 * HOUR
_MOST_EXAMPLES = 3
_MOST_CELLS_REMEMBERED = 100_000
# A stop is seldom this long, so a column of hours that usually is must be an hour meter.
_LONGEST_USUAL_STOP_H = 500


def decide_duration(survey: Survey) -> list[Question]:
    """Give out the role. Return the doubts, which a sensor log can pass over."""
    if survey.is_settled("duration"):
        return []
    has_exact_ends = has_clock_times(survey, "end")
    rivals = [
        column
        for column in survey.free(Holds.NUMBERS, Holds.CLOCKS, Holds.LENGTHS)
        if is_surely_downtime(column)
        or (_is_bare_length(column, survey) if has_exact_ends else _may_be_downtime(column))
    ]
    if not rivals:
        return []
    rivals.sort(key=lambda column: (not is_surely_downtime(column), _named_unit(column) is None))
    best = rivals[0]
    survey.give("duration", best)
    equals = [
        rival
        for rival in rivals[1:]
        if is_surely_downtime(rival) == is_surely_downtime(best) and not _say_the_same(best, rival)
    ]
    if not equals or has_exact_ends:
        return []
    answers = [column.offered_as("duration") for column in (best, *equals)]
    return [Question("column", "Which column is the length of a stop?", answers, survey.row_count)]


def is_surely_downtime(column: LogColumn) -> bool:
    """`Duration` and `Downtime (h)` are. `Hours` and `Repair duration` may be something else."""
    is_length = names_a_length(column) or column.suggests(*_LENGTH_IDEAS)
    is_other = column.suggests(Idea.OTHER_HOURS, Idea.MAINTENANCE, Idea.ASIDE) or "%" in column.header
    return is_length and column.suggests(Idea.DURATION, *_STOP_IDEAS) and not is_other and not _counts(column)


def _may_be_downtime(column: LogColumn) -> bool:
    if column.suggests(Idea.OTHER_HOURS, Idea.ASIDE):
        return False
    is_length = names_a_length(column) or column.suggests(Idea.MINUTES, Idea.CLOCK)
    is_bare = column.says_only(*_LENGTH_IDEAS, Idea.MAINTENANCE) and column.suggests(
        Idea.DURATION, Idea.HOURS, Idea.MINUTES, Idea.CLOCK
    )
    return (is_length and is_bare) or "ttr" in column.words or column.suggests(Idea.DURATION)


def _is_bare_length(column: LogColumn, survey: Survey) -> bool:
    """Beside a start and an end, `Hours` is their difference, unless it is an order's labour or a meter."""
    is_bare = column.says_only(*_LENGTH_IDEAS) and _may_be_downtime(column)
    return is_bare and not survey.has_orders and not is_hour_meter(column)


def may_be_a_length(column: LogColumn, *, has_clocks: bool) -> bool:
    """For a header that is not understood. A log that keeps clock times is likely to keep lengths too."""
    understood = [word for word in column.words if ideas_of(word)]
    # DT stands for downtime as well as for a date.
    has_only_a_unit = _named_unit(column) is not None and len(set(understood) - {"dt"}) == 1
    is_vague = column.is_unexplained and (has_clocks or column.holds is not Holds.NUMBERS)
    return (has_only_a_unit or is_vague) and not column.is_flag and not is_hour_meter(column)


def is_hour_meter(column: LogColumn) -> bool:
    hours = [float(text) for text in column.texts if text.replace(".", "", 1).isdecimal()]
    return column.suggests(Idea.HOURS) and bool(hours) and median(hours) > _LONGEST_USUAL_STOP_H


def _counts(column: LogColumn) -> bool:
    """`Total failures` and `Downtime code` hold numbers, but not lengths."""
    has_unit = column.suggests(Idea.DURATION, Idea.HOURS, Idea.MINUTES, Idea.CLOCK)
    return column.suggests(Idea.ID, Idea.CODE, Idea.CLASS) or not (has_unit or "downtime" in column.words)


def _named_unit(column: LogColumn) -> str | None:
    written = (*column.words, *words_in(column.unit))
    return next((unit for unit, words in _UNIT_WORDS.items() if words.intersection(written)), None)


def _say_the_same(first: LogColumn, second: LogColumn) -> bool:
    """Whether two headers differ only in their unit."""
    units = set[str]().union(*_UNIT_WORDS.values())
    return set(first.words) - units == set(second.words) - units


@dataclass
class Durations:
    """Reads the column, and keeps count of the rows whose times say otherwise."""

    survey: Survey
    stated_unit: str | None
    remarks: Remarks
    _compared: int = 0
    _compared_ms: int = 0
    _disagreeing: int = 0
    _disagreeing_ms: int = 0
    _examples: list[str] = field(default_factory=list)
    _lengths_ms: dict[Cell, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._column = self.survey["duration"]
        self._unit = self.stated_unit or _named_unit(self._column)
        self._in_minutes_and_seconds = bool(re.search(r"(?i)(?<![:\w])m(m|in)?:s", self._column.header))
        self._is_rounded = all(value.isdecimal() for value in self._column.values)
        self._fitting_unit: str | None = None

    def fit_unit(self, lengths_ms: list[tuple[Row, int]]) -> None:
        """Find the unit in which the column is nearest to these rows' own lengths."""
        ratios = []
        for row, length_ms in lengths_ms:
            with suppress(RowError):
                if length_ms > 0 and (figure := row.figure("duration")) > 0:
                    ratios.append(length_ms / figure)
        if ratios and self._column.holds is Holds.NUMBERS:
            ratio = median(ratios)
            self._fitting_unit = min(
                _UNITS_MS, key=lambda unit: max(ratio / _UNITS_MS[unit], _UNITS_MS[unit] / ratio)
            )
            self._unit = self._unit or self._fitting_unit

    def length_ms(self, row: Row) -> int:
        cell = row.cells[self._column.index]
        length_ms = self._lengths_ms.get(cell)
        if length_ms is None:
            length_ms = self._read_length_ms(row, cell)
            if len(self._lengths_ms) < _MOST_CELLS_REMEMBERED:
                self._lengths_ms[cell] = length_ms
        return length_ms

    def _read_length_ms(self, row: Row, cell: Cell) -> int:
        if self._in_minutes_and_seconds and isinstance(cell, str) and cell.count(":") == 1:
            cell = "{}min {}s".format(*cell.strip().split(":"))
        if (length := parse_length(cell)) is not None:
            return round(length.total_seconds() * SECOND)
        figure = row.figure("duration", 0, 1e9)
        return round(figure * _UNITS_MS[self._unit or self._ask_unit()])

    def compare(self, row: Row, length_ms: int, *, end_has_date: bool) -> int:
        """Return the row's length. If its end is only a clock time, the duration gives the whole days."""
        if self._unit is None and self._column.holds is Holds.NUMBERS:
            return length_ms
        try:
            stated_ms = self.length_ms(row)
        except RowError:
            return length_ms
        tolerance_ms = _TOLERANCE_MS
        if self._is_rounded and self._unit:
            tolerance_ms = max(tolerance_ms, _UNITS_MS[self._unit] / 2)
        if not end_has_date:
            whole_days_ms = max(0, round((stated_ms - length_ms) / DAY)) * DAY
            if abs(stated_ms - length_ms - whole_days_ms) <= tolerance_ms:
                length_ms += whole_days_ms
        self._compared += 1
        self._compared_ms += length_ms
        if abs(stated_ms - length_ms) > tolerance_ms:
            self._disagreeing += 1
            self._disagreeing_ms += abs(stated_ms - length_ms)
            if len(self._examples) < _MOST_EXAMPLES:
                stated, timed = duration_text(stated_ms), duration_text(length_ms)
                self._examples.append(f"row {row.number}: {stated}, but {timed} by its times")
        return length_ms

    def check(self) -> None:
        """Call it when every row has been read."""
        if not self._disagreeing:
            return
        is_a_slip = self._disagreeing == 1 < self._compared and self._disagreeing_ms < _SERIOUS_ALONE_MS
        if is_a_slip or self._disagreeing_ms <= _SERIOUS_SHARE * self._compared_ms:
            self.remarks.warnings.append(
                f"{count_of(self._disagreeing, 'row')} whose duration disagrees with their start and end, "
                f"which are used ({'; '.join(self._examples)})"
            )
            return
        answers = [
            column_answer("duration", "", "trust the times"),
            column_answer("end", "", "trust the durations"),
        ]
        cause = "A date may be mistyped, or the duration may count only rostered time."
        if self._fitting_unit not in (None, self._unit):
            cause = f"It seems to be in another unit than {self._unit}."
            answers.insert(
                0, FlagAnswer(("--duration-unit", str(self._fitting_unit)), "this unit fits the times")
            )
        text = f"{self._column.header!r} disagrees with the start and the end. {cause}"
        self.remarks.ask(Question("durations", text, answers, self._disagreeing, self._examples))

    def _ask_unit(self) -> str:
        self._unit = "min"
        answers = [FlagAnswer(("--duration-unit", unit)) for unit in _UNITS_MS]
        text = f"In what unit is {self._column.header!r}?"
        self.remarks.ask(
            Question("duration-unit", text, answers, self.survey.row_count, self._column.samples)
        )
        return self._unit


def prefer_durations_to_dates(survey: Survey) -> None:
    """An end with no time of day says less of a stop's length than a duration does."""
    has_coarse_ends = has_side(survey, "end") and not has_clock_times(survey, "end")
    if has_coarse_ends and "duration" in survey and is_surely_downtime(survey["duration"]):
        survey.take_back("end", "end_year", "end_month", "end_day")

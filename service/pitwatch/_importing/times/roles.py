"""Deciding which columns say when a row starts, when it ends, and how long it lasts.

The cells show which columns hold times. The headers show which side of a stop each is on, and how surely it
is the stop's own time. A date and a clock time that belong together are one candidate.
"""

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import Literal, NamedTuple

from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import PARTS_OF_A_TIME, Idea, ideas_of
from pitwatch._tables.moments import parse_length
from pitwatch._tables.questions import FlagAnswer, Question, column_answer

Side = Literal["start", "end"]
DATE_ROLE: dict[Side, str] = {"start": "date", "end": "end_date"}
PART_PREFIX: dict[Side, str] = {"start": "", "end": "end_"}

_TIME_IDEAS = (Idea.START, Idea.END, Idea.STOP, Idea.DATE, Idea.CLOCK)
_PART_IDEAS = dict(
    zip(PARTS_OF_A_TIME, (Idea.YEAR, Idea.MONTH, Idea.DAY, Idea.HOURS, Idea.MINUTES), strict=True)
)
# Beside a date, 0830, 83000 and 08.30 are clock times.
BARE_CLOCK = re.compile(r"\d{1,6}|\d\d?(\.[0-5]\d){1,2}")


class _Standing(IntEnum):
    """How surely a header names the time of the stop itself."""

    SURE = 0
    PLAIN = 1
    UNKNOWN = 2
    PAPERWORK = 3


class _Timed(NamedTuple):
    column: LogColumn
    holds: Holds
    side: Side | None


class _TimeCandidate(NamedTuple):
    """A moment, a date alone, or a clock time with the date that belongs to it."""

    main: _Timed
    date: _Timed | None = None

    @property
    def side(self) -> Side | None:
        return self.main.side or (self.date.side if self.date else None)

    @property
    def columns(self) -> list[LogColumn]:
        return [timed.column for timed in (self.date, self.main) if timed]

    @property
    def rank(self) -> tuple[bool, bool, bool, _Standing]:
        """The best sorts first."""
        standing = _standing(self.main.column)
        if self.date and self.date.side and standing is _Standing.PLAIN:
            standing = _standing(self.date.column)
        return standing is _Standing.PAPERWORK, self.main.holds is Holds.DATES, self.side is None, standing

    def offered_as(self, side: Side) -> FlagAnswer:
        answer = self.main.column.offered_as(side)
        if self.date is None:
            return answer
        return answer._replace(flags=answer.flags + self.date.column.offered_as(DATE_ROLE[side]).flags)


def decide_times(survey: Survey) -> list[Question]:
    """Give out the roles of the start and the end. Return the doubts, which a sensor log can pass over."""
    _give_parts(survey)
    candidates = _candidates(survey)
    doubts = []
    for side in DATE_ROLE:
        if _is_named(survey, side):
            _complete_named(survey, side, candidates)
            continue
        rivals = [rival for rival in candidates if _is_free(survey, rival) and _fits(rival, side)]
        if rivals:
            doubts += _choose(survey, side, sorted(rivals, key=lambda rival: rival.rank))
    for side, date_role in DATE_ROLE.items():
        if side not in survey and date_role in survey:
            is_refused = survey.is_settled(side) and not survey.is_settled(date_role)
            column = survey[date_role]
            survey.take_back(date_role)
            if not is_refused:
                survey.give(side, column)
    return doubts


def has_side(survey: Survey, side: Side) -> bool:
    return side in survey or f"{PART_PREFIX[side]}day" in survey


def has_clock_times(survey: Survey, side: Side) -> bool:
    if f"{PART_PREFIX[side]}hour" in survey:
        return True
    if side not in survey:
        return False
    has_date_apart = DATE_ROLE[side] in survey or f"{PART_PREFIX[side]}day" in survey
    column = survey[side]
    # One or two times may fall on midnight by chance, if the row's other time shows that clocks are kept.
    keeps_clocks = any(survey[role].holds is Holds.MOMENTS for role in DATE_ROLE if role in survey)
    is_by_chance = keeps_clocks and len(column.values) <= 2 and all(":" in value for value in column.values)
    return has_date_apart or is_by_chance or column.holds_as_times is not Holds.DATES


def are_paperwork(survey: Survey) -> bool:
    """Whether the times are those of an order's plan or its record, and not those of a stop."""
    return any(_standing(survey[side]) is _Standing.PAPERWORK for side in DATE_ROLE if side in survey)


def names_a_length(column: LogColumn) -> bool:
    """A length such as 01:30 looks like a clock time, so only its header can tell them apart."""
    if column.suggests(Idea.START, Idea.END) and not column.suggests(Idea.DURATION):
        return False
    lengths = {"downtime", "uptime", "hours", "hrs", "horas", "minutes", "mins", "tempo", "tiempo", "lost"}
    return column.suggests(Idea.DURATION, Idea.TOTAL) or not lengths.isdisjoint(column.words)


def _is_named(survey: Survey, side: Side) -> bool:
    return survey.is_settled(side) or (DATE_ROLE[side] in survey and side in survey)


def _is_free(survey: Survey, candidate: _TimeCandidate) -> bool:
    return candidate.main.column in survey.free()


def _fits(candidate: _TimeCandidate, side: Side) -> bool:
    return candidate.side == side or (side == "start" and candidate.side is None)


def _choose(survey: Survey, side: Side, rivals: list[_TimeCandidate]) -> list[Question]:
    best = rivals[0]
    survey.give(side, best.main.column)
    date_role = DATE_ROLE[side]
    if best.date and not survey.is_settled(date_role) and best.date.column in survey.free():
        survey.give(date_role, best.date.column)
    equals = [
        rival
        for rival in rivals[1:]
        if rival.rank == best.rank and rival.main.column.texts != best.main.column.texts
    ]
    # A second time with no side is more likely to be the end than another start, and is asked about as such.
    if not equals or best.side is None:
        return []
    answers = [rival.offered_as(side) for rival in (best, *equals)]
    return [Question("column", f"Which column is a row's {side}?", answers, survey.row_count)]


def _complete_named(survey: Survey, side: Side, candidates: list[_TimeCandidate]) -> None:
    """The user may name only the date or only the clock time. The other half goes with it."""
    date_role = DATE_ROLE[side]
    if side not in survey or survey.is_settled(date_role):
        return
    named = survey[side]
    for candidate in sorted(candidates, key=lambda candidate: not _fits(candidate, side)):
        others = [column for column in candidate.columns if column is not named]
        if candidate.date and named in candidate.columns and others[0] in survey.free():
            survey.give(side, candidate.main.column)
            survey.give(date_role, candidate.date.column)
            return


def doubt_about_end(survey: Survey, *, assumes_one: bool) -> list[Question]:
    """A second time, whose header says nothing, may be the end. `assumes_one` takes it so for the present."""
    if has_side(survey, "end") or survey.is_settled("end") or "start" not in survey:
        return []
    possible_ends = [
        candidate
        for candidate in _candidates(survey)
        if _is_free(survey, candidate)
        and candidate.side is None
        and _standing(candidate.main.column) is not _Standing.PAPERWORK
        and (candidate.main.holds is Holds.DATES) != has_clock_times(survey, "start")
        and candidate.main.column.texts != survey["start"].texts
    ]
    if not possible_ends:
        return []
    answers = [candidate.main.column.offered_as("end") for candidate in possible_ends]
    answers.append(column_answer("end", "", "no column is"))
    text = f"Rows start at {survey['start'].header!r}. Which column is their end?"
    if assumes_one:
        _choose(survey, "end", possible_ends[:1])
    return [Question("column", text, answers, survey.row_count)]


def _candidates(survey: Survey) -> list[_TimeCandidate]:
    named = [survey[role] for role in (*DATE_ROLE, *DATE_ROLE.values()) if role in survey]
    columns = sorted({*survey.free(), *named}, key=lambda column: column.index)
    holdings = {column: _times_held(column) for column in columns}
    has_dates = "day" in survey or Holds.DATES in holdings.values()
    if has_dates:
        holdings |= {column: Holds.CLOCKS for column in columns if _holds_bare_clocks(column)}
    in_time = {column: holds for column, holds in holdings.items() if holds}
    for column in _lengths_like_clocks(survey, in_time):
        if column not in named:
            del in_time[column]
    timed = [_Timed(column, holds, _side(column, in_time)) for column, holds in in_time.items()]
    dates = [time for time in timed if time.holds is Holds.DATES]
    clocks = [_TimeCandidate(time, _date_of(time, dates)) for time in timed if time.holds is Holds.CLOCKS]
    paired = [clock.date for clock in clocks]
    return clocks + [
        _TimeCandidate(time) for time in timed if time.holds is not Holds.CLOCKS and time not in paired
    ]


def _lengths_like_clocks(survey: Survey, in_time: dict[LogColumn, Holds]) -> list[LogColumn]:
    """`Down time` is when a stop began, if nothing else says that and something says when it ended.

    Otherwise it is how long the stop lasted.
    """
    timed = [column for column, holds in in_time.items() if holds is not Holds.DATES]
    lengths = []
    for column in timed:
        if in_time[column] is not Holds.CLOCKS or _stated_side(column):
            continue
        others = [other for other in timed if other is not column]
        ends = [other for other in others if _stated_side(other) == "end"]
        starts = [other for other in others if other not in ends and _standing(other) is _Standing.PLAIN]
        if column.suggests(Idea.DOWN):
            if ends and ends[0].suggests(Idea.UP) and _add_up_to_the_same(column, ends[0]):
                lengths += [column, ends[0]]
            elif starts or not (ends or any(other.suggests(Idea.DURATION) for other in survey.columns)):
                lengths.append(column)
        elif column.suggests(Idea.FAILURE, Idea.STOP) and starts and ends:
            lengths.append(column)
    return list(dict.fromkeys(lengths))


def _add_up_to_the_same(first: LogColumn, second: LogColumn) -> bool:
    """A shift's down time and up time come to the shift's length."""
    pairs = {
        (parse_length(one), parse_length(other)) for one, other in zip(first.cells, second.cells, strict=True)
    }
    sums = [one + other for one, other in pairs if one is not None and other is not None]
    return len(sums) > 1 and len(set(sums)) == 1


def _holds_dates(column: LogColumn) -> bool:
    holds = column.holds_as_times if column.suggests(*_TIME_IDEAS) else column.holds
    return holds in (Holds.MOMENTS, Holds.DATES)


def _times_held(column: LogColumn) -> Holds | None:
    holds = column.holds
    is_plainly_a_time = column.says_only(*_TIME_IDEAS) and not column.is_flag
    is_an_amount = column.suggests(Idea.OTHER_HOURS, Idea.DURATION) or column.says_only(Idea.DOWN, Idea.CLOCK)
    if holds is Holds.NUMBERS and column.suggests(*_TIME_IDEAS) and (is_plainly_a_time or not is_an_amount):
        holds = column.holds_as_times
        if holds is Holds.CLOCKS and not is_plainly_a_time:
            return None
    if holds is Holds.CLOCKS:
        return None if names_a_length(column) else holds
    if holds in (Holds.MOMENTS, Holds.DATES):
        return holds
    # A column that is plainly called a start or an end keeps that role even if its cells cannot be read. Its
    # rows are then rejected with the cause, where otherwise the file would pass for another kind.
    if is_plainly_a_time and column.suggests(Idea.START, Idea.END) and column.holds is not Holds.NOTHING:
        is_a_place = holds is Holds.TEXT and not any(map(str.isdigit, "".join(column.samples)))
        return None if is_a_place else Holds.DATES if column.suggests(Idea.DATE) else Holds.CLOCKS
    return None


def _holds_bare_clocks(column: LogColumn) -> bool:
    if column.holds is not Holds.NUMBERS or column.holds_as_times is Holds.DATES:
        return False
    is_named = column.suggests(Idea.START, Idea.END, Idea.STOP, Idea.UP) or column.says_only(Idea.CLOCK)
    if column.suggests(Idea.CLOCK) and any(re.match(r"0\d\.", value) for value in column.values):
        is_named = True
    if not is_named or names_a_length(column) or column.suggests(Idea.OTHER_HOURS, Idea.ID, Idea.CODE):
        return False
    is_a_time = column.suggests(Idea.CLOCK) or column.says_only(*_TIME_IDEAS)
    return is_a_time and all(BARE_CLOCK.fullmatch(value) for value in column.values[:100])


def _side(column: LogColumn, in_time: Iterable[LogColumn] = ()) -> Side | None:
    if side := _stated_side(column):
        return side
    if column.suggests(Idea.STOP):
        stated = {_stated_side(other) for other in in_time}
        return "end" if "start" in stated and "end" not in stated else "start"
    return "start" if column.suggests(Idea.DOWN, Idea.FAILURE) else None


def _stated_side(column: LogColumn) -> Side | None:
    # In "Created on" and "Time to repair", the small words say nothing of a side.
    words = [word for word in column.words if word not in ("on", "to") or column.says_only(*_TIME_IDEAS)]
    ideas = {idea for word in words for idea in ideas_of(word)}
    if ideas & {Idea.END, Idea.UP}:
        return "end"
    return "start" if Idea.START in ideas else None


def _standing(column: LogColumn) -> _Standing:
    if column.suggests(Idea.ACTUAL, Idea.SAMPLE):
        return _Standing.SURE
    if column.suggests(Idea.PAPERWORK) or (column.suggests(Idea.SHIFT) and _stated_side(column)):
        return _Standing.PAPERWORK
    if column.suggests(Idea.FAILURE, Idea.DOWN):
        return _Standing.SURE
    return _Standing.PLAIN if column.says_only(*_TIME_IDEAS, Idea.UP) else _Standing.UNKNOWN


def _date_of(clock: _Timed, dates: list[_Timed]) -> _Timed | None:
    """The date whose header is most like the clock's, or else the nearest before it."""

    def unlikeness(date: _Timed) -> tuple[bool, bool, int, bool, int]:
        is_paperwork = [_standing(time.column) is _Standing.PAPERWORK for time in (clock, date)]
        shared_words = {word[:4] for word in date.column.words} & {word[:4] for word in clock.column.words}
        distance = clock.column.index - date.column.index
        return (
            is_paperwork[0] != is_paperwork[1],
            clock.side is not None and date.side != clock.side,
            -len(shared_words),
            distance < 0,
            abs(distance),
        )

    # An end with no date of its own is on the date of the start.
    allowed: tuple[Side | None, ...] = ("end",) if clock.side == "end" else ("start", None)
    fitting = [date for date in dates if clock.side is None or date.side in allowed]
    best = min(fitting, key=unlikeness, default=None)
    is_of_other_times = best is not None and clock.side == "end" and unlikeness(best)[0]
    return None if is_of_other_times else best


def _give_parts(survey: Survey) -> None:
    """A time may be spread over columns for its year, month and day, and perhaps its hour and minute."""
    for side, prefix in PART_PREFIX.items():
        found: dict[str, LogColumn] = {}
        for column in survey.free(Holds.NUMBERS, Holds.TEXT):
            for part, idea in _PART_IDEAS.items():
                is_part = column.suggests(idea) and column.says_only(idea, Idea.START, Idea.END)
                is_part = is_part or (part == "day" and column.words == ("day", "month"))
                if is_part and (_stated_side(column) or "start") == side and not names_a_length(column):
                    found.setdefault(part, column)
        has_date = all(part in found or prefix + part in survey for part in ("year", "month", "day"))
        wholes = [column for column in survey.columns if _standing(column) is not _Standing.PAPERWORK]
        parts = ["year", "month", "day"] if has_date and not any(map(_holds_dates, wholes)) else []
        has_whole_clocks = any(column.holds in (Holds.MOMENTS, Holds.CLOCKS) for column in wholes)
        if "hour" in found and not has_whole_clocks and _holds_hours_of_the_day(found["hour"], found):
            parts += ["hour", "minute"]
        for part in parts:
            if part in found and not survey.is_settled(prefix + part):
                survey.give(prefix + part, found[part])


def _holds_hours_of_the_day(column: LogColumn, parts: dict[str, LogColumn]) -> bool:
    """By itself, `Hrs` is more likely to be a length."""
    is_named = "minute" in parts or _stated_side(column) or column.words in (("hour",), ("hh",), ("hora",))
    return bool(is_named) and all(value.isdecimal() and len(value) <= 2 for value in column.values)

"""The times that a row has. A date and a clock time that belong together are one."""

from typing import NamedTuple

from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.times.evidence import (
    DATE_ROLE,
    Side,
    TimeStanding,
    holds_bare_clocks,
    lengths_like_clocks,
    side_of,
    standing_of,
    times_held,
)
from pitwatch._tables.questions import FlagAnswer, all_of


class _Timed(NamedTuple):
    column: LogColumn
    holds: Holds
    side: Side | None


class TimeCandidate(NamedTuple):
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
    def rank(self) -> tuple[bool, bool, bool, TimeStanding]:
        """The best sorts first."""
        standing = standing_of(self.main.column)
        if self.date and self.date.side and standing is TimeStanding.PLAIN:
            standing = standing_of(self.date.column)
        # A clock time with neither a sure date nor a side may be a length.
        has_sure_date = self.date is not None and not self.date.column.is_unexplained
        is_stray_clock = self.main.holds is Holds.CLOCKS and not has_sure_date and self.side is None
        is_incomplete = is_stray_clock or self.main.holds is Holds.DATES
        return standing is TimeStanding.PAPERWORK, is_incomplete, self.side is None, standing

    def date_for(self, side: Side) -> LogColumn | None:
        """An end is on the start's date, unless a date's header or place shows that it is the end's."""
        if self.date is None:
            return None
        date, clock = self.date.column, self.main.column
        belongs = (
            self.date.side == "end"
            or _shared_words(date, clock)
            or (date.index + 1 == clock.index and not date.is_unexplained)
        )
        return date if side == "start" or belongs else None

    def offered_as(self, side: Side) -> FlagAnswer:
        answer = self.main.column.offered_as(side)
        if self.date is None:
            return answer
        return all_of(answer, self.date.column.offered_as(DATE_ROLE[side]), meaning=answer.meaning)


def find_candidates(survey: Survey) -> list[TimeCandidate]:
    named = [survey[role] for role in (*DATE_ROLE, *DATE_ROLE.values()) if role in survey]
    columns = sorted({*survey.free(), *named}, key=lambda column: column.index)
    holdings = {column: times_held(column) for column in columns}
    with_bare_clocks = holdings | {column: Holds.CLOCKS for column in columns if holds_bare_clocks(column)}
    if "day" in survey or Holds.DATES in with_bare_clocks.values():
        holdings = with_bare_clocks
    in_time = {column: holds for column, holds in holdings.items() if holds}
    for column in lengths_like_clocks(survey, in_time):
        if column not in named:
            del in_time[column]
    timed = [_Timed(column, holds, side_of(column, in_time)) for column, holds in in_time.items()]
    if "day" in survey:
        # The start has its date in parts, so any whole date but an end's is of something else.
        timed = [time for time in timed if time.holds is Holds.CLOCKS or time.side == "end"]
    dates = [time for time in timed if time.holds is Holds.DATES]
    clocks = [TimeCandidate(time, _date_of(time, dates)) for time in timed if time.holds is Holds.CLOCKS]
    paired = [clock.date for clock in clocks]
    return clocks + [
        TimeCandidate(time) for time in timed if time.holds is not Holds.CLOCKS and time not in paired
    ]


def _date_of(clock: _Timed, dates: list[_Timed]) -> _Timed | None:
    """The date whose header is most like the clock's, or else the nearest before it."""

    def unlikeness(date: _Timed) -> tuple[bool, bool, int, TimeStanding, bool, int]:
        is_paperwork = [standing_of(time.column) is TimeStanding.PAPERWORK for time in (clock, date)]
        distance = clock.column.index - date.column.index
        return (
            is_paperwork[0] != is_paperwork[1],
            clock.side is not None and date.side != clock.side,
            -_shared_words(date.column, clock.column),
            standing_of(date.column),
            distance < 0,
            abs(distance),
        )

    # An end with no date of its own is on the date of the start.
    allowed: tuple[Side | None, ...] = ("end",) if clock.side == "end" else ("start", None)
    fitting = [date for date in dates if clock.side is None or date.side in allowed]
    best = min(fitting, key=unlikeness, default=None)
    is_of_other_times = best is not None and clock.side == "end" and unlikeness(best)[0]
    return None if is_of_other_times else best


def _shared_words(first: LogColumn, second: LogColumn) -> int:
    """Only the start of each word is compared, because SAP cuts its words short."""
    return len({word[:4] for word in first.words} & {word[:4] for word in second.words})

"""Deciding which column says how long each stop lasted."""

from statistics import median

from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import Idea, ideas_of, words_in
from pitwatch._importing.times.evidence import names_a_length
from pitwatch._importing.times.roles import END_ROLES, has_clock_times, has_side
from pitwatch._tables.questions import Question

_UNIT_WORDS = {
    "min": {"min", "mins", "minute", "minutes", "minutos", "menit"},
    "h": {"h", "hr", "hrs", "hour", "hours", "horas", "jam"},
    "d": {"day", "days", "dias", "hari"},
    # Seconds come last, because the s in `Hour(s)` is only a plural.
    "s": {"s", "sec", "secs", "seconds", "seg", "segundos", "detik"},
}
_LENGTH_IDEAS = (Idea.DURATION, Idea.DAYS, Idea.HOURS, Idea.MINUTES, Idea.TOTAL, Idea.CLOCK)
_STOP_IDEAS = (Idea.DOWN, Idea.STOP, Idea.FAILURE)
# A stop is seldom this long, so a column of hours that usually is must be an hour meter.
_LONGEST_USUAL_STOP_H = 500


def decide_duration(survey: Survey, of_one_state: list[LogColumn]) -> list[Question]:
    """Give out the role, but not to a column that holds the lengths of one state.

    Return the doubts, which a sensor log can pass over.
    """
    if survey.is_settled("duration"):
        return []
    has_exact_ends = has_clock_times(survey, "end")
    rivals = [
        column
        for column in survey.free(Holds.NUMBERS, Holds.CLOCKS, Holds.LENGTHS)
        if is_surely_downtime(column)
        or (_is_bare_length(column, survey) if has_exact_ends else _may_be_downtime(column))
    ]
    rivals = [column for column in rivals if column not in of_one_state]
    if not rivals:
        return []
    rivals.sort(key=lambda column: (not is_surely_downtime(column), named_unit(column) is None))
    best = rivals[0]
    survey.give("duration", best)
    if _give_hours_and_minutes(survey, rivals):
        return []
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
    is_other |= column.says_only(Idea.SHIFT, *_LENGTH_IDEAS) and column.suggests(Idea.SHIFT)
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
    has_only_a_unit = named_unit(column) is not None and len(set(understood) - {"dt"}) == 1
    is_vague = column.is_unexplained and (has_clocks or column.holds is not Holds.NUMBERS)
    return (has_only_a_unit or is_vague) and not column.is_flag and not is_hour_meter(column)


def is_hour_meter(column: LogColumn) -> bool:
    hours = [float(text) for text in column.texts if text.replace(".", "", 1).isdecimal()]
    return column.suggests(Idea.HOURS) and bool(hours) and median(hours) > _LONGEST_USUAL_STOP_H


def _counts(column: LogColumn) -> bool:
    """`Total failures` and `Downtime code` hold numbers, but not lengths."""
    has_unit = column.suggests(Idea.DURATION, Idea.DAYS, Idea.HOURS, Idea.MINUTES, Idea.CLOCK)
    return column.suggests(Idea.ID, Idea.CODE, Idea.CLASS) or not (has_unit or "downtime" in column.words)


def named_unit(column: LogColumn) -> str | None:
    written = (*column.words, *words_in(column.unit))
    return next((unit for unit, words in _UNIT_WORDS.items() if words.intersection(written)), None)


def _say_the_same(first: LogColumn, second: LogColumn) -> bool:
    """Whether two headers differ only in their unit."""
    units = set[str]().union(*_UNIT_WORDS.values())
    return set(first.words) - units == set(second.words) - units


def _give_hours_and_minutes(survey: Survey, rivals: list[LogColumn]) -> bool:
    """Whole hours in one column, and the minutes left over in another, are one length."""
    by_unit = {named_unit(column): column for column in reversed(rivals)}
    hours, minutes = by_unit.get("h"), by_unit.get("min")
    if not hours or not minutes or not _say_the_same(hours, minutes) or survey.is_settled("duration_minutes"):
        return False
    are_parts = all(map(str.isdecimal, hours.values)) and all(
        value.isdecimal() and int(value) < 60 for value in minutes.values
    )
    if are_parts:
        survey.give("duration", hours)
        survey.give("duration_minutes", minutes)
    return are_parts


def prefer_durations_to_dates(survey: Survey) -> None:
    """An end with no time of day says less of a stop's length than a duration does."""
    has_coarse_ends = has_side(survey, "end") and not has_clock_times(survey, "end")
    if has_coarse_ends and "duration" in survey and is_surely_downtime(survey["duration"]):
        survey.take_back(*END_ROLES)

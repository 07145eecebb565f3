"""A time that is spread over columns for its year, month and day, and perhaps its hour and minute."""

from itertools import product

from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import PARTS_OF_A_TIME, Idea
from pitwatch._importing.times.evidence import (
    PART_PREFIX,
    TimeStanding,
    holds_dates,
    names_a_length,
    standing_of,
    stated_side,
)
from pitwatch._tables.questions import FlagAnswer, all_of

_PART_IDEAS = dict(
    zip(PARTS_OF_A_TIME, (Idea.YEAR, Idea.MONTH, Idea.DAY, Idea.HOURS, Idea.MINUTES), strict=True)
)


def give_parts(survey: Survey) -> None:
    for side, prefix in PART_PREFIX.items():
        found: dict[str, LogColumn] = {}
        for column in survey.free(Holds.NUMBERS, Holds.TEXT):
            for part, idea in _PART_IDEAS.items():
                is_part = column.suggests(idea) and column.says_only(idea, Idea.START, Idea.END)
                is_part = is_part or (part == "day" and column.words == ("day", "month"))
                if is_part and (stated_side(column) or "start") == side and not names_a_length(column):
                    found.setdefault(part, column)
        has_date = all(part in found or prefix + part in survey for part in ("year", "month", "day"))
        wholes = [column for column in survey.columns if standing_of(column) is not TimeStanding.PAPERWORK]
        has_plain_dates = any(holds_dates(column) and not column.is_unexplained for column in wholes)
        parts = ["year", "month", "day"] if has_date and not has_plain_dates else []
        has_whole_clocks = any(column.holds in (Holds.MOMENTS, Holds.CLOCKS) for column in wholes)
        if "hour" in found and not has_whole_clocks and _holds_hours_of_the_day(found["hour"], found):
            parts += ["hour", "minute"]
        for part in parts:
            if part in found and not survey.is_settled(prefix + part):
                survey.give(prefix + part, found[part])


def _holds_hours_of_the_day(column: LogColumn, parts: dict[str, LogColumn]) -> bool:
    """By itself, `Hrs` is more likely to be a length."""
    is_named = "minute" in parts or stated_side(column) or column.words in (("hour",), ("hh",), ("hora",))
    return bool(is_named) and all(value.isdecimal() and len(value) <= 2 for value in column.values)


def offers_of_parts(survey: Survey) -> list[FlagAnswer]:
    """The columns whose cells could be a year, a month and a day, whatever their headers are."""

    def within(least: int, most: int) -> list[LogColumn]:
        return [
            column
            for column in survey.free(Holds.NUMBERS)
            if all(least <= int(value) <= most for value in column.values if value.isdecimal())
            and column.values[0].isdecimal()
        ]

    answers = []
    for parts in product(within(1990, 2100)[:2], within(1, 12)[:3], within(1, 31)[:3]):
        if len(set(parts)) == len(parts):
            offers = [column.offered_as(role) for role, column in zip(PARTS_OF_A_TIME, parts, strict=False)]
            answers.append(all_of(*offers, meaning="-".join(column.samples[0] for column in parts)))
    return answers

"""Deciding which columns say when a row starts and when it ends."""

from itertools import permutations

from pitwatch import InputError
from pitwatch._importing.columns.survey import Holds, Survey
from pitwatch._importing.columns.vocabulary import PARTS_OF_A_TIME
from pitwatch._importing.times.candidates import TimeCandidate, find_candidates
from pitwatch._importing.times.evidence import (
    DATE_ROLE,
    PART_PREFIX,
    Side,
    TimeStanding,
    standing_of,
    stated_side,
)
from pitwatch._importing.times.parts import give_parts, offers_of_parts
from pitwatch._tables.questions import FlagAnswer, Question, all_of, column_answer

END_ROLES = ("end", "end_date", *(f"end_{part}" for part in PARTS_OF_A_TIME))
_MOST_TIMES_OFFERED = 3


def decide_times(survey: Survey) -> list[Question]:
    """Give out the roles of the start and the end. Return the doubts, which a sensor log can pass over."""
    give_parts(survey)
    if survey.is_settled("end") and "end" not in survey:
        survey.take_back(*END_ROLES)
    candidates = find_candidates(survey)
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
            survey.table.columns[side] = survey.table.columns.pop(date_role)
    return doubts


def doubt_about_end(survey: Survey, *, assumes_one: bool) -> list[Question]:
    """A second time, whose header says nothing, may be the end. `assumes_one` takes it so for the present."""
    if has_side(survey, "end") or "start" not in survey or survey.is_settled("end"):
        return []
    if "duration" in survey and survey.is_settled("duration"):
        return []
    possible_ends = [
        candidate
        for candidate in find_candidates(survey)
        if _is_free(survey, candidate)
        and candidate.side is None
        and standing_of(candidate.main.column) is not TimeStanding.PAPERWORK
        and (candidate.main.holds is Holds.DATES) != has_clock_times(survey, "start")
        and candidate.main.column.texts != survey["start"].texts
    ]
    if not possible_ends:
        return []
    start = survey["start"]
    # Where no header is understood, even the start is in doubt.
    times = [start, *(candidate.main.column for candidate in possible_ends)][:_MOST_TIMES_OFFERED]
    is_start_sure = survey.is_settled("start") or not start.is_unexplained
    answers = []
    for first, second in permutations(times, 2):
        if first is start or not is_start_sure:
            roles = ("end", "duration") if second.holds is Holds.CLOCKS else ("end",)
            offers = [second.offered_as(role) for role in roles]
            starts = [] if is_start_sure else [first.offered_as("start")]
            answers += [all_of(*starts, offer, meaning=offer.meaning) for offer in offers]
    answers.append(column_answer("end", "", f"rows start at {start.header!r}, and have no end"))
    text = "Which column says when a row ends?"
    if assumes_one:
        _choose(survey, "end", possible_ends[:1])
    return [Question("column", text, answers, survey.row_count)]


def doubt_about_date(survey: Survey) -> list[Question]:
    """A date whose header does not say that it is the stop's must have no rival."""
    role = "date" if "date" in survey or lacks_dates(survey) else "start"
    date = survey.get(role)
    if "day" in survey or (date and survey.is_settled(role)):
        return []
    if date and (stated_side(date) or standing_of(date) <= TimeStanding.PLAIN):
        return []
    rivals = [
        column.offered_as(role)
        for column in survey.free(Holds.DATES, Holds.MOMENTS)
        if role == "date"
        and (not date or (column.texts != date.texts and standing_of(column) <= standing_of(date)))
    ]
    rivals += offers_of_parts(survey)
    if not rivals:
        if date is None:
            raise _no_dates(survey)
        return []
    answers = [date.offered_as(role), *rivals] if date else rivals
    text = "Which column has the date on which a row starts?"
    return [Question("column", text, answers, survey.row_count, other=("--column", f"{role}="))]


def doubt_about_end_date(survey: Survey) -> list[Question]:
    """Without its date, an end is taken to be within a day of the start."""
    if "end" not in survey or "end_date" in survey or survey.is_settled("end_date"):
        return []
    dates = [column for column in survey.free(Holds.DATES) if column.is_unexplained]
    if survey["end"].holds is not Holds.CLOCKS or not dates:
        return []
    answers = [
        *(column.offered_as("end_date") for column in dates),
        column_answer("end_date", "", "none has"),
    ]
    return [Question("column", "Which column has the date on which a row ends?", answers, survey.row_count)]


def ask_for_start(survey: Survey) -> Question:
    answers = [column.offered_as("start") for column in survey.free(Holds.MOMENTS, Holds.DATES, Holds.CLOCKS)]
    answers += offers_of_parts(survey)
    if not answers:
        raise _no_dates(survey)
    text = "Which column says when a row starts?"
    return Question("column", text, answers, survey.row_count, other=("--column", "start="))


def ask_for_end(survey: Survey) -> Question:
    answers = [column.offered_as("end") for column in survey.free(Holds.MOMENTS, Holds.DATES, Holds.CLOCKS)]
    answers += [
        column.offered_as("duration") for column in survey.free(Holds.NUMBERS, Holds.LENGTHS, Holds.CLOCKS)
    ]
    answers.append(FlagAnswer(("--kind", "work-orders"), "none does, so there is no availability"))
    text = "Which column says when a stop ends, or how long it lasts?"
    return Question("column", text, answers, survey.row_count, other=("--column", "end="))


def _no_dates(survey: Survey) -> InputError:
    headers = ", ".join(filter(None, survey.table.headers))[:300]
    return InputError(
        f"{survey.table.source}: found no column of dates among {headers}. Write them as 2026-03-02 06:00, "
        "or name their column with --column start=HEADER to see why they cannot be read"
    )


def lacks_dates(survey: Survey) -> bool:
    if "date" in survey or "day" in survey:
        return False
    return "start" not in survey or survey["start"].holds is Holds.CLOCKS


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
    return any(standing_of(survey[side]) is TimeStanding.PAPERWORK for side in DATE_ROLE if side in survey)


def _is_named(survey: Survey, side: Side) -> bool:
    return survey.is_settled(side) or (DATE_ROLE[side] in survey and side in survey)


def _is_free(survey: Survey, candidate: TimeCandidate) -> bool:
    return candidate.main.column in survey.free()


def _fits(candidate: TimeCandidate, side: Side) -> bool:
    return candidate.side == side or (side == "start" and candidate.side is None)


def _choose(survey: Survey, side: Side, rivals: list[TimeCandidate]) -> list[Question]:
    best = rivals[0]
    survey.give(side, best.main.column)
    date_role = DATE_ROLE[side]
    date = best.date_for(side)
    if date and not survey.is_settled(date_role) and date in survey.free():
        survey.give(date_role, date)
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


def _complete_named(survey: Survey, side: Side, candidates: list[TimeCandidate]) -> None:
    """The user may name only the date or only the clock time. The other half goes with it."""
    date_role = DATE_ROLE[side]
    if side not in survey or survey.is_settled(date_role):
        return
    named = survey[side]
    for candidate in sorted(candidates, key=lambda candidate: not _fits(candidate, side)):
        others = [column for column in candidate.columns if column is not named]
        date = candidate.date_for(side)
        if date and named in candidate.columns and others[0] in survey.free():
            survey.give(side, candidate.main.column)
            survey.give(date_role, date)
            return

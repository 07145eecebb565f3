"""Deciding what kind of log a file is."""

from typing import NamedTuple

from pitwatch._importing.choices import Kind
from pitwatch._importing.columns.signals import measurements
from pitwatch._importing.columns.survey import YES, Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import Idea
from pitwatch._importing.states.labels import flag_sense, meaning_of
from pitwatch._importing.states.verdicts import RowStates
from pitwatch._importing.states.words import FAILURE, RUNNING
from pitwatch._importing.times.duration_roles import is_hour_meter, is_surely_downtime, may_be_a_length
from pitwatch._importing.times.roles import are_paperwork, has_clock_times
from pitwatch._importing.times.spacing import RowSpacing
from pitwatch._importing.times.timing import Timing
from pitwatch._monitor.states import DOWNTIME
from pitwatch._tables.names import plain
from pitwatch._tables.questions import FlagAnswer, Question, column_answer, samples_of
from pitwatch._time import DAY

_MEANINGS: dict[Kind, str] = {
    "downtime": "each row is a stop, with its length",
    "states": "each row starts a state, which lasts until the next",
    "work-orders": "each row is a job, and its length is not known",
    "readings": "each row holds sensors' readings",
}
_STOPS = frozenset(state.label for state in DOWNTIME)
_MOST_LABELS = 30
_ALL_IS_WELL = frozenset(
    {"no failure", "no fault", "normal", "ok", "healthy", "good", "sem falha", "sin falla"}
)


class KindDecision(NamedTuple):
    kind: Kind
    doubt: Question | None = None


def decide_kind(survey: Survey, timing: Timing, states: RowStates, spacing: RowSpacing) -> KindDecision:
    if "signal" in survey or "value" in survey:
        return KindDecision("readings")
    numbers = evidence_of_sensors(survey)
    if timing.has_ends:
        return _with_ends(survey, timing, numbers, spacing)
    if "duration" in survey and (decision := _with_durations(survey, numbers, spacing)):
        return decision
    return _without_lengths(survey, timing, states, numbers, spacing)


def repeats_states(survey: Survey, timing: Timing, states: RowStates) -> bool:
    """Whether a sensor log gives the machine's state with each reading, in words that are all understood."""
    if timing.dates_only or all(source.column.is_flag for source in states.classes):
        return False
    seen = {states.peek(row).state for row in survey.sample}
    return "operating" in seen and len(seen) > 1 and None not in seen


def marks_failures(column: LogColumn) -> bool:
    if column.is_flag:
        return flag_sense(column) == FAILURE and not YES.isdisjoint(map(plain, column.values))
    is_a_list = column.holds is Holds.TEXT and len(column.values) <= _MOST_LABELS
    return is_a_list and any(FAILURE in meaning_of(label).senses for label in column.values)


def evidence_of_sensors(survey: Survey) -> list[LogColumn]:
    """The numbers in a file that are neither flags, nor costs, nor hours."""
    not_sensors = (Idea.ASIDE, Idea.ID, Idea.CODE, Idea.STATUS, Idea.CLASS, Idea.HOURS, Idea.OTHER_HOURS)
    return [
        column
        for column in measurements(survey)
        if column.suggests(Idea.MEASURE) or not (column.suggests(*not_sensors) or flag_sense(column))
    ]


def _with_ends(survey: Survey, timing: Timing, numbers: list[LogColumn], spacing: RowSpacing) -> KindDecision:
    if spacing.is_regular and spacing.is_continuous and _measure(numbers) and "state" not in survey:
        return _in_doubt(survey, "Its rows come at a fixed interval, with readings.", "readings", "downtime")
    if not has_clock_times(survey, "end"):
        if survey.has_orders or are_paperwork(survey):
            return KindDecision("work-orders")
        if not timing.dates_only or any(end_ms - start_ms < DAY for _, start_ms, end_ms in timing.first_rows):
            reason = f"{survey['end'].header!r} has" if "end" in survey else "Its ends have"
            return _in_doubt(survey, f"{reason} no times of day.", "work-orders", "downtime")
    elif are_paperwork(survey) and "duration" not in survey:
        headers = " and ".join(repr(survey[side].header) for side in ("start", "end") if side in survey)
        reason = f"{headers} may be the times of the paperwork, and not of the stop."
        return _in_doubt(survey, reason, "work-orders", "downtime")
    return KindDecision("downtime")


def _with_durations(survey: Survey, numbers: list[LogColumn], spacing: RowSpacing) -> KindDecision | None:
    """None if the column is better taken for something else, such as the hour meter of an oil sample."""
    column = survey["duration"]
    if survey.is_settled("duration"):
        return KindDecision("downtime")
    if is_surely_downtime(column):
        if spacing.is_regular and len(_measure(numbers)) > 1:
            reason = f"It has readings at a fixed interval, and also {column.header!r}."
            return _in_doubt(survey, reason, "readings", "downtime")
        return KindDecision("downtime")
    if _measure(numbers) or (len(numbers) > 1 and "state" not in survey and "reason" not in survey):
        survey.take_back("duration")
        return None
    if is_hour_meter(column) or survey.has_orders:
        reason = f"{column.header!r} may be the length of the stop, or hours of labour or on a meter."
        return _in_doubt(survey, reason, "work-orders", "downtime", samples=column.samples)
    return KindDecision("downtime")


def _without_lengths(
    survey: Survey, timing: Timing, states: RowStates, numbers: list[LogColumn], spacing: RowSpacing
) -> KindDecision:
    seen = {states.peek(row).state for row in survey.sample} if states.classes else set()
    has_only_flags = all(source.column.is_flag for source in states.classes)
    # Whoever names the column of states wants the states.
    may_be_sampled = bool(numbers) and not survey.is_settled("state")
    looks_sampled = may_be_sampled and (spacing.is_regular or bool(_measure(numbers)))
    # A running bit is a signal. It does not say why the machine stopped.
    if (
        states.classes
        and flag_sense(survey["state"]) == RUNNING
        and has_only_flags
        and survey["state"].holds is Holds.NUMBERS
    ):
        return KindDecision("readings")
    if "operating" in seen and len(seen) > 1 and not (numbers and has_only_flags):
        only_grades_readings = timing.dates_only or seen == {"operating", None}
        if looks_sampled and (only_grades_readings or _mostly_repeats(survey, states)):
            return KindDecision("readings")
        if timing.dates_only:
            return _in_doubt(survey, "It gives states, but no times of day.", "states", "work-orders")
        return KindDecision("states")
    names_jobs = bool(seen & _STOPS) and not has_only_flags
    if numbers and (decision := _with_numbers(survey, states, numbers, spacing, names_jobs=names_jobs)):
        return decision
    if seen & {"standby", "delay", "operating"} and not timing.dates_only:
        reason = "It has no ends, and never shows a machine going back to work."
        if seen == {"operating"}:
            return KindDecision("states")
        return KindDecision("states") if None in seen else _in_doubt(survey, reason, "states", "work-orders")
    dates_failures = "start" in survey and survey["start"].suggests(Idea.FAILURE)
    if (
        dates_failures
        or states.classes
        or "reason" in survey
        or "failure_mode" in survey
        or survey.has_orders
    ):
        return _work_orders(survey, timing)
    if (others := measurements(survey)) and (
        decision := _with_numbers(survey, states, others, spacing, names_jobs=False)
    ):
        return decision
    return _in_doubt(survey, "No column is known as an end, a state or a reading.", *_MEANINGS)


def _with_numbers(
    survey: Survey, states: RowStates, numbers: list[LogColumn], spacing: RowSpacing, *, names_jobs: bool
) -> KindDecision | None:
    """None if the numbers are only details of events, as a quantity or a count of days is."""
    if survey.has_orders:
        return None
    if names_jobs or _names_failures(survey):
        might_be_sensors = spacing.is_regular or len(_measure(numbers)) > 1
        reason = "It has both readings and failures."
        return _in_doubt(survey, reason, "readings", "work-orders") if might_be_sensors else None
    is_measured = _is_from_a_laboratory(survey) or any(column.suggests(Idea.MEASURE) for column in numbers)
    if not is_measured and (labels := next(filter(_speaks_of_running, survey.columns), None)):
        return _in_doubt(survey, f"{labels.header!r} may hold states.", "states", "readings")
    is_logged = spacing.is_regular and not all(column.is_flag for column in numbers)
    if is_measured or is_logged or _measure(numbers):
        return KindDecision("readings")
    # Nothing shows that the numbers are readings. So all else in the file must be understood, and fit that.
    times = survey.free(Holds.MOMENTS, Holds.CLOCKS)
    texts = [column for column in survey.free(Holds.TEXT) if column.is_unexplained and len(column.values) > 1]
    has_text = "reason" in survey or not all(source.column.is_flag for source in states.classes)
    is_foreign = "start" in survey and survey["start"].is_unexplained
    has_lengths = any(may_be_a_length(column, has_clocks=False) for column in numbers)
    if not (times or texts or has_text or is_foreign or has_lengths):
        return KindDecision("readings")
    if has_text and len(numbers) == 1:
        return None
    reason = f"{numbers[0].header!r} may hold readings, or details of events."
    return _in_doubt(survey, reason, "readings", "downtime", "states", "work-orders")


def _work_orders(survey: Survey, timing: Timing) -> KindDecision:
    """A job's length is lost if it is under a header that is not understood."""
    lengths = [
        column
        for column in survey.free(Holds.NUMBERS, Holds.LENGTHS, Holds.CLOCKS)
        if not survey.is_settled("duration") and may_be_a_length(column, has_clocks=not timing.dates_only)
    ]
    if not lengths:
        if "start" in survey and survey["start"].is_unexplained and survey["start"].holds is Holds.CLOCKS:
            return _in_doubt(
                survey, f"{survey['start'].header!r} may be a length.", "work-orders", "downtime"
            )
        return KindDecision("work-orders")
    answers = [column.offered_as("duration") for column in lengths]
    answers.append(column_answer("duration", "", "none is, so there is no availability"))
    question = Question("column", "Which column is the length of a stop?", answers, survey.row_count)
    return KindDecision("work-orders", question)


def _measure(numbers: list[LogColumn]) -> list[LogColumn]:
    return [column for column in numbers if column.suggests(Idea.MEASURE, Idea.SIGNAL, Idea.VALUE)]


def _speaks_of_running(column: LogColumn) -> bool:
    """A log of states has a label for running in many of its rows, beside other labels."""
    running = sum(
        column.labels[label]
        for label in column.values[:_MOST_LABELS]
        if RUNNING in meaning_of(label).senses and plain(label) not in _ALL_IS_WELL
    )
    return 0.2 < running / column.labels.total() < 1


def _is_from_a_laboratory(survey: Survey) -> bool:
    return any(column.suggests(Idea.SAMPLE) for column in survey.columns)


def _names_failures(survey: Survey) -> bool:
    """A log of failures names one in nearly every row. A sensor log may name one now and then."""
    column = survey.get("failure_mode")
    if column is None or _ALL_IS_WELL.intersection(map(plain, column.values)):
        return False
    is_compartment = column.suggests(Idea.COMPARTMENT) and len(evidence_of_sensors(survey)) > 1
    return column.filled_share > 0.8 and not is_compartment and not _is_from_a_laboratory(survey)


def _mostly_repeats(survey: Survey, states: RowStates) -> bool:
    """A log of states has a row for each change, while a logger repeats the state with every reading."""
    latest: dict[object, str | None] = {}
    repeats = 0
    for row in survey.head:
        state = states.peek(row).state
        repeats += latest.get(row.cell("machine")) == state
        latest[row.cell("machine")] = state
    return repeats >= len(survey.head) / 3


def _in_doubt(survey: Survey, reason: str, *kinds: Kind, samples: list[str] | None = None) -> KindDecision:
    answers = [FlagAnswer(("--kind", kind), _MEANINGS[kind]) for kind in kinds]
    samples = samples or samples_of(
        ", ".join(map(row.text, range(len(row.cells)))) for row in survey.head[:2]
    )
    text = f"What kind of file is this? {reason}"
    return KindDecision(kinds[0], Question("kind", text, answers, survey.row_count, samples))

"""Deciding which columns of a sensor log hold readings, and what each signal is called."""

import re
from collections import Counter
from typing import NamedTuple

from pitwatch._importing.columns.survey import Holds, LogColumn, Survey, is_code
from pitwatch._importing.columns.vocabulary import Idea, ideas_of, words_in
from pitwatch._importing.spellings import Spellings
from pitwatch._tables.names import plain
from pitwatch._tables.questions import FlagAnswer, Question, all_of, column_answer

_BOOKKEEPING = (Idea.ID, Idea.CODE, Idea.ORDER, Idea.EVENT, Idea.SAMPLE, Idea.TAG, Idea.SHIFT, Idea.FLEET)
_CALENDAR = (Idea.YEAR, Idea.MONTH, Idea.DAY)
_GOOD = re.compile(r"good.*|ok|valid|normal|boa|bom|buen[ao]|192|true|")
_NOT_GOOD = re.compile(r"(bad|uncertain|questionable|invalid|ruim|mal[ao]).*")
# After an instrument's own tag, these name one of its values. So what comes before them is not a machine.
_INSTRUMENT_VALUES = frozenset({"pv", "sp", "op", "mv", "cv", "value", "val", "out", "meas", "f cv"})
_SHARE_OF_SLIPS = 0.05


class SignalColumn(NamedTuple):
    """`signal` is None if each row names it. `time_column` is given if the signal has times of its own."""

    column: int
    signal: str | None
    time_column: int | None = None


class Tag(NamedTuple):
    machine: str
    signal: str


def measurements(survey: Survey) -> list[LogColumn]:
    """The free columns of numbers, but for those that only number or date the rows."""
    return [
        column
        for column in survey.free()
        if column.header
        and _holds_readings(column)
        and not column.says_only(*_BOOKKEEPING)
        and not column.says_only(*_CALENDAR)
    ]


def decide_long_form(survey: Survey) -> None:
    """A historian's long form has one column that names the signal, and one for its value."""
    numbers = measurements(survey)
    values = [column for column in numbers if column.suggests(Idea.VALUE) and "id" not in column.words]
    names = [column for column in survey.free(Holds.TEXT, Holds.NUMBERS) if _names_signals(column)]
    has_events = "duration" in survey or any(
        column.suggests(Idea.REASON, Idea.CLASS) for column in survey.columns
    )
    if len(numbers) == 1 and numbers[0].is_unexplained and not has_events:
        values = numbers
    if not survey.is_settled("signal") and names and (values or "value" in survey):
        # "Sensor type" and "Parameter" say what is measured, while a tag may also be the machine's.
        survey.give(
            "signal",
            min(names, key=lambda column: (column.holds is not Holds.TEXT, not column.suggests(Idea.SIGNAL))),
        )
    if "signal" in survey and values and not survey.is_settled("value"):
        survey.give("value", values[0])


def decide_signals(survey: Survey, only_signal: str | None) -> tuple[list[SignalColumn], list[Question]]:
    _give_quality(survey)
    if not survey.is_settled("compartment"):
        places = [column for column in survey.free(Holds.TEXT) if _names_compartments(column)]
        if places:
            survey.give("compartment", places[0])
    if "value" in survey:
        name = only_signal or (None if "signal" in survey else survey["value"].header)
        return [SignalColumn(survey["value"].index, name)], []
    columns = measurements(survey)
    if not columns or "signal" in survey or (only_signal and len(columns) > 1):
        answers = [column.offered_as("value") for column in columns or survey.free() if column.header]
        question = Question("column", "Which column holds the readings?", answers, survey.row_count)
        return [], [question._replace(other=("--column", "value="))]
    own_times = _own_times(survey, columns)
    if not own_times and _has_other_times(survey):
        answers = [_with_times_before(survey, column) for column in columns]
        text = "The signals have times of their own, so each is imported by itself. Which one?"
        return [], [Question("column", text, answers, survey.row_count)]
    return [
        SignalColumn(column.index, only_signal or column.header, own_times.get(column)) for column in columns
    ], []


def doubt_about_shared_instants(survey: Survey, signals: list[SignalColumn]) -> list[Question]:
    """Two values of one signal at one instant are of two things, if a column tells those rows apart."""
    if survey.is_settled("compartment"):
        return []
    values = {signal.column for signal in signals}
    roles = [survey[role].texts for role in survey.table.columns if role not in ("value", "quality", "id")]
    keys = [(row.sheet, *texts) for row, *texts in zip(survey.sample, *roles, strict=True)]
    shared = len(keys) - len(set(keys))
    if shared <= _SHARE_OF_SLIPS * len(keys):
        return []
    separating = [
        column
        for column in survey.free(Holds.TEXT, Holds.NUMBERS)
        if column.index not in values
        and (column.holds is Holds.TEXT or len(column.values) <= len(keys) / 2)
        and len(set(zip(keys, column.texts, strict=True))) >= len(keys) - shared / 10
    ]
    answers: list[FlagAnswer] = []
    for column in separating:
        answers.append(column.offered_as("compartment"))
        if "machine" not in survey:
            answers.append(column.offered_as("machine"))
    if not answers:
        return []
    answers.append(column_answer("compartment", "", "nothing: they are all readings of the same signal"))
    return [Question("column", "Several rows share an instant. What tells them apart?", answers, shared)]


def split_tags(tags: list[str], known: Spellings) -> dict[str, Tag] | None:
    """The machine and the signal in each tag such as ML02.BRG.TEMP. None unless every tag has both."""
    split = {}
    for tag in tags:
        if (parts := _split_tag(tag, known)) is None:
            return None
        split[tag] = parts
    return split or None


def is_good_quality(text: str) -> bool:
    return bool(_GOOD.fullmatch(plain(text)))


def _split_tag(tag: str, known: Spellings) -> Tag | None:
    for separator in re.finditer(r" - |[./\\:_ -]", tag):
        signal = tag[separator.end() :].strip()
        machine = re.split(r"[./\\:]", tag[: separator.start()])[-1].strip()
        # Underscores and spaces are also inside the names of signals, as in temp1_avg and T10 mean.
        is_plain_break = separator.group() in "./\\:" or bool(re.fullmatch(r"[A-Z]{2,}\W?\d{2,}", machine))
        is_plain_break |= (
            any(Idea.KIND_OF_MACHINE in ideas_of(word) for word in words_in(machine)) and " " in machine
        )
        is_machine = known.knows(machine) or (is_code(machine) and is_plain_break)
        if is_machine and signal[:1].isalpha():
            return None if plain(signal) in _INSTRUMENT_VALUES else Tag(machine, signal)
    return None


def _holds_readings(column: LogColumn) -> bool:
    """A sensor may be out of order for most of a file, and a historian then writes a word for its value."""
    if column.holds is not Holds.TEXT:
        return column.holds is Holds.NUMBERS
    numbers = [value for value in column.values if re.fullmatch(r"-?\d+([.,]\d+)?", value)]
    return len(numbers) > len(column.values) / 2


def _names_signals(column: LogColumn) -> bool:
    is_named = column.suggests(Idea.SIGNAL, Idea.TAG) and not column.suggests(Idea.MACHINE, Idea.STATUS)
    if column.holds is Holds.NUMBERS:
        return is_named and column.suggests(Idea.ID)
    return (is_named and not column.suggests(Idea.SAMPLE, Idea.UNIT)) or column.words in (
        ("name",),
        ("test",),
    )


def _names_compartments(column: LogColumn) -> bool:
    is_a_point = "point" in column.words or "ponto" in column.words or "punto" in column.words
    return (column.suggests(Idea.COMPARTMENT) or is_a_point) and column.filled_share > 0.9


def _give_quality(survey: Survey) -> None:
    if survey.is_settled("quality") or "value" not in survey:
        return
    for column in survey.free(Holds.TEXT):
        verdicts = Counter(
            is_good_quality(label) or bool(_NOT_GOOD.fullmatch(plain(label))) for label in column.values
        )
        if column.suggests(Idea.QUALITY, Idea.STATUS) and not verdicts[False]:
            survey.give("quality", column)
            return


def _own_times(survey: Survey, columns: list[LogColumn]) -> dict[LogColumn, int]:
    """In one wide form of a historian, a column of times stands before each signal."""
    before = {column: survey.columns[column.index - 1] for column in columns if column.index}
    has_own = len(before) > 1 and all(time.holds in (Holds.MOMENTS, Holds.DATES) for time in before.values())
    return {column: time.index for column, time in before.items()} if has_own else {}


def _has_other_times(survey: Survey) -> bool:
    times = [survey[role] for role in ("date", "start") if role in survey]
    return any(
        column.header == time.header and column.texts != time.texts
        for column in survey.free()
        for time in times
    )


def _with_times_before(survey: Survey, signal: LogColumn) -> FlagAnswer:
    offers = [signal.offered_as("value")]
    for role in ("date", "start"):
        if role in survey:
            alike = [
                column for column in survey.columns[: signal.index] if column.header == survey[role].header
            ]
            offers.append((alike[-1] if alike else survey[role]).offered_as(role))
    return all_of(*offers)

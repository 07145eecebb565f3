"""Deciding which column tells how each life ended, or asking."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pitwatch import InputError
from pitwatch._sheets import outcome_words as words
from pitwatch._sheets.columns import SheetColumn, chosen_column, unclaimed
from pitwatch._sheets.outcome_reading import FEW_LABELS, OTHERS, OutcomeReading
from pitwatch._sheets.outcome_words import OUTCOMES, Outcome
from pitwatch._sheets.remarks import SheetRemarks, has_digit, is_unfilled
from pitwatch._tables.names import plain
from pitwatch._tables.questions import FlagAnswer, Question, samples_of
from pitwatch._tables.table import Table

_TOPIC = "censoring"
_MOST_LABELS_ASKED = 30
# With more values than this, several may be failures while several others are not.
_FEW_TO_SINGLE_OUT = 3
_NO_CENSORING = FlagAnswer(("--column", "failed="), "no column tells of censoring: every life is a failure")
_MEANINGS: dict[Outcome, str] = {
    "failed": "a failure",
    "censored": "censored: the part had not failed",
    "left-out": "leave these rows out",
}


@dataclass(frozen=True)
class OutcomeChoice:
    """With neither a `reading` nor `questions`, no column tells of censoring.

    `suspects` are the columns that were, or would have been, asked about as a whole.
    """

    reading: OutcomeReading | None = None
    questions: Sequence[Question] = ()
    suspects: Sequence[SheetColumn] = ()


def stated_outcomes(pairs: Sequence[str]) -> dict[str, Outcome]:
    """Parse each VALUE=OUTCOME. The value is the user's own text, so it may hold an equals sign."""
    stated: dict[str, Outcome] = {}
    for pair in pairs:
        value, equals, name = pair.rpartition("=")
        outcome = next((outcome for outcome in OUTCOMES if plain(outcome) == plain(name)), None)
        if not equals or not outcome:
            raise InputError(
                f"--outcome needs a value, = and then failed, censored or left-out, not {pair!r}"
            )
        stated[words.label_of(value.strip())] = outcome
    return stated


def check_stated(table: Table, stated: Mapping[str, Outcome], labels: set[str]) -> None:
    for label in stated.keys() - labels - {OTHERS}:
        raise InputError(f"--outcome: no life in {table.source} ends with {label!r}")


def outcome_answer(text: str, outcome: Outcome, first_flags: tuple[str, ...] = ()) -> FlagAnswer:
    return FlagAnswer((*first_flags, *_outcome_flags(text, outcome)), _MEANINGS[outcome])


def choose_outcomes(
    table: Table,
    columns: Sequence[SheetColumn],
    stated: Mapping[str, Outcome],
    remarks: SheetRemarks,
    *,
    lives: Sequence[float] = (),
    offers_groups: bool = False,
) -> OutcomeChoice:
    """`columns` are those that have no other role yet. `lives` has each row's life, if the rows are lives."""
    roles: tuple[Outcome, ...] = ("failed", "censored")
    for role in roles:
        if column := chosen_column(table, columns, role):
            reading = OutcomeReading(column, stated, yes_means=role)
            return OutcomeChoice(reading, _label_questions(reading, role))
    readings = [
        # Where each mode has a series of its own, a name that is no failure cannot spoil the others.
        OutcomeReading(column, stated, trusts_modes=column.index == table.columns.get("failure_mode"))
        for column in unclaimed(table, columns)
        if not column.says(words.LEFT_CENSORING_HEADERS) and not _holds_no_words(column)
    ]
    candidates = [reading for reading in readings if reading.is_candidate]
    if "failed" in table.layout.columns:
        return OutcomeChoice(suspects=[reading.column for reading in candidates])
    if "censored" in table.layout.columns:
        candidates = [one for one in candidates if words.meaning_of_yes(one.column.header) != "censored"]
    decided = [one for one in candidates if not one.unknown and (stated or not _is_unlikely(one, lives))]
    doubtful = [reading for reading in candidates if reading not in decided]
    # A column that calls every row a failure cannot outweigh one that may tell the rows apart.
    telling = [reading for reading in decided if "censored" in reading.outcomes.values()]
    if telling:
        return _choose_among_decided(telling, remarks)
    if decided and not any(_may_overrule(reading, decided[0]) for reading in doubtful):
        return OutcomeChoice(decided[0])
    return _ask_about(doubtful, offers_groups=offers_groups)


def _holds_no_words(column: SheetColumn) -> bool:
    """This spares a long sheet the search for words in its figures, dates and serial numbers."""
    if len(column.counts) <= _MOST_LABELS_ASKED:
        return False
    return all(has_digit(text) and (text[0].isdigit() or " " not in text) for text in column.counts)


def _may_overrule(doubtful: OutcomeReading, all_failed: OutcomeReading) -> bool:
    return plain(all_failed.column.header) != "failed" and doubtful.hints_at_censoring


def _is_unlikely(reading: OutcomeReading, lives: Sequence[float]) -> bool:
    """Whether the words give a reading that the lives make hard to believe."""
    if set(reading.outcomes.values()) == {"censored"}:
        # A column that says "Operating" in every row may be about the machine, and not about the part.
        return not words.meaning_of_yes(reading.column.header)
    # Survivors often share the longest age, at which observation ended. Failures hardly ever do.
    if not lives or not words.rests_on_custom(reading.column.header):
        return False
    if reading.rows_by_label.keys() != {"0", "1"}:
        return False
    failures = [life for life, outcome in zip(lives, reading.by_row, strict=True) if outcome == "failed"]
    return len(failures) > 1 and min(failures) == max(lives)


def _choose_among_decided(readings: list[OutcomeReading], remarks: SheetRemarks) -> OutcomeChoice:
    first, *others = sorted(readings, key=lambda reading: plain(reading.column.header) != "failed")
    rivals = [reading for reading in others if reading.by_row != first.by_row]
    if not rivals:
        return OutcomeChoice(first)
    titles = " and ".join(reading.column.title for reading in (first, *rivals))
    if plain(first.column.header) == "failed":
        remarks.warnings.append(f"{titles} disagree on which lives failed, and the first is used")
        return OutcomeChoice(first)
    differing = [
        f"{first.column.texts[row]} / {rivals[0].column.texts[row]}"
        for row, (one, other) in enumerate(zip(first.by_row, rivals[0].by_row, strict=True))
        if one != other
    ]
    answers = [_answer_as_read(reading) for reading in (first, *rivals)]
    text = f"{titles} disagree on which lives failed. Which is right?"
    question = Question(_TOPIC, text, answers, len(differing), samples_of(differing))
    return OutcomeChoice(questions=[question], suspects=[reading.column for reading in readings])


def _answer_as_read(reading: OutcomeReading) -> FlagAnswer:
    role = "censored" if words.meaning_of_yes(reading.column.header) == "censored" else "failed"
    return FlagAnswer(_column_flags(role, reading.column), reading.describe())


def _ask_about(doubtful: list[OutcomeReading], *, offers_groups: bool) -> OutcomeChoice:
    if not doubtful:
        return OutcomeChoice()
    suspects = [reading.column for reading in doubtful]
    partly_known = [reading for reading in doubtful if reading.outcomes and reading.unknown]
    if len(partly_known) == 1 and not _may_all_be_failures(partly_known[0]):
        return OutcomeChoice(questions=_label_questions(partly_known[0], "failed"), suspects=suspects)
    answers = [answer for reading in doubtful for answer in _column_answers(reading)]
    if offers_groups:
        answers += [
            FlagAnswer(
                ("--column", "failed=", *_column_flags("group", reading.column)),
                f"every life is a failure, and each value of {reading.column.title} is fitted by itself",
            )
            for reading in doubtful
            if reading.column.header and reading.column.repeats and not reading.is_about_outcomes
        ]
    answers.append(_NO_CENSORING)
    text = f"Does {' or '.join(column.title for column in suspects)} tell which lives ended in a failure?"
    samples = samples_of(sample for column in suspects for sample in column.samples)
    question = Question(_TOPIC, text, answers, len(suspects[0].texts), samples)
    return OutcomeChoice(questions=[question], suspects=suspects)


def _may_all_be_failures(reading: OutcomeReading) -> bool:
    """One question about the whole column then spares the user one about each of its values."""
    return reading.is_descriptive and not reading.hints_at_censoring and len(reading.unknown) > 1


def _column_answers(reading: OutcomeReading) -> list[FlagAnswer]:
    """For each value of the column, the answer that it alone means a failure, or alone means censored."""
    column = reading.column
    texts = list(reading.text_by_label.values())
    if reading.is_filled_at_the_end:
        blanks = [text for text in texts if is_unfilled(text)]
        flags = _column_flags("failed", column) + _outcome_flags(OTHERS, "failed")
        flags += tuple(flag for text in blanks for flag in _outcome_flags(text, "censored"))
        return [FlagAnswer(flags, f"a life is censored if {column.title} is not filled in")]
    one_by_one = FlagAnswer(
        _column_flags("failed", column), f"{column.title} does: ask about each of its values"
    )
    if len(texts) > FEW_LABELS or (reading.is_descriptive and len(texts) > _FEW_TO_SINGLE_OUT):
        return [one_by_one]
    answers = []
    singled_out: tuple[Outcome, ...] = ("failed",) if len(texts) == 2 else ("failed", "censored")
    for outcome in singled_out:
        for text in texts:
            flags = _column_flags("failed", column)
            for other in texts:
                flags += _outcome_flags(other, outcome if other == text else words.opposite(outcome))
            meaning = "is a failure" if outcome == "failed" else "is censored"
            answers.append(FlagAnswer(flags, f"in {column.title}, only {_shown(text)} {meaning}"))
    return answers


def _label_questions(reading: OutcomeReading, role: str) -> list[Question]:
    column = reading.column
    unknown = reading.unknown
    if not unknown:
        return []
    if not reading.is_chosen and words.meaning_of_yes(column.header) == "censored":
        role = "censored"
    first_flags = () if reading.is_chosen else _column_flags(role, column)
    hinting = reading.hinting_labels[:_MOST_LABELS_ASKED]
    is_free_text = len(unknown) > _MOST_LABELS_ASKED
    batches = [[label] for label in (hinting if is_free_text else unknown)]
    if is_free_text and (others := [label for label in unknown if label not in hinting]):
        batches.append(others)
    questions = []
    for labels in batches:
        texts = [reading.text_by_label[label] for label in labels]
        value = texts[0] if len(texts) == 1 else OTHERS
        what = _shown(value) if len(texts) == 1 else f"one of {len(texts):,} other values"
        answers = [outcome_answer(value, outcome, first_flags) for outcome in OUTCOMES]
        if len(batches) == 1 and (reading.is_descriptive or not reading.is_about_outcomes):
            answers.append(_NO_CENSORING)
        rows = sum(reading.rows_by_label[label] for label in labels)
        samples = samples_of(texts) or ["(blank)"]
        text = f"How did a life end that has {what} in {column.title}?"
        questions.append(Question(_TOPIC, text, answers, rows, samples))
    return questions


def _column_flags(role: str, column: SheetColumn) -> tuple[str, ...]:
    """A column with no header cannot be named. The outcomes that are stated for its values pick it out."""
    return ("--column", f"{role}={column.name}") if column.name else ()


def _outcome_flags(text: str, outcome: Outcome) -> tuple[str, ...]:
    return ("--outcome", f"{text}={outcome}")


def _shown(text: str) -> str:
    return repr(text[:60]) if text else "a blank"

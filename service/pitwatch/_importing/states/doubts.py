"""What an import says and asks about the states of its rows, once all of them have been read."""

from collections import Counter

from pitwatch._importing.remarks import Remarks
from pitwatch._importing.states.labels import LabelColumn, count_alike, meaning_of
from pitwatch._importing.states.verdicts import SKIP, RowStates, StateVerdict
from pitwatch._monitor.states import BY_LABEL, State
from pitwatch._tables.questions import FlagAnswer, Question, all_of, column_answer, samples_of
from pitwatch_edge._shared.text import count_of

_MOST_GUESSES_LISTED = 100
_OFFERED = {
    "down": "a failure",
    "preventive": "planned maintenance",
    "delay": "held up, but not broken",
    "standby": "not needed",
    "operating": "working",
    "unscheduled": "not rostered",
    SKIP: "leave these rows out",
}
# Two columns may contradict each other in this share of the rows by mere slips.
_SHARE_OF_SLIPS = 0.01


def report_states(states: RowStates, remarks: Remarks, *, asks_of_labels: bool) -> None:
    counts = states.rows_by_verdict
    guessed = {
        f"{verdict.label!r} is {'left out' if verdict.state == SKIP else verdict.state}": None
        for verdict, _ in counts.most_common()
        if verdict.state not in (None, verdict.label) and verdict.label and not verdict.is_stated
    }
    remarks.guesses += list(guessed)[:_MOST_GUESSES_LISTED]
    if len(guessed) > _MOST_GUESSES_LISTED:
        remarks.guesses.append(f"and {len(guessed) - _MOST_GUESSES_LISTED:,} more labels")
    if unused := states.stated.unused_labels():
        remarks.guesses.append(f"no row's state comes from {', '.join(map(repr, samples_of(unused)))}")
    remarks.warnings += filter(None, map(_against_plain_words, counts))
    for rival in {verdict.rival: None for verdict in counts if verdict.rival}:
        _report_rival(states, rival, counts, remarks)
    if asks_of_labels:
        remarks.questions += [
            _label_question(verdict, rows) for verdict, rows in counts.most_common() if verdict.state is None
        ]


def _against_plain_words(verdict: StateVerdict) -> str | None:
    """A saved mapping holds guesses as well as answers, and an old one may hold a wrong guess."""
    meaning = meaning_of(verdict.label)
    own, stated = meaning.state, BY_LABEL.get(verdict.state or "")
    if not verdict.is_stated or own is None or stated is None or meaning.unknown_words:
        return None
    if count_alike(own, stated) or (stated in meaning.allowed and len(meaning.senses) == 1):
        return None
    flag = FlagAnswer(("--state", f"{verdict.label}={own.label}")).pasteable
    return f"{verdict.label!r} is {stated.label}, as the flags or the mapping say. Its words mean {flag}"


def _report_rival(
    states: RowStates, rival: LabelColumn, counts: Counter[StateVerdict], remarks: Remarks
) -> None:
    contested = {verdict.label: rows for verdict, rows in counts.most_common() if verdict.rival is rival}
    rows = sum(contested.values())
    first, second = states.classes[0].column.name, rival.column.name
    by_first = column_answer("state", first, f"go by {first!r} alone")
    if rival in states.classes:
        text = f"{first!r} and {second!r} contradict each other"
        other = column_answer("state", second, f"go by {second!r} alone")
    else:
        text = f"{first!r} says down where {second!r} may say that nothing failed"
        other = all_of(by_first, column_answer("state_detail", second), meaning="go by both")
    if rows > _SHARE_OF_SLIPS * counts.total():
        remarks.ask(Question("column", f"{text}.", [by_first, other], rows, samples_of(contested)))
    else:
        remarks.warnings.append(
            f"{text} in {count_of(rows, 'row')}, such as {next(iter(contested))!r}. "
            f"The first is used ({other.pasteable} says otherwise)"
        )


def _label_question(verdict: StateVerdict, rows: int) -> Question:
    """The states that the label's words allow are offered first."""
    label = verdict.label
    states = meaning_of(label).allowed
    allowed = [state.label for state in states if state.label in _OFFERED or State.DOWN not in states]
    offered = dict.fromkeys([*allowed, *_OFFERED])
    answers = [FlagAnswer(("--state", f"{label}={state}"), _OFFERED.get(state, "")) for state in offered]
    place = f" in {verdict.header!r}" if verdict.header else ""
    return Question(
        "label", f"What does {label!r} mean{place}?", answers, rows, [label], ("--state", f"{label}=")
    )

"""The state of each row, from all the columns that have a say in it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pitwatch._importing.remarks import Remarks
from pitwatch._importing.states import words
from pitwatch._importing.states.labels import LabelColumn, Meaning, combined, count_alike, meaning_of
from pitwatch._importing.states.roles import StateColumns
from pitwatch._importing.states.words import FAILURE_STATES, Strength
from pitwatch._monitor.states import State
from pitwatch._site.model import Site
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.names import plain
from pitwatch._tables.questions import FlagAnswer, Question, column_answer, samples_of
from pitwatch._tables.table import Row
from pitwatch_edge._shared.text import count_of

SKIP = "skip"
# An empty label in `--state` stands for every unknown one, so a blank cell goes by this name.
BLANK = "(blank)"
_MOST_LABELS = 10_000
_MOST_CELLS_REMEMBERED = 100_000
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
_OF_PLANNING = {words.PLANNED, words.UNPLANNED, words.UNSCHEDULED}


class StateVerdict(NamedTuple):
    """`state` is None if `label` is not understood. `rival` is a column that would give another state."""

    state: str | None
    label: str
    is_stated: bool = False
    rival: LabelColumn | None = None


class StatedLabels:
    """What `--state` and the site file say that labels mean."""

    def __init__(self, chosen: Mapping[str, str], site: Site) -> None:
        self._coded = {code: meaning.state for code, meaning in site.reasons.items() if meaning.state}
        self._chosen = chosen
        self._by_plain = {plain(label): state for label, state in chosen.items() if plain(label)}
        self.for_unknown = chosen.get("")
        self.plain_labels = set(self._by_plain)

    def state_of(self, label: str) -> str | None:
        label = label or BLANK
        return self._chosen.get(label) or self._by_plain.get(plain(label)) or self._coded.get(label)


@dataclass
class _Tally:
    verdict: StateVerdict
    rows: int = 0


class RowStates:
    """If no column says the state, it comes from the name of the row's sheet, or else it is `default`."""

    def __init__(
        self, columns: StateColumns, stated: StatedLabels, *, has_chosen_detail: bool, default: str
    ) -> None:
        self.classes = columns.classes
        self.default = stated.for_unknown or default
        self.by_sheet = columns.by_sheet
        self._witnesses = columns.witnesses
        self._stated = stated
        self._has_chosen_detail = has_chosen_detail
        self._indexes = [source.column.index for source in self.classes]
        # A witness may hold free text, so it is read only for the rows whose classes leave it a say.
        self._by_classes: dict[tuple[Cell, ...], _Tally | None] = {}
        self._by_all_cells: dict[tuple[Cell, ...], _Tally] = {}
        self._tallies: dict[StateVerdict, _Tally] = {}
        self.heard: set[LabelColumn] = set()

    def of(self, row: Row) -> StateVerdict:
        """The row is counted, for `report`."""
        tally = self._tally(row)
        tally.rows += 1
        return tally.verdict

    def peek(self, row: Row) -> StateVerdict:
        return self._tally(row).verdict

    @property
    def rows_by_verdict(self) -> Counter[StateVerdict]:
        return Counter({verdict: tally.rows for verdict, tally in self._tallies.items() if tally.rows})

    @property
    def settled_labels(self) -> dict[str, str] | None:
        """What each label was taken to mean. None if that also depended on another column, or might."""
        if len(self.classes) != 1 or self._witnesses or self.classes[0].column.is_flag:
            return None
        return {
            verdict.label: verdict.state
            for verdict in self.rows_by_verdict
            if verdict.state and verdict.label
        }

    def report(self, remarks: Remarks, *, asks_of_labels: bool) -> None:
        """Say what was guessed, and ask about the rest. Call it when every row has been read."""
        if not self.classes and not self.by_sheet:
            return
        counts = self.rows_by_verdict
        guessed = {
            f"{verdict.label!r} is {verdict.state}": None
            for verdict, _ in counts.most_common()
            if verdict.state not in (None, verdict.label) and not verdict.is_stated
        }
        remarks.guesses += list(guessed)[:_MOST_GUESSES_LISTED]
        if len(guessed) > _MOST_GUESSES_LISTED:
            remarks.guesses.append(f"and {len(guessed) - _MOST_GUESSES_LISTED:,} more labels")
        for rival in {verdict.rival: None for verdict in counts if verdict.rival}:
            self._report_rival(rival, counts, remarks)
        if asks_of_labels:
            for verdict, rows in counts.most_common():
                if verdict.state is None:
                    remarks.ask(_label_question(verdict.label, rows))

    def _tally(self, row: Row) -> _Tally:
        cells = row.cells
        key = tuple([cells[index] for index in self._indexes]) or (row.sheet or "",)
        if key not in self._by_classes:
            if len(self._by_classes) > _MOST_LABELS:
                raise OverflowError(
                    f"its states have over {_MOST_LABELS:,} labels: is that the right column?"
                )
            self._by_classes[key] = None if self._leaves_a_say(key) else self._judge(row)
        if tally := self._by_classes[key]:
            return tally
        key += tuple(cells[witness.column.index] for witness in self._witnesses)
        if key not in self._by_all_cells:
            if len(self._by_all_cells) > _MOST_CELLS_REMEMBERED:
                self._by_all_cells.clear()
            self._by_all_cells[key] = self._judge(row)
        return self._by_all_cells[key]

    def _leaves_a_say(self, cells: tuple[Cell, ...]) -> bool:
        if not self._witnesses:
            return False
        meaning = combined(
            source.meaning(text_of(cell)) for source, cell in zip(self.classes, cells, strict=True)
        )
        state = meaning.state
        return state is None or not all(count_alike(state, other) for other in meaning.allowed)

    def _judge(self, row: Row) -> _Tally:
        verdict = self._verdict(row) if self.classes else self._verdict_without_columns(row)
        if verdict.state is None and self._stated.for_unknown:
            verdict = StateVerdict(self._stated.for_unknown, verdict.label, is_stated=True)
        return self._tallies.setdefault(verdict, _Tally(verdict))

    def _verdict_without_columns(self, row: Row) -> StateVerdict:
        if not self.by_sheet or not row.sheet:
            return StateVerdict(self.default, "", is_stated=bool(self._stated.for_unknown))
        stated, state = self._stated.state_of(row.sheet), meaning_of(row.sheet).state
        return StateVerdict(
            stated or (None if state is None else state.label), row.sheet, is_stated=bool(stated)
        )

    def _verdict(self, row: Row) -> StateVerdict:
        labels = {source: row.text(source.column.index) for source in self.classes}
        meanings = {source: source.meaning(label) for source, label in labels.items()}
        known = {source: meaning for source, meaning in meanings.items() if meaning.allowed}
        meaning = _agreed(known)
        for source, label in labels.items():
            stated = self._stated.state_of(label)
            # An answer about a vague label is for the rows that no other column explains.
            is_explained = meanings[source].strength is Strength.HINT or not label
            if stated and not (is_explained and meaning.state is not None):
                return StateVerdict(stated, label, is_stated=True)
        if running := _running_label(labels, known):
            return StateVerdict(State.OPERATING.label, running)
        name = " + ".join(_shown(source, labels[source]) for source in known)
        if known and not meaning.allowed:
            return _contradiction(known, labels, name)
        unknown = [source for source in labels if labels[source] and source not in known]
        if meaning.is_broad and (doubter := _doubter(unknown, meaning)):
            return StateVerdict(None, labels[doubter])
        if verdict := self._testimony(row, meaning, name):
            return verdict
        state = meaning.state
        for source, label in labels.items():
            if state is None and (contrast := source.by_contrast(label)) is not None:
                state = contrast if contrast in meaning.allowed or not known else None
        if state is None:
            vague = next(iter(unknown or known or labels))
            return StateVerdict(None, labels[vague] or BLANK)
        return StateVerdict(state.label, name or labels[self.classes[0]])

    def _testimony(self, row: Row, meaning: Meaning, name: str) -> StateVerdict | None:
        """The verdict if a witness's plain words settle a doubt, or change how the row counts."""
        state = meaning.state
        for witness in self._witnesses if meaning.allowed else ():
            label = row.text(witness.column.index)
            testimony = witness.meaning(label)
            is_plain = not testimony.unknown_words or words.FAILURE in testimony.senses
            refined = meaning.together_with(testimony._replace(unknown_words=0)).state if is_plain else None
            if refined is None or (state is not None and count_alike(state, refined)):
                continue
            # "Down" is Pitwatch's own word for a failure, so a mere reason does not overrule it unasked.
            if plain(name) == "down" and not self._has_chosen_detail:
                if refined in self.classes[0].states:
                    continue
                return StateVerdict("down", f"{name} + {label}", rival=witness)
            self.heard.add(witness)
            return StateVerdict(refined.label, f"{name} + {label}")
        return None

    def _report_rival(self, rival: LabelColumn, counts: Counter[StateVerdict], remarks: Remarks) -> None:
        contested = {verdict.label: rows for verdict, rows in counts.most_common() if verdict.rival is rival}
        rows = sum(contested.values())
        first, second = self.classes[0].column.name, rival.column.name
        by_first = column_answer("state", first, f"go by {first!r} alone")
        if rival in self.classes:
            text = f"{first!r} and {second!r} contradict each other"
            other = column_answer("state", second, f"go by {second!r} alone")
        else:
            text = f"{first!r} says down where {second!r} says that nothing failed"
            other = FlagAnswer((*by_first.flags, *column_answer("state_detail", second).flags), "go by both")
        if rows > _SHARE_OF_SLIPS * counts.total():
            remarks.ask(Question("column", f"{text}.", [by_first, other], rows, samples_of(contested)))
        else:
            remarks.warnings.append(
                f"{text} in {count_of(rows, 'row')}, such as {next(iter(contested))!r}. "
                f"The first is used ({other.pasteable} says otherwise)"
            )


def _running_label(labels: dict[LabelColumn, str], known: dict[LabelColumn, Meaning]) -> str | None:
    """A column of planned and unplanned is often filled in for every row, even one that is not a stop."""
    telling = [source for source, meaning in known.items() if not set(meaning.senses) <= _OF_PLANNING]
    if len(telling) != 1 or len(known) == 1:
        return None
    (source,) = telling
    is_running = State.OPERATING in (known[source].state, source.by_contrast(labels[source]))
    return labels[source] if is_running else None


def _agreed(known: dict[LabelColumn, Meaning]) -> Meaning:
    """A label that is plain by itself is not put in doubt by unknown words in another column."""
    meaning = combined(known.values())
    is_plain = any(own.state is not None and not own.is_broad for own in known.values())
    return meaning._replace(unknown_words=0) if is_plain else meaning


def _contradiction(
    known: dict[LabelColumn, Meaning], labels: dict[LabelColumn, str], name: str
) -> StateVerdict:
    first, *others = known
    state = known[first].state
    if state is None:
        return StateVerdict(None, labels[first])
    rival = next(
        (other for other in others if not known[first].together_with(known[other]).allowed), others[0]
    )
    return StateVerdict(state.label, name, rival=rival)


def _doubter(unknown: list[LabelColumn], meaning: Meaning) -> LabelColumn | None:
    """A column whose unknown label may well say that a broad stop was only a hold-up."""
    says_only_stop = meaning.strength is Strength.HINT or set(meaning.senses) == {words.STOP}
    for source in unknown:
        if not source.states.issubset(FAILURE_STATES) or (says_only_stop and not source.states):
            return source
    return None


def _shown(source: LabelColumn, label: str) -> str:
    return f"{source.column.header}: {label or BLANK}" if source.column.is_flag else label


def _label_question(label: str, rows: int) -> Question:
    """The states that the label's words allow are offered first."""
    states = meaning_of(label).allowed
    allowed = [state.label for state in states if state.label in _OFFERED or State.DOWN not in states]
    offered = dict.fromkeys([*allowed, *_OFFERED])
    answers = [FlagAnswer(("--state", f"{label}={state}"), _OFFERED.get(state, "")) for state in offered]
    return Question("label", f"What does {label!r} mean?", answers, rows, [label], ("--state", f"{label}="))

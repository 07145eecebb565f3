"""What a label means: by its own words, and by the other labels in its column."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

from pitwatch._importing.columns.survey import YES, LogColumn
from pitwatch._importing.columns.vocabulary import Idea
from pitwatch._importing.states import words
from pitwatch._importing.states.words import FAILURE_STATES, Sense, Strength
from pitwatch._monitor.states import BY_LABEL, State
from pitwatch._tables.names import plain

_MOST_IN_A_LIST = 60
_SHARE_OF_RUNNING_ROWS = 0.35
_ROWS_SEEN_WHOLE = 500
_BARE_STOP = re.compile(r"stop(ped)?|parad[ao]|detenid[ao]|berhenti|shut ?down")
_PRODUCTION = re.compile(r"production|operation|operacao|operacion|producao|produccion|operasi|produksi")
_ANY_STOP = words.STOP._replace(strength=Strength.HINT)
_OPPOSITES = {
    words.PLANNED: words.UNPLANNED,
    words.UNPLANNED: words.PLANNED,
    words.UNSCHEDULED: words.PLANNED,
    words.FAILURE: words.NO_FAILURE,
    words.RUNNING: _ANY_STOP,
    words.MAINTENANCE: _ANY_STOP,
}


class Meaning(NamedTuple):
    """The senses of a label's words, or of several labels in one row."""

    senses: tuple[Sense, ...] = ()
    unknown_words: int = 0

    @property
    def allowed(self) -> list[State]:
        """The states that every sense allows, with the likeliest first."""
        if not self.senses:
            return []
        strongest = max(self.senses, key=lambda sense: (sense.strength, -len(sense.allowed)))
        return [state for state in strongest.allowed if all(state in sense.allowed for sense in self.senses)]

    @property
    def strength(self) -> Strength:
        return max((sense.strength for sense in self.senses), default=Strength.NONE)

    @property
    def state(self) -> State | None:
        """None if the words leave any doubt."""
        allowed = self.allowed
        is_torn = any(sense.torn_between and sense.torn_between <= set(allowed) for sense in self.senses)
        needed = Strength.FIRM if self.unknown_words else Strength.USUAL
        return allowed[0] if allowed and not is_torn and self.strength >= needed else None

    @property
    def is_broad(self) -> bool:
        """Whether it allows both work on the machine and a mere hold-up, as "stopped" and "planned" do."""
        allowed = self.allowed
        return State.DELAY in allowed and (State.DOWN in allowed or State.PREVENTIVE in allowed)

    def together_with(self, other: "Meaning") -> "Meaning":
        return Meaning(self.senses + other.senses, self.unknown_words + other.unknown_words)


def combined(meanings: Iterable[Meaning]) -> Meaning:
    return reduce(Meaning.together_with, meanings, Meaning())


def exactly(state: State) -> Meaning:
    return Meaning((Sense((state,), Strength.FIRM),))


def count_alike(first: State, second: State) -> bool:
    """Whether a row is a failure in both states, or is in the same state in both."""
    return first is second or (first in FAILURE_STATES and second in FAILURE_STATES)


def rules_out_failure(meaning: Meaning) -> bool:
    """A label such as "scheduled relocation" is no failure, whatever its one unknown word means."""
    return bool(meaning.allowed) and meaning.allowed[0] not in FAILURE_STATES and meaning.unknown_words <= 1


@lru_cache(maxsize=20_000)
def meaning_of(label: str) -> Meaning:
    text = plain(label)
    name = text.replace(" ", "_")
    # Other logs use these names of Pitwatch's states more loosely, so they are read as any word is.
    if name in BY_LABEL and name not in ("down", "unscheduled", "operating"):
        return exactly(BY_LABEL[name])
    for pattern, sense in words.WHOLE_LABELS:
        if pattern.fullmatch(text):
            return Meaning((sense,))
    senses = []
    for pattern, sense in words.PHRASES:
        text, found = pattern.subn(" ", text)
        if found:
            senses.append(sense)
    unknown = [word for word in text.split() if not words.FILLER.fullmatch(word)]
    # In "process pump failure", the first word says which pump, and not whose fault it was.
    if words.FAILURE in senses and (unknown or words.PART in senses or "breakdown" in plain(label)):
        senses = [sense for sense in senses if sense not in (words.PROCESS, words.OPERATIONAL)]
    # "No fault" and "non-operating" mean the opposite of their other words.
    is_negated = any(map(words.NEGATION.fullmatch, unknown))
    return Meaning(() if is_negated else tuple(senses), len(unknown))


def flag_sense(column: LogColumn) -> Sense | None:
    """What a yes means in a column of yes and no, such as `Planned?` or SAP's `Breakdown`."""
    senses = meaning_of(" ".join(column.words)).senses if column.is_flag else ()
    return next((sense for sense in senses if sense in _OPPOSITES), None)


class LabelColumn:
    """`is_continuous` says that the log accounts for all the time, and does not only list stops."""

    def __init__(self, column: LogColumn, *, is_continuous: bool) -> None:
        self.column = column
        self._is_continuous = is_continuous
        self._flag = flag_sense(column)
        self.states = {state for label in column.values if (state := self._own(label).state) is not None}
        self._names_failures = any(
            meaning.state in FAILURE_STATES and not meaning.is_broad
            for meaning in map(self._own, column.values)
        )
        # A test or an inspection is preventive, but it is not the log's word for planned maintenance.
        self._names_preventive = any(
            meaning.state is State.PREVENTIVE and State.DOWN not in meaning.allowed
            for meaning in map(self._own, column.values)
        )
        self._plain_labels = set(map(plain, column.values))

    def meaning(self, label: str) -> Meaning:
        meaning = self._own(label)
        text = plain(label)
        if text == "unscheduled" and (self.is_in_own_format or self._uses_own_names):
            return exactly(State.UNSCHEDULED)
        # Where breakdowns have a label of their own, a machine that is only "stopped" may be standing by.
        if _BARE_STOP.fullmatch(text) and self._names_failures:
            return Meaning((_ANY_STOP,))
        return meaning

    @classmethod
    def of_titles(cls, titles: list[str]) -> "LabelColumn":
        """Headers, or the names of sheets, are read as if they were the labels in a column."""
        return cls(LogColumn(-1, "", "", "", list(titles), Counter(titles)), is_continuous=False)

    def state_of(self, label: str) -> State | None:
        state = self.meaning(label).state
        return self.by_contrast(label) if state is None else state

    @cached_property
    def names_hold_ups(self) -> bool:
        return any(self.state_of(label) in (State.DELAY, State.STANDBY) for label in self.column.values)

    @cached_property
    def sorts_stops(self) -> bool:
        """Whether it is a list, not free text, that tells hold-ups from work on the machine."""
        is_of_departments = self.column.suggests(Idea.OWNER) and self.known_share > 0
        return (self.names_hold_ups or is_of_departments) and len(self.column.values) <= _MOST_IN_A_LIST

    def by_contrast(self, label: str) -> State | None:
        """What a label that is torn between two states must mean, given the others in its column."""
        meaning = self._own(label)
        text = plain(label)
        if text == "unknown" and self._is_continuous:
            return State.NO_DATA
        if meaning.unknown_words:
            return None
        if meaning.senses == (words.UNSCHEDULED,):
            if self._plain_labels & {"scheduled", "planned", "schedule", "sched", "sch"}:
                return State.DOWN
            return State.UNSCHEDULED if text.startswith(("not", "non")) else None
        if meaning.senses == (words.OPERATIONAL,):
            return self._operational(text)
        if words.MAINTENANCE in meaning.senses and not text.startswith("pm"):
            if meaning.strength is Strength.FIRM:
                return State.DOWN if self._names_preventive else None
            # "Breakdown" beside "maintenance" sets the two apart. "Mechanical" or "down" does so too.
            if self.states.intersection(FAILURE_STATES) and not self._names_preventive:
                return State.PREVENTIVE
        return None

    @property
    def known_share(self) -> float:
        """The share of the filled cells whose label has a word that is known."""
        counts = self.column.labels
        filled = sum(counts[label] for label in self.column.values)
        known = sum(counts[label] for label in self.column.values if self._own(label).senses)
        return known / filled if filled else 0

    @property
    def is_in_own_format(self) -> bool:
        """A file that is written with Pitwatch's own names means them exactly."""
        return self.column.header == "state" and set(self.column.values) <= BY_LABEL.keys()

    @property
    def _uses_own_names(self) -> bool:
        """Where breakdowns are called down or repair, "unscheduled" is free to mean what it does here."""
        names = {label.replace(" ", "_") for label in self._plain_labels}
        return names <= BY_LABEL.keys() and not names.isdisjoint({"down", "repair"})

    def _operational(self, text: str) -> State | None:
        if _PRODUCTION.fullmatch(text):
            if self.column.suggests(Idea.OWNER):
                return State.DELAY
            return State.OPERATING if self._is_continuous else None
        if State.OPERATING in self.states:
            return State.DELAY
        # In a long, unsorted file, only their number shows that these rows fill the time between stops.
        counts = self.column.labels
        share = sum(rows for label, rows in counts.items() if plain(label) == text) / counts.total()
        may_be_running = self._is_continuous or (
            share > _SHARE_OF_RUNNING_ROWS and counts.total() > _ROWS_SEEN_WHOLE
        )
        return None if may_be_running else State.DELAY

    def _own(self, label: str) -> Meaning:
        if self._flag is None:
            return meaning_of(label)
        yes = words.UNPLANNED if self._flag is words.UNSCHEDULED else self._flag
        return Meaning((yes if plain(label) in YES else _OPPOSITES[self._flag],))

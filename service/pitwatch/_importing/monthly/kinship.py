"""Deciding whether a file is a later export of a log, an older one, or another log. In doubt, it asks."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pitwatch._importing.monthly.windows import Deletions
from pitwatch._importing.monthly.wording import A_COUPLE, imports_named, sort_of_rows
from pitwatch._listings.wording import words
from pitwatch._store.imports.comparison import LogComparison
from pitwatch._store.imports.files import ImportedFile
from pitwatch._store.imports.redating import WIDEST_ZONE_DIFFERENCE_MS
from pitwatch._tables.questions import FlagAnswer, Question
from pitwatch._time import duration_text
from pitwatch_edge._shared.text import count_of

# Two logs of the same machines may have up to this share of their rows in common by chance.
_MOST_SHARED_BY_CHANCE = 0.1
# A file that lacks this many rows in a row may have left out a week or a sheet.
_LONGEST_PLAUSIBLE_DELETION = 9


@dataclass(frozen=True)
class ReplacingFlags:
    """What the user has said of the file and earlier imports. It is for one file, so no mapping has it."""

    replace: tuple[int, ...] = ()
    add: bool = False
    partial: bool = False
    older: bool = False
    with_machines: tuple[str, ...] = ()


class Kinship(NamedTuple):
    """`wholly` are imports of this very file. `newer` are exports that were made after it."""

    is_same_log: bool
    wholly: list[ImportedFile]
    newer: list[ImportedFile]
    question: Question | None = None


_ANOTHER_LOG = Kinship(False, [], [])


class KinshipJudge:
    def __init__(self, comparison: LogComparison, deletions: Deletions, flags: ReplacingFlags) -> None:
        self._comparison = comparison
        self._deletions = deletions
        self._flags = flags
        self._file = comparison.file
        self._log = comparison.log
        self._likeness = self._comparison.likeness()
        self._deleted = 0 if self._flags.partial else self._deletions.rows
        self._matched = self._likeness.sure + self._likeness.similar
        self._covered = self._matched + self._deletions.rows

    def judge(self) -> Kinship:
        twins = list(filter(self._file.is_twin_of, self._log))
        if is_named(self._log, self._flags):
            twins += filter(self._is_shifted_copy, self._log)
            return Kinship(True, twins, self._newer(twins) if self._flags.older else [])
        if twins:
            return self._judge_twins(twins)
        if not self._may_be_same_log():
            return _ANOTHER_LOG
        replace, add = self._replace_answer(), self._add_answer()
        partial = self._partial_answers()
        if doubt := self._doubt_of_log():
            return self._ask("same_log", doubt, replace, *partial, add)
        if doubt := self._doubt_of_signal():
            return self._ask("same_log", doubt, *self._signal_answers(), replace, add)
        if self._flags.older or self._is_surely_older():
            return Kinship(True, [], self._newer([]))
        doubt_of_filter = self._doubt_of_filter()
        if doubt := self._doubt_of_order():
            older = FlagAnswer(
                (*self._replace_flags(), "--older"), "it is older: the newer export's rows stay"
            )
            if doubt_of_filter:
                return self._ask("export_order", f"{doubt_of_filter} {doubt}", *partial, older, replace)
            return self._ask("export_order", doubt, older, replace, *partial)
        if doubt := doubt_of_filter or self._doubt_of_deletions():
            return self._ask("deleted_rows", doubt, *partial, replace, add)
        return Kinship(True, [], [])

    def _judge_twins(self, twins: list[ImportedFile]) -> Kinship:
        """A sensor log may also give states. Stops or work orders beside its readings are doubtful."""
        file, twin = self._file, twins[-1]
        if (twin.signals and file.signals) or (twin.has_spans and file.has_spans):
            return Kinship(True, twins, self._newer(twins))
        if "states" in (file.kind, twin.kind) or not self._comparison.has_rows_of_other_sort():
            return _ANOTHER_LOG
        rows = sort_of_rows(twin)
        answers = [
            FlagAnswer(("--replace", str(twin.number)), f"that was a mistake: delete those {rows}"),
            FlagAnswer(("--add",), "it holds both: keep them"),
        ]
        text = f"The file is already in {imports_named([twin])}, as {rows}. Should they stay?"
        return _ANOTHER_LOG._replace(question=Question("same_log", text, answers, rows=twin.rows))

    def _may_be_same_log(self) -> bool:
        likeness = self._likeness
        if self._comparison.shift_ms:
            return True
        if not self._shares_headers():
            # Two logs may both record one stop, but one signal has one value at a time.
            shared = likeness.identical + likeness.same_id + likeness.closes
            is_alike = 2 * (likeness.sure if self._file.kind == "readings" else shared) > self._covered
            # If the file only adds rows, it is right whichever log it is.
            return is_alike and bool(self._deleted or self._matched > likeness.identical)
        if self._shares_name() and self._deleted:
            return True
        if not likeness.sure:
            return likeness.similar > 0 and 2 * likeness.similar >= self._covered
        return self._matched > _MOST_SHARED_BY_CHANCE * min(self._covered, self._matched + likeness.extra)

    def _doubt_of_log(self) -> str | None:
        if shift_ms := self._comparison.shift_ms:
            shift = f"{duration_text(abs(shift_ms))} {'later' if shift_ms > 0 else 'earlier'}"
            return f"The file has the rows of {self._named}, but {shift}. One may have the wrong --timezone."
        if not self._shares_headers():
            return f"The file has other headers than {self._named}, but many of the same rows."
        if not self._matched:
            return f"The file has the name and the period of {self._named}, but none of its rows."
        if not self._likeness.sure:
            return f"Some of the file's rows resemble those of {self._named}, but none is surely the same."
        return None

    def _doubt_of_signal(self) -> str | None:
        """Two sensors that are logged at the same instants may both have a column called "Value"."""
        is_telling = self._matched > A_COUPLE or 2 * self._matched > self._file.rows
        is_unlike = self._likeness.identical <= _MOST_SHARED_BY_CHANCE * self._matched
        if self._file.signals and is_telling and is_unlike and not self._shares_name():
            return (
                f"The file has the times of {self._named}, but other values. "
                "If it is of another sensor, --signal NAME keeps the two apart."
            )
        return None

    def _is_surely_older(self) -> bool:
        """A stop is first open and then closed, never the other way round."""
        return self._likeness.reopens > 0 and not self._likeness.closes and bool(self._newer([]))

    def _doubt_of_order(self) -> str | None:
        likeness = self._likeness
        reaches_further = all(self._file.last_start_ms > earlier.last_start_ms for earlier in self._log)
        if likeness.closes or reaches_further or not (likeness.differing or self._deleted):
            return None
        if likeness.revived:
            return f"The file has rows that {self._named} replaced, so it may be an older export."
        if self._comparison.has_later_rows():
            return f"The file differs from {self._named} and ends before it, so it may be an older export."
        return None

    def _doubt_of_filter(self) -> str | None:
        vanished = self._comparison.vanished_states(self._deletions.window) if self._deleted else {}
        if lacked := [f"{rows:,} {words(state)}" for state, rows in vanished.items() if rows > A_COUPLE]:
            return f"The file lacks all {' and '.join(lacked)} rows of {self._named} in its period."
        return None

    def _doubt_of_deletions(self) -> str | None:
        deleted = self._deleted
        is_unlike = deleted >= self._matched and self._likeness.extra and not self._likeness.same_id
        if deleted > self._matched or is_unlike:
            return f"The file lacks {deleted:,} of the {self._covered:,} rows of {self._named} in its period."
        run = self._deletions.longest_run
        if deleted and run > _LONGEST_PLAUSIBLE_DELETION:
            return f"The file lacks {run:,} rows of {self._named} that follow each other."
        return None

    def _newer(self, twins: list[ImportedFile]) -> list[ImportedFile]:
        """The exports that were made after this file. If it was imported before, it keeps its place."""
        others = [other for other in self._log if other not in twins]
        if twins and not self._flags.older:
            return [other for other in others if other.was_exported_after(twins[-1])]
        later = [other for other in others if other.last_start_ms >= self._file.last_start_ms]
        return later or (others[-1:] if is_named(self._log, self._flags) else [])

    def _is_shifted_copy(self, earlier: ImportedFile) -> bool:
        """Whether it looks like this file in another time zone. Earlier formats kept no digest."""
        shifts_ms = (earlier.first_ms - self._file.first_ms, earlier.last_ms - self._file.last_ms)
        return (
            earlier.number in self._flags.replace
            and earlier.rows == self._file.rows
            and earlier.machines == self._file.machines
            and not (self._likeness.identical or self._flags.partial or self._flags.older)
            and max(map(abs, shifts_ms)) <= WIDEST_ZONE_DIFFERENCE_MS
        )

    def _shares_headers(self) -> bool:
        return any(map(self._file.may_share_headers, self._log))

    def _shares_name(self) -> bool:
        return any(earlier.name == self._file.name for earlier in self._log)

    @property
    def _named(self) -> str:
        return imports_named(self._log[-1:])

    def _replace_flags(self) -> tuple[str, ...]:
        return ("--replace", str(self._log[-1].number))

    def _replace_answer(self) -> FlagAnswer:
        loss = f", and delete {count_of(self._deleted, 'row')}" if self._deleted else ""
        return FlagAnswer(self._replace_flags(), f"it is a later export of that log: take its rows{loss}")

    def _partial_answers(self) -> list[FlagAnswer]:
        flags = (*self._replace_flags(), "--partial")
        is_possible = self._deleted and self._matched
        return [FlagAnswer(flags, "it has only some rows of that log: delete none")] if is_possible else []

    def _signal_answers(self) -> list[FlagAnswer]:
        name, signals = Path(self._file.name).stem, self._file.signals
        is_possible = len(signals) == 1 and name not in signals
        return [FlagAnswer(("--signal", name), "it is another signal, of any name")] if is_possible else []

    def _add_answer(self) -> FlagAnswer:
        return FlagAnswer(("--add",), "it is another log: keep the rows of both")

    def _ask(self, topic: str, doubt: str, *answers: FlagAnswer) -> Kinship:
        question = Question(topic, f"{doubt} What is it?", answers, rows=self._covered)
        return _ANOTHER_LOG._replace(question=question)


def is_named(log: list[ImportedFile], flags: ReplacingFlags) -> bool:
    return any(earlier.number in flags.replace for earlier in log)

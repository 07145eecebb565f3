"""Finding the machine of a file in which no column names it: by the sheets, the tags or the file's name."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._importing.columns.machines import sheets_name_machines
from pitwatch._importing.columns.signals import SignalColumn, Tag, split_tags
from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import Idea
from pitwatch._importing.remarks import Remarks
from pitwatch._importing.spellings import Spellings
from pitwatch._tables.questions import FlagAnswer, Question, column_answer, samples_of
from pitwatch._tables.table import LONGEST_NAME_CHARS

_MOST_OFFERED = 6


class FoundMachine(NamedTuple):
    """With neither of these, a row's machine is the name of its sheet."""

    only_machine: str | None = None
    tags: dict[str, Tag] | None = None


@dataclass
class MachineFinder:
    survey: Survey
    known: Spellings
    remarks: Remarks

    def find(self, signals: list[SignalColumn] | None, used: set[int], *, by_sheet: bool) -> FoundMachine:
        """`signals` are given for a sensor log. `used` are the columns that have another use."""
        survey, guesses = self.survey, self.remarks.guesses
        sheets = survey.table.sheets
        if by_sheet or sheets_name_machines(sheets, self.known):
            if not sheets:
                raise InputError(f"--sheets-are-machines: {survey.table.source} is not a workbook")
            guesses.append("each sheet is of the machine that it is named for")
            return FoundMachine(sheets[0] if len(sheets) == 1 else None)
        name = self._file_name
        candidates = [column for column in survey.free(Holds.TEXT, Holds.NUMBERS) if column.index not in used]
        if signals is None:
            self._ask_for_machine(list(filter(_holds_names, candidates)))
        elif tags := self._split_tags(signals):
            tag, (machine, signal) = next(iter(tags.items()))
            guesses.append(f"{tag!r} is signal {signal!r} of machine {machine!r} (--machine says otherwise)")
            return FoundMachine(tags=tags)
        elif "signal" in survey and survey["signal"].says_only(Idea.TAG):
            self._ask_about_tags()
        elif (coded := list(filter(_holds_repeated_codes, candidates))) or len(sheets) > 1:
            self._ask_for_machine(coded)
        else:
            guesses.append(f"the machine is called {name!r}, after the file (--machine names it)")
        return FoundMachine(name)

    @property
    def _file_name(self) -> str:
        return Path(self.survey.table.source).stem.strip()[:LONGEST_NAME_CHARS] or "machine"

    def _split_tags(self, signals: list[SignalColumn]) -> dict[str, Tag] | None:
        """A machine that already has the file's name keeps its signals."""
        if self.known.knows(self._file_name):
            return None
        in_headers = [column.signal or "" for column in signals]
        return split_tags(self.survey["signal"].values if "signal" in self.survey else in_headers, self.known)

    def _ask_for_machine(self, candidates: list[LogColumn]) -> None:
        likeliest = sorted(candidates, key=lambda column: not column.looks_like_codes)[:_MOST_OFFERED]
        answers = [column.offered_as("machine") for column in likeliest]
        answers.append(FlagAnswer(("--machine", self._file_name), "every row is of one machine, of any name"))
        if len(self.survey.table.sheets) > 1:
            sheets = ", ".join(map(repr, samples_of(self.survey.table.sheets)))
            answers.insert(0, FlagAnswer(("--sheets-are-machines",), f"the sheets are {sheets}"))
        self._ask("What names the machine?", answers, [])

    def _ask_about_tags(self) -> None:
        tags = self.survey["signal"]
        answers = [
            FlagAnswer(("--machine", self._file_name), "signals, all of one machine of any name"),
            column_answer("machine", tags.name, "machines"),
        ]
        self._ask(f"Does {tags.header!r} name signals or machines?", answers, tags.samples)

    def _ask(self, text: str, answers: list[FlagAnswer], samples: list[str]) -> None:
        self.remarks.ask(Question("column", text, answers, self.survey.row_count, samples, ("--machine", "")))


def _holds_names(column: LogColumn) -> bool:
    """Whole numbers may be names, unless their header says that they are something else."""
    is_numbered = column.is_unexplained and all(map(str.isdecimal, column.samples))
    return (
        column.holds is Holds.TEXT or is_numbered or column.suggests(Idea.ID, Idea.CODE, Idea.NAME, Idea.TAG)
    )


def _holds_repeated_codes(column: LogColumn) -> bool:
    is_unclaimed = column.is_unexplained or column.suggests(Idea.ID, Idea.NAME, Idea.PLACE)
    return is_unclaimed and column.looks_like_codes and len(column.values) <= len(column.texts) / 2

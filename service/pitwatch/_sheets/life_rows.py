"""The rows of a sheet that hold a life or a meter's reading, and how each of them ended."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._sheets import outcome_words as words
from pitwatch._sheets.columns import MARKED_FIGURE, SheetColumn, columns_of
from pitwatch._sheets.life_columns import LifeColumns
from pitwatch._sheets.life_units import unit_in_header, unit_named
from pitwatch._sheets.outcome_words import OUTCOMES, Outcome
from pitwatch._sheets.outcomes import OutcomeChoice, check_stated, choose_outcomes, outcome_answer
from pitwatch._sheets.remarks import SheetRemarks, has_digit, is_heading, unfilled_fault
from pitwatch._tables.questions import OpenQuestionsError, Question, samples_of
from pitwatch._tables.table import Row, Table

MOST_ROWS = 1_000_000
_MOST_HOURS = 1e9
_CENSORED_MARKS = ("+", ">", ">=", "≥")


class LifeCell(NamedTuple):
    """`mark` is what stands beside the figure, such as a plus. A running part's mark is a plus."""

    row: Row
    value: float
    mark: str = ""
    unit: str | None = None


class LifeRows:
    """Each column in `unused` has one text for each of `cells`. Questions gather in `asked`."""

    def __init__(
        self, table: Table, rows: list[Row], found: LifeColumns, asked: list[Question], remarks: SheetRemarks
    ) -> None:
        self._table = table
        self._asked = asked
        self._remarks = remarks
        self._has_suspensions = bool(found.suspensions or found.current)
        # That some parts are still running does not say why the others were removed.
        self._marks_tell_all = not found.current or words.outcome_named(found.lives.header) == "failed"
        self.cells = [cell for row in rows for cell in self._cells_in(row, found)]
        if not self.cells:
            raise remarks.nothing_left(table.source, f"a figure under {found.lives.title}")
        columns = columns_of(table, [cell.row for cell in self.cells])
        self.unused = [column for column in columns if column.index not in found.indices]
        self.unit = self._find_unit(found.lives)
        self._choice = OutcomeChoice()
        self._marks: dict[str, Outcome] = {}
        guessed = table.columns.get("meter" if found.is_meter else "hours")
        if guessed is not None and guessed not in found.indices:
            remarks.warnings.append(f"{found.lives.title} is read, and not {table.headers[guessed]!r}")

    def take(self, *columns: SheetColumn | None) -> None:
        self.unused = [column for column in self.unused if column not in columns]

    def choose_outcomes(self, stated: Mapping[str, Outcome], *, are_lives: bool) -> OutcomeChoice:
        self._read_marks(stated)
        lives = [cell.value for cell in self.cells] if are_lives else []
        choice = choose_outcomes(
            self._table, self.unused, stated, self._remarks, lives=lives, offers_groups=are_lives
        )
        is_chosen = self._table.layout.columns.get("failed") or self._table.layout.columns.get("censored")
        if (
            self._marks_tell_all
            and any(cell.mark for cell in self.cells)
            and not (choice.reading or is_chosen)
        ):
            # The marks tell of censoring, so no column needs to.
            choice = OutcomeChoice()
        self._asked += choice.questions
        labels = set(self._marks)
        if choice.reading:
            self.take(choice.reading.column)
            labels |= choice.reading.rows_by_label.keys()
        if not self._asked:
            check_stated(self._table, stated, labels)
            self._describe(choice)
        self._choice = choice
        return choice

    def raise_questions(self) -> None:
        if self._asked:
            raise OpenQuestionsError(self._table.source, self._asked)

    def outcomes(self) -> list[Outcome]:
        """One for each cell. A row whose outcome is `left-out` has been named."""
        reading = self._choice.reading
        by_column: Sequence[Outcome | None] = reading.by_row if reading else [None] * len(self.cells)
        outcomes: list[Outcome] = []
        for cell, in_column in zip(self.cells, by_column, strict=True):
            marked = self._marks[words.label_of(cell.mark)] if cell.mark else None
            disagree = {marked, in_column} == {"failed", "censored"}
            if reading and disagree and cell.row.text(reading.column.index):
                raise cell.row.fault(f"disagrees with the mark {cell.mark} on the life", reading.column.index)
            outcomes.append(marked or in_column or "failed")
            if marked == "left-out":
                self._remarks.leave_out(cell.row.fault(f"the life is marked {cell.mark}"))
            elif reading and outcomes[-1] == "left-out":
                text = cell.row.text(reading.column.index)
                self._remarks.leave_out(cell.row.fault(f"{text[:60]!r} is no outcome", reading.column.index))
        return outcomes

    def name_unused(self) -> list[str]:
        """Say which columns had no part in the result, and return their headers."""
        unused = [column for column in self.unused if any(column.counts)]
        if unused:
            self._remarks.notes.append(f"Columns not used: {', '.join(column.title for column in unused)}.")
        for column in unused:
            if column.says(words.LEFT_CENSORING_HEADERS):
                self._warn_of_left_censoring(column)
        return [column.header for column in unused]

    def _warn_of_left_censoring(self, column: SheetColumn) -> None:
        labels = Counter(map(words.label_of, column.texts))
        marked = sum(labels[label] for label, yes in words.yes_or_no(labels).items() if yes)
        if marked:
            self._remarks.warnings.append(
                f"{column.title} marks {marked:,} of the lives as censored on the left. Only censoring on "
                "the right is allowed for, so their lengths are taken as given"
            )

    def _describe(self, choice: OutcomeChoice) -> None:
        if choice.reading:
            self._remarks.notes.append(choice.reading.describe())
        elif self._marks and not self._has_suspensions:
            marks = [f"{mark!r} means {outcome}" for mark, outcome in self._marks.items()]
            self._remarks.notes.append(f"Beside a life, {' and '.join(marks)}.")
        elif not self._marks:
            self._remarks.notes.append("No column tells of censoring, so every row is a failure.")

    def _cells_in(self, row: Row, found: LifeColumns) -> list[LifeCell]:
        if found.suspensions:
            cells = [_cell_in(row, found.lives.index), _cell_in(row, found.suspensions.index, mark="+")]
            if any(cells):
                return [cell for cell in cells if cell]
        life = _cell_in(row, found.lives.index)
        end = found.lives
        if life is None and found.current:
            end = found.current
            life = _cell_in(row, end.index, mark="+")
        if life is None:
            self._remarks.leave_out(unfilled_fault(row, found.lives.index))
            return []
        if not found.installed:
            return [life]
        installed = _cell_in(row, found.installed.index)
        if installed is None:
            self._remarks.leave_out(unfilled_fault(row, found.installed.index))
            return []
        if installed.value > life.value:
            raise row.fault(f"is less than {found.installed.title}", end.index)
        return [life._replace(value=life.value - installed.value)]

    def _find_unit(self, lives: SheetColumn) -> str | None:
        units = [cell.unit for cell in self.cells]
        for column in self.unused:
            # A lone letter, such as D or T, is more often a code than a unit.
            named = [unit_named(text) if len(text) > 1 or text == "h" else None for text in column.filled]
            if named and all(named):
                units += named
                self.take(column)
        found = sorted(set(filter(None, units)))
        if len(found) > 1:
            raise InputError(
                f"{self._table.source}: the lives are in {' and '.join(found)}. Give them one unit"
            )
        return found[0] if found else unit_in_header(lives.header)

    def _read_marks(self, stated: Mapping[str, Outcome]) -> None:
        for mark, rows in Counter(cell.mark for cell in self.cells if cell.mark).items():
            label = words.label_of(mark)
            outcome = stated.get(label) or words.outcome_named(mark) or words.short_label_outcome(label)
            if outcome or mark in _CENSORED_MARKS:
                self._marks[label] = outcome or "censored"
                continue
            samples = samples_of(f"{cell.value:g}{mark}" for cell in self.cells if cell.mark == mark)
            answers = [outcome_answer(mark, choice) for choice in OUTCOMES]
            text = f"How did a life end that is marked {mark!r}?"
            self._asked.append(Question("censoring", text, answers, rows, samples))


def _is_numbered_heading(row: Row, text: str) -> bool:
    """Such as "2. Pumps", alone in its row."""
    last_word = text.split()[-1]
    if (
        not last_word.isalpha()
        or len(last_word) < 3
        or unit_named(last_word)
        or words.outcome_named(last_word)
    ):
        return False
    return len(row.table.headers) > 1 and is_heading(row)


def _cell_in(row: Row, column: int, mark: str = "") -> LifeCell | None:
    """None if the cell holds no figure at all. A figure that cannot be read is an error."""
    text = row.text(column)
    parts = MARKED_FIGURE.fullmatch(text)
    if not has_digit(text) or _is_numbered_heading(row, text):
        return None
    if not parts or parts["figure"] == text:
        return LifeCell(row, row.figure(column, 0, _MOST_HOURS), mark)
    with row.blaming(column):
        value = row.parse(parts["figure"])
    if not 0 <= value <= _MOST_HOURS:
        raise row.fault(f"must be from 0 to {_MOST_HOURS:g}, not {value:g}", column)
    word = parts["word"] or ""
    unit = unit_named(word)
    return LifeCell(row, value, parts["before"] or parts["after"] or ("" if unit else word) or mark, unit)

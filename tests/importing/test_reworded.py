"""Each case as other mines would write it gives the same result, or asks. It never gives another result.

`rewordings.csv` has a row for each header, label and sheet name, and a column for each way of writing.
"""

import csv
import random
from pathlib import Path

import openpyxl
import pytest

from tests.importing.black_box import AskedError, CommandLine, repair_as_down
from tests.importing.test_cases import CASES, FOLDER


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


(_, *DIALECTS), *WORDS = read_csv(Path(__file__).with_name("rewordings.csv"))

# These are plainly worded, so a question about them is a fault. All the others may ask.
FOUR_LANGUAGES = ("australian", "brazilian", "chilean", "indonesian")
PLAIN = {
    "unscheduled-is-a-breakdown.csv": ("australian", "brazilian", "chilean"),
    "process-stops-are-not-maintenance.csv": ("australian", "sap", "brazilian", "chilean"),
    "coarse-status-beside-class.csv": ("australian", "brazilian", "chilean"),
    "sensor-log-with-flag.csv": ("australian", "brazilian", "chilean"),
    "oil-samples.csv": ("australian", "brazilian"),
    "historian-long.csv": ("australian", "brazilian"),
    "orders-with-finish-date.csv": ("australian", "sap", "brazilian"),
    "fleet-beside-machine.csv": FOUR_LANGUAGES,
    "date-and-time-apart.csv": ("sap", "brazilian", "chilean", "indonesian"),
    "date-in-three-columns.csv": FOUR_LANGUAGES,
    "clock-past-midnight.xlsx": FOUR_LANGUAGES,
    "open-notification.csv": (*FOUR_LANGUAGES, "sap"),
    "two-row-header.xlsx": ("brazilian", "chilean", "indonesian"),
    "merged-cells.xlsx": FOUR_LANGUAGES,
    "sheet-per-month.xlsx": FOUR_LANGUAGES,
    "one-stop-in-the-month.csv": FOUR_LANGUAGES,
    "month-2.csv": FOUR_LANGUAGES,
    "names-2.csv": FOUR_LANGUAGES,
    "brief-alarm-after-repair.csv": FOUR_LANGUAGES,
    "quick-repeat-failures.csv": FOUR_LANGUAGES,
    "lives-f-or-s.csv": ("australian",),
    "fmea-one-unrated-row.csv": ("sap", "brazilian", "chilean"),
}


class Reworded:
    """Writes a case's files in one dialect's words, with the columns in another order."""

    def __init__(self, dialect, folder):
        self._dialect = dialect
        self._folder = folder
        self._words = {original: words[DIALECTS.index(dialect)] for original, *words in WORDS}
        # Each file that was handed out, by its name.
        self.written = {}

    def file(self, name):
        rewrite = self._rewrite_workbook if name.endswith(".xlsx") else self._rewrite_csv
        rewrite(FOLDER / name, self._folder / name)
        self.written[name] = self._folder / name
        return self.written[name]

    def word(self, cell):
        return self._words.get(cell, cell)

    def figures(self, figures):
        return repair_as_down(figures)

    def _reordered(self, items):
        order = list(items)
        shuffler = random.Random(self._dialect)
        while order == list(items):
            shuffler.shuffle(order)
        return order

    def _rewrite_csv(self, source, target):
        rows = read_csv(source)
        order = self._reordered(range(len(rows[0])))
        with target.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([self.word(row[column]) for column in order] for row in rows)

    def _rewrite_workbook(self, source, target):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for old in openpyxl.load_workbook(source):
            new = book.create_sheet(self.word(old.title))
            order = [column for group in self._reordered(columns_by_heading(old)) for column in group]
            moved = {column: place for place, column in enumerate(order, 1)}
            for cell in (cell for row in old for cell in row):
                copy = new.cell(cell.row, moved[cell.column], self.word(cell.value))
                copy.number_format = cell.number_format
            for merged in old.merged_cells.ranges:
                new.merge_cells(
                    None, merged.min_row, moved[merged.min_col], merged.max_row, moved[merged.max_col]
                )
        book.save(target)


def columns_by_heading(sheet):
    """Column numbers, with those that lie under one merged heading kept together."""
    groups = []
    for cell in sheet[1]:
        if cell.value is not None:
            groups.append([])
        groups[-1].append(cell.column)
    return groups


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("name", CASES)
def test_a_reworded_case_gives_the_same_result_or_asks(run, tmp_path, name, dialect):
    pitwatch = CommandLine(run, tmp_path)
    wording = Reworded(dialect, tmp_path)
    try:
        CASES[name].check(pitwatch, name, wording)
    except AskedError as asked:
        questions = asked.questions
    else:
        return
    assert dialect not in PLAIN.get(name, ()), f"plain words need no question: {questions}"
    assert all(question["answers"] or question["other"] for question in questions)
    # The last file raised the questions, so only the files before it may have been stored.
    assert pitwatch.count_imports() == len(wording.written) - 1

"""The choices that make one export differ from another. A seed makes each of them on its own."""

import csv
import random
from dataclasses import dataclass
from pathlib import Path

from tests.importing.generator.history import EARLY_END, END

with Path(__file__).with_name("vocabularies.csv").open(encoding="utf-8", newline="") as _file:
    _WORDS = {row.pop("key"): row for row in csv.DictReader(_file)}

# The order that `--dates` gives each format.
DATE_ORDERS = {
    "%Y-%m-%d": "year-first",
    "%Y/%m/%d": "year-first",
    "%d/%m/%Y": "day-first",
    "%d.%m.%Y": "day-first",
    "%d/%m/%y": "day-first",
    "%d-%b-%Y": "day-first",
    "%m/%d/%Y": "month-first",
}
_TIMES = (
    "start and end",
    "dates and clocks apart",
    "apart, with midnight as 24:00:00",
    "one date and two clocks",
    "clocks past 24:00",
    "year, month and day",
    "start and duration",
    "changes of state",
)
_STATES = ("class", "class", "status and class", "status and flag", "flag", "reason", "none")
_DISTRACTIONS = ("fleet", "operator", "shift", "job status", "cost", "hour meter", "created", "measure", "id")


class MineVocabulary:
    """A cell of `vocabularies.csv` holds words with bars between them.

    One mine takes the same place in every cell, so that words which belong together, such as From and To,
    stay together.
    """

    def __init__(self, dialect, variant):
        self._dialect = dialect
        self._variant = variant

    def __getitem__(self, key):
        return self.nth(key, self._variant)

    def nth(self, key, place):
        words = _WORDS[key][self._dialect].split("|")
        return words[place % len(words)]


@dataclass
class ExportLayout:
    seed: int
    dialect: str
    variant: int
    zone: str
    is_short: bool
    times: str
    date_format: str
    clock_format: str
    duration_unit: str | None
    names_the_unit: bool
    states: str
    has_reason: bool
    has_mode: bool
    has_running_rows: bool
    distractions: list[str]
    is_cut_at_shifts: bool
    row_order: str
    has_shuffled_columns: bool
    has_title: bool
    has_totals: bool
    is_workbook: bool
    # These three are of a CSV file.
    separator: str
    decimal: str
    encoding: str
    # These four are of a workbook.
    sheets: str
    has_text_cells: bool
    has_merged_cells: bool
    has_two_header_rows: bool

    @property
    def words(self):
        return MineVocabulary(self.dialect, self.variant)

    @property
    def end(self):
        return EARLY_END if self.is_short else END

    @property
    def listed_states(self):
        """With no column to say more, a file can list only failures, or failures and planned work."""
        every = ("down", "preventive", "delay", "standby")
        return {"none": every[:1], "flag": every[:2]}.get(self.states, every)

    @property
    def is_plain(self):
        """Whether the file leaves nothing in doubt for a reader of the four languages that Pitwatch knows."""
        return (
            self.dialect not in ("terse", "finnish")
            and self.states in ("class", "status and class", "none")
            and self.names_the_unit
            and not self.is_short
        )


def choose_layout(seed):
    dice = random.Random(seed)

    def chance(share):
        return dice.random() < share

    layout = ExportLayout(
        seed=seed,
        dialect=dice.choice(list(_WORDS["machine"])),
        variant=dice.randrange(6),
        # None of these zones changes its clocks.
        zone=dice.choice(["UTC", "Australia/Perth", "America/Sao_Paulo", "Asia/Jakarta"]),
        is_short=chance(0.15),
        times=dice.choice(_TIMES),
        date_format=dice.choice(list(DATE_ORDERS)),
        clock_format=dice.choice(["%H:%M", "%H:%M", "%H:%M:%S", "%I:%M %p"]),
        duration_unit=dice.choice(["s", "min", "h", "d", "h:mm:ss"]),
        names_the_unit=chance(0.85),
        states=dice.choice(_STATES),
        has_reason=chance(0.4),
        has_mode=chance(0.6),
        has_running_rows=chance(0.2),
        distractions=dice.sample(_DISTRACTIONS, dice.randrange(5)),
        is_cut_at_shifts=chance(0.25),
        row_order=dice.choice(["time", "machine", "newest first", "shuffled"]),
        has_shuffled_columns=chance(0.4),
        has_title=chance(0.25),
        has_totals=chance(0.25),
        is_workbook=chance(0.4),
        separator=dice.choice(",,;;\t|"),
        decimal=dice.choice(".,"),
        encoding=dice.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
        sheets=dice.choice(["one", "one", "by month", "by machine", "named for the machine"]),
        has_text_cells=chance(0.25),
        has_merged_cells=chance(0.3),
        has_two_header_rows=chance(0.6),
    )
    _make_rows_readable(layout, has_spare_duration=chance(0.4))
    _make_file_possible(layout)
    return layout


def _make_rows_readable(layout, has_spare_duration):
    """Removes the combinations from which not even a careful person could get the history back."""
    if layout.times == "changes of state":
        layout.has_running_rows, layout.duration_unit = True, None
        if layout.states in ("flag", "none"):
            layout.states = "class"
    elif layout.times not in ("start and duration", "year, month and day") and not has_spare_duration:
        layout.duration_unit = None
    if layout.states in ("flag", "none"):
        layout.has_running_rows = False
    # SAP's flag is a cross or a blank, and a blank does not say that the work was planned.
    if layout.states in ("reason", "status and flag") or (layout.states, layout.dialect) == ("flag", "sap"):
        layout.has_reason = True
    # Fractions of a day are rounded, so the pieces of a stop would not quite touch.
    if layout.duration_unit == "d":
        layout.is_cut_at_shifts = False


def _make_file_possible(layout):
    if layout.separator == "," or layout.is_workbook:
        layout.decimal = "."
    if not layout.is_workbook:
        layout.sheets, layout.has_text_cells = "one", True
        layout.has_merged_cells = layout.has_two_header_rows = False
    if "apart" not in layout.times:
        layout.has_two_header_rows = False
    if layout.has_merged_cells:
        layout.row_order = "machine"

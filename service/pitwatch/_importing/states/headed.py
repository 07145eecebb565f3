"""States that a file gives in its headers, with a column for each state."""

from collections import Counter

from pitwatch._importing.columns.survey import NO, NOTHING, Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import Idea
from pitwatch._importing.states import words
from pitwatch._importing.states.labels import meaning_of
from pitwatch._monitor.states import State
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.names import plain

_UNITS = (Idea.HOURS, Idea.MINUTES, Idea.CLOCK, Idea.DURATION)
_LEAST_SHARE_MARKED_ONCE = 0.8


def marking_columns(survey: Survey) -> list[LogColumn]:
    """A sheet that is kept by hand may put a tick, or the minutes, under `Mechanical`, `Planned` or `Ops`."""
    columns = [column for column in survey.free() if _names_a_state(column)]
    marks = Counter(sum(map(is_marked, cells)) for cells in zip(*(c.cells for c in columns), strict=True))
    is_one_of_them = marks[1] >= _LEAST_SHARE_MARKED_ONCE * len(survey.sample)
    return columns if len(columns) > 1 and is_one_of_them else []


def columns_of_hours(survey: Survey) -> list[LogColumn]:
    """A daily table has each state's hours in a column. Those of operating come first, if it has them."""
    columns = [
        column for column in survey.free() if _names_a_state(column) and column.holds is not Holds.TEXT
    ]
    with_units = [
        column for column in columns if column.suggests(*_UNITS) or column.holds is not Holds.NUMBERS
    ]
    # Without a unit, `Breakdowns` is a count, and a column of ones and zeros is a flag.
    columns = with_units or [
        column for column in columns if not column.is_flag and not column.words[-1].endswith("s")
    ]
    columns.sort(key=lambda column: not is_of_operating(column))
    stops = [column for column in columns if not is_of_operating(column)]
    return columns if len(stops) > 1 else []


def is_of_operating(column: LogColumn) -> bool:
    return meaning_of(column.header).state is State.OPERATING


def is_marked(cell: Cell) -> bool:
    text = text_of(cell)
    return text.lower() not in NOTHING and bool(text.strip("0.,:")) and (plain(text) or text) not in NO


def _names_a_state(column: LogColumn) -> bool:
    """`Downtime` and `Total repair` are sums of the others, and `Motor` is more likely to be a reading."""
    meaning = meaning_of(column.header)
    is_particular = set(meaning.senses) - {words.STOP, words.PART}
    is_an_amount = column.holds in (Holds.NUMBERS, Holds.CLOCKS, Holds.LENGTHS) or len(column.values) == 1
    is_other = "%" in column.header or column.suggests(Idea.MEASURE, Idea.SIGNAL)
    return (
        bool(is_particular)
        and not meaning.unknown_words
        and (is_an_amount or column.is_flag)
        and not is_other
    )

"""Over which time a file surely holds all the rows of its log.

An export for April often has a few rows of March, which were entered, corrected or closed late. They do not
make it an export of March.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from datetime import timedelta, tzinfo
from typing import NamedTuple

from pitwatch._store.imports.comparison import LogComparison
from pitwatch._store.imports.files import ExportWindow
from pitwatch._time import to_datetime, to_ms

# A file's first rows are stragglers if it lacks this many earlier rows among them: in all, and for each.
_LEAST_LACKED = 5
_LEAST_LACKED_FOR_EACH = 3
_MOST_STRAGGLERS_SHARE = 1 / 3


class Deletions(NamedTuple):
    """What a window would delete. `longest_run` counts rows that have no row of the file between them."""

    window: ExportWindow
    rows: int
    longest_run: int


def find_deletions(comparison: LogComparison, zone: tzinfo) -> Deletions:
    window = comparison.file.window
    assert window
    lacked_ms = comparison.unmatched_starts(window)
    if not lacked_ms:
        return Deletions(window, 0, 0)
    starts_ms = comparison.file_starts()
    if comparison.file.stated.since_ms is None:
        stragglers = _rows_of_an_earlier_month(comparison, starts_ms, lacked_ms, zone)
        if stragglers := stragglers or _sparse_first_rows(starts_ms, lacked_ms):
            since_ms = starts_ms[stragglers]
            window = window._replace(first_start_ms=since_ms, first_end_ms=comparison.first_end_ms(since_ms))
            lacked_ms = comparison.unmatched_starts(window)
    runs = Counter(bisect_right(starts_ms, start_ms) for start_ms in lacked_ms)
    return Deletions(window, len(lacked_ms), max(runs.values(), default=0))


def _rows_of_an_earlier_month(
    comparison: LogComparison, starts_ms: list[int], lacked_ms: list[int], zone: tzinfo
) -> int:
    """How many rows lie before the month in which the file's own rows begin, if that month is plain.

    It is plain if the file lacks every earlier row that ended before it, and is mostly after it.
    """
    first_day = to_datetime(lacked_ms[-1], zone).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    next_month_ms = to_ms((first_day + timedelta(days=31)).replace(day=1))
    before = bisect_left(starts_ms, next_month_ms)
    is_plain = 2 * before <= len(starts_ms) and not comparison.shares_a_row_ending_before(next_month_ms)
    return before if is_plain else 0


def _sparse_first_rows(starts_ms: list[int], lacked_ms: list[int]) -> int:
    """How many of the file's first rows lie thinly among earlier rows that it lacks."""

    def surplus(rows: int) -> int:
        return bisect_left(lacked_ms, starts_ms[rows]) - _LEAST_LACKED_FOR_EACH * rows

    most = min(int(_MOST_STRAGGLERS_SHARE * len(starts_ms)), len(lacked_ms))
    stragglers = max(range(most + 1), key=surplus)
    lacked_before = bisect_left(lacked_ms, starts_ms[stragglers])
    # A file that is as thin all through is an export of changes, or a filtered one.
    rest_is_whole = 2 * (len(lacked_ms) - lacked_before) <= len(starts_ms) - stragglers
    return stragglers if lacked_before >= _LEAST_LACKED and rest_is_whole else 0

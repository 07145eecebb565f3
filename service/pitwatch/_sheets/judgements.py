"""Pairwise judgements: rows of `first, second, ratio`, or a square table with names down and across."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from pitwatch import InputError
from pitwatch._sheets.remarks import SheetRemarks, is_unfilled, unfilled_fault
from pitwatch._sheets.votes import INDICATORS, indicator_named
from pitwatch._tables.table import Row, Table
from pitwatch.methods.ahp import Priorities, ahp

ROLES = {"item": "", "first": "", "second": "", "ratio": "=judgement, =judgment, =value"} | INDICATORS

# Saaty's scale runs from 1/9 to 9. The lower limit leaves room for a ninth that is written as 0.1.
_LOWEST_RATIO = 0.1
_HIGHEST_RATIO = 9
_EVERY_ITEM = ""


class _JudgedPair(NamedTuple):
    """For this item, the first indicator is compared with the second."""

    item: str
    first: str
    second: str


class Judgements:
    """How many times more one indicator matters than another.

    Rows with no `item` apply to every item that has no rows of its own. Where several experts judge the same
    pair, their geometric mean is used.
    """

    def __init__(self, table: Table, remarks: SheetRemarks) -> None:
        self._source = table.source
        self._ratios: dict[_JudgedPair, list[float]] = defaultdict(list)
        self._bare_rows: dict[str, Row] = {}
        self._row_numbers: dict[str, list[int]] = defaultdict(list)
        for row in remarks.rows_of(table):
            pairs = list(_pairs_in(row))
            if not pairs:
                remarks.leave_out(row.fault("compares nothing"))
            for pair, column in pairs:
                if is_unfilled(row.text(column)):
                    remarks.leave_out(unfilled_fault(row, column), f"{pair.first} against {pair.second}")
                else:
                    self._ratios[pair].append(row.figure(column, _LOWEST_RATIO, _HIGHEST_RATIO))
            if pairs:
                self._row_numbers[row.text("item")].append(row.number)
            else:
                self._bare_rows[row.text("item")] = row

    def priorities(self, item: str, indicators: Sequence[str]) -> Priorities:
        if item in self._bare_rows and item not in self._row_numbers:
            # The rows below may be meant for this item alone, and would be applied to every item.
            raise self._bare_rows[item].fault(
                f"names {item} but compares nothing: name it in each of its rows"
            )
        judged_item = item if item in self._row_numbers else _EVERY_ITEM
        matrix = np.ones((len(indicators), len(indicators)))
        for (row, first), (column, second) in combinations(enumerate(indicators), 2):
            forward = self._ratios[_JudgedPair(judged_item, first, second)]
            backward = self._ratios[_JudgedPair(judged_item, second, first)]
            if not forward and not backward:
                raise InputError(f"{self._source}: nothing compares {first} with {second} for {item}")
            if len(forward) == len(backward):
                # A square table states each pair twice. Both are kept, so that `ahp` checks that they agree.
                matrix[row, column] = geometric_mean(forward)
                matrix[column, row] = geometric_mean(backward)
            else:
                mean_ratio = geometric_mean(forward + [1 / ratio for ratio in backward])
                matrix[row, column] = mean_ratio
                matrix[column, row] = 1 / mean_ratio
        try:
            return ahp(matrix, indicators)
        except InputError as error:
            numbers = self._row_numbers[judged_item]
            raise InputError(f"{self._source}, rows {numbers[0]} to {numbers[-1]}: {error}") from None


def _pairs_in(row: Row) -> Iterator[tuple[_JudgedPair, str | int]]:
    """Each pair that the row compares, with the column that holds its ratio."""
    table = row.table
    item = row.text("item")
    if "first" in table or "ratio" in table:
        table.require("first", "second", "ratio")
        if not row.text("second") and not row.text("ratio"):
            return
        first = indicator_named(row.name("first"))
        second = indicator_named(row.name("second"))
        yield _JudgedPair(item, first, second), "ratio"
        return
    # In a square table, the first filled cell names the row's indicator, and the headers name the others.
    item_column = table.columns.get("item")
    others = (item_column, table.heading_column)
    filled = [column for column in range(len(table.headers)) if column not in others and row.text(column)]
    for column in filled[1:]:
        first = indicator_named(row.name(filled[0]))
        second = indicator_named(table.headers[column])
        yield _JudgedPair(item, first, second), column

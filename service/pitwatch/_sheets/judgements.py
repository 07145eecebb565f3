"""Pairwise judgements: rows of `first, second, ratio`, or a square table with names down and across."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import geometric_mean

import numpy as np

from pitwatch import InputError
from pitwatch._sheets.votes import INDICATORS, indicator_named
from pitwatch._tables.table import Row, Table
from pitwatch.methods.ahp import Priorities, ahp

ROLES = {"item": "", "first": "", "second": "", "ratio": "=judgement, =judgment, =value"} | INDICATORS


class Judgements:
    """Those with no `item` apply to every item. Several experts' are joined by their geometric mean."""

    def __init__(self, table: Table) -> None:
        self._source = table.source
        self._ratios: dict[tuple[str, str, str], list[float]] = defaultdict(list)
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row in table.whole_rows():
            self._rows[row.text("item")].append(row.number)
            for first, second, column in _pairs(row):
                self._ratios[row.text("item"), first, second].append(row.figure(column, 0.1, 9))

    def priorities(self, item: str, names: Sequence[str]) -> Priorities:
        whose = item if item in self._rows else ""
        matrix = np.ones((len(names), len(names)))
        for (row, first), (column, second) in combinations(enumerate(names), 2):
            over, under = self._ratios[whose, first, second], self._ratios[whose, second, first]
            if not over and not under:
                raise InputError(f"{self._source}: nothing compares {first} with {second} for {item}")
            # A square table states each pair twice, and the two must agree.
            if len(over) == len(under):
                matrix[row, column], matrix[column, row] = geometric_mean(over), geometric_mean(under)
            else:
                ratio = geometric_mean([*over, *(1 / it for it in under)])
                matrix[row, column], matrix[column, row] = ratio, 1 / ratio
        try:
            return ahp(matrix, names)
        except InputError as error:
            rows = self._rows[whose]
            raise InputError(f"{self._source}, rows {rows[0]} to {rows[-1]}: {error}") from None


def _pairs(row: Row) -> Iterator[tuple[str, str, str | int]]:
    table = row.table
    if "first" in table or "ratio" in table:
        table.require("first", "second", "ratio")
        yield indicator_named(row.name("first")), indicator_named(row.name("second")), "ratio"
        return
    label, *others = (
        it for it in range(len(table.headers)) if it != table.columns.get("item") and row.text(it)
    )
    for column in others:
        yield indicator_named(row.name(label)), indicator_named(table.headers[column]), column

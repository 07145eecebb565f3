"""Reading back an import's staged rows, to see what they come to."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.claims import interpret
from pitwatch._monitor.states import State
from pitwatch._site.model import Site
from pitwatch._store.database import Database
from pitwatch._store.staging import IS_FILE_ROW
from pitwatch._time import DAY
from pitwatch.methods._arrays import Ints


class SpanArrays(NamedTuple):
    starts_ms: Ints
    ends_ms: Ints
    origins: Ints
    states: Ints


class SignalRange(NamedTuple):
    machine: str
    signal: str
    readings: int
    lowest: float
    highest: float


class StagedRows:
    def __init__(self, db: Database) -> None:
        self._db = db

    def spans_by_machine(self, site: Site) -> Iterator[tuple[str, SpanArrays]]:
        """A span's state is the one that the site gives its reason. A repeated work order is given once."""
        numbers = " ".join(f"WHEN '{state.label}' THEN {state.value}" for state in State)
        state = f"CASE state {numbers} END"
        if site.reasons:
            self._db.create_function(
                "state_number", 2, lambda state, reason: int(interpret(site, 0, 0, state, None, reason).state)
            )
            state = "state_number(state, reason)"
        spans = "staged_spans"
        if self._db.value("SELECT 1 FROM staged_spans WHERE variant"):
            spans = "(SELECT DISTINCT * FROM staged_spans WHERE machine = ?1)"
        self._db.execute("CREATE INDEX IF NOT EXISTS temp.staged_by_machine ON staged_spans (machine)")
        for (machine,) in self._db.execute("SELECT DISTINCT machine FROM staged_spans").fetchall():
            query = f"SELECT start_ms, end_ms, origin, {state} FROM {spans} WHERE machine = ?1"
            cells = np.fromiter(chain.from_iterable(self._db.execute(query, (machine,))), np.int64)
            yield machine, SpanArrays(*cells.reshape(-1, len(SpanArrays._fields)).T)

    def signal_ranges(self) -> list[SignalRange]:
        rows = self._db.execute(
            """SELECT machine, signal, count(*), min(value), max(value) FROM staged_readings
               GROUP BY machine, signal"""
        )
        return list(map(SignalRange._make, rows))

    def rows_by_day(self) -> dict[int, int]:
        """How many rows start on each day, in order, with the last end as one more.

        A day goes by its first instant, in UTC.
        """
        query = f"""SELECT start_ms / {DAY} * {DAY}, count(*) FROM staged_spans WHERE {IS_FILE_ROW}
                    GROUP BY 1 ORDER BY 1"""
        rows = dict(self._db.execute(query))
        if last_day_ms := self._db.value(
            f"SELECT max(end_ms) / {DAY} * {DAY} FROM staged_spans WHERE {IS_FILE_ROW}"
        ):
            rows.setdefault(last_day_ms, 1)
        return rows

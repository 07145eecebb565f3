"""How a file differs from the earlier exports of one log. It reads the journal, and changes nothing there."""

import json
from typing import NamedTuple

from pitwatch._monitor.claims import Origin
from pitwatch._store.database import Database
from pitwatch._store.imports.file_rows import READING, ROW_COLUMNS, ROW_DEFINITION
from pitwatch._store.imports.files import ExportWindow, ImportedFile, numbers_sql
from pitwatch._store.imports.pairing import (
    AGREE_IN_TIME,
    SAME_CONTENT,
    SAME_ID,
    SAME_START,
    SLIPPED,
    UNMATCHED,
    Pairing,
)
from pitwatch._store.imports.redating import pair_across_edges, pair_shifted_rows
from pitwatch._store.imports.replacements import ROWS_OF_IMPORTS, WORD_COUNTS
from pitwatch._store.imports.row_ids import weigh_ids
from pitwatch._store.staging import OpenRow

PAIRED_ROWS = "pairs p CROSS JOIN missing o ON o.row = p.row CROSS JOIN fresh n ON n.id = p.id"
# A condition whose one parameter is a file's streams, as JSON.
IN_STREAMS = """(machine, signal) IN (
    SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]') FROM json_each(?))"""


class Likeness(NamedTuple):
    """How many rows a file and a log have in common, by the strength of the sign."""

    identical: int
    # They share an id and a time.
    same_id: int
    # They share a start, and their end or their content. Or the file closes a stop that was open.
    same_start: int
    # They only overlap, or only start together.
    similar: int
    # The file's rows that are none of these, in the time that the log covers.
    extra: int
    # The file's rows that differ from the log's, in any way, in the time that the log covers.
    differing: int
    # The file's rows that the log once had, and that a later export replaced.
    revived: int
    closes: int
    # The stops that are open in the file and have an end in the log.
    reopens: int

    @property
    def sure(self) -> int:
        return self.identical + self.same_id + self.same_start


class LogComparison:
    """Its results are in temporary tables, which last until the next comparison begins.

    A row is `in_force` if the word of one of the log's exports still counts for it. It is `in_scope` if the
    file has its machine and its signal.
    """

    def __init__(self, db: Database, file: ImportedFile, log: list[ImportedFile]) -> None:
        assert file.window
        self.db = db
        self.file = file
        self.log = log
        self.is_same_file = any(map(file.is_twin_of, log))
        self._list_rows_of_log()
        self._list_differences()
        self._trusts_ids, self._ids_show_redating = weigh_ids(db, is_same_file=self.is_same_file)
        self._reopens = self._spare_open_rows()
        self.pairing = Pairing(db, file.window, trusts_ids=self._trusts_ids)
        db.make_temporary("pairs", "(row INTEGER PRIMARY KEY, id INTEGER UNIQUE)")
        db.make_temporary("closed", "(id INTEGER PRIMARY KEY)")
        self.pairing.pair_by_id()
        # It is 0 unless most of the file's rows are the log's own, moved by just this time.
        self.shift_ms = 0 if self.is_same_file else pair_shifted_rows(db, file, self._in_window_of_log())
        self.pairing.pair_by_start_and_content()
        self._find_closed_rows()
        self.pairing.pair_by_time()

    def likeness(self) -> Likeness:
        db = self.db
        has_length = "o.end_ms > o.start_ms"
        is_order = f"o.origin = {Origin.ORDER}"
        starts_tell = f"(o.origin = {READING} OR {self.file.kind == 'states'})"
        # A file of the next day may have the same standing orders, so redating is sure only in one period.
        is_redated = f"{self._ids_show_redating and self._shares_period()} AND {SLIPPED}"
        by_id = f"{self._trusts_ids} AND {SAME_ID} AND ({AGREE_IN_TIME} OR {is_redated})"
        shares_more = f"({has_length} AND (o.end_ms = n.end_ms OR {SAME_CONTENT}))"
        by_start = f"{SAME_START} AND ({starts_tell} OR {shares_more})"
        similar = f"{SAME_ID} OR {SAME_CONTENT} OR {SAME_START} AND NOT {is_order}"
        signs = dict(
            db.execute(
                f"""SELECT CASE WHEN {by_id} THEN 'id' WHEN {by_start} THEN 'start'
                                WHEN {similar} THEN 'similar' END, count(*)
                    FROM {PAIRED_ROWS} GROUP BY 1"""
            )
        )
        in_log = f"FROM fresh WHERE {self._in_window_of_log()} AND id NOT IN closed"
        closes = db.value("SELECT count(*) FROM closed")
        return Likeness(
            identical=self.file.rows - db.value("SELECT count(*) FROM fresh"),
            same_id=signs.get("id", 0),
            same_start=signs.get("start", 0) + closes + self._reopens,
            similar=signs.get("similar", 0),
            extra=signs.get(None, 0)
            + db.value(f"SELECT count(*) {in_log} AND id NOT IN (SELECT id FROM pairs)"),
            differing=db.value(
                f"""SELECT count(*) FROM fresh WHERE NOT is_known
                    AND (id IN (SELECT id {in_log}) OR id IN (SELECT id FROM pairs))"""
            ),
            revived=db.value(
                "SELECT count(*) FROM fresh WHERE NOT is_known AND row IN (SELECT row FROM logged)"
            ),
            closes=closes,
            reopens=self._reopens,
        )

    def unmatched_starts(self, window: ExportWindow) -> list[int]:
        """When the rows began that this window would delete, in order."""
        query = f"SELECT start_ms FROM {UNMATCHED} AND in_scope AND {window.sql} ORDER BY 1"
        return [start_ms for (start_ms,) in self.db.execute(query)]

    def vanished_states(self, window: ExportWindow) -> dict[str, int]:
        """How many rows this window would delete, of each state of which the file has no row."""
        query = f"""SELECT state, count(*) FROM {UNMATCHED} AND in_scope AND {window.sql} AND signal = ''
                    GROUP BY state HAVING state NOT IN (SELECT state FROM file_rows WHERE signal = '')"""
        return dict(self.db.execute(query))

    def has_rows_of_other_sort(self) -> bool:
        """Whether the log has readings and the file only spans, or the other way round."""
        return bool(self.db.value(f"SELECT 1 FROM {UNMATCHED} AND NOT {self.of_files_sort}"))

    @property
    def of_files_sort(self) -> str:
        """A condition for a reading if the file has readings, and for a span if it has spans."""
        return f"iif(origin = {READING}, {bool(self.file.signals)}, {self.file.has_spans})"

    def pair_across_edges(self, window: ExportWindow) -> dict[int, int]:
        """Call it only once the file is known to be of this log, because these pairs are no sign of that."""
        return pair_across_edges(self.db, window, self._in_window_of_log(), trusts_ids=self._trusts_ids)

    def file_starts(self) -> list[int]:
        return [start_ms for (start_ms,) in self.db.execute("SELECT start_ms FROM file_rows ORDER BY 1")]

    def first_end_ms(self, since_ms: int) -> int:
        """The earliest end among the file's rows that start no earlier than this."""
        return int(self.db.value("SELECT min(end_ms) FROM file_rows WHERE start_ms >= ?", since_ms))

    def shares_a_row_ending_before(self, time_ms: int) -> bool:
        query = """SELECT 1 FROM file_rows WHERE end_ms < ?
                   AND (id NOT IN (SELECT id FROM fresh) OR id IN (SELECT id FROM pairs))"""
        return bool(self.db.value(query, time_ms))

    def has_pairs(self) -> bool:
        return bool(self.db.value("SELECT 1 FROM pairs"))

    def has_later_rows(self) -> bool:
        assert self.file.window
        after_ms = max(self.file.window.last_start_ms, self.file.last_start_ms)
        return bool(self.db.value(f"SELECT 1 FROM {UNMATCHED} AND start_ms > ?", after_ms))

    def _shares_period(self) -> bool:
        file = self.file
        return any(each.first_ms <= file.last_ms and file.first_ms <= each.last_ms for each in self.log)

    def _in_window_of_log(self) -> str:
        """A condition for a row that the log's exports would have had."""
        windows = [earlier.window for earlier in self.log if earlier.window]
        if not windows:
            return "0"
        return ExportWindow(
            first_start_ms=min(window.first_start_ms for window in windows),
            first_end_ms=min(window.first_end_ms for window in windows),
            last_start_ms=max(window.last_start_ms for window in windows),
            last_end_ms=max(window.last_end_ms for window in windows),
        ).sql

    def _list_rows_of_log(self) -> None:
        """Each row takes the id that its latest export gave it."""
        self.db.make_temporary("logged", "(row INTEGER PRIMARY KEY, key TEXT, in_force INTEGER)")
        self.db.execute(
            f"""INSERT INTO logged SELECT row, key, {WORD_COUNTS} FROM {ROWS_OF_IMPORTS} owner
                WHERE edit IN {numbers_sql(self.log)}
                ON CONFLICT DO UPDATE SET in_force = in_force OR excluded.in_force,
                                          key = iif(excluded.key = '', key, excluded.key)"""
        )

    def _list_differences(self) -> None:
        db = self.db
        db.make_temporary(
            "fresh", f"(id INTEGER PRIMARY KEY, {ROW_DEFINITION}, row INTEGER, is_known INTEGER)"
        )
        db.execute(
            f"""INSERT INTO fresh SELECT id, {ROW_COLUMNS}, row, is_known FROM file_rows n
                WHERE NOT EXISTS (SELECT 1 FROM logged WHERE row = n.row AND in_force)"""
        )
        db.make_temporary(
            "absent",
            "AS SELECT * FROM logged WHERE row NOT IN (SELECT row FROM file_rows WHERE row NOT NULL)",
        )
        db.make_temporary(
            "missing",
            f"(row INTEGER PRIMARY KEY, {ROW_DEFINITION}, in_force INTEGER, in_scope INTEGER DEFAULT 0)",
        )
        insert = f"INSERT INTO missing (row, {ROW_COLUMNS}, in_force) SELECT row, name"
        for table in ("spans", "replaced_spans"):
            db.execute(
                f"""{insert}, '', origin, start_ms, end_ms, state, failure_mode, reason, a.key, in_force
                    FROM absent a CROSS JOIN {table} s ON s.id = row JOIN machines m ON m.id = s.machine"""
            )
        for table in ("events", "replaced_readings"):
            db.execute(
                f"""{insert}, signal, {READING}, time_ms, time_ms, value, '', '', '', in_force
                    FROM absent CROSS JOIN {table} ON seq = -row
                    JOIN streams s ON s.id = stream JOIN machines m ON m.id = s.machine"""
            )
        span_origin = Origin.ORDER if self.file.kind == "work-orders" else Origin.OBSERVED
        db.execute(
            f"UPDATE missing SET in_scope = 1 WHERE origin IN ({READING}, {span_origin}) AND {IN_STREAMS}",
            (json.dumps(self.file.streams),),
        )

    def _spare_open_rows(self) -> int:
        """A stop that the file has as open is not deleted. Return how many of them the log has closed."""
        if not self.file.open_rows:
            return 0
        rows = f"missing WHERE in_force AND {self._is_among(self.file.open_rows)}"
        return self.db.execute(f"DELETE FROM {rows}").rowcount

    def _find_closed_rows(self) -> None:
        if open_rows := [row for earlier in self.log for row in earlier.open_rows]:
            self.db.execute(
                f"""INSERT INTO closed SELECT id FROM fresh
                    WHERE NOT is_known AND id NOT IN (SELECT id FROM pairs) AND {self._is_among(open_rows)}"""
            )

    def _is_among(self, open_rows: list[OpenRow]) -> str:
        """A condition for a row that is one of these."""
        self.db.make_temporary("open_rows", "(machine TEXT, start_ms INTEGER, key TEXT)")
        self.db.executemany("INSERT INTO open_rows VALUES (?, ?, ?)", open_rows)
        by_start = "(machine, start_ms) IN (SELECT machine, start_ms FROM open_rows)"
        by_id = "key <> '' AND (machine, key) IN (SELECT machine, key FROM open_rows)"
        return f"signal = '' AND ({by_start} OR {self._trusts_ids} AND {by_id})"

"""How a file differs from the earlier exports of one log. It reads the journal, and changes nothing there."""

import json
from typing import NamedTuple

from pitwatch._monitor.claims import Origin
from pitwatch._store.database import Database
from pitwatch._store.imports.file_rows import READING, ROW_COLUMNS, ROW_DEFINITION
from pitwatch._store.imports.files import ExportWindow, ImportedFile, numbers_sql
from pitwatch._store.imports.pairing import ARE_PARTS, OVERLAP_MS, SAME_CONTENT, SAME_ID, SAME_START, Pairing
from pitwatch._store.imports.replacements import ROWS_OF_IMPORTS, WORD_COUNTS
from pitwatch._store.staging import OpenRow

# Ids are not trusted if more than this share of them are used twice, or are given to another row later.
_MOST_ODD_IDS = 0.05
PAIRED_ROWS = "pairs p CROSS JOIN missing o ON o.row = p.row CROSS JOIN fresh n ON n.id = p.id"
# The log's rows in the record of which the file has no version at all.
UNMATCHED = "missing WHERE in_force AND row NOT IN (SELECT row FROM pairs)"
# A condition whose one parameter is a file's streams, as JSON.
IN_STREAMS = """(machine, signal) IN (
    SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]') FROM json_each(?))"""
_AGREE_IN_TIME = f"""(o.machine = n.machine AND (o.start_ms = n.start_ms OR {OVERLAP_MS} > 0)
                      OR o.start_ms = n.start_ms AND o.end_ms = n.end_ms AND {SAME_CONTENT})"""
_ONLY_REDATED = (
    f"(o.machine = n.machine AND {SAME_CONTENT} AND o.end_ms - o.start_ms = n.end_ms - n.start_ms)"
)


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
        self.is_same_file = any(earlier.digest == file.digest for earlier in log)
        self._list_rows_of_log()
        self._list_differences()
        self._trusts_ids = self._ids_name_rows()
        self._reopens = self._spare_open_rows()
        self.pairing = Pairing(db, file.window, trusts_ids=self._trusts_ids)
        db.make_temporary("pairs", "(row INTEGER PRIMARY KEY, id INTEGER UNIQUE)")
        db.make_temporary("closed", "(id INTEGER PRIMARY KEY)")
        self.pairing.pair_surely()
        self._find_closed_rows()
        self.pairing.pair_by_time()

    def likeness(self) -> Likeness:
        db = self.db
        has_length = "o.end_ms > o.start_ms"
        is_order = f"o.origin = {Origin.ORDER}"
        starts_tell = f"(o.origin = {READING} OR {self.file.kind == 'states'})"
        by_id = f"{self._trusts_ids} AND {SAME_ID} AND {_AGREE_IN_TIME}"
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

    def _ids_name_rows(self) -> bool:
        """An id alone is weak. It may number a file's lines, or name an order that has many rows."""
        db = self.db
        id_counts = []
        for rows in ("file_rows WHERE", "logged WHERE in_force AND"):
            ids, different = db.execute(
                f"SELECT count(*), count(DISTINCT key) FROM {rows} key <> ''"
            ).fetchone()
            if not ids or ids - different > _MOST_ODD_IDS * ids:
                return False
            id_counts.append(ids)
        if self.is_same_file:
            return True
        kept, renumbered = db.execute(
            """SELECT total(o.key = n.key), total(o.key <> n.key) FROM file_rows n
               CROSS JOIN logged o ON o.row = n.row WHERE in_force AND '' NOT IN (o.key, n.key)"""
        ).fetchone()
        shared, agreeing, redated = db.execute(
            f"""SELECT count(*), total({_AGREE_IN_TIME}), total({_ONLY_REDATED}) FROM missing o
                JOIN fresh n ON {SAME_ID} WHERE in_force AND NOT {ARE_PARTS}"""
        ).fetchone()
        # Files that both count from 1 share nearly all the ids of the shorter.
        few_were_redated = redated == shared and 2 * shared <= min(id_counts)
        mostly_agree = kept + agreeing >= shared - agreeing
        return bool(renumbered <= _MOST_ODD_IDS * kept and (mostly_agree or few_were_redated))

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

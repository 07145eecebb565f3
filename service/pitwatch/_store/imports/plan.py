"""What a file will replace. It is worked out in temporary tables, before the journal is locked."""

import json
from collections import defaultdict
from typing import NamedTuple

from pitwatch._store.database import Database
from pitwatch._store.imports.comparison import IN_STREAMS, PAIRED_ROWS, LogComparison
from pitwatch._store.imports.files import ExportWindow, ImportedFile, RowCounts, numbers_sql
from pitwatch._store.imports.pairing import FURTHEST_SLIP_MS, UNMATCHED
from pitwatch._store.imports.redating import rows_redated_before
from pitwatch._store.imports.replacements import WORD_COUNTS, owners_of
from pitwatch._time import DAY, SECOND

_FEW_ROWS = 2


class KeptRows(NamedTuple):
    """Rows of earlier exports that the file lacks, and that stay because it does not surely cover them."""

    rows: int
    first_ms: int
    last_ms: int
    machines: list[str]


class ReplacementPlan:
    """It fills these tables, and notes in the file's own record which imports it bears on.

    `planned` has the words of earlier imports that the file replaces. `overruled` has the file's own rows
    that a newer export replaces. `fates` says what becomes of each row, and serves only for counting.
    """

    def __init__(self, db: Database, file: ImportedFile) -> None:
        self._db = db
        self._file = file
        db.make_temporary("planned", "(row INTEGER, edit INTEGER, PRIMARY KEY (row, edit)) WITHOUT ROWID")
        db.make_temporary(
            "overruled", "(id INTEGER, replaced_by INTEGER, PRIMARY KEY (id, replaced_by)) WITHOUT ROWID"
        )
        db.make_temporary("fates", "(id INTEGER UNIQUE, row INTEGER UNIQUE, fate TEXT)")
        db.make_temporary(
            "kept", "(row INTEGER PRIMARY KEY, machine TEXT, start_ms INTEGER, end_ms INTEGER, place TEXT)"
        )

    def replace(
        self,
        comparison: LogComparison,
        window: ExportWindow | None,
        *,
        wholly: list[ImportedFile],
        newer: list[ImportedFile],
        of_any_sort: bool,
    ) -> None:
        """Take the file as an export of the compared log.

        The log's rows in the window go. So do all the rows of the imports in `wholly`, which read the same
        file in another way, but readings give way to spans, or spans to readings, only with `of_any_sort`.
        The imports in `newer` lose nothing, and overrule the file where they reach.
        """
        db = self._db
        if window and not wholly:
            redated_starts_ms = comparison.pair_across_edges(window)
            if not newer:
                self._file.redated_starts_ms |= redated_starts_ms
        of_sort = "1" if of_any_sort else f"row IN (SELECT row FROM missing WHERE {comparison.of_files_sort})"
        inside = f"in_scope AND {window.sql}" if window else "0"
        gone = f"SELECT row FROM pairs UNION SELECT row FROM missing WHERE {inside}"
        if db.value(f"SELECT 1 FROM missing WHERE NOT in_force AND NOT ({inside})"):
            gone += f" UNION {comparison.pairing.replaced_versions()}"
            gone += f" UNION {rows_redated_before(db, comparison.log)}"
        db.make_temporary("gone", f"AS {gone}")
        db.make_temporary(
            "words",
            f"""AS SELECT row, edit, {WORD_COUNTS} AS counts,
                       edit IN {numbers_sql(wholly)} AND {of_sort}
                       OR row IN gone AND edit NOT IN {numbers_sql(newer)} AS goes
                FROM {owners_of("missing")} owner WHERE edit IN {numbers_sql(comparison.log)}""",
        )
        db.execute("INSERT OR IGNORE INTO planned SELECT row, edit FROM words WHERE goes")
        db.make_temporary("staying", "(row INTEGER PRIMARY KEY)")
        db.execute("INSERT OR IGNORE INTO staying SELECT row FROM words WHERE counts AND NOT goes")
        for later in newer:
            self._overrule(later)
        if wholly:
            comparison.pairing.pair_for_counting("row NOT IN staying")
        self._note_fates()
        if window and not newer:
            self._note_kept_rows(window, comparison.log)
            if self._file.stated.since_ms is None:
                self._note_rows_just_before(comparison.log)
        self._note_imports(comparison.log, wholly if of_any_sort or self._file.has_spans else [], newer)

    def counts(self) -> RowCounts:
        db = self._db
        unknown = "CROSS JOIN file_rows USING (id) WHERE NOT is_known"
        fates = (
            f"SELECT fate, count(*) FROM fates {unknown} AND id NOT IN (SELECT id FROM overruled) GROUP BY 1"
        )
        counts = RowCounts(
            **dict(db.execute(fates)),
            deleted=db.value("SELECT count(*) FROM fates WHERE id IS NULL"),
            unchanged=db.value("SELECT count(*) FROM file_rows WHERE is_known"),
            outdated=db.value(f"SELECT count(DISTINCT id) FROM overruled {unknown}"),
        )
        altered = counts.changed + counts.moved + counts.closed
        counts.new = self._file.rows - altered - counts.unchanged - counts.outdated
        return counts

    def changes_rows(self) -> bool:
        """Whether some import's word for a row counts now, and will not."""
        return bool(self._db.value(f"SELECT 1 FROM planned owner WHERE {WORD_COUNTS}"))

    def kept_rows(self, place: str) -> KeptRows | None:
        """`place` is `before` or `after` the file's window, or `beside` it for a machine that it lacks.

        Rows that are `before` the window are among the file's own first rows. Others are `just before` it.
        """
        where = "FROM kept WHERE place = ?"
        totals = self._db.execute(
            f"SELECT count(*), min(start_ms), max(max(end_ms, start_ms + {SECOND})) {where}", (place,)
        )
        rows, first_ms, last_ms = totals.fetchone()
        machines = [
            name for (name,) in self._db.execute(f"SELECT DISTINCT machine {where} ORDER BY 1", (place,))
        ]
        return KeptRows(rows, first_ms, last_ms, machines) if rows else None

    def _overrule(self, later: ImportedFile) -> None:
        """The newer export replaces the rows that it would have replaced if it had been imported second."""
        number = later.number
        its_rows = f"(SELECT row FROM {owners_of('file_rows')} WHERE edit = {number})"
        self._db.execute(
            f"""INSERT OR IGNORE INTO overruled SELECT id, {number} FROM file_rows n
                WHERE (row IS NULL OR row NOT IN {its_rows}) AND (
                  {IN_STREAMS} AND {later.window.sql if later.window else 0}
                  OR id IN (SELECT id FROM pairs WHERE row IN (SELECT row FROM words WHERE edit = {number}))
                  OR EXISTS (SELECT 1 FROM replacements WHERE row = n.row AND replaced_by = {number}))""",
            (json.dumps(later.streams),),
        )

    def _note_fates(self) -> None:
        db = self._db
        db.execute(
            f"""INSERT OR IGNORE INTO fates
                SELECT n.id, o.row, iif(o.machine = n.machine AND o.start_ms = n.start_ms, 'changed', 'moved')
                FROM {PAIRED_ROWS}"""
        )
        db.execute("INSERT OR IGNORE INTO fates SELECT id, NULL, 'closed' FROM closed")
        db.execute(
            f"INSERT OR IGNORE INTO fates SELECT NULL, row, 'deleted' FROM {UNMATCHED} AND row NOT IN staying"
        )

    def _note_kept_rows(self, window: ExportWindow, log: list[ImportedFile]) -> None:
        """The later rows of an export that also begins later are only the next month's, and are no news."""
        since_ms = self._file.stated.since_ms or self._file.first_ms
        is_beside = f"{window.sql} AND signal = '' AND {self._file.has_spans}"
        begun = [each for each in log if each.window and each.window.first_end_ms <= window.first_end_ms]
        is_later = f"(start_ms > {window.last_start_ms} OR end_ms > {window.last_end_ms})"
        is_of_begun = f"row IN (SELECT row FROM words WHERE counts AND edit IN {numbers_sql(begun)})"
        self._db.execute(
            f"""INSERT OR IGNORE INTO kept SELECT * FROM (
                  SELECT row, machine, start_ms, end_ms,
                         CASE WHEN NOT in_scope THEN iif({is_beside}, 'beside', NULL)
                              WHEN {is_later} THEN iif({is_of_begun}, 'after', NULL)
                              WHEN start_ms >= {since_ms} THEN 'before'
                         END AS place
                  FROM missing WHERE row IN staying)
                WHERE place NOT NULL"""
        )

    def _note_rows_just_before(self, log: list[ImportedFile]) -> None:
        """Deleting the first row of an export's period only makes the export seem to begin later.

        So these rows are in doubt: those on the day of its first row, a few in the 24 hours before that row,
        and a few with which an earlier export began.
        """
        file = self._file
        rows = f"""FROM missing WHERE row IN staying AND in_scope AND signal = ''
                   AND start_ms >= ? AND start_ms < {file.first_ms}"""
        beginnings_ms = [each.first_ms for each in log if each.first_ms > file.first_ms - FURTHEST_SLIP_MS]
        with_few_rows_ms = [
            since_ms
            for since_ms in (file.first_ms - DAY, *beginnings_ms)
            if self._db.value(f"SELECT count(*) {rows}", since_ms) <= _FEW_ROWS
        ]
        midnight_ms = file.first_ms - (file.first_ms + file.utc_offset_ms) % DAY
        self._db.execute(
            f"INSERT OR IGNORE INTO kept SELECT row, machine, start_ms, end_ms, 'just before' {rows}",
            (min([midnight_ms, *with_few_rows_ms]),),
        )

    def _note_imports(
        self, log: list[ImportedFile], wholly: list[ImportedFile], newer: list[ImportedFile]
    ) -> None:
        """An earlier export stops covering time once it is wholly replaced, or a machine that it misnamed."""
        file = self._file
        losing: dict[int, set[str]] = defaultdict(set)
        keeping: dict[int, set[str]] = defaultdict(set)
        query = "SELECT edit, machine, goes, max(counts) FROM words JOIN missing USING (row) GROUP BY 1, 2, 3"
        for number, machine, goes, counts in self._db.execute(query):
            (losing if goes else keeping)[number].add(machine)
            if goes and counts and number not in file.replaces:
                file.replaces.append(number)
        file.same_log += [earlier.number for earlier in log]
        file.newer += [later.number for later in newer]
        for earlier in log:
            number = earlier.number
            if number in file.newer:
                continue
            emptied = losing[number] - keeping[number] - file.machines
            is_contained = not keeping[number] and not any(earlier.stated)
            if earlier in wholly:
                file.uncovers[number] = sorted(earlier.machines)
            elif machines := emptied | (earlier.machines & file.machines if is_contained else set()):
                file.uncovers[number] = sorted(machines)

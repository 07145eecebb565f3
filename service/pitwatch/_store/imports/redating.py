"""Following rows that have no id to go by, and that differ from their earlier versions only in time.

It uses the tables and the names of `pairing`.
"""

from collections import Counter
from typing import NamedTuple

from pitwatch._store.database import Database
from pitwatch._store.imports.file_rows import READING
from pitwatch._store.imports.files import ExportWindow, ImportedFile
from pitwatch._store.imports.pairing import FURTHEST_SLIP_MS, SAME_BUT_FOR_TIME, UNMATCHED, UNPAIRED_FRESH
from pitwatch._time import DAY, HOUR

WIDEST_ZONE_DIFFERENCE_MS = 26 * HOUR
_ROWS_SAMPLED = 20
_NEAREST_TRIED = 20
_ZONE_SHIFTS_MS = range(-WIDEST_ZONE_DIFFERENCE_MS, WIDEST_ZONE_DIFFERENCE_MS + 1, HOUR // 4)
# A row is routine if another one that is just like it lies within this time.
_ROUTINE_WITHIN_MS = 31 * DAY
# An export that lacks more rows than this beside its window did not reach past them.
_MOST_ROWS_PASSED = 1
_SHAPE = "machine, origin, state, failure_mode, reason, end_ms - start_ms"


class _Version(NamedTuple):
    """`number` is a `row` of `missing`, or an `id` of `fresh`. `shape` is all but the row's time and id."""

    number: int
    start_ms: int
    key: str
    shape: tuple[object, ...]


def pair_shifted_rows(db: Database, file: ImportedFile, in_log: str) -> int:
    """If most rows are the log's own but for one shift in time, pair them. Return the shift, or else 0.

    `in_log` is a condition for a row in the time that the log covers.
    """
    identical = file.rows - db.value("SELECT count(*) FROM fresh")
    ids = f"SELECT id FROM {UNPAIRED_FRESH} AND {in_log}"
    strangers = db.value(f"SELECT count(*) FROM ({ids})")
    if strangers <= 2 * identical:
        return 0
    db.execute("CREATE INDEX temp.missing_by_state ON missing (machine, signal, state, start_ms)")
    step = max(1, strangers // _ROWS_SAMPLED)
    sample = [each for place, (each,) in enumerate(db.execute(ids)) if place % step == 0]
    shift_ms = _commonest_shift_ms(db, sample)
    if not shift_ms:
        return 0
    shifted = f"""FROM (SELECT * FROM {UNPAIRED_FRESH}) n CROSS JOIN missing o INDEXED BY missing_by_state
                  ON {SAME_BUT_FOR_TIME} AND o.start_ms = n.start_ms - {shift_ms} WHERE in_force"""
    matched = db.value(f"SELECT count(DISTINCT n.id) {shifted}")
    covered = db.value(
        f"SELECT count(*) FROM {UNMATCHED} AND in_scope AND start_ms + {shift_ms} BETWEEN ? AND ?",
        file.first_ms,
        file.last_start_ms,
    )
    if matched < 2 or 2 * matched <= max(covered, strangers):
        return 0
    db.make_temporary("shifted", f"AS SELECT o.row, n.id {shifted}")
    db.execute("INSERT OR IGNORE INTO pairs SELECT * FROM shifted")
    return shift_ms


def _commonest_shift_ms(db: Database, sample: list[int]) -> int:
    """It tries every difference between time zones, and the times to the nearest rows that are alike.

    Of shifts that fit equally many rows, as they do in a regular log, the smallest is taken.
    """
    alike = f"""SELECT n.start_ms - o.start_ms FROM fresh n
                CROSS JOIN missing o INDEXED BY missing_by_state ON {SAME_BUT_FOR_TIME}
                WHERE n.id = ? AND in_force AND o.start_ms"""
    reach, limit = WIDEST_ZONE_DIFFERENCE_MS, f"LIMIT {_NEAREST_TRIED}"
    queries = (
        f"{alike} IN ({', '.join(f'n.start_ms + {shift_ms}' for shift_ms in _ZONE_SHIFTS_MS if shift_ms)})",
        f"{alike} BETWEEN n.start_ms - {reach} AND n.start_ms - 1 ORDER BY o.start_ms DESC {limit}",
        f"{alike} BETWEEN n.start_ms + 1 AND n.start_ms + {reach} ORDER BY o.start_ms {limit}",
    )
    votes: Counter[int] = Counter()
    for fresh_id in sample:
        votes.update({shift_ms for query in queries for (shift_ms,) in db.execute(query, (fresh_id,))})
    best_ms = max(votes, key=lambda shift_ms: (votes[shift_ms], -abs(shift_ms)), default=0)
    return best_ms if 2 * votes[best_ms] > len(sample) else 0


def pair_across_edges(db: Database, window: ExportWindow, in_log: str, *, trusts_ids: bool) -> dict[int, int]:
    """Redating a file's first or last row moves its window, which leaves the earlier version just outside.

    Only a row that the earlier exports would have had, and did not, can be the later version. Return the new
    start of each row that is paired.
    """
    starts_ms = {}
    spans = f"origin <> {READING}"
    lacked = f"row, start_ms, key, {_SHAPE} FROM {UNMATCHED} AND in_scope AND {spans}"
    for edge_ms, is_outside, order in (
        (window.first_start_ms, f"start_ms < {window.first_start_ms}", "DESC"),
        (window.last_start_ms, f"start_ms > {window.last_start_ms}", "ASC"),
    ):
        near = f"abs(start_ms - {edge_ms}) <"
        arrivals = _versions(
            db,
            f"""id, start_ms, key, {_SHAPE} FROM {UNPAIRED_FRESH} AND NOT is_known AND {spans}
                AND {in_log} AND {window.sql} AND {near} {FURTHEST_SLIP_MS}""",
        )
        if not arrivals:
            continue
        alike = Counter(row.shape for row in _versions(db, f"{lacked} AND {near} {_ROUTINE_WITHIN_MS}"))
        alike.subtract(row.shape for row in arrivals)
        passed = 0
        outside = f"{lacked} AND {is_outside} AND {near} {FURTHEST_SLIP_MS} ORDER BY start_ms {order}"
        for earlier in _versions(db, outside):
            later = _nearest_version(earlier, arrivals, trusts_ids) if alike[earlier.shape] <= 0 else None
            if later:
                arrivals.remove(later)
                starts_ms[earlier.number] = later.start_ms
                db.execute("INSERT INTO pairs VALUES (?, ?)", (earlier.number, later.number))
            elif (passed := passed + 1) > _MOST_ROWS_PASSED:
                break
    return starts_ms


def rows_redated_before(db: Database, log: list[ImportedFile]) -> str:
    """The query for rows that an earlier export redated, and whose later version the file has too."""
    db.make_temporary("redated", "(row INTEGER, start_ms INTEGER)")
    db.executemany(
        "INSERT INTO redated VALUES (?, ?)", [each for file in log for each in file.redated_starts_ms.items()]
    )
    return f"""SELECT o.row FROM redated r CROSS JOIN missing o ON o.row = r.row
               CROSS JOIN file_rows n ON n.start_ms = r.start_ms AND {SAME_BUT_FOR_TIME} WHERE NOT in_force"""


def _nearest_version(earlier: _Version, arrivals: list[_Version], trusts_ids: bool) -> _Version | None:
    versions = [
        later
        for later in arrivals
        if later.shape == earlier.shape
        and abs(later.start_ms - earlier.start_ms) < FURTHEST_SLIP_MS
        and not (trusts_ids and earlier.key and later.key)
    ]
    return min(versions, key=lambda later: abs(later.start_ms - earlier.start_ms), default=None)


def _versions(db: Database, selection: str) -> list[_Version]:
    rows = db.execute(f"SELECT {selection}")
    return [_Version(number, start_ms, key, tuple(shape)) for number, start_ms, key, *shape in rows]

"""Whether a log's own ids can be used to follow its rows. It uses the tables and the names of `pairing`."""

from string import digits
from typing import NamedTuple

from pitwatch._store.database import Database
from pitwatch._store.imports.pairing import AGREE_IN_TIME, ARE_PARTS, SAME_BUT_FOR_TIME, SAME_ID, SLIPPED

# Ids are not trusted if more than this share of them are used twice, or are given to another row later.
_MOST_ODD_IDS = 0.05
_ROWS_WITH_IDS = ("file_rows WHERE key <> ''", "logged WHERE in_force AND key <> ''")


class IdTrust(NamedTuple):
    """`show_redating` is whether the shared ids are mostly on the same rows, a few days off."""

    name_rows: bool
    show_redating: bool = False


def weigh_ids(db: Database, *, is_same_file: bool) -> IdTrust:
    """An id alone is weak. It may number a file's lines, or name an order that has many rows."""
    id_counts = []
    for rows in _ROWS_WITH_IDS:
        ids, different = db.execute(f"SELECT count(*), count(DISTINCT key) FROM {rows}").fetchone()
        if not ids or ids - different > _MOST_ODD_IDS * ids:
            return IdTrust(False)
        id_counts.append(ids)
    if is_same_file:
        return IdTrust(True)
    kept, renumbered = db.execute(
        """SELECT total(o.key = n.key), total(o.key <> n.key) FROM file_rows n
           CROSS JOIN logged o ON o.row = n.row WHERE in_force AND '' NOT IN (o.key, n.key)"""
    ).fetchone()
    if renumbered > _MOST_ODD_IDS * kept:
        return IdTrust(False)
    shared, agreeing, redated, slipped = db.execute(
        f"""SELECT count(*), total({AGREE_IN_TIME}), total({SAME_BUT_FOR_TIME}), total({SLIPPED})
            FROM missing o JOIN fresh n ON {SAME_ID} WHERE in_force AND NOT {ARE_PARTS}"""
    ).fetchone()
    if 2 * slipped > shared and not any(_count_lines(db, rows) for rows in _ROWS_WITH_IDS):
        return IdTrust(True, show_redating=True)
    # Files that both count from 1 share nearly all the ids of the shorter.
    few_were_redated = redated == shared and 2 * shared <= min(id_counts)
    return IdTrust(bool(few_were_redated or kept + agreeing >= shared - agreeing))


def _count_lines(db: Database, rows: str) -> bool:
    """Whether the ids run on from a round number, as 1, 2, 3 or A-101, A-102 do."""
    number = f"CAST(substr(key, length(rtrim(key, '{digits}')) + 1) AS INTEGER)"
    lowest, highest, ids = db.execute(f"SELECT min({number}), max({number}), count(*) FROM {rows}").fetchone()
    return bool((lowest % 100 <= 1 and lowest < highest < lowest + 2 * ids) or (ids == 1 and lowest <= 1))

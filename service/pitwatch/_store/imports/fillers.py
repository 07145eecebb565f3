"""The spans that fill the time which imports cover and in which they have no row."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pitwatch._monitor.claims import Origin
from pitwatch._monitor.machine import MachineKey
from pitwatch._store.database import Database
from pitwatch._store.imports.bridges import Coverage, FileCover
from pitwatch._store.imports.files import numbers_sql, standing_files
from pitwatch._store.imports.stretches import TimeStretch
from pitwatch._store.journal import STATE_STREAM, Journal
from pitwatch._store.staging import SPAN_COLUMNS
from pitwatch._time import DAY

# The origin and the state of the time between rows, by the kind of log.
FILLINGS = {"downtime": (Origin.ASSUMED, "operating"), "work-orders": (Origin.CALENDAR, "no_data")}
# A gateway that has said nothing of a machine for this long is taken to have been removed from it.
_LONGEST_SILENCE_MS = 31 * DAY


class _Filler(NamedTuple):
    machine: str
    start_ms: int
    end_ms: int
    origin: int
    state: str
    failure_mode: str = ""
    reason: str = ""


def watched_time(db: Database, site: str) -> dict[str, TimeStretch]:
    """For each machine whose states a gateway reports, the time in which a lack of them is silence."""
    rows = db.execute(
        """SELECT name, (SELECT min(time_ms) FROM events WHERE stream = s.id),
                        (SELECT max(time_ms) FROM events WHERE stream = s.id)
           FROM machines m JOIN streams s ON s.machine = m.id AND signal = ? WHERE site = ?""",
        (STATE_STREAM, site),
    )
    return {
        name: TimeStretch(first_ms, last_ms + _LONGEST_SILENCE_MS)
        for name, first_ms, last_ms in rows
        if first_ms is not None
    }


def settle_fillers(db: Database, site: str) -> None:
    """Make the site's fillers those that its standing imports call for."""
    coverage = Coverage(standing_files(db, site), watched_time(db, site))
    wanted = {
        _Filler(*cover, *FILLINGS[file.kind]): file.number
        for file, cover in coverage.own + coverage.bridges
        if file.kind in FILLINGS
    }
    wanted.update(_carried_states(db, site, coverage))
    rows = db.execute(
        """SELECT s.id, name, start_ms, end_ms, origin, state, failure_mode, reason
           FROM machines m CROSS JOIN spans s INDEXED BY fillers ON s.machine = m.id AND is_filler
           WHERE site = ?""",
        (site,),
    )
    stored = {span_id: _Filler(*columns) for span_id, *columns in rows}
    unwanted = {span_id: filler for span_id, filler in stored.items() if filler not in wanted}
    lacking = sorted(wanted.keys() - stored.values())
    journal = Journal(db)
    db.executemany("DELETE FROM spans WHERE id = ?", [(span_id,) for span_id in unwanted])
    db.executemany(
        f"INSERT INTO spans (edit, {SPAN_COLUMNS}, is_filler) VALUES (?, ?, ?, ?, ?, ?, ?, ?, 1)",
        [(wanted[filler], journal.register(site, filler.machine).id, *filler[1:]) for filler in lacking],
    )
    _revise(journal, site, unwanted.values(), "withdrawal")
    _revise(journal, site, lacking, "import")


def _revise(journal: Journal, site: str, fillers: Iterable[_Filler], cause: str) -> None:
    firsts_ms = {filler.machine: filler.start_ms for filler in sorted(fillers, reverse=True)}
    for machine, from_ms in firsts_ms.items():
        journal.add_revision(MachineKey(site, machine), from_ms, cause)


def _carried_states(db: Database, site: str, coverage: Coverage) -> Iterator[tuple[_Filler, int]]:
    """In a log of states, a machine's last state in one export lasts until its first in the next."""
    edges: dict[str, list[FileCover]] = defaultdict(list)
    for each in coverage.own:
        if each.file.kind == "states" and not each.file.is_of_earlier_format:
            edges[each.cover.machine].append(each)
    logs = numbers_sql(file for file in coverage.files if file.kind == "states")
    states = f"""FROM spans INDEXED BY spans_by_start
                 WHERE machine = (SELECT id FROM machines WHERE site = ? AND name = ?)
                   AND edit IN {logs} AND NOT is_filler AND start_ms BETWEEN ? AND ?"""
    runs = coverage.runs()
    for machine, covers in edges.items():
        for file, cover in covers:
            run = next(run for run in runs["states", machine] if run.end_ms >= cover.end_ms)
            next_ms = db.value(f"SELECT min(start_ms) {states}", site, machine, cover.end_ms + 1, run.end_ms)
            for until_ms in (cover.start_ms, next_ms or run.end_ms):
                last = db.execute(
                    f"""SELECT end_ms, state, failure_mode, reason {states}
                        ORDER BY start_ms DESC, end_ms DESC LIMIT 1""",
                    (site, machine, run.start_ms, until_ms - 1),
                )
                for end_ms, *content in last.fetchall():
                    if end_ms < until_ms:
                        yield _Filler(machine, end_ms, until_ms, Origin.OBSERVED, *content), file.number

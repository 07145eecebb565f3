"""Supervisors' estimates of when stopped machines will be back. Rows are only added, and the last counts."""

import unicodedata
from operator import attrgetter

from pitwatch import InputError
from pitwatch._listings.wording import local_time
from pitwatch._monitor.claims import Origin
from pitwatch._monitor.expected_back import ReturnEstimate
from pitwatch._monitor.fleet import Fleet
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.states import UP
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import STATE_STREAM
from pitwatch._store.present_record import PresentRecord
from pitwatch._store.records import MachineRecord, machine_keys
from pitwatch._time import DAY, FOREVER

_LONGEST_NOTE = 200
_LONGEST_AUTHOR = 200
_FURTHEST_AHEAD_MS = 366 * DAY
# Unicode's categories of control codes, and of bytes that were not text.
_NOT_TEXT = ("Cc", "Cs")


def give_estimate(
    db: Database, sites: Sites, key: MachineKey, back_ms: int, note: str, author: str, now_ms: int
) -> None:
    """It takes the place of any earlier estimate for the stop."""
    note = _one_line(note, "the note", _LONGEST_NOTE)
    with db.writing():
        record, stoppage = _open_stoppage(db, sites, key, now_ms)
        back, now = (local_time(time_ms, record.site.timezone) for time_ms in (back_ms, now_ms))
        if back_ms <= now_ms:
            raise InputError(f"{back} is not in the future: it is {now} at the site")
        if back_ms - now_ms > _FURTHEST_AHEAD_MS:
            raise InputError(f"{back} is more than a year away: check the date")
        _add_row(record, stoppage, back_ms, note, author, now_ms)


def withdraw_estimate(db: Database, sites: Sites, key: MachineKey, author: str, now_ms: int) -> None:
    with db.writing():
        record, stoppage = _open_stoppage(db, sites, key, now_ms)
        estimate = latest_estimate(record)
        if estimate is None or not estimate.is_for(stoppage):
            raise InputError(f"{key.machine} has no estimate to withdraw")
        _add_row(record, stoppage, None, "", author, now_ms)


def latest_estimate(record: MachineRecord, until_ms: int = FOREVER) -> ReturnEstimate | None:
    """The last that was made up to a time, unless it had been withdrawn. Its stop may be over."""
    row = record.db.execute(
        """SELECT stoppage_ms, back_ms, note, author, made_ms FROM estimates
           WHERE machine = ? AND made_ms <= ? ORDER BY id DESC LIMIT 1""",
        (record.id, until_ms),
    ).fetchone()
    if row is None:
        return None
    start_ms, back_ms, note, author, made_ms = row
    if back_ms is None:
        return None
    stopped_ms = max(_last_report_ms(record, start_ms, made_ms), _corrected_start_ms(record, start_ms))
    return ReturnEstimate(back_ms, note, author, made_ms, stopped_ms)


class EstimateFeed:
    """Hands a running fleet the estimates that the board or a command has stored since it last looked."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._last_id: int = db.value("SELECT coalesce(max(id), 0) FROM estimates")

    def hand_to(self, fleet: Fleet) -> list[MachineKey]:
        """Return the machines whose estimate has changed."""
        rows = self._db.execute(
            """SELECT e.id, site, name FROM estimates e CROSS JOIN machines m ON m.id = machine
               WHERE e.id > ? ORDER BY e.id""",
            (self._last_id,),
        ).fetchall()
        changed = []
        for number, site, name in rows:
            key = MachineKey(site, name)
            if machine := fleet.machines.get(key):
                estimate = latest_estimate(MachineRecord(self._db, fleet.sites, key))
                with fleet.lock:
                    machine.estimate = estimate
                fleet.version += 1
                changed.append(key)
            self._last_id = number
        return changed


def _last_report_ms(record: MachineRecord, start_ms: int, made_ms: int) -> int:
    """The time of the last event of the stop that had arrived when the estimate was made.

    Late events may show that the machine ran in between. A stop that starts after this one is news to the
    supervisor, so the estimate is not for it.
    """
    query = """SELECT time_ms FROM events WHERE stream = ?1 AND time_ms BETWEEN ?2 AND ?3 AND received_ms < ?3
               ORDER BY time_ms DESC LIMIT 1"""
    return record.db.value(query, record.streams.get(STATE_STREAM), start_ms, made_ms) or start_ms


def _corrected_start_ms(record: MachineRecord, start_ms: int) -> int:
    """A correction moves a start later by saying that the machine was up until the new start."""
    while True:
        corrections = [
            claim for claim in record.claims_in_force(start_ms) if claim.origin is Origin.CORRECTED
        ]
        latest = max(corrections, key=attrgetter("row"), default=None)
        if latest is None or latest.state not in UP:
            return start_ms
        start_ms = latest.until_ms


def _open_stoppage(
    db: Database, sites: Sites, key: MachineKey, now_ms: int
) -> tuple[MachineRecord, Stoppage]:
    if key not in machine_keys(db, sites):
        raise InputError(f"there is no machine {key.machine!r} at {key.site!r}")
    record = PresentRecord(db, sites, key, now_ms, clock_reached_ms=now_ms)
    stoppage = record.history(now_ms, record.until_ms).ledger_at(now_ms).stoppage
    if stoppage is None:
        raise InputError(f"{key.machine} is not stopped, as far as Pitwatch knows")
    return record, stoppage


def _add_row(
    record: MachineRecord,
    stoppage: Stoppage,
    back_ms: int | None,
    note: str,
    author: str,
    now_ms: int,
) -> None:
    author = _one_line(author, "the author's name", _LONGEST_AUTHOR)
    if not author:
        raise InputError("the author's name is empty")
    record.db.execute(
        "INSERT INTO estimates (machine, stoppage_ms, back_ms, note, author, made_ms) "
        "VALUES (?, ?, ?, ?, ?, ?)",
        (record.id, stoppage.start_ms, back_ms, note, author, now_ms),
    )


def _one_line(text: str, what: str, longest: int) -> str:
    line = " ".join(text.split())
    if len(line) > longest:
        raise InputError(f"{what} has {len(line):,} characters, and may have {longest}")
    if any(unicodedata.category(character) in _NOT_TEXT for character in line):
        raise InputError(f"{what} has a character that is not text")
    return line

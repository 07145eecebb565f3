"""Reading one machine's record back, in the monitor's terms."""

import heapq
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import groupby
from operator import attrgetter

from pitwatch._monitor.claims import Claim, interpret
from pitwatch._monitor.history import History
from pitwatch._monitor.lives import renewals
from pitwatch._monitor.machine import MachineKey, MachineMonitor
from pitwatch._monitor.risk import MachineRisk
from pitwatch._monitor.samples import STEP_MS, SampledHistory, TiedSignals, find_crossings, sample_history
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.sisters import ALONE, Sisters
from pitwatch._monitor.spells import Spells
from pitwatch._monitor.windows import MEMORY_MS
from pitwatch._site.reader import Sites
from pitwatch._store.checkpoints import Checkpoints
from pitwatch._store.database import Database
from pitwatch._store.journal import IMPORT_GATEWAY, MAX_AHEAD_MS, STATE_STREAM, last_arrival_ms
from pitwatch._time import DAY, FOREVER, HOUR

# A machine with more claims than this after its last checkpoint is slow enough to need new checkpoints.
_MOST_CLAIMS_TO_REPLAY = 1000
# When the time that was read does not reach back far enough, the next attempt reads this many times as much.
MARGIN_GROWTH = 200


def machine_keys(db: Database, sites: Sites) -> list[MachineKey]:
    """Every machine that an owned site lists or has heard from."""
    rows = db.execute(
        """SELECT site, name FROM machines m
           WHERE EXISTS (SELECT 1 FROM streams s CROSS JOIN events ON stream = s.id WHERE machine = m.id)
              OR EXISTS (SELECT 1 FROM spans WHERE machine = m.id)
           UNION SELECT site, machine FROM grades"""
    )
    seen = {MachineKey(site, machine) for site, machine in rows if sites.owns(site)}
    listed = {MachineKey(site.name, name) for site in sites.listed.values() for name in site.machines}
    return sorted(seen | listed)


class MachineRecord:
    """All that is stored of one machine. Use it in one transaction, so that checkpoints and events agree."""

    def __init__(self, db: Database, sites: Sites, key: MachineKey) -> None:
        self._db = db
        self.site = sites[key.site]
        self.key = key
        self.name = key.machine
        # A machine that the journal has never seen has the id 0, which matches no rows.
        self.id: int = db.value("SELECT id FROM machines WHERE site = ? AND name = ?", *key) or 0
        self.checkpoints = Checkpoints(db, self.id, sites, key.site)
        self.streams: dict[str, int] = dict(
            db.execute("SELECT signal, id FROM streams WHERE machine = ?", (self.id,))
        )

    @property
    def db(self) -> Database:
        return self._db

    def monitor(
        self, now_ms: int, *, since_ms: int | None = None, until_ms: int, sisters: Sisters = ALONE
    ) -> MachineMonitor:
        """The machine's monitor, given every event up to `until_ms` and scored as at `now_ms`.

        Its timeline reaches back to `since_ms`, or by default far enough for the standing windows.
        """
        if since_ms is None:
            since_ms = now_ms - MEMORY_MS
        history = self.history(since_ms, until_ms)
        spells = self._spells(history, until_ms)
        monitor = MachineMonitor(
            self.site,
            self.name,
            history,
            self.latest_readings(until_ms),
            spells,
            self.latest_gateway(until_ms) or self.latest_gateway(FOREVER),
            self.readings_before(spells.breakdowns_ms),
            self._imported_signals(until_ms),
            has_live_states=self._last_ms(STATE_STREAM, FOREVER) > 0,
            sisters=sisters,
        )
        monitor.score(now_ms)
        return monitor

    def risk_at(self, time_ms: int, sisters: Sisters) -> MachineRisk:
        return self.monitor(time_ms, since_ms=time_ms, until_ms=time_ms, sisters=sisters).scored.risk

    def history(self, since_ms: int, until_ms: int | None = None) -> History:
        """The history of every claim up to `until_ms`, with its timeline from `since_ms` in memory.

        By default it runs as far as is known.
        """
        if until_ms is None:
            until_ms = self.known_until_ms()
        history = self.resume(since_ms, until_ms)
        history.extend(self.claims(history.latest_ms + 1, until_ms))
        return history

    def known_until_ms(self) -> int:
        """How far the record is known. An event that is dated well after the last arrival is misdated."""
        last_span_ms = self._db.value("SELECT max(end_ms) FROM spans WHERE machine = ?", self.id)
        return max((last_arrival_ms(self._db) or 0) + MAX_AHEAD_MS, last_span_ms or 0)

    def resume(self, since_ms: int, until_ms: int) -> History:
        """The history at its last checkpoint up to `until_ms`."""
        ledger, segments = self.checkpoints.resume(since_ms, until_ms)
        return History(ledger, segments, self.claims_in_force(ledger.time_ms))

    def sampled_history(self, from_ms: int, since_ms: int, until_ms: int) -> SampledHistory:
        """Samples from `since_ms`, on a timeline that reaches back to `from_ms`."""
        # The first sample may end a step that began before the range.
        step_start_ms = since_ms - STEP_MS
        history = self.resume(from_ms, step_start_ms)
        settings = self.site.machine(self.name)
        readings = {name: self.readings(name, step_start_ms, until_ms) for name in settings.linked_signals}
        changes = history.changes(self.claims(history.latest_ms + 1, until_ms), until_ms)
        crossings = find_crossings(settings, readings)
        if not any(settings.signals[name].states for name in readings):
            return sample_history(history, changes, since_ms, until_ms, crossings)
        before = self.monitor(step_start_ms, since_ms=step_start_ms, until_ms=step_start_ms)
        tied = TiedSignals.of(before, step_start_ms)
        return sample_history(history, changes, since_ms, until_ms, crossings, tied)

    def renewals(self, until_ms: int) -> dict[str, list[tuple[float, bool]]]:
        """For each mode, the hour meter at each of its renewals, and whether it had failed.

        The end of observation comes last in each list, as a renewal that is not a failure.
        """
        history = self.history(0, until_ms)
        end_of_observation = (history.ledger_at(until_ms).meter_ms / HOUR, False)
        by_mode = renewals(history.timeline(until_ms).stoppages)
        for mode_renewals in by_mode.values():
            mode_renewals.append(end_of_observation)
        return by_mode

    def finish_stoppage(self, history: History) -> None:
        """Read on until the stoppage that is open has ended, or the record has."""
        later_claims = self.claims(history.latest_ms + 1, self.known_until_ms())
        for _, claims in groupby(later_claims, attrgetter("start_ms")):
            history.extend(claims)
            if not history.ledger.stoppage:
                break

    def claims_in_force(self, time_ms: int) -> list[Claim]:
        spans = self._spans("spans_by_end", "end_ms > ? AND start_ms <= ?", time_ms, time_ms)
        latest_events = self._events(self._last_ms(STATE_STREAM, time_ms), time_ms)
        return [*latest_events, *spans]

    def claims(self, since_ms: int, until_ms: int) -> Iterator[Claim]:
        spans = self._spans("spans_by_start", "start_ms BETWEEN ? AND ?", since_ms, until_ms)
        return heapq.merge(self._events(since_ms, until_ms), spans, key=attrgetter("start_ms"))

    def _spans(self, index: str, where: str, *times_ms: int) -> Iterator[Claim]:
        rows = self._db.execute(
            f"""SELECT start_ms, end_ms, state, nullif(failure_mode, ''), nullif(reason, ''), origin, id
                FROM spans INDEXED BY {index} WHERE machine = ? AND {where}
                ORDER BY start_ms, failure_mode, state""",
            (self.id, *times_ms),
        )
        return (interpret(self.site, *row) for row in rows)

    def _events(self, since_ms: int, until_ms: int) -> Iterator[Claim]:
        rows = self._db.execute(
            """SELECT time_ms, coalesce(time_ms + coalesce(held_ms, valid_ms), ?), state, failure_mode, reason
               FROM events e JOIN gateways g ON g.id = e.gateway
               WHERE stream = ? AND time_ms BETWEEN ? AND ? ORDER BY time_ms, g.name, e.id""",
            (FOREVER, self.streams.get(STATE_STREAM), since_ms, until_ms),
        )
        return (interpret(self.site, *row) for row in rows)

    def readings(self, signal: str, since_ms: int, until_ms: int) -> list[Reading]:
        """The readings in the range, after those of the last instant before it."""
        rows = self._db.execute(
            "SELECT time_ms, value FROM events WHERE stream = ? AND time_ms BETWEEN ? AND ? ORDER BY time_ms",
            (self.streams.get(signal), self._last_ms(signal, since_ms - 1), until_ms),
        )
        return list(map(Reading._make, rows))

    def extremes(self, signal: str, since_ms: int, until_ms: int, step_ms: int) -> list[tuple[float, float]]:
        """Each step's lowest and highest reading. They are few enough for a chart, and keep every spike."""
        where = "FROM events WHERE stream = ?1 AND time_ms BETWEEN ?2 AND ?3 GROUP BY time_ms / ?4"
        query = f"SELECT time_ms, min(value) {where} UNION SELECT time_ms, max(value) {where} ORDER BY 1"
        return self._db.execute(query, (self.streams.get(signal), since_ms, until_ms, step_ms)).fetchall()

    def latest_gateway(self, until_ms: int) -> str | None:
        """The gateway that last reported the machine's state or, if none has, one of its signals."""
        # The stream of states has an empty name, so it sorts first.
        for signal in sorted(self.streams):
            name = self._latest_sender(signal, until_ms)
            if name not in (None, IMPORT_GATEWAY):
                return name
        return None

    def latest_readings(self, until_ms: int) -> dict[str, Reading]:
        """Each signal's last reading up to `until_ms`. Of two at one instant, the higher counts."""
        latest = {}
        for signal in self.streams:
            if signal == STATE_STREAM:
                continue
            # The range is empty, so only the readings of the last instant before it come back.
            if readings := self.readings(signal, until_ms + 1, until_ms):
                latest[signal] = max(readings)
        return latest

    def readings_before(self, times_ms: Mapping[str, int]) -> dict[str, Reading]:
        """The last reading of each of these signals before its time."""
        found = {signal: self.readings(signal, time_ms, time_ms - 1) for signal, time_ms in times_ms.items()}
        return {signal: max(readings) for signal, readings in found.items() if readings}

    def _spells(self, history: History, until_ms: int) -> Spells:
        """The spells at the history's end. More of the past is read only if they depend on it."""
        first = Spells.before_any_event(self.site.machine(self.name))
        past, margin_ms = history.past, DAY
        while past.starts_ms[0] >= 0:
            if spells := first.after_any_past(past.starts_ms, past.states):
                return spells
            past = self.history(past.starts_ms[0] - margin_ms, until_ms).past
            margin_ms *= MARGIN_GROWTH
        return first.after(past.starts_ms, past.states)

    def _imported_signals(self, until_ms: int) -> set[str]:
        signals = self.site.machine(self.name).signals.keys() & self.streams.keys()
        return {signal for signal in signals if self._latest_sender(signal, until_ms) == IMPORT_GATEWAY}

    def _latest_sender(self, signal: str, until_ms: int) -> str | None:
        query = (
            "SELECT name FROM events JOIN gateways g ON g.id = gateway WHERE stream = ? "
            "AND time_ms <= ? ORDER BY time_ms DESC LIMIT 1"
        )
        name: str | None = self._db.value(query, self.streams[signal], until_ms)
        return name

    def first_ms(self, signals: Iterable[str] = ()) -> int | None:
        """The earliest time among the machine's states and the readings of these signals."""
        query = "SELECT min(time_ms) FROM events WHERE stream = ?"
        firsts = [self._db.value(query, self.streams.get(signal)) for signal in (STATE_STREAM, *signals)]
        firsts.append(self._db.value("SELECT min(start_ms) FROM spans WHERE machine = ?", self.id))
        return min((first for first in firsts if first is not None), default=None)

    def _last_ms(self, signal: str, until_ms: int) -> int:
        query = "SELECT max(time_ms) FROM events WHERE stream = ? AND time_ms <= ?"
        return self._db.value(query, self.streams.get(signal), until_ms) or 0


def make_missing_checkpoints(db: Database, sites: Sites, keys: Iterable[MachineKey]) -> None:
    """Make the checkpoints that are missing after a large import or a change of the site file.

    This is for commands that run alone. A running service makes its own.
    """
    for key in keys:
        with db.reading():
            record = MachineRecord(db, sites, key)
            version = _journal_version(db)
            history = record.resume(FOREVER, FOREVER)
            claims = list(record.claims(history.latest_ms + 1, FOREVER))
        if len(claims) > _MOST_CLAIMS_TO_REPLAY:
            history.extend(claims)
            # They are only a cache, so a folder that is read-only does without.
            with suppress(sqlite3.OperationalError), db.writing():
                if _journal_version(db) == version:
                    record.checkpoints.save(history.checkpoints)


def _journal_version(db: Database) -> object:
    """A value that changes whenever an event or a revision is added."""
    return db.execute("SELECT (SELECT max(seq) FROM events), (SELECT max(seq) FROM revisions)").fetchone()


def other_sites_warning(db: Database, sites: Sites) -> str | None:
    """A warning, if all that is stored belongs to other sites than these."""
    stored = sorted({key.site for key in machine_keys(db, Sites())})
    if not stored or any(map(sites.owns, stored)):
        return None
    stored_names = ", ".join(stored)
    listed_names = ", ".join(sites.listed)
    return f"the stored history is of site {stored_names}, and the site file is for {listed_names}"

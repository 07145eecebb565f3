"""Finding all in the store that is dated in the future. Only a wrong clock can have put it there."""

from dataclasses import dataclass
from typing import NamedTuple

from pitwatch._alerts.phrases import listed
from pitwatch._monitor.machine import MachineKey
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import IMPORT_GATEWAY, MAX_AHEAD_MS
from pitwatch._store.reports import WrittenReport, written_reports
from pitwatch._time import MINUTE, iso
from pitwatch_edge._shared.text import count_of

# A clock that was ahead leaves a gap between now and the events that it dated. One that is behind does not.
_LEAST_GAP_MS = 15 * MINUTE


class FutureStream(NamedTuple):
    """What gateways have sent to one stream with a date in the future."""

    id: int
    key: MachineKey
    signal: str
    events: int
    first_ms: int
    last_ms: int


class FutureEdit(NamedTuple):
    """An import or a correction that reaches into the future."""

    number: int
    kind: str
    last_ms: int

    @property
    def advice(self) -> str:
        how = f"with `pitwatch imports --undo {self.number}`" if self.kind == "import" else "on the board"
        return f"{self.kind} {self.number} reaches into the future, up to {iso(self.last_ms)}. Undo it {how}"


@dataclass(frozen=True)
class Future:
    """All that is dated after `after_ms`. `signs_of_slow_clock` is why that may be the clock's own fault."""

    after_ms: int
    streams: list[FutureStream]
    edits: list[FutureEdit]
    reports: list[WrittenReport]
    signs_of_slow_clock: str | None

    @property
    def event_count(self) -> int:
        return sum(stream.events for stream in self.streams)

    @property
    def summary(self) -> str:
        """The events and the reports in a few words, or "" if there are none."""
        parts = []
        if self.streams:
            first = iso(min(stream.first_ms for stream in self.streams))
            last = iso(max(stream.last_ms for stream in self.streams))
            machines = listed({stream.key.machine for stream in self.streams})
            dates = first if first == last else f"{first} to {last}"
            parts.append(f"{count_of(self.event_count, 'event')} of {machines}, dated {dates}")
        if self.reports:
            parts.append(f"{count_of(len(self.reports), 'report')} written ahead of time")
        return ", and ".join(parts)


def find_future(db: Database, sites: Sites, now_ms: int) -> Future:
    after_ms = now_ms + MAX_AHEAD_MS
    with db.reading():
        streams = [stream for stream in _future_streams(db, after_ms) if sites.owns(stream.key.site)]
        reports = [
            report for report in written_reports(db) if report.end_ms > after_ms and sites.owns(report.site)
        ]
        edits = _future_edits(db, sites, after_ms)
        return Future(after_ms, streams, edits, reports, _signs_of_slow_clock(db, streams, now_ms))


def _future_streams(db: Database, after_ms: int) -> list[FutureStream]:
    rows = db.execute(
        """SELECT s.id, m.site, m.name, signal, count(*), min(time_ms), max(time_ms)
           FROM streams s CROSS JOIN events e ON e.stream = s.id
           JOIN machines m ON m.id = s.machine JOIN gateways g ON g.id = e.gateway
           WHERE time_ms > ? AND g.name <> ? GROUP BY s.id""",
        (after_ms, IMPORT_GATEWAY),
    )
    return [FutureStream(stream, MachineKey(site, name), *rest) for stream, site, name, *rest in rows]


def _future_edits(db: Database, sites: Sites, after_ms: int) -> list[FutureEdit]:
    rows = db.execute(
        """SELECT id, site, kind, max(time_ms) FROM (
             SELECT edit, end_ms AS time_ms FROM spans WHERE end_ms > :after
             UNION ALL
             SELECT edit, time_ms FROM streams s CROSS JOIN events e ON e.stream = s.id
             CROSS JOIN imported_readings USING (seq) WHERE time_ms > :after
           ) JOIN edits ON id = edit GROUP BY id""",
        {"after": after_ms},
    )
    return [FutureEdit(number, kind, last_ms) for number, site, kind, last_ms in rows if sites.owns(site)]


def _signs_of_slow_clock(db: Database, streams: list[FutureStream], now_ms: int) -> str | None:
    if not streams:
        return None
    in_future = sum(stream.events for stream in streams)
    in_all = db.value("SELECT count(*) FROM events")
    if in_future > in_all / 2:
        return f"{in_future:,} of the journal's {count_of(in_all, 'event')} would lie in the future"
    if min(stream.first_ms for stream in streams) < now_ms + _LEAST_GAP_MS:
        return "the journal runs on into the future without a gap"
    return None

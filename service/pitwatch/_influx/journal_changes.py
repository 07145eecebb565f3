"""What the journal has gained since InfluxDB was last brought up to date."""

import html
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field

from pitwatch._influx.protocol import Point, tags
from pitwatch._influx.series import machine_tags
from pitwatch._influx.subjects import Subject
from pitwatch._monitor.machine import MachineKey
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import SET_ASIDE, STATE_STREAM, Revision, revisions_after
from pitwatch._store.records import MachineRecord

_MOST_EVENTS_AT_ONCE = 400_000


@dataclass
class JournalChanges:
    """The events and revisions up to `event_seq` and `revision_seq`, and what they mean for InfluxDB."""

    event_seq: int
    revision_seq: int
    # Whether they reach the end of the journal.
    complete: bool
    # For each stream that has new readings, the line protocol that comes before a reading's value.
    reading_prefixes: dict[int, str] = field(default_factory=dict)
    # The instant from which each subject's series are no longer true.
    revised_from_ms: dict[Subject, int] = field(default_factory=dict)
    withdrawals: list[Revision] = field(default_factory=list)

    def revise_machine(self, key: MachineKey, from_ms: int) -> None:
        self._revise(Subject.of_machine(key), from_ms)

    def revise_lines(self, sites: Sites, key: MachineKey, from_ms: int) -> None:
        """Revise the lines that a machine is a member of."""
        for name, line in sites[key.site].lines.items():
            if key.machine in line.machines:
                self._revise(Subject(key.site, "line", name), from_ms)

    def _revise(self, subject: Subject, from_ms: int) -> None:
        self.revised_from_ms[subject] = min(from_ms, self.revised_from_ms.get(subject, from_ms))


def changes_after(db: Database, sites: Sites, event_seq: int, revision_seq: int) -> JournalChanges:
    newest_seq = db.value("SELECT coalesce(max(seq), 0) FROM events")
    # Compaction or an undone import may have removed the newest events, and progress must not go back.
    last_seq = max(event_seq, min(newest_seq, event_seq + _MOST_EVENTS_AT_ONCE))
    changes = JournalChanges(last_seq, revision_seq, complete=last_seq >= newest_seq)
    _note_events(db, sites, event_seq, changes)
    _note_revisions(db, sites, changes)
    return changes


def _note_events(db: Database, sites: Sites, after_seq: int, changes: JournalChanges) -> None:
    streams = db.execute(
        """SELECT stream, site, name, signal, first_ms
           FROM (SELECT stream, min(time_ms) AS first_ms FROM events NOT INDEXED
                 WHERE seq BETWEEN ? AND ? GROUP BY stream)
           JOIN streams s ON s.id = stream JOIN machines m ON m.id = s.machine""",
        (after_seq + 1, changes.event_seq),
    )
    for stream, site, machine, signal, first_ms in streams.fetchall():
        if not sites.owns(site):
            continue
        key = MachineKey(site, machine)
        if signal == STATE_STREAM:
            changes.revise_machine(key, first_ms)
            changes.revise_lines(sites, key, first_ms)
        else:
            changes.reading_prefixes[stream] = _reading_prefix(sites, key, signal)
            if signal in sites[site].machine(machine).linked_signals:
                changes.revise_machine(key, first_ms)


def _note_revisions(db: Database, sites: Sites, changes: JournalChanges) -> None:
    for revision in revisions_after(db, changes.revision_seq):
        changes.revision_seq = revision.seq
        changes.revise_machine(revision.key, revision.from_ms)
        changes.revise_lines(sites, revision.key, revision.from_ms)
        if revision.cause in ("withdrawal", SET_ASIDE) and sites.owns(revision.key.site):
            changes.withdrawals.append(revision)


def readings_to_write(
    db: Database, sites: Sites, after_seq: int, changes: JournalChanges
) -> Generator[str, None, None]:
    """Yield the new readings, and then the readings that remain where others were withdrawn or set aside.

    Readings far outnumber other points, so they are written straight as line protocol.
    """
    # Of two readings at one instant the higher stands, whichever came first.
    query = """SELECT stream, time_ms,
                      max(value, coalesce((SELECT max(value) FROM events WHERE stream = e.stream
                                           AND time_ms = e.time_ms AND seq <> e.seq), value))
               FROM events e WHERE seq > ? AND seq <= ? AND value IS NOT NULL"""
    prefixes = changes.reading_prefixes
    with closing(db.execute(query, (after_seq, changes.event_seq))) as rows:
        for stream, time_ms, value in rows:
            if stream in prefixes:
                yield f"{prefixes[stream]}{value} {time_ms}"
    for withdrawal in changes.withdrawals:
        if withdrawal.signal == STATE_STREAM:
            continue
        prefix = _reading_prefix(sites, withdrawal.key, withdrawal.signal)
        record = MachineRecord(db, sites, withdrawal.key)
        for reading in sorted(record.readings(withdrawal.signal, withdrawal.from_ms, withdrawal.until_ms)):
            yield f"{prefix}{reading.value} {reading.time_ms}"


def alert_points_after(db: Database, sites: Sites, seq: int) -> dict[int, Point]:
    """A point for each time that an alert was raised or got worse, by the id of that step.

    Grafana shows them as annotations.
    """
    rows = db.execute(
        """SELECT s.id, site, machine, rule, alert, time_ms, text FROM alert_steps s
           JOIN alerts a ON a.id = alert
           WHERE s.id > ? AND event IN ('raised', 'worsened') ORDER BY s.id""",
        (seq,),
    )
    points = {}
    for step_id, site, machine, rule, alert_id, time_ms, text in rows:
        if sites.owns(site):
            series = f"alerts{machine_tags(sites[site], machine)}{tags(rule=rule)}"
            # Grafana shows an annotation's text as HTML.
            fields = {"id": alert_id, "text": html.escape(text, quote=False)}
            points[step_id] = Point(series, fields, time_ms)
    return points


def _reading_prefix(sites: Sites, key: MachineKey, signal: str) -> str:
    return f"readings{machine_tags(sites[key.site], key.machine)}{tags(signal=signal)} value="

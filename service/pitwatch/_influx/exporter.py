"""Bringing InfluxDB up to the journal. There is no queue: what is missing is worked out from the store."""

import time
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from pitwatch._influx.client import END_OF_TIME_MS, Influx, NoDatabaseError
from pitwatch._influx.journal_changes import alert_points_after, changes_after, readings_to_write
from pitwatch._influx.present import PRESENT_MEASUREMENTS
from pitwatch._influx.progress import Progress
from pitwatch._influx.protocol import Point
from pitwatch._influx.recent_points import RecentPoints
from pitwatch._influx.subject_series import SubjectSeries
from pitwatch._influx.subjects import ALL_MEASUREMENTS, MEASUREMENTS, Subject, first_event_ms, list_subjects
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.pools import Pools
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import MAX_AHEAD_MS, SET_ASIDE, STATE_STREAM, Revision
from pitwatch._store.pools import stored_pools
from pitwatch._time import DAY, HOUR, MINUTE

# A long history is exported in slices of this length.
_SLICE_MS = 60 * DAY
_STEP_S = 2
# Once InfluxDB is up to date, the sisters' record is kept in memory for this long, for events that come late.
_POOLS_KEPT_MS = 7 * DAY
_BUFFERED_POINTS = 20_000
_REVISED_MEASUREMENTS = [
    "readings",
    *ALL_MEASUREMENTS["machine"],
    *ALL_MEASUREMENTS["line"],
    *PRESENT_MEASUREMENTS,
]
# No site file has this digest, so a subject that is given it is erased and exported again.
_NO_DIGEST = ""
# Raise this when the same events come to give other points. Every series is then erased and exported again.
_SERIES_VERSION = 3


@dataclass
class _Exported:
    """What InfluxDB is known to hold of one subject.

    After a restart nothing is known, so the subject's first export begins with a delete.
    """

    until_ms: int = 0
    # When the subject must be exported again, even if it has no new events.
    due_ms: int = 0
    failure_points: RecentPoints = field(default_factory=RecentPoints)
    other_points: RecentPoints = field(default_factory=RecentPoints)


class Exporter:
    """InfluxDB merges points that have equal tags and time, so most revisions are simply written over.

    A revision that would leave an old point or field behind deletes first.
    """

    def __init__(self, db: Database, folder: Path, influx: Influx) -> None:
        self.points_written = 0
        self._db = db
        self._influx = influx
        # `pitwatch rebuild` may run beside the service.
        self._lock = FileLock(folder / "export.lock")
        self._exported: dict[Subject, _Exported] = {}
        self._generation: int | None = None
        self._pools: Pools | None = None

    def step(self, sites: Sites, now_ms: int) -> bool:
        """Do a couple of seconds' work at most. Return whether InfluxDB is then up to date."""
        with self._lock:
            progress = Progress.load(self._db, str(self._influx))
            try:
                if progress.generation != self._generation:
                    self._start_generation(progress)
                progress_before = progress.copy()
                # Both parts read the journal as it was at one moment. Series are then worked out from just
                # the events that were taken up, so none has to be exported a second time.
                with self._db.reading():
                    all_taken_up = self._take_up_changes(progress, sites, now_ms)
                    up_to_date = all_taken_up and self._export_due(progress, sites, now_ms)
                if progress != progress_before:
                    progress.save()
                return up_to_date
            except BaseException as error:
                self._generation = None
                if isinstance(error, NoDatabaseError):
                    progress.restart()
                raise

    def rebuild(self, sites: Sites, now_ms: int) -> None:
        """Erase every series and export it again.

        Readings are only written over, because InfluxDB may hold some that the journal has compacted.
        """
        with self._lock:
            self._influx.prepare(_REVISED_MEASUREMENTS)
            progress = Progress.load(self._db, str(self._influx))
            subjects = {*progress.from_ms, *list_subjects(self._db, sites)}
            progress.restart()
            for subject in subjects:
                if sites.owns(subject.site):
                    self._erase(subject)
            while not self.step(sites, now_ms):
                pass

    def _start_generation(self, progress: Progress) -> None:
        """After a start, a failure or a rebuild, nothing is known of what InfluxDB holds."""
        self._exported.clear()
        self._pools = None
        database_is_new = self._influx.prepare(_REVISED_MEASUREMENTS)
        if database_is_new:
            progress.restart()
        self._generation = progress.generation

    def _take_up_changes(self, progress: Progress, sites: Sites, now_ms: int) -> bool:
        """Write new alerts and readings, and note which series are revised. Return whether that was all."""
        if alert_points := alert_points_after(self._db, sites, progress.alert_seq):
            self.points_written += self._influx.write(alert_points.values())
            progress.alert_seq = max(alert_points)
        changes = changes_after(self._db, sites, progress.event_seq, progress.revision_seq)
        for withdrawal in changes.withdrawals:
            self._withdraw(progress, withdrawal)
        self._erase_misdated_minutes(changes.withdrawals, now_ms)
        with closing(readings_to_write(self._db, sites, progress.event_seq, changes)) as readings:
            self.points_written += self._influx.write(readings)
        progress.event_seq = changes.event_seq
        progress.revision_seq = changes.revision_seq
        progress.revise(changes.revised_from_ms)
        # A revised machine's sisters keep the points that they have. Their later points use its new past.
        for subject, from_ms in changes.revised_from_ms.items():
            if subject.kind == "machine":
                self._pools_of(sites).revise(MachineKey(subject.site, subject.name), from_ms)
        return changes.complete

    def _withdraw(self, progress: Progress, withdrawal: Revision) -> None:
        subject = Subject.of_machine(withdrawal.key)
        if withdrawal.signal != STATE_STREAM:
            tags = subject.tags | {"signal": withdrawal.signal}
            self._influx.delete(["readings"], tags, withdrawal.from_ms, withdrawal.until_ms)
        if withdrawal.cause != SET_ASIDE:
            # Without the import, the machine's history may start later. So all of it is exported again.
            progress.site_digests[subject] = _NO_DIGEST

    def _erase_misdated_minutes(self, withdrawals: list[Revision], now_ms: int) -> None:
        """The clock that misdated the events which were set aside also dated the service's own points."""
        set_aside = [withdrawal for withdrawal in withdrawals if withdrawal.cause == SET_ASIDE]
        for site in {withdrawal.key.site for withdrawal in set_aside}:
            first_ms = min(withdrawal.from_ms for withdrawal in set_aside)
            from_ms = max(now_ms + MAX_AHEAD_MS, first_ms - HOUR)
            self._influx.delete(PRESENT_MEASUREMENTS, {"site": site}, from_ms, END_OF_TIME_MS)

    def _export_due(self, progress: Progress, sites: Sites, now_ms: int) -> bool:
        """Export the subjects that are due, until the step's time is up. Return whether all were done."""
        self._update_subjects(progress, sites)
        self._pull_back(progress, sites, now_ms)
        due = [subject for subject in progress.from_ms if self._is_due(subject, progress, now_ms)]
        # Those that were exported longest ago go first, so that a busy machine cannot starve the rest.
        due.sort(key=lambda subject: self._exported[subject].until_ms if subject in self._exported else 0)
        deadline_s = time.monotonic() + _STEP_S
        points: list[Point] = []
        while due and time.monotonic() < deadline_s:
            subject = due.pop(0)
            since_ms = progress.from_ms[subject]
            until_ms = min(now_ms, since_ms + _SLICE_MS)
            points += self._prepare_slice(sites, subject, since_ms, until_ms)
            progress.from_ms[subject] = until_ms + 1
            has_more_slices = until_ms < now_ms
            if has_more_slices:
                due.append(subject)
            # The next slice may delete, so the points of this one must not be left waiting.
            if has_more_slices or not due or len(points) > _BUFFERED_POINTS:
                self.points_written += self._influx.write(points)
                points.clear()
        self.points_written += self._influx.write(points)
        if not due:
            self._pools_of(sites).keep_only(now_ms - _POOLS_KEPT_MS, now_ms)
        return not due

    def _pools_of(self, sites: Sites) -> Pools:
        if self._pools is None or self._pools.sites is not sites:
            self._pools = stored_pools(self._db, sites)
        return self._pools

    def _update_subjects(self, progress: Progress, sites: Sites) -> None:
        """Erase the subjects that have gone or whose digest has changed, and start those that are new."""
        subjects = list_subjects(self._db, sites)
        gone = progress.from_ms.keys() - subjects
        for subject in list(progress.from_ms):
            if subject in gone or progress.site_digests[subject] != _digest_of(sites, subject):
                if sites.owns(subject.site):
                    self._erase(subject)
                del progress.from_ms[subject]
        for subject in subjects:
            if subject in progress.from_ms:
                continue
            if first_ms := first_event_ms(self._db, sites, subject):
                progress.from_ms[subject] = first_ms
                progress.site_digests[subject] = _digest_of(sites, subject)

    def _pull_back(self, progress: Progress, sites: Sites, now_ms: int) -> None:
        """After the clock is put back, series go on from now, and their next export deletes what is later.

        A series that only begins later is left alone, because the clock may be years behind.
        """
        for subject, from_ms in list(progress.from_ms.items()):
            exported = self._exported.get(subject)
            if max(from_ms, exported.until_ms if exported else 0) <= now_ms + MAX_AHEAD_MS:
                continue
            first_ms = first_event_ms(self._db, sites, subject)
            if first_ms is None:
                self._erase(subject)
                del progress.from_ms[subject]
            elif first_ms <= now_ms:
                progress.from_ms[subject] = min(from_ms, now_ms)
                self._exported.pop(subject, None)

    def _is_due(self, subject: Subject, progress: Progress, now_ms: int) -> bool:
        from_ms = progress.from_ms[subject]
        if from_ms > now_ms:
            return False
        exported = self._exported.get(subject)
        if exported is None:
            return True
        was_revised = from_ms <= exported.until_ms
        return was_revised or exported.due_ms <= now_ms

    def _prepare_slice(self, sites: Sites, subject: Subject, since_ms: int, until_ms: int) -> list[Point]:
        """Return a slice's points to be written, and delete the old points that they would not replace."""
        series = SubjectSeries.read(self._db, sites, subject, since_ms, until_ms)
        other_points = list(series.other_points(self._pools_of(sites)))
        failure_points = list(series.failure_points())
        failures_from_ms = series.failures_from_ms

        exported = self._exported.get(subject) or _Exported()
        if exported.other_points.replace_from(since_ms, other_points):
            self._delete_from(subject, MEASUREMENTS[subject.kind], since_ms)
        if exported.failure_points.replace_from(failures_from_ms, failure_points):
            self._delete_from(subject, [subject.measurement("failures")], failures_from_ms)

        next_minute_ms = (until_ms // MINUTE + 1) * MINUTE
        exported.until_ms = until_ms
        exported.due_ms = min(series.history.sample_due_ms, next_minute_ms)
        self._exported[subject] = exported
        return other_points + failure_points

    def _erase(self, subject: Subject) -> None:
        self._delete_from(subject, ALL_MEASUREMENTS[subject.kind], 0)
        self._exported.pop(subject, None)

    def _delete_from(self, subject: Subject, measurements: list[str], from_ms: int) -> None:
        self._influx.delete(measurements, subject.tags, from_ms, END_OF_TIME_MS)


def _digest_of(sites: Sites, subject: Subject) -> str:
    """A text that changes whenever the subject's events would give other series."""
    return f"{_SERIES_VERSION}:{sites.digest(subject.site)}"

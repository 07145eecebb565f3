"""The periodic work."""

import logging
import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from pitwatch import InputError
from pitwatch._reports.schedule import write_due_reports
from pitwatch._service.engine import Engine
from pitwatch._service.settings import Settings
from pitwatch._service.timing import Every, Steadiness
from pitwatch._site.reader import Sites
from pitwatch._store.compaction import compact
from pitwatch._store.database import open_database
from pitwatch._time import Clock

log = logging.getLogger(__name__)

# A file's time of last change and its size, or None if it cannot be found.
_Stamp = tuple[int, int] | None


class Jobs:
    """The scheduler only starts each job. What work is due is decided by the service's clock."""

    def __init__(
        self, settings: Settings, engine: Engine, clock: Clock, use_sites: Callable[[Sites], None]
    ) -> None:
        self._settings = settings
        self._engine = engine
        self._clock = clock
        self._use_sites = use_sites
        # The stamps and the texts of the site files that are wholly taken up, where they are known.
        self._stamps_in_use: list[_Stamp] | None = None
        self._texts_in_use: dict[str, str] | None = engine.fleet.sites.texts
        self._logged_site_error: tuple[list[_Stamp], str] | None = None
        self._steadiness = Steadiness(clock)
        self._stopping = threading.Event()
        self._clock_watcher = threading.Thread(
            target=self._wake_jobs_after_clock_is_put_back, name="clock", daemon=True
        )
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        self.add(self.refresh, every_s=5)
        self.add(self.reload_site_files, every_s=2)
        self.add(self.write_reports, every_s=30)
        self.add(self.watch_clock, every_s=60)
        self.add(self.compact, every_s=3600)

    def add(self, job: Callable[[], None], every_s: float) -> None:
        self._scheduler.add_job(_logging_faults, Every(every_s), [job], name=job.__name__)

    def start(self) -> None:
        self._scheduler.start()
        self._clock_watcher.start()

    def _wake_jobs_after_clock_is_put_back(self) -> None:
        """The scheduler would otherwise sleep until the clock had come round to each job's time again."""
        while not self._stopping.wait(1):
            now = datetime.now(UTC)
            for job in self._scheduler.get_jobs():
                if job.next_run_time > now + 2 * job.trigger.interval:
                    job.modify(next_run_time=now)

    def stop(self) -> None:
        self._stopping.set()
        self._clock_watcher.join()
        self._scheduler.shutdown()

    def refresh(self) -> None:
        """Let time pass in the engine. Each step is an errand of its own, so messages get their turn."""
        steps = self._engine.pass_time()

        def take_a_step() -> bool:
            try:
                next(steps)
            except StopIteration:
                return False
            return True

        while self._engine.inbox.call(take_a_step):
            pass

    def reload_site_files(self) -> None:
        """An edit is tried at every turn until it is taken up, because the fault may be the disk's."""
        stamps = self._site_file_stamps()
        if stamps == self._stamps_in_use:
            return
        try:
            sites = Sites.read(self._settings.site_files)
        except InputError as error:
            if self._logged_site_error != (stamps, str(error)):
                self._logged_site_error = (stamps, str(error))
                log.error("keeping the site file as it was, because the edited one is wrong: %s", error)
            return
        if sites.texts != self._texts_in_use:
            self._stamps_in_use = self._texts_in_use = None
            self._use_sites(sites)
            self._texts_in_use = sites.texts
            log.info("took up the changed site file")
        self._stamps_in_use = stamps

    def write_reports(self) -> None:
        with closing(open_database(self._settings.data)) as db:
            for path in write_due_reports(db, self._engine.fleet.sites, self._settings.data, self._clock()):
                log.info("wrote a report: %s", path)
                if self._stopping.is_set():
                    break

    def watch_clock(self) -> None:
        with closing(open_database(self._settings.data)) as db:
            self._steadiness.look(db)

    def compact(self) -> None:
        removed = 0
        with closing(open_database(self._settings.data)) as db:
            trust = self._steadiness.look(db)
            for count in compact(db, self._engine.fleet.sites, self._clock(), trust.trusted_ms):
                removed += count
                # The pause lets intake take the write lock.
                if self._stopping.wait(0.005):
                    break
        if removed:
            log.info("compacted %d old readings and repeated states", removed)

    def _site_file_stamps(self) -> list[_Stamp]:
        stamps: list[_Stamp] = []
        for path in self._settings.site_files:
            try:
                stamps.append((path.stat().st_mtime_ns, path.stat().st_size))
            except OSError:
                stamps.append(None)
        return stamps


def _logging_faults(job: Callable[[], None]) -> None:
    try:
        job()
    except (OSError, sqlite3.Error, InputError) as error:
        log.error("%s failed, and will be tried again: %s", job.__name__.replace("_", " "), error)

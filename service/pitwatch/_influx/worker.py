"""The exporter in a process of its own, so that working out series takes no time from intake.

It answers each line on its standard input with a line, and ends when that input does.
"""

import json
import logging
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import NamedTuple

from pitwatch._influx.client import Influx, InfluxError
from pitwatch._influx.exporter import Exporter
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database, open_database
from pitwatch._store.sites import imports_version, remembered_sites, with_imports

log = logging.getLogger(__name__)

_NICENESS = 5
_MOST_WARNINGS_A_STEP = 1000


class _ExportRequest(NamedTuple):
    folder: str
    url: str
    database: str
    now_ms: int


class _ExportAnswer(NamedTuple):
    up_to_date: bool
    fault: str | None
    warnings: list[str]


class ExportWorker:
    """The service's handle on the process. If the process has died, the next step starts it again."""

    def __init__(self, folder: Path, url: str, database: str) -> None:
        self._folder = folder
        self._url = url
        self._database = database
        self._process: subprocess.Popen[str] | None = None

    def step(self, now_ms: int) -> bool:
        """Run `Exporter.step` in the process. Return whether InfluxDB is then up to date."""
        process = self._running_process()
        assert process.stdin
        assert process.stdout
        request = _ExportRequest(str(self._folder), self._url, self._database, now_ms)
        print(json.dumps(request), file=process.stdin, flush=True)
        line = process.stdout.readline()
        if not line:
            raise InfluxError("the exporter ended")
        answer = _ExportAnswer._make(json.loads(line))
        for warning in answer.warnings:
            log.warning("%s", warning)
        if answer.fault:
            raise InfluxError(answer.fault)
        return answer.up_to_date

    def interrupt(self) -> None:
        """Any thread may call this. Nothing is lost, because unfinished work is not saved as progress."""
        if self._process:
            self._process.kill()

    def close(self) -> None:
        if self._process:
            with suppress(OSError), self._process:
                self._process.kill()

    def _running_process(self) -> "subprocess.Popen[str]":
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
        return self._process


class _StoredSites:
    """The service's site files, with what imports add. They are parsed again only when they change."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._sites = remembered_sites(db)
        self._version: object = None

    def current(self) -> Sites:
        version = (self._db.execute("SELECT * FROM site_files").fetchall(), imports_version(self._db))
        if version != self._version:
            self._sites = with_imports(self._db, remembered_sites(self._db))
            self._version = version
        return self._sites


def _read_request() -> _ExportRequest | None:
    line = sys.stdin.readline()
    return _ExportRequest._make(json.loads(line)) if line else None


def _work() -> None:
    # Windows has no `os.nice`.
    with suppress(AttributeError):
        os.nice(_NICENESS)
    # What this process logs goes back with its answers, and the service writes it to its own log.
    log_buffer = BufferingHandler(_MOST_WARNINGS_A_STEP)
    logging.getLogger().addHandler(log_buffer)
    request = _read_request()
    if request is None:
        return
    folder = Path(request.folder)
    with closing(open_database(folder, large_cache=True)) as db:
        exporter = Exporter(db, folder, Influx(request.url, request.database))
        sites = _StoredSites(db)
        while request:
            up_to_date = False
            fault = None
            try:
                up_to_date = exporter.step(sites.current(), request.now_ms)
            except (InfluxError, sqlite3.Error, OSError) as error:
                fault = str(error)
            warnings = [record.getMessage() for record in log_buffer.buffer]
            print(json.dumps(_ExportAnswer(up_to_date, fault, warnings)), flush=True)
            log_buffer.flush()
            request = _read_request()


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _work()

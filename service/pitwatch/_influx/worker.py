"""The exporter in a process of its own, so that drawing series takes no time from intake.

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

from pitwatch._influx.client import Influx, InfluxError
from pitwatch._influx.exporter import Exporter
from pitwatch._store.database import open_database
from pitwatch._store.sites import grades_version, remembered_sites, with_imported_grades

log = logging.getLogger(__name__)

_NICENESS = 5


class ExportWorker:
    """One that has died is started again at the next step."""

    def __init__(self, folder: Path, url: str, database: str) -> None:
        self._settings = [str(folder), url, database]
        self._process: subprocess.Popen[str] | None = None

    def step(self, now_ms: int) -> bool:
        """As `Exporter.step`."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=pipe,
                stdout=pipe,
                text=True,
                start_new_session=True,
            )
        process = self._process
        assert process.stdin
        assert process.stdout
        print(json.dumps([self._settings, now_ms]), file=process.stdin, flush=True)
        up_to_date, fault, warnings = json.loads(
            process.stdout.readline() or '[false, "the exporter ended", []]'
        )
        for warning in warnings:
            log.warning("%s", warning)
        if fault:
            raise InfluxError(fault)
        return bool(up_to_date)

    def interrupt(self) -> None:
        """From any thread. What it had not finished is still owed, so nothing is lost."""
        if self._process:
            self._process.kill()

    def close(self) -> None:
        if self._process:
            with suppress(OSError), self._process:
                self._process.kill()


def _work() -> None:
    with suppress(AttributeError):
        os.nice(_NICENESS)
    logging.getLogger().addHandler(said := BufferingHandler(1000))
    if not (line := sys.stdin.readline()):
        return
    (folder, url, database), _ = json.loads(line)
    with closing(open_database(Path(folder), roomy=True)) as db:
        exporter, known, sites = Exporter(db, Path(folder), Influx(url, database)), None, remembered_sites(db)
        while line:
            try:
                if (
                    current := (db.execute("SELECT * FROM site_files").fetchall(), grades_version(db))
                ) != known:
                    known, sites = current, with_imported_grades(db, remembered_sites(db))
                answer: list[object] = [exporter.step(sites, json.loads(line)[1]), None]
            except (InfluxError, sqlite3.Error, OSError) as error:
                answer = [False, str(error)]
            print(json.dumps([*answer, [it.getMessage() for it in said.buffer]]), flush=True)
            said.flush()
            line = sys.stdin.readline()


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _work()

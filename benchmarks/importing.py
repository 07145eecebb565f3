"""Importing a simulated downtime log of a million rows, against reading it into a bare SQLite table."""

import csv
import json
import random
import sqlite3
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.rig import run_pitwatch, timed

_ROWS = 1_000_000
_RECODED_ROWS = 1000
_MACHINES = 200
_FIRST_DAY = datetime(2020, 1, 1, tzinfo=UTC)
_BETWEEN_STOPS_H = 10


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "simulated.csv")
        data = Path(folder, "data")
        _write_log(log)
        bare_s = timed(lambda: _load_bare(log, Path(folder, "bare.db")))
        importing = run_pitwatch("import", log, "--data", data, "--timezone", "Australia/Perth", "--json")
        assert json.loads(importing.out)["imported"] == _ROWS
        print(
            f"a million rows: {importing.seconds:.1f} s and {importing.peak_mb:.0f} MB; "
            f"{importing.seconds / bare_s:.0f}× a bare load"
        )
        for which in ("first", "next"):
            report = run_pitwatch("report", "--data", data, "--month", "2025-06")
            print(f"the {which} report after it: {report.seconds:.1f} s")
        _recode_some_rows(log)
        again = run_pitwatch("import", log, "--data", data, "--timezone", "Australia/Perth", "--json")
        assert json.loads(again.out)["rows"]["changed"] == _RECODED_ROWS
        print(
            f"a later export of them: {again.seconds:.1f} s and {again.peak_mb:.0f} MB; "
            f"{again.seconds / bare_s:.0f}× a bare load"
        )


def _write_log(path: Path) -> None:
    dice = random.Random(1)
    with path.open("w") as file:
        file.write("Equipment,Start,End,Category,Component\n")
        for row in range(_ROWS):
            earlier_stops, machine = divmod(row, _MACHINES)
            start = _FIRST_DAY + timedelta(hours=earlier_stops * _BETWEEN_STOPS_H + dice.random())
            end = start + timedelta(hours=0.1 + dice.expovariate(1))
            file.write(f"SIM-{machine},{start:%F %T},{end:%F %T},Breakdown,part {dice.randrange(20)}\n")


def _recode_some_rows(log: Path) -> None:
    log.write_text(log.read_text().replace("part 7\n", "part 70\n", _RECODED_ROWS))


def _load_bare(log: Path, database: Path) -> None:
    with sqlite3.connect(database) as db, log.open() as file:
        db.execute("CREATE TABLE log (a, b, c, d, e)")
        db.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?)", csv.reader(file))

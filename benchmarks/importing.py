"""Importing a simulated downtime log of a million rows, against reading it into a bare SQLite table."""

import csv
import json
import random
import sqlite3
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.rig import command, timed

ROWS, MACHINES = 1_000_000, 200


def main() -> None:
    dice = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        log, data = Path(folder, "simulated.csv"), Path(folder, "data")
        with log.open("w") as file:
            file.write("Equipment,Start,End,Category,Component\n")
            for row in range(ROWS):
                start = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(
                    hours=row // MACHINES * 10 + dice.random()
                )
                end = start + timedelta(hours=0.1 + dice.expovariate(1))
                file.write(
                    f"SIM-{row % MACHINES},{start:%F %T},{end:%F %T},Breakdown,part {dice.randrange(20)}\n"
                )

        def bare() -> None:
            with sqlite3.connect(Path(folder, "bare.db")) as db, log.open() as file:
                db.execute("CREATE TABLE log (a, b, c, d, e)")
                db.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?)", csv.reader(file))

        bare_s = timed(bare)
        cost = command("import", log, "--data", data, "--timezone", "Australia/Perth", "--json")
        assert json.loads(cost.out)["imported"] == ROWS
        print(
            f"a million rows: {cost.seconds:.1f} s and {cost.peak_mb:.0f} MB; "
            f"{cost.seconds / bare_s:.0f}× a bare load"
        )
        for which in ("first", "next"):
            print(
                f"the {which} report after it: "
                f"{command('report', '--data', data, '--month', '2025-06').seconds:.1f} s"
            )

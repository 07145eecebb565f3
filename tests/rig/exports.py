"""A data folder into which exports of a log are imported through the command line."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

STOPS = "Machine,Start,End,Type,Failure mode"
COUNTS = ("new", "changed", "moved", "closed", "deleted", "unchanged")


def stop(start, hours=1, machine="EX-01", label="Breakdown", mode="Hose", key=None):
    """`start` is a time in 2026, such as "03-02 06:00". A stop with no hours is still open."""
    began = datetime.fromisoformat(f"2026-{start}")
    ended = "" if hours is None else f"{began + timedelta(hours=hours):%F %R}"
    row = f"{machine},{began:%F %R},{ended},{label},{mode}"
    return row if key is None else f"{key},{row}"


def daily(month, days, **more):
    return [stop(f"{month:02}-{day:02} 06:00", **more) for day in days]


def counts_of(result):
    return {name: count for name, count in result["rows"].items() if count}


def answers_to(folder, export, *flags):
    """The flags of each answer to the one question that an export raises. Nothing may be stored."""
    before = folder.record()
    ran = folder.run(export, *flags, "--json")
    assert (ran.status, folder.record()) == (2, before)
    (question,) = json.loads(ran.out)["questions"]
    return [answer["arguments"] for answer in question["answers"]]


class Folder:
    def __init__(self, run, path):
        self._run = run
        self.path = path
        self.data = path / "data"
        self._saved = 0
        path.mkdir(exist_ok=True)

    @classmethod
    def from_dump(cls, run, path, dump):
        """A folder whose journal is made from a file of SQL."""
        folder = cls(run, path)
        folder.data.mkdir()
        with closing(sqlite3.connect(folder.data / "journal.db")) as db:
            db.executescript(dump.read_text(encoding="utf-8"))
        return folder

    def save(self, rows, header=None, name=None):
        """By default the rows are stops, with or without ids."""
        header = header or (STOPS if rows[0].count(",") == STOPS.count(",") else f"Event,{STOPS}")
        self._saved += 1
        path = self.path / (name or f"export-{self._saved}.csv")
        path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
        return path

    def run(self, export, *flags):
        path = self.save(export) if isinstance(export, list) else export
        return self._run("import", path, "--data", self.data, "--timezone", "UTC", *flags)

    def take(self, export, *flags):
        return self.run(export, *flags, "--json").json

    def imports(self, *flags):
        return self._run("imports", "--data", self.data, "--json", *flags).json["imports"]

    def undo(self, number):
        self.imports("--undo", number)

    def machines(self, since="2026-01-01", until="2026-07-01"):
        report = self._run("report", "--data", self.data, "--from", since, "--to", until, "--json")
        return {machine["machine"]: machine for machine in report.json["machines"]}

    def hours(self, state, *period):
        return {name: machine["hours"][state] for name, machine in self.machines(*period).items()}

    def totals(self):
        """The hours down, and the failures."""
        machines = self.machines().values()
        return sum(m["hours"]["down"] for m in machines), sum(m["failures"] for m in machines)

    def query(self, sql):
        with closing(sqlite3.connect(self.data / "journal.db")) as db:
            return db.execute(sql).fetchall()

    def readings(self):
        return [value for (value,) in self.query("SELECT value FROM events ORDER BY stream, time_ms, value")]

    def record(self):
        """Every span and reading that figures are made from."""
        spans = self.query(
            """SELECT name, start_ms, end_ms, origin, state, failure_mode, reason, nth
               FROM spans JOIN machines m ON m.id = machine"""
        )
        return sorted(spans), sorted(self.query("SELECT stream, time_ms, value FROM events"))

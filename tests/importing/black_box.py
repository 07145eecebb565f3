"""Pitwatch as a user meets it: commands that either answer or ask."""

import json
import sqlite3
from collections import defaultdict
from contextlib import closing

import pytest


class AskedError(Exception):
    """A command exited 2 with questions."""

    def __init__(self, questions):
        super().__init__(json.dumps(questions, ensure_ascii=False, indent=1))
        self.questions = questions


class CommandLine:
    """Runs commands against one data folder."""

    def __init__(self, run, folder):
        self.run = run
        self.data = folder / "data"

    def answer(self, *arguments):
        """The command's JSON. A refusal that asks nothing fails the test."""
        ran = self.run(*arguments, "--json")
        if ran.status == 0:
            return ran.json
        if ran.status == 2 and (questions := json.loads(ran.out or "{}").get("questions")):
            raise AskedError(questions)
        pytest.fail(f"exit {ran.status}, with no question: {ran.err}", pytrace=False)

    def import_file(self, path, *flags, zone="UTC"):
        return self.answer("import", path, "--data", self.data, "--timezone", zone, *flags)

    def count_imports(self):
        if not (self.data / "journal.db").exists():
            return 0
        return len(self.answer("imports", "--data", self.data)["imports"])

    def report(self, start="2026-02-01", end="2026-07-01"):
        """Each machine's part of the report. The range is wide, so that misplaced hours show too."""
        report = self.answer("report", "--data", self.data, "--from", start, "--to", end)
        return {machine["machine"]: machine for machine in report["machines"]}

    def readings(self):
        """The values of each machine's signal, in time order. No command lists them."""
        query = """SELECT machines.name, signal, value FROM events
                   JOIN streams ON streams.id = events.stream JOIN machines ON machines.id = streams.machine
                   WHERE value IS NOT NULL ORDER BY time_ms"""
        values = defaultdict(list)
        with closing(sqlite3.connect(self.data / "journal.db")) as journal:
            for machine, signal, value in journal.execute(query):
                values[machine, signal].append(value)
        return dict(values)


def known_hours(hours):
    """Hours by state, without the states that have none and without the time of which nothing is known."""
    return {state: spent_h for state, spent_h in hours.items() if spent_h and state != "no_data"}


def repair_as_down(figures):
    """Both states are corrective time, and which of them a label means changes no other figure."""
    joined = {name: figure for name, figure in figures.items() if name != "repair"}
    if "repair" in figures:
        joined["down"] = figures.get("down", 0) + figures["repair"]
    return joined

"""Any chain of exports and undos leaves what the remaining exports say, and everything takes that up."""

import random
from datetime import datetime, timedelta
from typing import NamedTuple

import pytest

from pitwatch._influx.exporter import Exporter
from pitwatch._monitor.machine import MachineKey
from pitwatch._store.corrections import Correction, correct
from pitwatch._time import HOUR
from tests.rig.events import BEARING, at, reading, state
from tests.rig.exports import Folder, stop
from tests.rig.series import all_points, export

START = datetime.fromisoformat("2026-01-01")
MONTH_H = 400
MACHINES = ("A", "B")


class Logged(NamedTuple):
    key: int
    machine: str
    start_h: int
    length_h: int | None
    mode: str

    def line(self, with_id):
        start = f"{START + timedelta(hours=self.start_h):%m-%d %H:%M}"
        return stop(start, self.length_h, self.machine, mode=self.mode, key=self.key if with_id else None)


class Export(NamedTuple):
    rows: list[Logged]
    since_h: int
    until_h: int


def edit(log, chance, month):
    """Close the open stops, change, move and delete a few, and log one more month."""
    for key, row in list(log.items()):
        if row.length_h is None:
            log[key] = row._replace(length_h=5)
        elif row.start_h % MONTH_H and chance.random() < 0.15:
            log[key] = chance.choice(
                [
                    row._replace(length_h=chance.randint(1, 9)),
                    row._replace(mode=chance.choice("XYZ")),
                    row._replace(start_h=row.start_h + chance.choice([-1, 1])),
                    row._replace(machine=chance.choice(MACHINES)),
                    None,
                ]
            )
            if log[key] is None:
                del log[key]
    # Each month begins with a stop of each machine, which is never edited, so that every export has them all.
    starts = [(machine, 0) for machine in MACHINES]
    starts += [(chance.choice(MACHINES), hour) for hour in range(40, MONTH_H, 40)]
    for number, (machine, hour) in enumerate(starts):
        length_h = None if hour == MONTH_H - 40 and chance.random() < 0.5 else chance.randint(1, 9)
        key = 100 * month + number
        log[key] = Logged(key, machine, month * MONTH_H + hour, length_h, chance.choice("XYZ"))


def model(exports):
    rows = []
    for later in exports:
        rows = [row for row in rows if not later.since_h <= row.start_h < later.until_h]
        rows += [row for row in later.rows if row.length_h]
    return sorted(row[1:] for row in rows)


def stored(folder):
    return sorted(
        folder.query(
            f"""SELECT name, (start_ms - {at("2026-01-01T00:00Z")}) / {HOUR}, (end_ms - start_ms) / {HOUR},
                       failure_mode FROM spans JOIN machines m ON m.id = machine WHERE origin = 0"""
        )
    )


def take(folder, later, with_id):
    until = START + timedelta(hours=later.until_h)
    return folder.take([row.line(with_id) for row in later.rows], "--to", until.isoformat())["import"]


@pytest.mark.parametrize("seed", range(6))
def test_a_year_of_exports_and_undos_in_any_order_agrees_with_a_plain_model(run, tmp_path, seed):
    chance = random.Random(seed)
    with_id = seed % 2
    folder = Folder(run, tmp_path / "chain")
    log, standing = {}, {}
    for month in range(12):
        edit(log, chance, month)
        since_h = MONTH_H * max(0, month - chance.choice([0, 1, 1, 2, 12]))
        rows = [row for row in log.values() if row.start_h >= since_h]
        later = Export(rows, since_h, (month + 1) * MONTH_H)
        standing[take(folder, later, with_id)] = later
        assert stored(folder) == model(standing.values())
        if chance.random() < 0.2:
            number = chance.choice(list(standing))
            folder.undo(number)
            del standing[number]
    while standing:
        number = chance.choice(list(standing))
        folder.undo(number)
        del standing[number]
        assert stored(folder) == model(standing.values())
        if len(standing) == 4:
            afresh = Folder(run, tmp_path / "afresh")
            for later in standing.values():
                take(afresh, later, with_id)
            assert folder.record() == afresh.record()
    for table in ("spans", "replaced_spans", "replacements", "repeats"):
        assert folder.query(f"SELECT * FROM {table}") == []


def test_the_service_and_influxdb_take_up_replaced_and_restored_rows(new_pit, run, tmp_path, influx):
    pit = new_pit(BEARING, now=24)
    folder = Folder(run, tmp_path)
    folder.data = pit.folder
    exporter = Exporter(pit.db, pit.folder, influx)

    def take_both(stops, values):
        folder.take(stops, "--site", "pit")
        rows = [f"EX-01,2026-03-02 0{hour}:00,{value}" for hour, value in values.items()]
        folder.take(folder.save(rows, "Machine,Time,temp"), "--site", "pit")

    def taken_up():
        while pit.engine.fleet.take_up_revisions(pit.clock()) or pit.engine.fleet.outdated:
            pass
        pit.refresh()
        export(pit, influx, exporter)
        assert pit.present().pictures["24h"] == pit.period().machines[0].picture
        return all_points(influx)

    first, last = stop("03-02 01:00"), stop("03-02 09:00")
    take_both([first, stop("03-02 03:00", 2), stop("03-02 06:00"), last], {1: 60, 2: 99, 3: 70, 4: 61})
    before = taken_up()
    take_both([first, stop("03-02 03:00", 1), last], {1: 60, 2: 62, 4: 61})
    taken_up()
    assert [point["value"] for point in influx.query("SELECT value FROM readings")] == [60, 62, 61]
    assert influx.query('SELECT sum("count") FROM failures')[0]["sum"] == 3
    folder.undo(3)
    folder.undo(4)
    assert taken_up() == before


def test_a_gateways_events_and_peoples_corrections_are_never_replaced(pit, run, tmp_path):
    folder = Folder(run, tmp_path)
    folder.data = pit.folder
    pit.send(reading(2, 99), state(4, "down", valid_s=3600))
    added = Correction(MachineKey("pit", "EX-01"), start_ms=at(6), end_ms=at(7))
    correct(pit.db, pit.sites, added, "sam", pit.clock())
    for value in (99, 62):
        rows = [f"EX-01,2026-03-02 0{hour}:00,{each}" for hour, each in enumerate([60, value, 61], 1)]
        folder.take(folder.save(rows, "Machine,Time,temp"), "--site", "pit")
    edges = [stop("03-02 01:00"), stop("03-02 09:00")]
    folder.take([*edges, stop("03-02 04:00"), stop("03-02 06:00")], "--site", "pit")
    assert folder.take(edges, "--site", "pit")["rows"]["deleted"] == 2
    assert [value for value in folder.readings() if value] == [60, 62, 99, 61]
    assert pit.report()["hours"]["down"] == 4

import secrets
from contextlib import closing

import pytest

from pitwatch._influx.client import Influx
from pitwatch._influx.exporter import Exporter
from pitwatch._time import iso
from tests.rig.events import BEARING, at, failures, reading, state
from tests.rig.series import all_points, database_exists, export
from tests.rig.waiting import eventually

LINE = BEARING + '[machines.CV]\n[lines.L]\nmachines = ["EX-01", "CV"]'


@pytest.fixture
def afresh(influxdb):
    with closing(Influx(influxdb.url, f"afresh_{secrets.token_hex(4)}")) as client:
        yield client


@pytest.mark.parametrize("restart", [False, True])
def test_series_go_on_from_the_present_after_the_clock_is_put_right(new_pit, influx, afresh, restart):
    pit = new_pit(LINE, now=0)
    exporter = Exporter(pit.db, pit.folder, influx)
    pit.live(state(0, "operating"), state(0, "operating", "CV"), state(1, "down", "CV"))
    export(pit, influx, exporter)
    pit.live(state(72, "standby"), reading(72, 60))
    export(pit, influx, exporter)
    for when in (2.5, 5):
        pit.move(when)
        export(pit, influx, None if restart else exporter)
    export(pit, afresh)
    assert all_points(influx) == all_points(afresh)


def test_events_that_are_set_aside_leave_the_series(new_pit, influx, afresh, run, monkeypatch):
    pit = new_pit(LINE, now=0)
    monkeypatch.setattr("pitwatch._cli.quarantine.wall_clock", pit.clock)
    exporter = Exporter(pit.db, pit.folder, influx)
    pit.live(*failures(2, 1, 1), reading(4, 70))
    pit.live(state(72, "standby"), reading(72, 60), state(72, "down", "CV"), state(72, "down", "new"))
    export(pit, influx, exporter)
    pit.move(5)
    export(pit, influx, exporter)
    assert run("quarantine", "future", "--data", pit.folder).status == 0
    export(pit, influx, exporter)
    export(pit, afresh)
    assert all_points(influx) == all_points(afresh)


@pytest.mark.parametrize("behind_to", ["2001-01-01T00:00Z", 3])
def test_series_are_whole_again_after_a_clock_that_was_behind(new_pit, influx, behind_to):
    pit = new_pit(LINE, now=0)
    exporter = Exporter(pit.db, pit.folder, influx)
    pit.live(*failures(3, 1, 1), reading(6, 70))
    export(pit, influx, exporter)
    before = all_points(influx)
    for when in (behind_to, 6):
        pit.move(when)
        export(pit, influx, exporter)
    assert all_points(influx) == before


def test_only_the_minutes_that_a_wrong_clock_wrote_are_erased(serve, influx):
    service = serve("", now=24, influx=influx)

    def minutes():
        return [row["time"] for row in influx.query("SELECT faults FROM service")]

    def visit(when):
        service.clock.set(when)
        eventually(lambda: database_exists(influx) and at(when) in minutes(), f"{iso(at(when))} is written")

    for when in (24, 24 * 30, 25):
        visit(when)
    assert minutes() == [at(24), at(25)]
    visit(-1000)
    assert minutes() == [at(-1000), at(24), at(25)]

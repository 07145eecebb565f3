import pytest

from pitwatch._influx.exporter import Exporter
from tests.rig.events import at, state
from tests.rig.fleets import random_fleet
from tests.rig.series import export

NOW_H = 24 * 70 + 5
LATE_FAILURE = state(40.001, "down", "DZ-1", failure_mode="radio"), state(40.5, "operating", "DZ-1")


@pytest.fixture
def fleet(new_pit, influx):
    pit = new_pit(now=NOW_H)
    pit.send(*random_fleet(3, 150, NOW_H))
    exporter = Exporter(pit.db, pit.folder, influx)
    export(pit, influx, exporter)
    return pit, exporter


def risks_of(influx, machine):
    return influx.query(f"SELECT score, probability, on_sisters FROM risk WHERE machine = '{machine}'")


def assert_as_reported(pit, influx, machine, hours):
    points = {point["time"]: point for point in risks_of(influx, machine)}
    for hour in hours:
        risk = pit.report(hour - 0.001, hour, machine)["risk"]
        reported = {
            "score": risk["score"],
            "probability": risk["probability"],
            "on_sisters": risk["basis"]["on_sisters"],
        }
        assert points[at(hour)] == pytest.approx(reported | {"time": at(hour)}, rel=1e-9)


def test_past_series_are_pooled_as_reports_are(fleet, influx):
    pit, _ = fleet
    assert_as_reported(pit, influx, "DZ-0", [23, 24, 500, 24 * 60, 24 * 60 + 1, NOW_H])
    assert risks_of(influx, "DZ-0")[30]["on_sisters"] > 0


def test_a_late_event_redraws_only_its_own_machine_and_the_sisters_go_on_from_its_new_past(fleet, influx):
    pit, exporter = fleet
    before = risks_of(influx, "DZ-0")
    pit.send(*LATE_FAILURE)
    pit.move(NOW_H + 24)
    export(pit, influx, exporter)
    assert risks_of(influx, "DZ-0")[: len(before)] == before
    assert_as_reported(pit, influx, "DZ-0", [NOW_H + 1, NOW_H + 24])
    assert_as_reported(pit, influx, "DZ-1", [41, 500, NOW_H + 24])
    [radio] = influx.query("SELECT * FROM forecast WHERE machine = 'DZ-0' AND failure_mode = 'radio'")
    assert radio["on_sisters"] > 0.5

    exporter.rebuild(pit.sites, pit.clock())
    assert risks_of(influx, "DZ-0")[: len(before)] != before
    assert_as_reported(pit, influx, "DZ-0", [500, NOW_H])

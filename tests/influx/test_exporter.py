import secrets
from unittest.mock import Mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._influx.client import Influx
from pitwatch._influx.exporter import Exporter
from pitwatch._influx.protocol import tag_value
from pitwatch._monitor import history
from tests.rig.events import BEARING, at, failures, reading, state
from tests.rig.series import all_points, export

LINE = BEARING + '[machines.CV]\n[lines.L]\nmachines = ["EX-01", "CV"]'


def test_replayed_history_draws_past_trends_that_equal_reports(new_pit, influx):
    pit = new_pit(now=24 * 100)
    pit.send(*failures(40, 50, 3))
    export(pit, influx)
    for hour in (200, 1500, 2300):
        report = pit.report(hour - 168, hour)
        (week,) = influx.query(
            f"""SELECT * FROM availability WHERE "window" = '7d' AND time = {at(hour)}ms"""
        )
        assert week["operational"] == pytest.approx(report["availability"]["operational"])
        assert (week["failures"], week["mtbf_h"]) == pytest.approx((report["failures"], report["mtbf_h"]))
        (risk,) = influx.query(f"SELECT * FROM risk WHERE time = {at(hour)}ms")
        assert risk["score"] == pytest.approx(report["risk"]["score"])
    assert influx.query('SELECT sum("down") FROM "hours"')[0]["sum"] == 120


def test_a_late_event_takes_away_points_that_are_no_longer_true(pit, influx):
    exporter = Exporter(pit.db, pit.folder, influx)
    pit.send(state(0, "operating"), state(2, "down"), state(9, "operating"))
    export(pit, influx, exporter)
    pit.send(state(3, "repair", failure_mode="hoses"), state(4, "operating"))
    export(pit, influx, exporter)
    (failure,) = influx.query("SELECT * FROM failures")
    assert (failure["failure_mode"], failure["downtime_h"]) == ("hoses", 2)
    assert influx.query('SELECT sum("downtime") FROM "hours"')[0]["sum"] == 2


# Changes of state come in groups of three, a few seconds apart, every 45 minutes.
clustered_hours = st.integers(0, 60).map(lambda step: step // 3 * 0.75 + step % 3 / 1000)
any_event = st.one_of(
    st.builds(
        state,
        clustered_hours,
        st.sampled_from(["operating", "operating", "down", "waiting_crew", "preventive", "no_data"]),
        st.sampled_from(["EX-01", "EX-01", "CV"]),
        failure_mode=st.sampled_from([None, "drive/bearing", "hoses"]),
        valid_s=st.sampled_from([None, 2000]),
    ),
    st.builds(reading, st.integers(0, 30).map(lambda half: half / 2), st.sampled_from([60, 85, 110])),
)


@settings(max_examples=20)
@given(st.lists(any_event, min_size=4, max_size=14), st.booleans(), st.randoms())
def test_series_kept_up_event_by_event_equal_those_drawn_at_once(
    new_pit, influxdb, monkeypatch, events, in_time_order, dice
):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 2)
    stepwise, at_once = (Influx(influxdb.url, f"order_{secrets.token_hex(4)}") for _ in range(2))
    pit = new_pit(LINE, now=0)
    exporter = Exporter(pit.db, pit.folder, stepwise)
    if in_time_order:
        events = sorted(events, key=lambda event: event["time"])
    for event in events:
        pit.clock.now_ms = max(pit.clock.now_ms, at(event["time"])) + dice.choice([0, 1000, 90_000])
        pit.send(event)
        if dice.random() < 0.2:
            exporter = Exporter(pit.db, pit.folder, stepwise)
        export(pit, stepwise, exporter)
    pit.move(17.5)
    export(pit, stepwise, exporter)
    export(pit, at_once)
    assert all_points(stepwise) == all_points(at_once)
    for client in (stepwise, at_once):
        client.query(f"DROP DATABASE {client.database}")


def test_whole_and_fractional_readings_are_both_floats(pit, influx):
    pit.send(reading(1, 90.5), reading(2, 90), reading(3, 1e-7), reading(4, 1e22))
    export(pit, influx)
    assert [point["value"] for point in influx.query("SELECT value FROM readings")] == [90.5, 90, 1e-7, 1e22]


@pytest.mark.parametrize("name", ["a b,c=d", 'it\'s "x"', "ends\\", "x'; DROP DATABASE y; --", "Дробилка/1"])
def test_names_stay_text_through_writes_and_revisions(pit, influx, name):
    exporter = Exporter(pit.db, pit.folder, influx)
    pit.send(state(1, "down", name, reason=f"{name}\nline two"), state(5, "operating", name))
    export(pit, influx, exporter)
    pit.send(state(2, "repair", name, failure_mode=name))
    export(pit, influx, exporter)
    (failure,) = influx.query("SELECT * FROM failures")
    assert failure["machine"] == failure["failure_mode"] == tag_value(name)
    assert influx.query("SELECT reason FROM state LIMIT 1")[0]["reason"] == f"{name} line two"


def test_a_changed_site_file_redraws_history_and_removes_lines(new_pit, influx):
    pit = new_pit(LINE)
    pit.send(state(0, "operating"), state(1, "down", reason="BLAST"), state(2, "operating"))
    export(pit, influx)
    assert influx.query("SELECT * FROM line_failures")
    pit.use('reasons.BLAST = "delay"')
    export(pit, influx)
    assert influx.query("SELECT * FROM failures, line_failures, line_state") == []


def test_a_database_that_was_dropped_is_filled_again(pit, influx):
    pit.send(*failures(2, 8, 1), reading(1, 5))
    export(pit, influx)
    before = all_points(influx)
    influx.query(f"DROP DATABASE {influx.database}")
    export(pit, influx)
    assert all_points(influx) == before


def test_rebuild_puts_right_what_was_changed_by_hand(new_pit, influx, run, monkeypatch):
    pit = new_pit(LINE)
    monkeypatch.setattr("pitwatch._cli.operations.wall_clock", pit.clock)
    pit.send(*failures(2, 8, 1), reading(1, 5))
    export(pit, influx)
    before = all_points(influx)
    influx.query("DROP MEASUREMENT readings")
    influx.write([f"failures,site=pit,machine=EX-01,failure_mode=bogus count=1 {at(-500)}"])
    target = ("--influx", influx.url, "--influx-database", influx.database)
    ran = run("rebuild", "--data", pit.folder, *target, "--json")
    assert ran.json["points"] > 100
    assert all_points(influx) == before


def test_revising_one_machine_leaves_the_series_of_another(new_pit, influx):
    """The last of these events can make InfluxDB 1.6 lose the whole measurement from its index."""
    pit = new_pit(LINE, now=13)
    exporter = Exporter(pit.db, pit.folder, influx)
    for event in (
        state(10, "no_data", "CV", valid_s=2000),
        state(5, "down", failure_mode="drive/bearing"),
        reading(12.5, 85),
        state(8.5, "preventive", "CV", failure_mode="drive/bearing", valid_s=2000),
        state(4, "down", failure_mode="hoses"),
        reading(10, 85),
        state(5.5, "no_data", "CV"),
    ):
        pit.send(event)
        export(pit, influx, exporter)
    assert {point["machine"] for point in influx.query("SELECT * FROM forecast")} == {"CV", "EX-01"}


def test_events_that_leave_no_point_behind_cost_no_delete(new_pit, influx, monkeypatch):
    pit = new_pit(LINE, now=9.9)
    query = Mock(wraps=influx.query)
    monkeypatch.setattr(influx, "query", query)
    exporter = Exporter(pit.db, pit.folder, influx)
    for second, name in enumerate(["operating", "down", "repair", "operating", "down"]):
        pit.send(state(9.5 + second / 3600, name))
        export(pit, influx, exporter)
    statements = [call.args[0] for call in query.call_args_list]
    assert [statement for statement in statements if statement.startswith("DELETE")] == []
    assert len(query("SELECT * FROM failures")) == 2


def test_a_lines_old_failure_is_not_drawn_again_from_its_middle(new_pit, influx):
    """Each export reads about 25 hours back, so sooner or later it starts in the middle of every stop."""
    pit = new_pit(LINE, now=26)
    pit.send(state(0, "operating", "CV"), state(0, "operating"), state(1.2, "down"), state(1.6, "operating"))
    exporter = Exporter(pit.db, pit.folder, influx)
    for tenth in range(8):
        pit.clock.set(26 + tenth / 10)
        export(pit, influx, exporter)
    assert [point["time"] for point in influx.query("SELECT * FROM line_failures")] == [at(1.2)]


TWO_MODES = [
    state(1, "repair", failure_mode="drive"),
    state(11, "waiting_crew", failure_mode="alarm"),
    state(12, "operating"),
]


def failure_fields(influx):
    points = influx.query("SELECT * FROM failures")
    return {
        point["failure_mode"]: (point["count"], point["downtime_h"], point["repair_h"]) for point in points
    }


def test_each_mode_of_a_stoppage_has_a_point_with_its_own_hours(pit, influx):
    pit.send(*TWO_MODES)
    export(pit, influx)
    assert failure_fields(influx) == {"drive": (1, 10, 10), "alarm": (0, 1, 0)}


def test_series_that_the_last_release_wrote_are_replaced_after_an_upgrade(pit, influx):
    pit.send(*TWO_MODES, state(15, "down", failure_mode="tyre"), state(16, "operating"))
    export(pit, influx)
    right = failure_fields(influx)
    influx.query("DELETE FROM failures")
    tags = "machine=EX-01,simulated=false,site=pit,failure_mode=alarm"
    influx.write([f"failures,{tags} count=1,downtime_h=11,repair_h=10 {at(1)}"])
    pit.db.execute("UPDATE export_subjects SET settings = ?", (pit.sites.digest("pit"),))
    export(pit, influx)
    assert failure_fields(influx) == right

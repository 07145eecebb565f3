"""A limit that applies only in some states, such as an engine's lowest oil pressure."""

import pytest

from pitwatch._analysis.rehearsal import rehearse
from pitwatch._store.records import machine_keys
from tests.rig.events import at, reading, state

SAM = '\n[notify]\nescalate_after_s = 1e6\ncontacts.sam.urls = ["env:X"]\n'
TRUCK = """
alerts = { silent_machine.enabled = false, silent_gateway.enabled = false }
[machines.EX-01]
modes.engine = { occurrence = "E", severity = "D", detection = "D" }
signals.oil = { unit = "kPa", danger_below = 100, states = ["operating", "delay"], modes = ["engine"] }
"""
ONLY_OPERATING = TRUCK.replace('"operating", "delay"', '"operating"')


def oil(when, value):
    return reading(when, value, signal="oil")


def first_lines(pit):
    return [(message.event, message.body["text"].partition("\n")[0]) for message in pit.messages()]


@pytest.mark.parametrize("parked", ["standby", "unscheduled", "preventive", "down"])
def test_a_parked_trucks_oil_pressure_is_no_danger(new_pit, parked):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(state(0, "operating"), oil(0, 400), state(1, parked), oil(1, 0))
    pit.restart()
    pit.run_until(2.5)
    assert [alert.message for alert in pit.alerts() if "oil" in alert.message] == []
    assert not pit.present().risk.mode("engine").past_danger


def test_nor_is_it_once_the_parked_truck_falls_silent(new_pit):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(state(0, "standby", valid_s=180), oil(0, 0), oil(1, 0))
    pit.restart()
    pit.run_until(3)
    assert pit.alerts() == []


def test_nor_is_it_at_start_up_before_a_new_reading_has_come(new_pit):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(state(0, "standby"), oil(0, 0), state(1, "operating"))
    pit.run_until("01:05", step_h=1 / 120)
    pit.live(oil("01:05", 400))
    pit.run_until(2)
    assert pit.alerts() == []


def test_nor_is_it_when_the_reading_arrives_before_the_state_does(new_pit):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(state(0, "operating"), oil(0, 400), oil("01:00:02", 0))
    pit.move("01:00:10")
    pit.send(state(1, "standby"))
    pit.run_until(2)
    assert pit.alerts() == []


def test_a_pressure_that_stays_at_nothing_after_start_up_is_a_danger(new_pit):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(state(0, "standby"), oil(0.95, 0), state(1, "operating"))
    pit.run_until("01:11", step_h=1 / 60)
    (page,) = pit.pages()
    assert page.priority == "danger"
    assert "The machine started 11 min ago, and no newer reading has come." in page.body["text"]


@pytest.mark.parametrize("before", [[], [state(0, "delay")], [state(0, "operating", valid_s=60)]])
def test_a_low_pressure_is_a_danger_unless_the_machine_is_known_not_to_run(new_pit, before):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(*before, oil(1, 20))
    pit.run_until(1.1, step_h=1 / 60)
    assert first_lines(pit) == [("raised", "EX-01 oil is at 20 kPa, below its danger limit of 100.")]


def test_silence_does_not_clear_a_danger_and_parking_does(new_pit):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(state(0, "operating", valid_s=180), oil(0, 20))
    pit.run_until(5)
    pit.restart()
    pit.run_until(6)
    assert [event for event, _ in first_lines(pit)] == ["raised"]
    pit.live(state(6, "standby"))
    all_clear = (
        "EX-01 oil is at 20 kPa, but its limits do not apply now: the machine is on standby, and able to run."
    )
    assert first_lines(pit)[1:] == [("cleared", all_clear)]


@pytest.mark.parametrize("together", [False, True], ids=["one by one", "in one message"])
def test_the_reading_that_stopped_the_machine_is_told(new_pit, together):
    pit = new_pit(TRUCK + SAM, now=0)
    pit.live(state(0, "operating"), oil(0, 400))
    trip = [oil("01:00:00", 20), state("01:00:02", "down"), oil("01:00:04", 0)]
    if together:
        pit.move("01:00:05")
        pit.send(*trip)
    else:
        pit.live(*trip)
    pit.run_until(1.1, step_h=1 / 60)
    pit.restart()
    pit.run_until(1.5)
    (page,) = [page for page in pit.pages() if page.priority == "danger"]
    assert page.body["text"].startswith(
        "EX-01 oil is at 20 kPa, below its danger limit of 100. "
        "That was its last reading before the machine broke down."
    )
    assert pit.alert("signal_limit").state == "unacknowledged"


def test_a_short_delay_in_which_the_limit_does_not_apply_does_not_clear_a_danger(new_pit):
    pit = new_pit(ONLY_OPERATING.replace(', modes = ["engine"]', "") + SAM, now=0)
    pit.live(state(0, "operating"), oil(0, 20), state(1, "delay"), state(1.05, "operating"))
    pit.run_until(2, step_h=1 / 60)
    assert [event for event, _ in first_lines(pit)] == ["raised"]


def test_a_falling_pressure_is_a_trend_although_the_truck_was_parked_meanwhile(new_pit):
    pit = new_pit(TRUCK + SAM, now=0)
    for step in range(36):
        is_parked = step % 6 == 2
        pit.live(state(step / 6, "standby" if is_parked else "operating"))
        pit.live(oil(step / 6, 0 if is_parked else 400 - 8 * step))
    assert [page.rule for page in pit.pages()] == ["signal_trend"]


def test_a_rehearsal_counts_the_same_readings(new_pit):
    pit = new_pit(TRUCK, now=10)
    pit.send(state(0, "standby"), oil(0, 0), state(2, "operating"), oil(2.05, 400), state(3, "standby"))
    pit.send(oil(3, 0), state(5, "operating"), oil(5.05, 0))
    rehearsed = rehearse(pit.db, pit.sites, machine_keys(pit.db, pit.sites), at(0), at("05:15")).alerts
    raised = {(alert.rule, alert.raised_ms) for alert in rehearsed.changed.values()}
    assert raised == {("risk_level", at("05:10")), ("signal_limit", at("05:10"))}

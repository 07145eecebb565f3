"""A sensor that has stopped or is stuck, and the many sensors that only seem to be."""

import math
import random

import pytest

from pitwatch._intake.messages import Message
from pitwatch._time import HOUR
from pitwatch_edge.events import Status
from tests.rig.events import at, reading, state

SAM = '\n[notify]\nescalate_after_s = 1e7\ncontacts.sam.urls = ["env:X"]\n'
TEMP = 'machines.EX-01.signals.temp = { unit = "°C", warning_above = 100 }\n'
SHAKE = "machines.EX-01.signals.shake = { warning_above = 100 }\n"
SENSOR_RULES = ("silent_signal", "stuck_signal")


def wavering(minute):
    return round(60 + 3 * math.sin(minute / 7), 1)


def work(pit, from_h, until_h, value=None, state_at=None, signals=("temp",), every_min=10):
    """The gateway keeps sending the machine's state, and a reading whenever `value` gives one."""
    for minute in range(round(from_h * 60), round(until_h * 60), every_min):
        hour = minute / 60
        events = [state(hour, state_at(hour) if state_at else "operating")]
        if value and (number := value(minute)) is not None:
            events += [reading(hour, number, signal=signal) for signal in signals]
        pit.clock.set(hour)
        pit.send(*events)
        pit.refresh()


def sensor_pages(pit):
    return [(page.rule, (page.time_ms - at(0)) / HOUR) for page in pit.pages() if page.rule in SENSOR_RULES]


def day_shift(hour):
    return "operating" if hour % 24 < 8 else "standby"


def test_a_sensor_that_stops_at_a_normal_value_is_told_with_the_gateways_problem(new_pit):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 0.5, lambda minute: 61, every_min=1)
    pit.take([Message("pit", "gw", b"", status=Status(online=True, problems=["source plc: no answer"]))])
    pit.refresh()
    pit.restart()
    work(pit, 0.5, 2, every_min=1)
    (page,) = pit.pages()
    assert page.body["text"].startswith(
        "EX-01 temp is no longer watched: it has had no reading for 55 min. The last was 61 °C. "
        "Gateway gw reports: source plc: no answer. Check the sensor and its cable."
    )
    work(pit, 2, 2.1, lambda minute: 105, every_min=1)
    assert pit.alert("silent_signal").message == (
        "EX-01 has readings again, and temp is at 105 °C, above its warning limit of 100."
    )


def test_a_sensor_that_sent_only_a_few_readings_is_missed_after_a_day(new_pit):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 3, wavering, every_min=60)
    work(pit, 3, 20, every_min=30)
    pit.restart()
    work(pit, 20, 48, every_min=30)
    assert sensor_pages(pit) == [("silent_signal", 29.5)]


def test_a_silent_sensor_stays_silent_through_parking_and_a_restart(new_pit):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 2, wavering)
    work(pit, 2, 40, state_at=day_shift, every_min=30)
    pit.restart()
    work(pit, 40, 50, state_at=day_shift, every_min=30)
    assert pit.notifications() == [("sam", "raised", "silent_signal")]


def test_sensors_that_stop_together_make_one_page_and_a_later_one_its_own(new_pit):
    pit = new_pit(TEMP + SHAKE + SHAKE.replace("shake", "flow") + SAM, now=0)
    work(pit, 0, 1, wavering, signals=("temp", "shake", "flow"))
    work(pit, 1, 3, wavering, signals=("flow",))
    work(pit, 3, 5)
    assert len(pit.alerts("silent_signal")) == 3
    together, later = pit.pages()
    assert "Readings of shake stopped at about the same time." in together.body["text"]
    assert later.body["alert"]["signal"] == "flow"


def on_change(seed):
    dice = random.Random(seed)
    return lambda minute: dice.uniform(50, 70) if minute == 0 or dice.random() < 0.15 else None


@pytest.mark.parametrize(
    ("value", "state_at"),
    [
        pytest.param(
            lambda minute: wavering(minute) if minute % 1440 < 480 else None, day_shift, id="off parked"
        ),
        pytest.param(lambda minute: None if minute % 720 else wavering(minute), None, id="once a shift"),
        pytest.param(lambda minute: None if minute % 1440 else wavering(minute), None, id="once a day"),
        pytest.param(on_change(1), None, id="on change"),
        pytest.param(lambda minute: 24, None, id="constant"),
        pytest.param(lambda minute: minute // 20 % 2 if minute < 600 else 1, None, id="on or off"),
        pytest.param(lambda minute: min(88, 20 + minute // 3), None, id="warms up to a thermostat"),
        pytest.param(lambda minute: wavering(minute) if minute % 1440 < 480 else 0, day_shift, id="0 parked"),
    ],
)
def test_a_healthy_sensor_raises_nothing(new_pit, value, state_at):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 40, value, state_at, every_min=20)
    pit.restart()
    work(pit, 40, 76, value, state_at, every_min=20)
    assert [alert.message for alert in pit.alerts() if alert.rule in SENSOR_RULES] == []


def test_a_dead_gateway_is_not_also_a_silent_sensor_even_in_the_minutes_after_it_returns(new_pit):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 2, wavering)
    pit.run_until(30, step_h=1)
    work(pit, 30, 30.2, every_min=1)
    work(pit, 30.2, 31, wavering, every_min=2)
    assert [alert.rule for alert in pit.alerts()] == ["silent_gateway"]


def test_a_machine_with_no_data_is_not_also_a_silent_sensor(new_pit):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 2, wavering)
    work(pit, 2, 6, state_at=lambda hour: "no_data")
    assert [alert.rule for alert in pit.alerts()] == ["silent_machine"]


def test_an_outage_does_not_slow_the_next_alert(new_pit):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 2, wavering)
    work(pit, 12, 13, wavering)
    work(pit, 13, 15)
    assert [rule for rule, _ in sensor_pages(pit)] == ["silent_signal"]


def test_a_signal_that_comes_only_from_imports_is_not_expected(new_pit, run, sheet):
    pit = new_pit(TEMP + SAM, now=1)
    rows = "".join(f"2026-03-02T00:{minute}0Z,6{minute}\n" for minute in range(6))
    run("import", sheet("time,temp\n" + rows), "--machine", "EX-01", "--data", pit.folder)
    work(pit, 1, 40, every_min=60)
    assert "temp" in pit.present().readings
    assert pit.alerts() == []


def test_signals_that_were_never_read_make_one_page_after_a_day(new_pit):
    pit = new_pit(TEMP + SHAKE + SAM, now=0)
    work(pit, 0, 12, wavering, day_shift, signals=("tmep",), every_min=30)
    pit.restart()
    work(pit, 12, 30, wavering, day_shift, signals=("tmep",), every_min=30)
    assert sensor_pages(pit) == [("silent_signal", 24.5)]
    assert (
        pit.pages()[0]
        .body["text"]
        .startswith(
            "EX-01 temp is not watched: it has limits, but has never been read. The same goes for shake."
        )
    )


def test_a_signal_of_a_machine_that_has_never_run_is_not_expected(new_pit):
    pit = new_pit(TEMP + SAM, now=0)
    work(pit, 0, 50, state_at=lambda hour: "standby", every_min=60)
    work(pit, 50, 50.2)
    assert pit.alerts() == []


def test_sensors_that_freeze_make_one_page_which_stands_until_they_move(new_pit):
    pit = new_pit(TEMP + SHAKE + SAM, now=0)
    both = ("temp", "shake")
    work(pit, 0, 3, wavering, signals=both)
    work(pit, 3, 30, lambda minute: 61.5, signals=both)
    pit.restart()
    work(pit, 30, 31, lambda minute: 61.5, signals=both)
    assert sensor_pages(pit) == [("stuck_signal", 7)]
    assert (
        pit.pages()[0]
        .body["text"]
        .startswith(
            "EX-01 temp has not moved from 61.5 °C for 4 h. It used to vary, so its sensor may be stuck. "
            "The same goes for shake."
        )
    )
    work(pit, 31, 32, wavering, signals=both)
    assert pit.notifications() == [("sam", "raised", "stuck_signal"), ("sam", "cleared", "stuck_signal")]


@pytest.mark.parametrize(("then", "rule"), [(None, "silent_signal"), (lambda _: 47.31, "stuck_signal")])
def test_readings_that_came_in_one_backlog_count_as_the_signals_past(new_pit, then, rule):
    pit = new_pit(TEMP + SAM, now=2)
    pit.send(state(0, "operating"), *(reading(minute / 60, wavering(minute)) for minute in range(0, 120, 4)))
    work(pit, 2, 7, then, every_min=4)
    assert [paged_rule for paged_rule, _ in sensor_pages(pit)] == [rule]

"""What a supervisor reads when an alert is raised, and when it ends."""

import re

import pytest

from pitwatch._monitor.signals import value_text
from pitwatch._site.machines import Signal
from tests.rig.events import BEARING, failures, reading, state
from tests.rig.pit import sites_of

SAM = '\n[notify]\nescalate_after_s = 1e6\ncontacts.sam.urls = ["env:X"]\n'
CONVEYOR = """
[machines.CV-2]
modes."drive/bearing".action = "Stop the belt and check the grease."
signals.drive_bearing_temp = { unit = "°C", danger_above = 95, modes = ["drive/bearing"] }
"""
LABELLED = CONVEYOR.replace("{ unit", '{ label = "drive bearing", unit')


def first_lines(pit, event):
    return [message.body["text"].partition("\n")[0] for message in pit.messages() if message.event == event]


@pytest.mark.parametrize(("site", "label"), [(LABELLED, "drive bearing"), (CONVEYOR, "drive bearing temp")])
def test_a_hot_bearing_is_told_in_plain_words_with_the_scores_kept_apart(new_pit, site, label):
    pit = new_pit(site + SAM, now=0)
    pit.live(reading(0, 101.23457, "CV-2", "drive_bearing_temp"))
    assert first_lines(pit, "raised") == [
        f"CV-2 {label} is at 101 °C, above its danger limit of 95. Stop the belt and check the grease."
    ]
    assert f"occurrence 9.5 ({label} is 101 °C, past" in pit.pages()[0].body["alert"]["explanation"]


def test_a_label_changes_no_figure():
    assert sites_of(LABELLED).digest("pit") == sites_of(CONVEYOR).digest("pit")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (101.23457, "101"),
        (95.04, "95.04"),
        (94.9999, "94.9999"),
        (95.0, "95"),
        (1_234_567.8, "1,234,568"),
        (0.000012345, "0.0000123"),
        (-0.0, "0"),
        (-40.26, "-40.3"),
        (3.4028e38, "3.4e+38"),
    ],
)
def test_a_value_is_rounded_but_never_across_or_onto_a_limit(value, text):
    assert value_text(Signal(danger_above=95), value) == text


def test_an_old_reading_is_given_with_its_age(new_pit):
    pit = new_pit(BEARING, now=0)
    pit.live(reading(0, 90))
    pit.run_until(3)
    assert pit.alert("signal_limit").message.endswith("limit of 80. That reading is 3 h old.")


@pytest.mark.parametrize(
    ("value", "all_clear"),
    [
        (72, "EX-01 is now at low risk of a failure, and temp is at 72 °C."),
        (90, "EX-01 temp is at 90 °C, above its warning limit of 80."),
    ],
)
def test_the_end_of_a_risk_alert_says_whether_the_bearing_is_still_hot(new_pit, value, all_clear):
    pit = new_pit(BEARING + SAM, now=0)
    pit.live(reading(0, 110), reading(1, value))
    assert first_lines(pit, "cleared") == [all_clear]


def test_the_end_of_a_limit_alert_gives_the_present_value(new_pit):
    pit = new_pit(BEARING + SAM, now=0)
    pit.live(reading(0, 90), reading(1, 75), reading(1.1, 72))
    pit.run_until(1.2)
    assert first_lines(pit, "cleared") == ["EX-01 temp is back at 72 °C."]


@pytest.mark.parametrize(
    ("after", "all_clear"),
    [
        ([state(3, "operating")], "is running again"),
        ([state(3, "standby")], "is on standby, and able to run"),
        ([state(3, "operating"), state(3.01, "preventive")], "is in planned maintenance"),
        ([state(3, "operating"), state(3.05, "down")], "has been down for 3 min"),
    ],
)
def test_the_end_of_a_long_stop_says_what_the_machine_is_doing(new_pit, after, all_clear):
    pit = new_pit("alerts.risk_level.enabled = false" + SAM, now=0)
    pit.live(state(0, "waiting_parts", failure_mode="belt/tear", reason="B-7"))
    pit.run_until(3)
    pit.live(*after)
    pit.move(3.1)
    assert first_lines(pit, "raised") == [
        "EX-01 has been down for 2.2 h (belt/tear). It is waiting for parts. The reason given is B-7."
    ]
    assert first_lines(pit, "cleared") == [f"EX-01 {all_clear}."]


def test_no_message_of_a_bad_fortnight_has_scores_or_two_chances(new_pit):
    pit = new_pit(BEARING + SAM, now=0)
    events = failures(8, 6, 12) + [reading(150 + step / 6, 60 + step) for step in range(50)]
    for event in [*events, reading(160, 60), state(330, "operating")]:
        pit.run_until(event["time"], step_h=1)
        pit.live(event)
    pit.run_until(332)
    texts = [alert.raised_message for alert in pit.alerts()] + [alert.message for alert in pit.alerts()]
    texts += first_lines(pit, "raised") + first_lines(pit, "cleared")
    assert len({alert.rule for alert in pit.alerts()}) >= 6
    for text in texts:
        assert not re.search(r"occurrence|severity|detection|score|_|\d\.\d\d|no longer meets", text), text
        assert text.count("chance") <= 1, text

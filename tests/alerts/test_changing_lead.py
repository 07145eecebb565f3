"""The failure mode with most hours can change while a stop lasts. That must not clear or repeat an alert."""

from tests.alerts.timelines import SAM, trail
from tests.rig.events import state

QUIET = (
    "alerts.silent_gateway.enabled = false\nnotify.escalate_after_s = 1e6\nnotify.repeat_after_s = 1\n" + SAM
)
# The risk is high while the drive has the failure, and low while the door has it.
MODES = """
risk.longest_repair_h = 1
machines.EX-01.modes.drive = { occurrence = 1, severity = 1, detection = 10 }
machines.EX-01.modes.door = { occurrence = 1, severity = 1, detection = 1 }
"""


def take_turns(pit, start_h):
    """Two modes overtake each other four times in one stop, which then ends."""
    for after_h, mode in [(0, "drive"), (1, "door"), (3, "drive"), (5, "door"), (7, "drive")]:
        pit.live(state(start_h + after_h, "down", failure_mode=mode))
        pit.run_until(start_h + after_h + (2 if after_h else 1))
    pit.live(state(start_h + 9, "operating"))


def changes(pit, rule):
    events = [event for alert in pit.alerts(rule) for event in trail(pit, alert.id)]
    return [event for event in events if event in ("raised", "raised again", "eased", "cleared")]


def test_a_risk_that_a_stop_raised_stands_while_its_modes_take_turns(new_pit):
    pit = new_pit(QUIET + MODES, now=0)
    pit.live(state(0, "operating"))
    take_turns(pit, 50)
    assert changes(pit, "risk_level") == changes(pit, "long_stop") == ["raised"]
    assert [page.priority for page in pit.pages()] == ["warning", "danger"]


def test_a_repeated_failure_is_raised_once_and_clears_when_the_stop_ends(new_pit):
    pit = new_pit(QUIET + "alerts.risk_level.enabled = false", now=0)
    pit.live(state(0, "operating"), state(20, "down", failure_mode="drive"), state(21, "operating"))
    take_turns(pit, 23)
    pit.run_until(33)
    assert changes(pit, "repeat_failure") == ["raised", "cleared"]


def test_a_repeated_failure_that_takes_the_lead_with_no_new_event_is_told(new_pit):
    pit = new_pit(QUIET + "alerts.risk_level.enabled = false", now=0)
    pit.live(state(0, "operating"), state(20, "down", failure_mode="drive"), state(21, "operating"))
    pit.live(state(23, "down", failure_mode="door"), state(23.2, "down", failure_mode="drive"))
    pit.run_until(24)
    assert [page.rule for page in pit.pages()] == ["repeat_failure"]

import pytest

from pitwatch import InputError
from pitwatch._alerts.actions import Action
from pitwatch._store.alerts import audit_trail
from pitwatch._time import SECOND
from tests.rig.events import at, reading

SITE = """
machines.EX-01.signals.temp = { warning_above = 80, danger_above = 100 }
alerts.signal_limit = { on_delay_s = 0, off_delay_s = 0 }
alerts.signal_trend.enabled = false
[notify.contacts]
day = { urls = ["env:X"], shifts = ["day"] }
night = { urls = ["env:X"], shifts = ["night"] }
boss = { urls = ["env:X"], level = 1 }
"""


@pytest.fixture
def hot_pit(new_pit):
    """A site whose excavator has had an open temperature warning since 08:00."""
    pit = new_pit(SITE, now=8)
    pit.live(reading(8, 90))
    return pit


def notified(pit):
    """Who has been sent a message so far, and about which step of the alert."""
    return [(contact, event) for contact, event, _rule in pit.notifications()]


def test_what_nobody_acknowledges_escalates_once_through_a_restart(hot_pit):
    hot_pit.move("08:14")
    hot_pit.restart()
    assert notified(hot_pit) == [("day", "raised")]
    hot_pit.run_until(12)
    assert notified(hot_pit) == [("day", "raised"), ("boss", "escalated")]


def test_an_acknowledgement_stops_escalation_and_a_worse_level_alarms_again(hot_pit):
    hot_pit.move("08:05")
    alert = hot_pit.act("acknowledged")
    assert (alert.state, alert.acknowledged_by, alert.acknowledged_ms) == ("acknowledged", "Sam", at("08:05"))
    hot_pit.run_until(19)
    hot_pit.live(reading(19, 101))
    assert notified(hot_pit) == [("day", "raised"), ("night", "worsened")]
    assert hot_pit.alerts()[0].state == "unacknowledged"
    assert [(step.event, step.author) for step in audit_trail(hot_pit.db, 1)] == [
        ("raised", None),
        ("acknowledged", "Sam"),
        ("worsened", None),
    ]


def test_a_shelved_alert_returns_on_time_through_a_restart(hot_pit):
    hot_pit.act("shelved", for_ms=180 * SECOND)
    hot_pit.restart()
    states = []
    for when in ("08:02:59", "08:03:00"):
        hot_pit.move(when)
        states.append(hot_pit.alerts()[0].state)
    assert states == ["shelved", "unacknowledged"]
    assert notified(hot_pit)[-1] == ("day", "returned")


def test_an_alert_that_clears_waits_to_be_acknowledged(hot_pit):
    hot_pit.live(reading("08:01", 60))
    assert hot_pit.alerts()[0].state == "cleared_unacknowledged"
    assert hot_pit.act("acknowledged").state == "cleared"
    with pytest.raises(InputError, match="is over"):
        hot_pit.engine.alerter.act(1, Action("acknowledged", "Sam"), 0)


@pytest.mark.parametrize("answered", [False, True])
def test_a_condition_that_comes_and_goes_is_told_once(hot_pit, answered):
    for minute in range(1, 13):
        is_cooling = minute % 2 == 1
        if answered and is_cooling:
            hot_pit.act("acknowledged")
        hot_pit.live(reading(8 + minute / 60, 60 if is_cooling else 90))
    assert notified(hot_pit) == [("day", "raised"), ("day", "cleared")]


def test_out_of_service_is_silent_whatever_happens_until_it_is_returned(hot_pit):
    hot_pit.act("out of service")
    hot_pit.live(reading(9, 60), reading(10, 150))
    hot_pit.restart()
    hot_pit.run_until(12)
    assert [alert.state for alert in hot_pit.alerts()] == ["out_of_service"]
    assert notified(hot_pit) == [("day", "raised"), ("day", "cleared")]
    assert hot_pit.act("returned").state == "unacknowledged"
    assert notified(hot_pit)[-1] == ("day", "returned")

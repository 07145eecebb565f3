"""What a rise or a fall does to an alert that is held, answered, or under a wrong clock."""

from pitwatch._time import HOUR, iso
from tests.alerts.timelines import PROMPT, SAM, SIGNAL
from tests.rig.events import BEARING, at, reading, state


def test_an_alert_that_was_once_told_still_needs_an_answer_when_another_speaks_for_it(new_pit):
    pit = new_pit(BEARING, now=0)
    for hour, value in enumerate((90, 150, 60)):
        pit.live(reading(hour, value))
        pit.run_until(hour + 0.5)
    assert pit.alert("signal_limit").state == "cleared_unacknowledged"


def test_a_risk_that_passes_from_a_high_signal_to_a_low_one_is_not_news_twice(new_pit):
    site = """machines.EX-01.modes.m = {}
    machines.EX-01.signals.oil = { danger_below = 10, modes = ["m"] }
    machines.EX-01.signals.temp = { danger_above = 100, modes = ["m"] }
    """
    pit = new_pit(site + SAM, now=0)
    pit.live(reading(0, 150), reading(0.5, 0, signal="oil"), reading(0.5, 60))
    pit.run_until(1)
    assert [page.rule for page in pit.pages() if "oil" in page.body["title"]] == ["signal_limit"]


def test_a_shelf_that_is_over_does_not_keep_a_worse_alert_acknowledged(new_pit):
    pit = new_pit(PROMPT, now=0)
    pit.live(reading(0, 105))
    pit.act("shelved", for_ms=HOUR)
    pit.act("returned")
    pit.act("acknowledged")
    pit.live(reading(0.1, 90), reading(0.2, 105))
    assert pit.alert("signal_limit").state == "unacknowledged"


def test_an_alert_that_worsens_out_of_service_still_says_who_silenced_it(new_pit):
    pit = new_pit(PROMPT, now=0)
    pit.live(reading(0, 90))
    pit.act("out of service", author="Ann")
    pit.live(reading(1, 105))
    assert [hold.reason for hold in pit.alert("signal_limit").holds] == ["Ann took it out of service"]


def test_an_import_that_worsens_an_easing_alert_is_history(new_pit, run, sheet):
    pit = new_pit(SIGNAL + SAM, now=0)
    pit.live(reading(0, 90), reading(0.1, 90), reading(0.2, 60))
    log = sheet(f"time,machine,temp\n{iso(at(0.21))},EX-01,150\n")
    run("import", log, "--kind", "readings", "--data", pit.folder)
    pit.move(0.21)
    pit.move(0.23)
    assert (pit.alert("signal_limit").priority_name, len(pit.pages())) == ("danger", 1)


def test_an_on_delay_and_an_acknowledgement_survive_a_clock_that_is_put_back(new_pit):
    pit = new_pit(SIGNAL, now=0)
    pit.live(reading(0, 90), reading(0.1, 90))
    pit.clock.set(720)
    pit.act("acknowledged")
    pit.move(1)
    pit.move(1.1)
    assert pit.alert("signal_limit").acknowledged_ms == at(1)

    pit.clock.set(720)
    pit.send(reading(1.2, 150))
    pit.move(2)
    pit.move(2.01)
    assert pit.alert("signal_limit").priority_name == "danger"


def test_while_the_clock_may_be_behind_an_alert_can_rise_but_not_ease(new_pit):
    pit = new_pit(PROMPT + "alerts.risk_level.enabled = false", now=0)
    pit.live(state(0, "down"), reading(0, 90), reading(30, 150), state(30, "operating"))
    pit.run_until(31)
    pit.move(3)
    pit.move(3.1)
    assert pit.alert("signal_limit").priority_name == "danger"
    assert not pit.alert("long_stop").cleared_ms

"""Ordinary situations at a mine in which a page is due, and could easily be lost."""

import pytest

from pitwatch._intake.messages import Message
from pitwatch._time import HOUR, MINUTE
from pitwatch_edge.events import Status
from tests.rig.events import BEARING, at, reading, state

SAM = '\n[notify.contacts.sam]\nurls = ["env:X"]\n'
LIMITS = "machines.EX-01.signals.temp = { warning_above = 80, danger_above = 100 }\n"
LINE = """
machines.CV.modes."belt/tear".detection = "E"
machines.CR.modes."motor/burnt".detection = "E"
lines.L.machines = ["CV", "CR"]
"""


def paged(pit):
    return [(page.machine, page.rule) for page in pit.pages()]


def heartbeats(pit, machines, from_h, until_h):
    """The gateway is alive, and says every two minutes that these machines are operating."""
    for minute in range(round(from_h * 60), round(until_h * 60), 2):
        pit.move(minute / 60)
        pit.take([Message("pit", "gw", b"", status=Status(online=True))])
        if machines:
            pit.send(*(state(minute / 60, "operating", name, valid_s=180) for name in machines))


def test_a_gateway_that_dies_after_one_of_its_machines_lost_a_cable_is_told(new_pit):
    pit = new_pit(SAM, now=0)
    heartbeats(pit, "abcdef", 0, 0.2)
    heartbeats(pit, "bcdef", 0.2, 1)
    pit.act("acknowledged")
    pit.run_until(72, step_h=1)
    assert paged(pit) == [("a", "silent_machine"), ("gw", "silent_gateway")]


def test_a_second_cable_that_is_lost_later_is_told_by_itself(new_pit):
    pit = new_pit(SAM, now=0)
    heartbeats(pit, "abc", 0, 0.2)
    heartbeats(pit, "bc", 0.2, 0.5)
    heartbeats(pit, "c", 0.5, 1)
    assert paged(pit) == [("a", "silent_machine"), ("b", "silent_machine")]


def test_when_the_first_of_several_silent_machines_returns_the_next_is_told(new_pit):
    pit = new_pit(SAM, now=0)
    heartbeats(pit, "abc", 0, 0.2)
    heartbeats(pit, "", 0.2, 0.6)
    assert paged(pit) == [("a", "silent_machine")]
    heartbeats(pit, "a", 0.6, 1)
    assert paged(pit) == [("a", "silent_machine"), ("b", "silent_machine")]


@pytest.mark.parametrize("crusher_stops_h", [1.05, 2])
def test_a_torn_belt_does_not_speak_for_the_crushers_burnt_motor(new_pit, crusher_stops_h):
    pit = new_pit(LINE + SAM, now=0)
    pit.live(state(0, "operating", "CV"), state(0, "operating", "CR"))
    pit.live(state(1, "down", "CV", failure_mode="belt/tear"))
    pit.live(state(crusher_stops_h, "down", "CR", failure_mode="motor/burnt"))
    pit.run_until(5)
    pit.live(state(5, "operating", "CV"))
    pit.run_until(8)
    assert {("CV", "long_stop"), ("CR", "long_stop")} <= set(paged(pit))


@pytest.mark.parametrize("ending", ["repaired", "shelved", "out of service"])
def test_a_stop_that_was_spoken_for_is_told_when_its_speaker_falls_silent(new_pit, ending):
    pit = new_pit(LINE + SAM, now=0)
    pit.live(state(1, "down", "CV", failure_mode="belt/tear"), state(1.05, "down", "CR"))
    pit.run_until(4)
    assert paged(pit) == [("CV", "long_stop")]
    if ending == "repaired":
        pit.live(state(4, "operating", "CV"))
    else:
        pit.act(ending, for_ms=8 * HOUR if ending == "shelved" else None, on=pit.alert("long_stop", "CV"))
    pit.run_until(4.5)
    assert paged(pit) == [("CV", "long_stop"), ("CR", "long_stop")]


@pytest.mark.parametrize("site", [LIMITS, BEARING], ids=["alone", "linked to a failure mode"])
def test_a_second_crossing_of_a_danger_limit_is_told_with_its_own_value(new_pit, site):
    pit = new_pit(site + SAM, now=0)
    pit.live(reading(0, 105))
    pit.run_until(0.2)
    for alert in pit.alerts():
        pit.act("acknowledged", on=alert)
    pit.live(*(reading(hour, 85 + hour % 2) for hour in range(1, 72)))
    assert pit.alert("signal_limit").priority_name == "warning"

    pit.live(reading(72, 150))
    pit.run_until(72.2)
    (page,) = [page for page in pit.pages() if page.time_ms >= at(72) and page.priority == "danger"]
    assert "150" in page.body["text"]
    assert "105" not in page.body["text"]
    alert = pit.alert("signal_limit")
    assert (alert.state, alert.priority_name, alert.finding.value) == ("unacknowledged", "danger", 150)


@pytest.mark.parametrize("after", ["no_data", "preventive", "unscheduled"])
def test_planned_work_holds_a_danger_for_a_limited_time(new_pit, after):
    pit = new_pit(LIMITS + SAM, now=0)
    pit.live(state(0, "preventive"))
    for hour in range(1, 30):
        pit.live(state(hour, after), reading(hour, 140 + hour % 2))
    expected = {"signal_limit", "silent_machine"} if after == "no_data" else {"signal_limit"}
    assert {(page.rule, page.time_ms) for page in pit.pages()} == {(rule, at(24)) for rule in expected}


def test_a_sender_with_no_status_and_no_valid_s_is_missed_when_it_dies(new_pit):
    pit = new_pit(SAM, now=0)
    pit.live(*(state(minute / 60, "operating") for minute in range(30)))
    pit.run_until(0.7, step_h=1 / 60)
    assert paged(pit) == [("gw", "silent_gateway")]


def test_a_sender_that_spoke_only_once_is_missed_after_a_day(new_pit):
    pit = new_pit(SAM, now=0)
    pit.live(state(0, "operating"))
    pit.run_until(30, step_h=1)
    assert [(page.rule, page.time_ms) for page in pit.pages()] == [("silent_gateway", at(24))]


def test_a_listed_machine_that_was_never_heard_is_told(new_pit):
    pit = new_pit("machines = { a = {}, b = {}, c = {} }" + SAM, now=0)
    heartbeats(pit, "a", 0, 0.5)
    assert [alert.machine for alert in pit.alerts("silent_machine")] == ["b", "c"]
    assert paged(pit) == [("b", "silent_machine")]


@pytest.mark.parametrize("answered", [False, True])
def test_a_condition_that_comes_back_and_stays_is_told_when_the_hour_is_over(new_pit, answered):
    pit = new_pit(LIMITS + "alerts.signal_limit = { on_delay_s = 0, off_delay_s = 0 }" + SAM, now=0)
    pit.live(reading(0, 90))
    pit.run_until(0.4)
    pit.live(reading(0.4, 60))
    if answered:
        pit.act("acknowledged")
    pit.live(reading(0.6, 90))
    pit.restart()
    pit.run_until(3, step_h=1 / 30)
    assert [page.time_ms for page in pit.pages()] == [at(0), at(0) + 60 * MINUTE]


def test_everyone_who_was_told_of_an_alert_that_escalated_hears_how_it_ends(new_pit):
    contacts = """[notify.contacts]
    tickets = { webhook = "env:X" }
    sam = { urls = ["env:X"] }
    boss = { urls = ["env:X"], level = 1 }
    """
    pit = new_pit(LIMITS + contacts, now=0)
    pit.live(reading(0, 90))
    pit.run_until(1)
    pit.act("acknowledged")
    pit.live(reading(1, 60))
    pit.run_until(2)

    def events(contact):
        return [message.event for message in pit.messages() if message.contact == contact]

    assert events("tickets") == ["raised", "acknowledged", "cleared"]
    assert events("sam") == ["raised", "cleared"]
    assert events("boss") == ["escalated", "cleared"]


def test_a_risk_that_stays_very_high_does_not_speak_for_the_bearings_next_overheating(new_pit):
    site = """
    machines.EX-01.modes.bearing = { occurrence = 9, severity = "A", detection = "A" }
    machines.EX-01.signals.temp = { warning_above = 80, danger_above = 100, modes = ["bearing"] }
    """
    pit = new_pit(site + SAM, now=0)
    for hour, value in ((0, 110), (1, 85), (5, 150)):
        pit.live(reading(hour, value))
        pit.run_until(hour + 1)
    assert [page.priority for page in pit.pages() if "150" in page.body["text"]] == ["danger"]


@pytest.mark.parametrize("answer", ["acknowledged", "shelved"])
def test_a_safety_critical_bearing_is_told_again_when_it_passes_its_danger_limit(new_pit, answer):
    pit = new_pit(BEARING.replace('severity = "D"', 'harm_to_people = "A"') + SAM, now=0)
    pit.live(reading(0, 85))
    pit.move(0.1)
    for alert in pit.alerts():
        pit.act(answer, for_ms=HOUR if answer == "shelved" else None, on=alert)
    told_before = len(pit.pages())
    pit.live(reading(0.5, 150))
    pit.move(0.6)
    (page,) = pit.pages()[told_before:]
    assert page.body["title"] == "Danger at pit: EX-01 temp is at 150 °C, above its danger limit of 100"


def test_a_clock_that_falls_behind_does_not_call_a_danger_over(new_pit):
    pit = new_pit(BEARING + SAM, now=0)
    pit.live(*(reading(hour, 60) for hour in range(1, 26)), reading(26, 150))
    pit.move(26.1)
    for wrong_hour in (2.1, 3, 4, 0):
        pit.move(wrong_hour)
    pit.restart()
    pit.move(0.5)
    assert [message.event for message in pit.messages() if message.event != "escalated"] == ["raised"]
    assert "EX-01" in pit.engine.fleet.doubt
    pit.live(reading(0.5, 60))
    assert (pit.messages()[-1].event, pit.engine.fleet.doubt) == ("cleared", None)


def test_readings_from_a_clock_that_was_an_hour_ahead_do_not_hide_the_live_ones(new_pit):
    pit = new_pit(LIMITS + SAM, now=2)
    pit.live(*(reading(2 + second / 3600, 60) for second in range(0, 3600, 20)))
    pit.move(2)
    for second in range(10, 200, 20):
        pit.live(reading(2 + second / 3600, 150))
        pit.move(2 + (second + 15) / 3600)
    assert paged(pit) == [("EX-01", "signal_limit")]


@pytest.mark.parametrize("linked", ["", ', modes = ["m"]'], ids=["alone", "linked"])
@pytest.mark.parametrize("before", ["acknowledged", "shelved", "shelved and cleared", "over"])
def test_the_opposite_limit_is_news_whatever_became_of_the_first(new_pit, before, linked):
    site = f"""machines.EX-01.modes.m = {{}}
    machines.EX-01.signals.temp = {{ danger_below = 10, danger_above = 100{linked} }}"""
    pit = new_pit(site + SAM, now=0)
    pit.live(reading(0, 110))
    pit.move(0.02)
    for alert in pit.alerts():
        if before.startswith("shelved"):
            pit.act("shelved", for_ms=9 * HOUR, on=alert)
        else:
            pit.act("acknowledged", on=alert)
    if before in ("shelved and cleared", "over"):
        pit.live(reading(0.1, 50))
        pit.move(0.3)
    pit.live(reading(0.4, 0))
    pit.move(0.42)
    assert ["below its danger limit" in page.body["title"] for page in pit.pages()] == [False, True]


def test_a_sender_whose_every_event_is_refused_is_told_with_the_reason(new_pit):
    """The service's clock is twenty minutes slow, so every event seems to come from the future."""
    pit = new_pit(SAM, now=0)
    pit.live(state(0, "operating", valid_s=180))
    for minute in range(1, 12):
        pit.move(minute / 60)
        pit.send(state((minute + 20) / 60, "operating", valid_s=180))
        pit.refresh()
        if minute == 9:
            pit.restart()
    (page,) = pit.pages()
    assert "Gateway gw has had every event refused" in page.body["text"]
    assert "ahead" in page.body["text"]
    pit.live(state(0.25, "operating", valid_s=180))
    pit.refresh()
    assert [message.event for message in pit.messages()] == ["raised", "cleared"]

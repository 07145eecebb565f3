"""The silence of gateways, of other senders, of machines that never spoke, and of the broker."""

import pytest

from pitwatch._intake.messages import Message
from pitwatch._time import HOUR, MINUTE
from pitwatch_edge.events import Status
from tests.rig.events import at, reading, state

SAM = 'notify.contacts.sam.urls = ["env:X"]\n'


def raised(pit):
    return [(alert.machine, alert.rule) for alert in pit.alerts()]


def report_status(pit, **status):
    pit.take([Message("pit", "gw", b"", status=Status(online=True, **status))])


def test_a_sender_that_rests_every_night_is_missed_only_when_it_rests_far_longer(new_pit):
    pit = new_pit(now=0)
    pit.live(*(state(hour, "operating") for hour in range(0, 133, 12)))
    pit.move(133)
    pit.restart()
    pit.run_until(200, step_h=1)
    assert [alert.raised_ms for alert in pit.alerts("silent_gateway")] == [at(132) + 48 * HOUR]


def test_one_long_outage_does_not_become_a_senders_rhythm(new_pit):
    pit = new_pit(now=0)
    for day in (0, 1, 6):
        start_h = 24 * day + (23.5 if day == 0 else 0)
        pit.live(*(state(start_h + minute / 60, "operating") for minute in range(30)))
    pit.run_until(145, step_h=1 / 30)
    assert pit.alert("silent_gateway", "gw").reached_ms < at(144.5) + 10 * MINUTE
    assert not pit.alert("silent_gateway", "gw").cleared_ms


def test_a_dead_sender_is_told_even_though_its_one_machine_had_already_lost_its_state(new_pit):
    pit = new_pit(SAM, now=0)
    pit.live(state(0, "operating"))
    for minute in range(1, 30):
        pit.live(state(minute / 60, "no_data"), reading(minute / 60, 60))
    pit.run_until(1)
    assert [page.rule for page in pit.pages()] == ["silent_machine", "silent_gateway"]


def test_a_sender_whose_machines_have_moved_to_another_is_not_missed(new_pit):
    pit = new_pit(now=0)
    pit.send(state(0, "operating"), gateway="old")
    pit.live(*(state(hour, "operating") for hour in range(1, 30)))
    assert raised(pit) == []


def test_a_machine_whose_cable_was_never_connected_is_told_with_the_gateways_reason(new_pit):
    pit = new_pit(SAM, now=0)
    for minute in range(10):
        pit.live(state(minute / 60, "no_data", valid_s=180))
        report_status(pit, problems=["plc: connection refused"])
    (page,) = pit.pages()
    assert "EX-01 has never had a state" in page.body["text"]
    assert "plc: connection refused" in page.body["text"]


def test_an_enrolled_gateway_that_never_speaks_is_one_alert_until_it_does(new_pit):
    pit = new_pit('machines = { a = {}, b = {} }\ngateways.gw.machines = ["a", "b"]', now=0)
    pit.run_until(1)
    assert raised(pit) == [("gw", "silent_gateway")]
    pit.live(*(state(1 + minute / 60, "operating", "a") for minute in range(10)))
    assert [alert.machine for alert in pit.alerts() if not alert.cleared_ms] == ["b"]


def test_machines_that_send_only_readings_or_come_only_from_imports_are_not_silent(new_pit, run, sheet):
    pit = new_pit("machines = { fan = {}, truck = {} }", now=30)
    stops = sheet("machine,start,end\ntruck,2026-03-02T01:00Z,2026-03-02T01:10Z\n")
    run("import", stops, "--data", pit.folder)
    pit.live(*(reading(30 + minute / 60, 60, "fan") for minute in range(20)))
    assert pit.alerts("silent_machine") == []


def test_a_dead_gateway_whose_rule_notifies_nobody_does_not_hide_its_machines(new_pit):
    pit = new_pit(SAM + "alerts.silent_gateway.notify = false", now=0)
    pit.send(*(state(0, "operating", name, valid_s=180) for name in "ab"))
    pit.run_until(1)
    assert [(page.machine, page.rule) for page in pit.pages()] == [("a", "silent_machine")]
    assert "This message also stands for: b." in pit.pages()[0].body["text"]


def test_a_gateway_last_heard_by_a_clock_that_was_ahead_is_still_missed(new_pit):
    pit = new_pit(now=0)
    pit.clock.set(720)
    report_status(pit)
    pit.move(1)
    pit.run_until(1.5)
    assert raised(pit) == [("gw", "silent_gateway")]


def test_a_broker_that_was_never_reached_or_keeps_dropping_is_told(new_pit):
    pit = new_pit(SAM, now=0)
    for minute in range(8):
        pit.engine.is_listening = lambda is_up=minute % 2 == 1: is_up
        pit.move(minute / 60)
    (page,) = pit.pages()
    assert page.body["title"] == "Warning at pit: The broker has been out of reach for 6 min"


def test_a_machine_that_sends_only_readings_is_followed_to_its_new_gateway(new_pit):
    pit = new_pit(now=0)
    pit.send(reading(0, 60), gateway="old")
    pit.live(*(reading(minute / 60, 60) for minute in range(1, 30)))
    pit.run_until(30, step_h=1)
    assert raised(pit) == [("gw", "silent_gateway")]


def test_the_services_own_absence_is_not_learnt_as_a_senders_rhythm(new_pit):
    pit = new_pit(now=0)
    for start_h in (0, 24, 48):
        pit.clock.set(start_h)
        pit.restart()
        pit.live(*(state(start_h + minute / 60, "operating") for minute in range(20)))
        pit.refresh()
    pit.run_until(49)
    assert raised(pit) == [("gw", "silent_gateway")]


def test_machines_that_return_one_by_one_do_not_page_each_other(new_pit):
    pit = new_pit(SAM, now=0)
    pit.send(*(state(0, "operating", name, valid_s=180) for name in "abcd"))
    for minute in range(1, 20):
        pit.move(minute / 60)
        report_status(pit)
    for second, name in enumerate("abcd"):
        pit.live(state(f"00:20:{second}0", "operating", name, valid_s=180))
    pit.move("00:22")
    assert [
        (message.machine, message.event) for message in pit.messages() if message.event != "escalated"
    ] == [
        ("a", "raised"),
        ("a", "cleared"),
    ]


@pytest.mark.parametrize("away", ["gateway", "service"])
def test_a_status_that_comes_before_the_backlog_does_not_make_machines_silent(new_pit, away):
    pit = new_pit(now=0)
    report_status(pit)
    pit.send(*(state(0, "operating", name, valid_s=180) for name in "ab"))
    pit.move(0.01)
    pit.clock.set(1)
    if away == "service":
        pit.restart()
    pit.refresh()
    report_status(pit, backlog=120)
    pit.move("01:00:05")
    pit.send(state("01:00:05", "operating", "a", valid_s=180))
    assert pit.alerts("silent_machine") == []
    pit.move("01:01:40")
    assert [alert.machine for alert in pit.alerts("silent_machine")] == ["b"]

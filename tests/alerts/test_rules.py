"""Each rule on a timeline: what happens, and what a supervisor is told."""

import math

from pitwatch._intake.messages import Message
from pitwatch._time import MINUTE
from pitwatch_edge.events import Status
from tests.rig.events import BEARING, at, failures, reading, state

NOTIFY_SAM = '\n[notify]\nescalate_after_s = 1e6\ncontacts.sam.urls = ["env:X"]\n'
WARNING_AT_100 = "[machines.EX-01]\nsignals.temp = { warning_above = 100, deadband = 5 }\n"


def minutes_of(time_ms):
    return None if time_ms is None else round((time_ms - at(0)) / MINUTE)


def raised_and_cleared(pit, rule):
    """When each alert was raised and cleared, in minutes."""
    return [(minutes_of(alert.raised_ms), minutes_of(alert.cleared_ms)) for alert in pit.alerts(rule)]


def test_a_signal_about_its_limit_raises_once_and_clears_once(new_pit):
    pit = new_pit(WARNING_AT_100 + NOTIFY_SAM, now=0)
    for hour, value in enumerate([101, 99, 101, 99, 94]):
        pit.live(reading(hour, value))
        pit.restart()
        pit.run_until(hour + 1)
    assert raised_and_cleared(pit, "signal_limit") == [(10, 250)]
    assert pit.notifications() == [("sam", "raised", "signal_limit"), ("sam", "cleared", "signal_limit")]


def test_a_signal_about_its_danger_limit_does_not_make_the_risk_alert_chatter(new_pit):
    pit = new_pit(BEARING, now=0)
    pit.live(*(reading(hour, value) for hour, value in enumerate([101, 99, 101, 99, 94])))
    assert raised_and_cleared(pit, "risk_level") == [(0, 240)]
    assert pit.db.value("SELECT count(*) FROM alert_steps WHERE event = 'raised again'") == 0


def test_a_daily_swing_is_no_trend(new_pit):
    pit = new_pit(WARNING_AT_100, now=0)
    pit.live(state(0, "operating"))
    for step in range(1, 300):
        pit.live(reading(step / 6, 80 + 12 * math.cos(step / 144 * math.tau)))
    assert pit.alerts() == []


def test_a_spike_shorter_than_the_on_delay_raises_nothing(new_pit):
    pit = new_pit(WARNING_AT_100, now=0)
    pit.live(reading("00:00:00", 150), reading("00:00:10", 60))
    pit.run_until(1)
    assert pit.alerts() == []


def test_a_rising_signal_is_told_before_its_limit_and_a_warm_up_is_not(new_pit):
    def notifications_after(*first_events):
        pit = new_pit(WARNING_AT_100 + NOTIFY_SAM, now=0)
        pit.live(*first_events)
        for step in range(1, 36):
            pit.live(reading(step / 6, 70 + step / 2))
        return pit.notifications()

    assert notifications_after(state(0, "operating")) == [("sam", "raised", "signal_trend")]
    assert notifications_after(state(0, "down"), state(0.1, "operating")) == []


def test_a_long_stop_alarms_again_as_it_drags_on(new_pit):
    pit = new_pit(NOTIFY_SAM + "[alerts.risk_level]\nenabled = false", now=0)
    pit.live(state(0, "operating"), state(1, "down"))
    pit.run_until(10)
    pit.live(state(10, "operating"))
    pit.run_until(11)
    assert raised_and_cleared(pit, "long_stop") == [(190, 610)]
    assert pit.notifications() == [("sam", event, "long_stop") for event in ("raised", "worsened", "cleared")]


def test_a_type_overrides_the_site_and_a_machine_its_type(new_pit):
    pit = new_pit(
        """alerts.long_stop = { threshold = 9, on_delay_s = 0 }
        types.t.alerts.long_stop.threshold = 1
        machines = { a.type = "t", b = { type = "t", alerts.long_stop.enabled = false }, c = {} }""",
        now=0,
    )
    pit.send(*(state(0, "down", name) for name in "abc"))
    pit.run_until(3)
    assert [(alert.machine, alert.raised_ms) for alert in pit.alerts("long_stop")] == [("a", at(1))]


def test_only_the_same_mode_soon_after_its_repair_is_a_repeat(new_pit):
    pit = new_pit(now=0)
    pit.live(state(0, "operating"))
    for hour, mode in ((20, "a"), (22, "b"), (24, "a"), (40, "a")):
        pit.live(state(hour, "down", failure_mode=mode))
        pit.run_until(hour + 0.5)
        pit.live(state(hour + 0.5, "operating"))
        pit.run_until(hour + 1)
    assert [alert.raised_message for alert in pit.alerts("repeat_failure")] == [
        "EX-01 is down with the same failure again (a), after only 3 h of running."
    ]


def test_availability_below_target_clears_only_past_its_deadband(new_pit):
    pit = new_pit('alerts.availability = { window = "24h", threshold = 0.75, deadband = 0.125 }', now=0)
    pit.live(state(0, "operating"), state(20, "down"))
    pit.run_until(28)
    pit.live(state(28, "operating"))
    pit.run_until(52)
    assert raised_and_cleared(pit, "availability") == [(26 * 60 + 20, 49 * 60 + 30)]


def test_a_part_near_the_end_of_its_usual_life_makes_a_failure_likely(new_pit):
    pit = new_pit("alerts.failure_chance.threshold = 0.3", now=1010)
    pit.send(*failures(10, 100, 1))
    pit.run_until(1050, step_h=1)
    assert pit.alerts("failure_chance") == []
    pit.run_until(1150, step_h=1)
    assert pit.alert("failure_chance").raised_message == (
        "EX-01 has a chance of about 30% of breaking down in the next shift. "
        "The likeliest cause is drive/bearing."
    )


def test_one_hot_bearing_is_one_notification_until_it_gets_worse(new_pit):
    pit = new_pit(BEARING + NOTIFY_SAM, now=0)
    pit.live(state(0, "operating"), reading(0, 60))
    pit.run_until(1)
    pit.live(reading(1, 90))
    pit.run_until(2)
    pit.live(reading(2, 110))
    pit.run_until(3)
    assert {alert.rule for alert in pit.alerts()} == {"signal_limit", "risk_rising", "risk_level"}
    assert [rule for _contact, _event, rule in pit.notifications()] == ["signal_limit", "risk_level"]


def test_a_dead_gateway_is_one_alert_and_a_dead_source_one_notification(new_pit):
    dead_gateway = new_pit(NOTIFY_SAM, now=0)
    dead_source = new_pit(NOTIFY_SAM, now=0)
    for pit in (dead_gateway, dead_source):
        pit.send(*(state(0, "operating", f"M{number}", valid_s=180) for number in range(20)))

    dead_gateway.run_until(1)
    assert [(alert.machine, alert.rule) for alert in dead_gateway.alerts()] == [("gw", "silent_gateway")]
    assert len(dead_gateway.notifications()) == 1

    for minute in range(1, 20):
        dead_source.move(minute / 60)
        dead_source.take([Message("pit", "gw", b"", status=Status(online=True))])
    assert len(dead_source.alerts("silent_machine")) == 20
    assert len(dead_source.notifications()) == 1


def test_a_lost_broker_is_one_alert(new_pit):
    pit = new_pit(now=0)
    for name in "ab":
        pit.send(state(0, "operating", name, valid_s=180), gateway=name)
    pit.engine.is_listening = lambda: False
    pit.run_until(1)
    assert [alert.machine for alert in pit.alerts()] == ["(broker)"]


def test_a_stopped_line_is_one_notification(new_pit):
    pit = new_pit('machines = { a = {}, b = {} }\nlines.L.machines = ["a", "b"]' + NOTIFY_SAM, now=0)
    pit.live(state(0, "down", "a"), state(0.1, "down", "b"))
    pit.run_until(3)
    assert len(pit.notifications()) == 1
    assert "It stops line L." in pit.alerts("long_stop")[0].message


def test_planned_maintenance_holds_alerts_back_until_it_ends(new_pit):
    pit = new_pit(BEARING + NOTIFY_SAM, now=0)
    pit.live(state(0, "preventive", valid_s=180), reading(0, 120))
    pit.run_until(5)
    assert {hold.kind for alert in pit.alerts() for hold in alert.holds} == {"planned_work"}
    assert pit.notifications() == []
    pit.live(state(5, "operating"))
    assert pit.notifications() == [("sam", "raised", "risk_level")]


def test_a_late_stop_tells_nobody_under_any_rule(new_pit):
    """A stop from 02:00 to 02:05 is delivered at 06:00, when it is only history."""
    pit = new_pit(NOTIFY_SAM, now=6)
    pit.send(state(-50, "operating"), state("02:00", "down"), state("02:05", "operating"))
    pit.run_until(8)
    assert pit.notifications() == []
    assert pit.alerts() == []


def test_what_an_import_brings_to_light_pages_nobody(new_pit, run, sheet):
    pit = new_pit(NOTIFY_SAM, now=200)
    pit.live(state(200, "standby"))
    rows = "".join(f"EX-01,2026-03-0{day}T00:00Z,2026-03-0{day}T21:00Z,m\n" for day in range(2, 10))
    run("import", sheet("machine,start,end,failure_mode\n" + rows), "--data", pit.folder)
    pit.restart()
    pit.run_until(202)
    assert {"risk_level", "availability"} <= {alert.rule for alert in pit.alerts()}
    assert pit.notifications() == []


def test_a_rehearsal_counts_what_other_thresholds_would_have_raised(new_pit, run, sheet):
    pit = new_pit(now=200)
    pit.send(*failures(3, 50, 3))
    period = ("--from", "2026-03-02", "--to", "2026-03-10")
    counts = []
    for threshold in (2, 4):
        proposed = sheet(f'name = "pit"\nalerts.long_stop.threshold = {threshold}', ".toml")
        rehearsal = run("rehearse", "--data", pit.folder, "--site-file", proposed, *period, "--json").json
        counts.append(sum(row["alerts"] for row in rehearsal["rules"] if row["rule"] == "long_stop"))
    assert counts == [3, 0]
    assert pit.alerts() == []

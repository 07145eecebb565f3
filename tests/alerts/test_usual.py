"""A level that is usual for a whole type is shown, and asks nobody for anything. The fleets are simulated."""

import pytest

from pitwatch import InputError
from tests.rig.events import reading, state
from tests.rig.fleets import failing_at

CONTACTS = """
[notify.contacts]
desk = { webhook = "env:DESK" }
boss = { webhook = "env:BOSS", level = 1 }
"""
NOW_H = 24 * 42
DRILLS = [f"D{number}" for number in range(10)]


def site(drills=DRILLS, of_type="", more=""):
    machines = "".join(f'{name}.type = "drill"\n' for name in drills)
    return f"{CONTACTS}\n[types.drill]\n{of_type}\n[machines]\n{machines}\n{more}"


def failing(machine, life_h=100, repair_h=30, mode="mast", until_h=NOW_H):
    """With these defaults a machine rests at a score of about 7."""
    lives_h = [life_h * share for share in (0.3, 2.4, 0.5, 1.6, 0.2)]
    count = int(until_h // (life_h + repair_h)) // 5 * 5
    failures = [(lives_h[number % 5], mode) for number in range(count)]
    return failing_at(machine, failures, repair_h, start_h=until_h - count * (life_h + repair_h) - 1)


@pytest.fixture
def pit_with(new_pit):
    def make(*machines, toml=None):
        pit = new_pit(toml or site(), now=NOW_H)
        pit.send(*(event for events in machines for event in events))
        pit.refresh()
        return pit

    return make


def states(pit, rule="risk_level"):
    return {alert.machine: alert.state for alert in pit.alerts(rule)}


def paged(pit, rule="risk_level"):
    return [page.machine for page in pit.pages() if page.rule == rule]


def test_a_level_that_the_whole_type_has_is_raised_and_held_and_never_told(pit_with, run):
    pit = pit_with(*map(failing, DRILLS))
    pit.run_until(NOW_H + 2)
    assert states(pit) == dict.fromkeys(DRILLS, "usual")
    assert not [message for message in pit.messages() if message.rule == "risk_level"]
    listed = run("alerts", "--data", pit.folder, "--json").json["alerts"]
    [hold] = next(alert for alert in listed if alert["rule"] == "risk_level")["holds"]
    assert (hold["kind"], hold["reason"]) == ("usual", "such a risk is usual for machines of type drill")
    with pytest.raises(InputError, match="needs no acknowledgement"):
        pit.act("acknowledged", on=pit.alert("risk_level", "D0"))
    pit.restart()
    assert states(pit) == dict.fromkeys(DRILLS, "usual")


def test_it_clears_with_no_acknowledgement(pit_with):
    pit = pit_with(*map(failing, DRILLS))
    pit.use(site(more="[alerts.risk_level]\nthreshold = 9"))
    assert states(pit) == dict.fromkeys(DRILLS, "cleared")


def test_two_bad_actors_among_ten_are_told(pit_with):
    pit = pit_with(*map(failing, DRILLS[:2]), *(failing(name, repair_h=1) for name in DRILLS[2:]))
    assert sorted(paged(pit)) == ["D0", "D1"]


def test_a_machine_well_above_a_type_that_is_all_high_is_told(pit_with):
    pit = pit_with(failing("D0", life_h=8, repair_h=40), *map(failing, DRILLS[1:]))
    assert paged(pit) == ["D0"]


def test_one_bad_machine_is_told_and_the_new_sisters_that_borrow_its_risk_are_not(pit_with):
    pit = pit_with(failing("D0", life_h=30), *([state(NOW_H - 1, "operating", name)] for name in DRILLS[1:]))
    assert paged(pit) == ["D0"]
    assert pit.alert("risk_level", "D1").state == "usual"
    assert "only its sisters have had" in pit.alert("risk_level", "D1").holds[0].reason
    assert "Its sisters have had" in pit.alert("risk_level", "D1").message


def test_grades_that_make_the_whole_type_high_page_nobody_even_for_the_first_machine_heard(new_pit):
    pit = new_pit(site(of_type='modes.mast = { severity = "A", detection = "A" }'), now=0)
    pit.live(state(0, "operating", "D0"))
    assert (states(pit), pit.messages()) == ({"D0": "usual"}, [])


def test_a_mode_that_can_hurt_people_is_never_usual(pit_with):
    pit = pit_with(*map(failing, DRILLS), toml=site(of_type='modes.mast.harm_to_people = "A"'))
    assert sorted(paged(pit)) == DRILLS


def test_a_signal_past_its_limit_is_told_and_the_alert_is_usual_again_afterwards(pit_with):
    of_type = 'modes.mast = {}\nsignals.temp = { warning_above = 80, modes = ["mast"] }'
    pit = pit_with(*map(failing, DRILLS), toml=site(of_type=of_type))
    pit.live(reading(NOW_H, 90, "D3"))
    assert paged(pit) == ["D3"]
    pit.live(reading(NOW_H + 0.1, 50, "D3"))
    pit.run_until(NOW_H + 5)
    assert states(pit)["D3"] == "usual"
    assert "escalated" not in [message.event for message in pit.messages() if message.rule == "risk_level"]
    pit.live(reading(NOW_H + 5, 90, "D3"))
    assert paged(pit) == ["D3", "D3"]


def test_a_long_stop_of_such_a_machine_is_told_once_and_so_is_its_end(pit_with):
    pit = pit_with(*map(failing, DRILLS), toml=site(more="[alerts.repeat_failure]\nenabled = false"))
    pit.live(state(NOW_H, "down", "D3", failure_mode="mast"))
    pit.run_until(NOW_H + 2.2)
    pit.act("acknowledged", on=pit.alert("long_stop", "D3"))
    pit.live(state(NOW_H + 3, "operating", "D3"))
    pit.run_until(NOW_H + 3.5)
    events = [(message.rule, message.event) for message in pit.messages() if message.rule != "availability"]
    assert events == [("long_stop", "raised"), ("long_stop", "acknowledged"), ("long_stop", "cleared")]


def test_a_stop_of_the_whole_fleet_does_not_make_itself_usual(pit_with):
    pit = pit_with(*(failing(name, repair_h=1) for name in DRILLS))
    pit.live(*(state(NOW_H, "down", name, failure_mode="mast") for name in DRILLS))
    pit.move(NOW_H + 72)
    pit.move(NOW_H + 73)
    assert set(states(pit).values()) == set(states(pit, "availability").values()) == {"unacknowledged"}


def test_an_alert_that_was_told_before_its_sisters_were_known_stops_asking(new_pit):
    pit = new_pit(CONTACTS, now=NOW_H)
    for name in DRILLS:
        pit.send(*failing(name))
        pit.refresh()
    pit.run_until(NOW_H + 2)
    assert paged(pit) == ["D0", "D1"]
    assert states(pit) == dict.fromkeys(DRILLS, "usual")
    assert not [message for message in pit.messages() if message.event == "escalated"]


def test_retired_sisters_set_no_standard(pit_with):
    retired = [
        [*failing(name, until_h=NOW_H - 24 * 50 + 2000), state(NOW_H - 24 * 50 + 2000, "no_data", name)]
        for name in DRILLS[1:]
    ]
    pit = pit_with(toml=site())
    pit.clock.set(NOW_H + 2000)
    pit.send(*failing("D0", until_h=NOW_H + 2000), *(event for events in retired for event in events))
    pit.refresh()
    assert states(pit)["D0"] == "unacknowledged"


def test_the_hold_can_be_switched_off(pit_with):
    pit = pit_with(*map(failing, DRILLS), toml=site(of_type="alerts.risk_level.hold_usual = false"))
    assert sorted(paged(pit)) == DRILLS


def test_a_chance_of_failure_that_the_whole_type_has_is_usual_too(pit_with):
    pit = pit_with(failing("D0", 3.5, 0.2), *(failing(name, 12, 0.2) for name in DRILLS[1:5]))
    pit.run_until(NOW_H + 0.4)
    assert states(pit, "failure_chance") == dict.fromkeys(DRILLS[1:5], "usual") | {"D0": "unacknowledged"}


def test_taking_up_the_sisters_at_midnight_is_no_rise_in_risk(new_pit):
    pit = new_pit(site(), now=20)
    pit.send(
        *failing_at("D0", [(1.2, "mast"), (2, "mast"), (1.1, "mast")], repair_h=5),
        *(state(20, "operating", name) for name in DRILLS[1:]),
    )
    pit.refresh()
    before = pit.present("D1").overall.score
    pit.use(site(more="[alerts.risk_rising]\nthreshold = 0.5"))
    pit.run_until(25)
    assert pit.present("D1").overall.score > before + 0.5
    assert "D1" not in states(pit, "risk_rising")


def daily(machine, down_h, from_day=0, until_day=42):
    return failing_at(
        machine, [(24 - down_h, "mast")] * (until_day - from_day), down_h, start_h=24 * from_day
    )


def test_a_chronic_shortfall_in_availability_is_usual_and_a_fresh_drop_is_not(pit_with):
    dropped = [*daily("D0", 7, until_day=35), *daily("D0", 16, from_day=35)]
    pit = pit_with(dropped, *(daily(name, 7) for name in DRILLS[1:5]))
    pit.run_until(NOW_H + 0.4)
    assert states(pit, "availability") == dict.fromkeys(DRILLS[1:5], "usual") | {"D0": "unacknowledged"}


@pytest.mark.parametrize(("earlier_down_h", "expected"), [(7, "usual"), (1, "unacknowledged")])
def test_a_machine_with_no_sisters_is_judged_by_its_own_past(pit_with, earlier_down_h, expected):
    pit = pit_with([*daily("M", earlier_down_h, until_day=35), *daily("M", 7, from_day=35)])
    pit.run_until(NOW_H + 0.4)
    assert states(pit, "availability") == {"M": expected}


def test_one_machine_that_has_always_lagged_behind_its_sisters_is_told(pit_with):
    pit = pit_with(daily("D0", 7), *(daily(name, 1) for name in DRILLS[1:5]))
    pit.run_until(NOW_H + 0.4)
    assert paged(pit, "availability") == ["D0"]


def test_the_review_has_one_line_for_each_and_the_handover_leaves_the_alerts_out(pit_with, run, tmp_path):
    pit = pit_with(*(failing(name, repair_h=40) for name in DRILLS))
    pit.move(NOW_H + 7)
    review, handover = tmp_path / "review.html", tmp_path / "handover.html"
    run("report", "--data", pit.folder, "--from", "2026-03-20", "--to", "2026-04-13", "--html", review)
    text = review.read_text()
    assert "10 of 10 machines of type drill stand at a risk of 6.5 or more, most often from mast" in text
    assert "10 of 10 machines of type drill were available for less than their target" in text
    run("report", "--data", pit.folder, "--shift", "2026-04-12/night", "--html", handover)
    assert "is at high risk" not in handover.read_text()
    assert "usual for their machines" in handover.read_text()


def test_a_rehearsal_of_one_machine_knows_its_sisters_and_counts_the_hours_of_attention(pit_with, run):
    pit = pit_with(failing("D0", life_h=8, repair_h=40), *map(failing, DRILLS[1:5]))

    def rehearsed(machine):
        span = "--from", "2026-04-12T23:00Z", "--to", "2026-04-13T01:00Z"
        alerts = run("rehearse", "--data", pit.folder, "--machine", machine, *span, "--json").json["alerts"]
        assert {alert["machine"] for alert in alerts} == {machine}
        return next(alert for alert in alerts if alert["rule"] == "risk_level")

    assert (rehearsed("D1")["state"], rehearsed("D1")["attention_h"]) == ("usual", 0)
    assert rehearsed("D0")["attention_h"] == pytest.approx(2)


SECOND_H = 1 / 3600


@pytest.mark.parametrize(
    ("earlier_stops_s", "present_stop_s", "is_raised"),
    [
        ([5], 600, False),
        ([600], 5, False),
        ([5] * 20, 5, False),
        ([600], 600, True),
        ([600, 5, 5], 600, True),
    ],
)
def test_stops_of_a_few_seconds_are_no_repeat_and_hide_none(
    new_pit, earlier_stops_s, present_stop_s, is_raised
):
    pit = new_pit(now=0)
    pit.live(state(0, "operating"))
    for number, length_s in enumerate([*earlier_stops_s, present_stop_s]):
        start_h = 20 + number / 4
        pit.live(state(start_h, "down", failure_mode="mast"))
        pit.move(start_h + (length_s - 1) * SECOND_H)
        pit.live(state(start_h + length_s * SECOND_H, "operating"))
    assert bool(pit.alerts("repeat_failure")) == is_raised


def test_a_site_can_count_the_shortest_stops_as_repeats(new_pit):
    pit = new_pit("[alerts.repeat_failure]\nshortest_stop_s = 0", now=0)
    pit.live(
        *failing_at("EX-01", [(20, "mast")], repair_h=5 * SECOND_H), state(21, "down", failure_mode="mast")
    )
    pit.move(21.1)
    assert pit.alerts("repeat_failure")


@pytest.mark.parametrize("machines", [DRILLS[:5], DRILLS[:1]])
def test_a_drop_from_just_above_the_target_is_told(pit_with, machines):
    dropped = [*daily("D0", 4.6, until_day=41), *daily("D0", 9, from_day=41)]
    pit = pit_with(dropped, *(daily(name, 4.6) for name in machines[1:]))
    pit.run_until(NOW_H + 0.4)
    assert paged(pit, "availability") == ["D0"]


def test_whoever_was_paged_hears_when_the_machine_is_back_to_usual_and_not_while_it_hovers(pit_with):
    of_type = 'modes.mast = {}\nsignals.temp = { warning_above = 80, modes = ["mast"] }'
    pit = pit_with(*map(failing, DRILLS), toml=site(of_type=of_type))
    pit.live(reading(NOW_H, 81, "D3"), reading(NOW_H + 0.05, 79.5, "D3"))
    assert states(pit)["D3"] == "unacknowledged"
    pit.live(reading(NOW_H + 0.1, 50, "D3"))
    pit.refresh()
    _, ending = (message for message in pit.messages() if message.rule == "risk_level")
    assert (ending.contact, ending.event) == ("desk", "usual")
    assert ending.body["title"].startswith("Back to usual at pit: D3")
    assert "None of its linked signals is past a limit" in ending.body["text"]


def test_a_rising_risk_names_the_mode_that_rose_and_not_one_that_is_borrowed(pit_with):
    more = 'D1.modes.bearing = { occurrence = "E", severity = "D", detection = "C" }\n'
    more += 'D1.signals.temp = { warning_above = 80, modes = ["bearing"] }\n'
    more += "[alerts.risk_rising]\nthreshold = 0.5"
    pit = pit_with(
        failing("D0", life_h=30), [state(NOW_H - 100, "operating", "D1")], toml=site(DRILLS[:2], more=more)
    )
    pit.live(reading(NOW_H + 0.2, 90, "D1"))
    pit.run_until(NOW_H + 0.6)
    assert pit.present("D1").overall.worst == "mast"
    assert "temp is at 90" in pit.alert("risk_rising", "D1").message


def test_an_import_for_a_sister_does_not_make_a_live_breakdown_history(pit_with, run, sheet):
    toml = site(
        DRILLS[:2], of_type='modes.brake = { harm_to_people = "A", detection = "A", occurrence = "E" }'
    )
    pit = pit_with(
        [state(0, "operating", name) for name in DRILLS[:2]], toml=toml + "[alerts.risk_level]\nthreshold = 7"
    )
    log = sheet("machine,start,end,state\nD1,2026-03-05 00:00,2026-03-05 02:00,standby")
    assert run("import", log, "--data", pit.folder, "--timezone", "UTC", "--json").json["imported"] == 1
    pit.send(
        *failing_at("D0", [(1.5, "brake")] * 3, 1, NOW_H - 8),
        state(NOW_H, "down", "D0", failure_mode="brake"),
    )
    assert paged(pit) == ["D0"]


def test_listed_sisters_that_are_not_connected_yet_do_not_make_the_first_few_look_unusual(
    pit_with, run, tmp_path
):
    pit = pit_with(*map(failing, DRILLS[:3]))
    assert states(pit) == dict.fromkeys(DRILLS[:3], "usual")
    run(
        "report",
        "--data",
        pit.folder,
        "--from",
        "2026-03-20",
        "--to",
        "2026-04-13",
        "--html",
        tmp_path / "r.html",
    )
    assert "3 of 3 machines of type drill stand at a risk" in (tmp_path / "r.html").read_text()


def test_a_failure_that_keeps_coming_on_one_machine_alone_is_told(pit_with):
    pit = pit_with(failing("D0", mode="engine"), *map(failing, DRILLS[1:]))
    assert paged(pit) == ["D0"]


def test_new_grades_in_the_site_file_are_no_rise_in_risk(pit_with):
    pit = pit_with(*map(failing, DRILLS[:3]), toml=site(DRILLS[:3], 'modes.mast.detection = "E"'))
    pit.run_until(NOW_H + 0.5)
    pit.use(site(DRILLS[:3], 'modes.mast.detection = "A"'))
    pit.run_until(NOW_H + 1)
    assert not pit.alerts("risk_rising")


@pytest.mark.parametrize(("high", "expected"), [(5, "unacknowledged"), (6, "usual")])
def test_in_a_large_type_a_level_that_six_machines_share_is_usual(pit_with, high, expected):
    names = [f"D{number}" for number in range(24)]
    machines = [failing(name, repair_h=30 if place < high else 1) for place, name in enumerate(names)]
    assert states(pit_with(*machines, toml=site(names))) == dict.fromkeys(names[:high], expected)


def test_a_retired_machine_is_compared_with_those_that_retired_with_it(new_pit):
    pit = new_pit(site(), now=NOW_H + 2000)
    retired = [[*failing(name), state(NOW_H, "no_data", name)] for name in DRILLS[1:]]
    pit.send(
        *failing("D0", repair_h=1, until_h=NOW_H + 2000), *(event for events in retired for event in events)
    )
    pit.refresh()
    assert states(pit) == dict.fromkeys(DRILLS[1:], "usual")


def test_a_bad_week_of_the_whole_type_does_not_make_itself_usual(pit_with):
    pit = pit_with(
        *([*daily(name, 4.7, until_day=35), *daily(name, 6.5, from_day=35)] for name in DRILLS[:5])
    )
    pit.run_until(NOW_H + 0.4)
    assert sorted(paged(pit, "availability")) == DRILLS[:5]


def test_a_bad_actors_alert_names_its_own_failure_even_if_a_borrowed_one_scores_higher(pit_with):
    toml = site(DRILLS[:2], 'modes.boom.detection = "A"')
    pit = pit_with(failing("D0", life_h=10, repair_h=8), failing("D1", repair_h=40, mode="boom"), toml=toml)
    assert pit.present("D0").overall.worst == "boom"
    assert "(mast)" in pit.alert("risk_level", "D0").message

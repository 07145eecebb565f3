"""Who gets which message as an alert's holds begin and end, and what its audit trail then says."""

import pytest

from pitwatch._site.reader import Sites
from pitwatch._time import HOUR, MINUTE
from tests.alerts.timelines import DESK, PROMPT, SAM, SIGNAL, heard, holds, trail
from tests.rig.events import BEARING, at, reading, state


def test_a_webhook_follows_every_step_and_a_person_only_the_news_and_the_ending(new_pit):
    quiet_ann = 'notify.contacts.ann = { urls = ["env:X"], all_clear = false }\n'
    pit = new_pit(PROMPT + SAM + DESK + quiet_ann, now=0)
    pit.live(reading(0, 105), reading(0.1, 90))
    pit.act("commented", text="On my way")
    pit.act("shelved", for_ms=HOUR)
    pit.act("returned")
    pit.act("shelved", for_ms=HOUR)
    pit.live(reading(0.2, 60))
    pit.move(2)
    assert heard(pit, "desk") == [
        *("raised", "eased", "commented", "shelved", "returned"),
        *("shelved", "cleared", "returned"),
    ]
    assert heard(pit, "sam") == ["raised", "returned", "cleared"]
    assert heard(pit, "ann") == ["raised", "returned"]
    assert pit.alert("signal_limit").state == "cleared"
    assert "released" not in trail(pit)


def test_the_all_clear_says_what_is_true_and_goes_only_to_those_who_were_told(new_pit):
    roster = """
    notify.contacts.day = { urls = ["env:X"], shifts = ["day"] }
    notify.contacts.night = { urls = ["env:X"], shifts = ["night"] }
    """
    pit = new_pit(PROMPT + roster, now=17)
    pit.live(reading(17.9, 90), reading(18.1, 60), reading(20, 90), reading(20.1, 60))
    assert (heard(pit, "day"), heard(pit, "night")) == (["raised", "cleared"], ["raised again", "cleared"])
    all_clear = pit.messages()[1].body
    assert all_clear["title"] == "Cleared at pit: EX-01 temp is back at 60"
    assert "The warning of 17:54 UTC on Mon 02 Mar ended at 18:06" in all_clear["text"]


def test_a_contact_is_on_duty_only_on_its_days_and_a_gap_in_the_roster_tells_everyone(new_pit):
    roster = """
    notify.contacts.monday = { urls = ["env:X"], days = ["mon"] }
    notify.contacts.tuesday = { urls = ["env:X"], days = ["tue"] }
    """
    pit = new_pit(PROMPT + roster, now=8)
    pit.live(reading(8, 90), reading(8.1, 60), reading(56, 90))
    assert [page.contact for page in pit.pages() if page.rule == "signal_limit"] == [
        "monday",
        "monday",
        "tuesday",
    ]


def test_escalation_skips_levels_that_have_nobody_to_tell(new_pit):
    levels = """
    notify.contacts.vacant = { level = 0 }
    notify.contacts.sam = { urls = ["env:X"], level = 2 }
    notify.contacts.boss = { urls = ["env:X"], level = 5 }
    notify.contacts.owner = { urls = ["env:X"], level = 9 }
    """
    pit = new_pit(PROMPT + levels, now=0)
    pit.live(reading(0, 90))
    pit.run_until(2, step_h=1 / 12)
    sent = [(message.contact, message.time_ms - at(0)) for message in pit.messages()]
    assert sent == [("sam", 0), ("boss", 15 * MINUTE), ("owner", 30 * MINUTE)]


def test_an_alert_that_stood_while_the_site_had_no_contacts_is_told_when_it_gets_one(new_pit):
    pit = new_pit(PROMPT, now=0)
    pit.live(reading(0, 90))
    pit.move(0.1)
    pit.restart()
    assert pit.alert("signal_limit").told.news_ms == at(0)
    pit.use(PROMPT + SAM)
    pit.use(PROMPT + SAM + DESK)
    pit.restart()
    assert pit.notifications() == [("sam", "raised", "signal_limit")]


def test_a_new_contact_is_not_told_of_what_has_been_answered(new_pit):
    pit = new_pit(PROMPT, now=0)
    pit.live(reading(0, 90))
    pit.act("acknowledged")
    pit.use(PROMPT + SAM)
    assert pit.notifications() == []


def test_the_trail_has_each_hold_once_and_the_page_is_dated_by_the_condition(new_pit):
    pit = new_pit(PROMPT + SAM + "alerts.planned_work.longest_h = 2", now=0)
    pit.live(state(0, "preventive"), reading(0.5, 90), reading(1, 91), reading(1.5, 92))
    assert holds(pit) == [("planned_work", at(2))]
    pit.act("acknowledged")
    pit.move(2)
    assert trail(pit) == ["raised", "held", "acknowledged", "released"]
    assert pit.alert("signal_limit").state == "unacknowledged"
    (page,) = pit.pages()
    assert "is at 92" in page.body["text"]
    assert "Raised at 00:30 UTC on Mon 02 Mar, and held until now." in page.body["text"]


@pytest.mark.parametrize(("raised_h", "final_state"), [(1, "cleared"), (2, "cleared_unacknowledged")])
def test_only_what_comes_and_goes_within_planned_work_needs_no_answer(new_pit, raised_h, final_state):
    site = SIGNAL + "alerts.signal_limit = { on_delay_s = 0, off_delay_s = 0, notify = false }\n"
    pit = new_pit(site + "alerts.planned_work.longest_h = 2", now=0)
    pit.live(state(0, "preventive"), reading(raised_h, 90), reading(raised_h + 0.5, 60))
    assert pit.alert("signal_limit").state == final_state


def test_within_a_breakdown_only_the_planned_part_is_planned_work(new_pit):
    pit = new_pit(PROMPT + SAM + "alerts.long_stop.enabled = false\nalerts.risk_level.enabled = false", now=0)
    pit.live(state(0, "down"), state(30, "preventive"), reading(31, 90))
    assert holds(pit) == [("planned_work", at(54))]
    pit.live(state(32, "waiting_parts"))
    assert [page.time_ms for page in pit.pages() if page.rule == "signal_limit"] == [at(32)]


def test_a_page_waits_while_its_condition_has_gone_and_goes_out_if_that_returns(new_pit):
    pit = new_pit(SIGNAL + SAM, now=0)
    pit.live(state(0, "preventive"), reading(0, 90))
    pit.move(0.5)
    pit.live(reading(1, 60), state(1.05, "operating"))
    pit.move(1.06)
    assert (holds(pit), pit.pages()) == ([("easing", at(1) + 10 * MINUTE)], [])
    assert pit.alert("signal_limit").finding.value == 60
    pit.live(reading(1.1, 95))
    assert [page.time_ms for page in pit.pages()] == [at(1.1)]


def test_an_alert_falls_no_further_than_the_worst_of_its_off_delay(new_pit):
    pit = new_pit(SIGNAL, now=0)
    pit.live(reading(0, 105), reading("01:00", 90), reading("01:09", 60))
    pit.move("01:10")
    assert trail(pit)[-1] == "eased"
    pit.run_until(2)
    assert trail(pit)[-1] == "cleared"


def test_an_off_delay_does_not_count_towards_an_on_delay(new_pit):
    pit = new_pit(SIGNAL, now=0)
    pit.live(reading(0, 90), reading("01:00", 60), reading("01:05", 150), reading("01:05:10", 90))
    pit.run_until(2)
    assert "worsened" not in trail(pit)


def test_a_shelf_holds_up_to_the_priority_that_was_shelved(new_pit):
    pit = new_pit(PROMPT + SAM, now=0)
    pit.live(reading(0, 90))
    pit.act("shelved", for_ms=9 * HOUR)
    pit.live(reading(1, 105))
    pit.act("shelved", for_ms=9 * HOUR)
    pit.live(reading(3, 90), reading(5, 105))
    assert heard(pit, "sam") == ["raised", "worsened"]
    assert holds(pit) == [("shelved", at(10))]
    assert "held" not in trail(pit)


def test_no_wait_is_prolonged_by_a_clock_that_was_ahead(new_pit):
    pit = new_pit(PROMPT + SAM + "machines.B.signals.temp.warning_above = 80", now=0)
    pit.live(state(0, "preventive"), state(0, "preventive", "B"), reading(0, 90), reading(0, 90, "B"))
    pit.move(720)
    pit.act("shelved", for_ms=2 * HOUR, on=pit.alert("signal_limit", "B"))
    pit.move(1)
    pit.live(state(1, "operating"), state(1, "operating", "B"))
    pit.run_until(4, step_h=1 / 12)
    after = [message for message in pit.messages() if message.rule == "signal_limit"][2:]
    assert [(message.machine, message.event, message.time_ms) for message in after[:2]] == [
        ("EX-01", "escalated", at(1.25)),
        ("B", "returned", at(3)),
    ]


@pytest.mark.parametrize(
    "edited", [SIGNAL + "alerts.signal_limit.enabled = false\n", "machines.EX-01.signals.temp = {}\n"]
)
def test_an_alert_that_is_no_longer_checked_ends_at_once_and_says_so(new_pit, edited):
    pit = new_pit(SIGNAL + SAM, now=0)
    pit.live(reading(0, 90))
    pit.move(0.1)
    pit.use(edited + SAM)
    pit.refresh()
    assert heard(pit, "sam") == ["raised", "cleared"]
    assert "the condition may still hold" in pit.messages()[-1].body["text"]


def test_a_comment_on_an_alert_that_is_over_leaves_its_successor_alone(new_pit):
    pit = new_pit(PROMPT, now=0)
    pit.live(reading(0, 90), reading(1, 60))
    over = pit.act("acknowledged")
    pit.act("commented", text="It cooled by itself.", on=over)
    pit.live(reading(2, 90))
    pit.act("commented", text="It was the fan.", on=over)
    assert [alert.id for alert in pit.engine.alerter.open] == [2]
    assert trail(pit)[-1] == "commented"


def test_the_command_shows_each_hold_and_the_present_value(new_pit, run):
    pit = new_pit(PROMPT, now=0)
    pit.live(state(0, "preventive"), reading(1, 90), reading(2, 95))
    pit.move(2.01)
    (alert,) = run("alerts", "--data", pit.folder, "--json").json["alerts"]
    assert (alert["quiet"], alert["value"], alert["raised_value"]) == (True, 95, 90)
    sentence = "Held because EX-01 is in planned maintenance, until Tue 03 Mar 00:00 or until the work ends."
    assert alert["holds"] == [
        {
            "kind": "planned_work",
            "reason": "EX-01 is in planned maintenance",
            "until": "2026-03-03T00:00:00Z",
            "ends_when": "the work ends",
            "speaker": None,
            "text": sentence,
        }
    ]
    assert "Held because" in run("alerts", "--data", pit.folder).out


@pytest.mark.parametrize("silencing", ["shelved", "out of service"])
def test_to_silence_an_alert_silences_its_twins_until_the_bearing_gets_worse(new_pit, silencing):
    pit = new_pit(
        BEARING + "alerts.risk_level.threshold = 4.5\n[notify.contacts.sam]\nurls = ['env:X']", now=0
    )
    pit.live(reading(0, 90))
    pit.act(silencing, for_ms=9 * HOUR if silencing == "shelved" else None)
    pit.run_until(2)
    assert heard(pit, "sam") == ["raised"]
    assert holds(pit) == [("spoken_for", None)]
    pit.live(reading(2, 150))
    pit.move(2.1)
    assert [page.priority for page in pit.pages()].count("danger") == 1


def test_an_alert_that_was_only_ever_spoken_for_needs_no_answer_of_its_own(new_pit):
    pit = new_pit(BEARING, now=0)
    pit.live(reading(0, 150))
    pit.move(0.1)
    pit.live(reading(0.2, 60))
    pit.run_until(1)
    assert (pit.alert("risk_level").state, pit.alert("signal_limit").state) == (
        "cleared_unacknowledged",
        "cleared",
    )


def test_an_ending_says_if_all_is_not_well_and_if_a_return_would_not_be_told_at_once(new_pit):
    pit = new_pit(SAM + BEARING, now=0)
    pit.live(reading(0, 150), reading(0.1, 90))
    ending = pit.messages()[-1].body
    assert ending["title"] == "Not all clear at pit: EX-01 temp is at 90 °C, above its warning limit of 80"
    assert "If it comes back before 01:00, you will be told only then." in ending["text"]


def test_a_hold_whose_end_moves_is_written_in_the_trail_once(new_pit):
    pit = new_pit(PROMPT, now=0)
    pit.live(state(0, "preventive"), reading(0, 90))
    pit.use(PROMPT + "alerts.planned_work.longest_h = 30")
    pit.move(1)
    assert (trail(pit), holds(pit)) == (["raised", "held"], [("planned_work", at(30))])


def test_one_sites_new_contacts_leave_another_sites_alerts_alone(new_pit):
    def sites(other_contact):
        other = f'name = "other"\nnotify.contacts.{other_contact}.urls = ["env:X"]'
        return Sites([("pit.toml", f'name = "pit"\n{PROMPT}{SAM}'), ("other.toml", other)])

    pit = new_pit(now=0)
    pit.engine.use_sites(sites("ann"))
    pit.live(reading(0, 90))
    pit.engine.use_sites(sites("bob"))
    assert heard(pit, "sam") == ["raised"]


def test_a_breakdown_that_only_waits_for_its_crew_is_not_planned_work(new_pit):
    pit = new_pit(PROMPT + SAM, now=0)
    pit.live(state(0, "waiting_crew"), reading(0.1, 90))
    assert heard(pit, "sam") == ["raised"]


def test_a_look_that_finds_nothing_new_changes_no_alert(new_pit):
    pit = new_pit(BEARING, now=0)
    pit.live(reading(0, 150))
    pit.move("00:01")
    before = pit.engine.alerter.open
    pit.move("00:02")
    assert [len(alert.holds) for alert in before] == [0, 1]
    assert pit.engine.alerter.open is before


def test_a_machine_is_switched_off_by_itself_and_not_a_gateway_of_its_name(new_pit):
    site = "machines.EX-01.alerts = { signal_limit.notify = false, silent_gateway.notify = false }\n"
    pit = new_pit(PROMPT + SAM + site, now=0)
    pit.send(reading(0, 90), gateway="EX-01")
    pit.move(25)
    assert [page.rule for page in pit.pages()] == ["silent_gateway"]
    assert holds(pit) == [("switched_off", None)]

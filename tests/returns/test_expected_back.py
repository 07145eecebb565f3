"""What people are told of a stopped machine's return, and a supervisor's own estimate of it."""

from zoneinfo import ZoneInfo

import pytest

from pitwatch import InputError
from pitwatch._alerts.documents import alert_document
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.return_words import rounded_range
from pitwatch._reports.schedule import write_due_reports
from pitwatch._store.corrections import Correction, correct
from pitwatch._store.estimates import give_estimate, withdraw_estimate
from pitwatch._time import HOUR, SECOND, iso, wall_clock
from tests.rig.events import SITE, at, failures, state
from tests.rig.pit import Pit

KEY = MachineKey(SITE, "EX-01")
SAM = '\n[notify]\nescalate_after_s = 1e6\ncontacts.sam.urls = ["env:X"]\n'
ONLY_LONG_STOPS = "alerts.risk_level.enabled = false" + SAM
ANAS = "Expected back Mon 16:00, said ana at Mon 10:00."


def estimate(pit, back, note="", author="ana"):
    give_estimate(pit.db, pit.sites, KEY, at(back), note, author, pit.clock())
    pit.take([])


def shown(pit):
    expected = pit.present().expected_back
    return expected and expected.text


@pytest.fixture
def stopped(new_pit):
    """It is 10:00, and EX-01 has been down since 08:00."""
    pit = new_pit(ONLY_LONG_STOPS, now=0)
    pit.live(state(0, "operating"), state(8, "down"))
    pit.move(10)
    return pit


@pytest.mark.parametrize(
    ("zone", "earliest", "latest", "words"),
    [
        ("UTC", "10:02", "10:41", "between now and Mon 10:45"),
        ("UTC", "10:38", "15:10", "between Mon 10:35 and 15:30"),
        ("UTC", "12:20", 30.2, "between Mon 12:15 and Tue 07:00"),
        ("UTC", 30.9, 24 * 9 + 3, "between Tue 06:00 and Wed 11 Mar"),
        ("UTC", 24 * 40, 24 * 400 + 1, "between Sat 11 Apr and Tue 6 Apr 2027"),
        ("Asia/Kathmandu", 30, 40, "between Tue 11:00 and 22:00"),
    ],
)
def test_a_range_is_widened_to_times_that_a_person_would_say(zone, earliest, latest, words):
    rounded = rounded_range(at(earliest), at(latest), at("10:01"), ZoneInfo(zone))
    assert rounded.words == words
    assert at("10:01") <= rounded.earliest_ms <= at(earliest) < at(latest) <= rounded.latest_ms


def test_only_a_stopped_machine_has_a_range_and_it_says_what_it_rests_on(new_pit):
    pit = new_pit(now=100)
    pit.send(*failures(12, 5, 1.5), state(99.5, "down", failure_mode="drive/bearing"))
    pit.send(state(99, "preventive", "EX-02"), state(99, "operating", "EX-03"))
    pit.move(100)
    broken, planned, running = (pit.report(0, 100, f"EX-0{n}")["expected_back"] for n in (1, 2, 3))
    assert broken["text"] == shown(pit)
    assert broken["text"].endswith(" (12 similar stops).")
    assert at(100) <= at(broken["earliest"]) < at(101) < at(broken["latest"])
    assert (broken["source"], broken["like"], broken["planned"]) == ("past_stops", "failure_mode", False)
    assert (planned["source"], planned["planned"], running) == ("assumed", True, None)
    assert planned["text"].endswith(" (assumed).")


def test_a_report_knows_nothing_that_came_after_its_end(stopped):
    then = stopped.report(0, 9.5)["expected_back"]
    estimate(stopped, 16)
    stopped.live(*failures(10, 3, 1, start_h=11))
    assert stopped.report(0, 9.5)["expected_back"] == then
    assert stopped.report(0, 10.5)["expected_back"]["text"] == ANAS


def test_silence_inside_a_stop_is_said_and_after_a_week_there_is_no_range(stopped):
    stopped.live(state(11, "no_data"))
    stopped.move(14)
    assert shown(stopped).startswith("No data since Mon 11:00. If still stopped, expected back between ")
    stopped.move(24 * 8)
    assert shown(stopped) == "Return not known: no data since Mon 2 Mar 11:00."
    assert stopped.report(0, 24 * 8)["expected_back"]["latest"] is None
    estimate(stopped, 24 * 9)
    assert shown(stopped).startswith("Expected back Wed 00:00, said ana")


@pytest.mark.parametrize(
    ("site", "rule"),
    [
        (ONLY_LONG_STOPS, "long_stop"),
        ("alerts.risk_level = { threshold = 1, deadband = 0 }" + SAM, "risk_level"),
    ],
)
def test_the_alert_that_speaks_for_a_stop_says_when_it_will_end(new_pit, site, rule):
    pit = new_pit(site, now=0)
    pit.live(state(0, "down"))
    pit.run_until(3)
    page = pit.pages()[0]
    expected = page.body["alert"]["expected_back"]
    assert page.rule == rule
    assert page.body["text"].splitlines()[1] == expected["text"]
    assert page.body["alert"]["message"].endswith(expected["text"])
    assert page.body["alert"]["latest"] is None
    assert expected["text"].isascii()
    pit.live(state(3, "operating"))
    pit.run_until(4)
    assert alert_document(pit.alert(rule), pit.sites[SITE])["expected_back"] is None


def test_a_range_that_moves_with_the_clock_is_seldom_written_and_never_sent_again(stopped):
    stopped.run_until(20)
    sent, versions = len(stopped.messages()), set()
    for look in range(360):
        stopped.move(iso(at(20) + look * 5 * SECOND))
        versions.add(repr(stopped.alert("long_stop")))
    assert len(versions) <= 4
    assert len(stopped.messages()) == sent


def test_an_estimate_is_shown_instead_until_it_is_changed_or_withdrawn(stopped):
    stopped.run_until(10.5)
    sent, ranged = len(stopped.messages()), shown(stopped)
    estimate(stopped, 16, "pump on\nthe way")
    stopped.restart()
    stopped.move(10.51)
    assert stopped.alert("long_stop").message.endswith("Expected back Mon 16:00, said ana at Mon 10:30.")
    assert stopped.report(0, 10.51)["expected_back"]["estimate"] == {
        "back": iso(at(16)),
        "author": "ana",
        "made": iso(at(10.5)),
        "note": "pump on the way",
        "overdue": False,
    }
    estimate(stopped, 18, author="bo")
    assert shown(stopped) == "Expected back Mon 18:00, said bo at Mon 10:30."
    withdraw_estimate(stopped.db, stopped.sites, KEY, "cy", stopped.clock())
    stopped.take([])
    assert shown(stopped) == ranged
    assert [author for (author,) in stopped.db.execute("SELECT author FROM estimates")] == ["ana", "bo", "cy"]
    assert len(stopped.messages()) == sent


def test_an_estimate_whose_time_has_passed_is_overdue_and_the_range_is_back(stopped):
    estimate(stopped, 11)
    stopped.move(11.5)
    assert shown(stopped).startswith("Overdue: ana expected it back Mon 11:00. Expected back between ")
    assert stopped.report(0, 11.5)["expected_back"]["estimate"]["overdue"]


@pytest.mark.parametrize(("back", "down_again"), [(10.2, 10.4), (9, 9.5)], ids=["live", "late"])
def test_an_estimate_never_carries_over_to_the_next_stop(stopped, back, down_again):
    estimate(stopped, 16)
    stopped.move(10.5)
    stopped.send(state(back, "operating"))
    assert shown(stopped) is None
    stopped.send(state(down_again, "down"))
    assert "ana" not in shown(stopped)
    with pytest.raises(InputError, match="EX-01 has no estimate"):
        withdraw_estimate(stopped.db, stopped.sites, KEY, "ana", stopped.clock())


@pytest.mark.parametrize(("late", "start"), [(state(7, "down"), 7), (state(8.5, "operating"), 9)])
def test_an_estimate_survives_a_late_event_that_moves_the_start(new_pit, late, start):
    pit = new_pit(now=0)
    pit.live(state(0, "operating"), state(8, "down"), state(9, "repair"))
    pit.move(10)
    estimate(pit, 16)
    pit.send(late)
    assert (pit.present().ledger.stoppage.start_ms, shown(pit)) == (at(start), ANAS)


@pytest.mark.parametrize("start", [7, 9, 10.5])
def test_an_estimate_survives_a_correction_of_the_start(stopped, start):
    estimate(stopped, 16)
    stopped.move(11)
    correct(stopped.db, stopped.sites, Correction(KEY, at(8), start_ms=at(start)), "bo", stopped.clock())
    stopped.move(11.1)
    assert (stopped.present().ledger.stoppage.start_ms, shown(stopped)) == (at(start), ANAS)


@pytest.mark.parametrize(
    ("machine", "back", "note", "cause"),
    [
        ("EX-02", 16, "", "EX-02 is not stopped"),
        ("EX-99", 16, "", "there is no machine 'EX-99'"),
        ("EX-01", 9, "", "2026-03-02 09:00 is not in the future"),
        ("EX-01", 24 * 400, "", "more than a year"),
        ("EX-01", 16, "x" * 201, "the note has 201 characters"),
        ("EX-01", 16, "a\udcff", "the note has a character"),
    ],
)
def test_a_senseless_estimate_is_refused(stopped, machine, back, note, cause):
    stopped.send(state(9, "operating", "EX-02"))
    with pytest.raises(InputError, match=cause):
        give_estimate(stopped.db, stopped.sites, MachineKey(SITE, machine), at(back), note, "ana", at(10))
    assert not stopped.db.value("SELECT count(*) FROM estimates")


def test_the_handover_has_what_was_known_at_the_end_of_the_shift_and_is_not_revised(stopped):
    def write():
        return list(write_due_reports(stopped.db, stopped.sites, stopped.folder, stopped.clock()))

    stopped.send(state(9, "preventive", "EX-02"))
    write()
    estimate(stopped, 20, "<b>pump</b>")
    stopped.move(18.5)
    estimate(stopped, 23, author="later")
    [handover] = write()
    html = handover.read_text(encoding="utf-8")
    assert "Expected back Mon 20:00, said ana at Mon 10:00." in html
    assert "&lt;b&gt;pump" in html
    assert (html.count("Expected back between"), "said later" in html) == (1, False)
    stopped.move(22)
    stopped.send(state(9, "down"))
    assert write() == []


def test_the_command_lists_gives_and_withdraws_and_a_backup_keeps_the_estimate(run, tmp_path):
    data, now_ms = tmp_path / "data", wall_clock()
    pit = Pit(data, now=iso(now_ms))
    pit.send(state(iso(now_ms - HOUR), "down"), state(iso(now_ms - HOUR), "operating", "EX-02"))
    [listed] = run("expected-back", "--data", data, "--json").json["machines"]
    assert (listed["machine"], listed["expected_back"]["source"]) == ("EX-01", "assumed")

    back = iso(now_ms + HOUR)
    given = run("expected-back", "EX-01", "--at", back, "--by", "ana", "--note", "pump", "--data", data)
    assert "said ana" in given.out
    pit.take([])
    assert "said ana" in shown(pit)
    pit.db.close()

    run("backup", tmp_path / "backup.zip", "--data", data)
    run("restore", tmp_path / "backup.zip", "--data", tmp_path / "restored")
    restored = run("report", "--data", tmp_path / "restored", "--json").json["machines"][0]
    assert restored["expected_back"]["estimate"]["back"] == back

    for arguments, cause in [
        (["EX-02", "--at", back], "EX-02 is not stopped"),
        (["EX-1", "--at", back], "Did you mean"),
        (["EX-01", "--at", "soon"], "--at: 'soon' is not a time"),
        (["--at", back], "name the machine"),
        (["EX-01", "--note", "pump"], "--note needs --at"),
        (["EX-01", "--at", back, "--withdraw"], "not both"),
    ]:
        refused = run("expected-back", *arguments, "--data", data)
        assert (refused.status, cause in refused.err) == (2, True), refused.err
    assert "Expected back between" in run("expected-back", "EX-01", "--withdraw", "--data", data).out

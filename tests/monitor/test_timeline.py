import csv
from importlib.resources import files

import pytest

from pitwatch._monitor.states import State
from tests.rig.events import at, state

YEAR_H = 365 * 24


def hours(report):
    return {name: spent for name, spent in report["hours"].items() if spent}


def test_a_late_stop_revises_the_past_and_not_the_present(pit):
    pit.send(state("10:00", "operating"), state("10:30", "operating"))
    pit.send(state("10:10", "down"))
    assert pit.present().ledger.current.state is State.OPERATING
    assert pit.report(10, 11)["hours"]["down"] == pytest.approx(20 / 60)


def test_a_stop_since_monday_fills_wednesdays_last_hour(new_pit):
    pit = new_pit(now=72)
    pit.send(state(8, "down"))
    assert hours(pit.report(71, 72)) == {"down": 1}
    assert pit.report(71, 72)["failures"] == 0
    assert list(pit.present().timeline.spans(at(71), at(72))) == [(at(71), at(72), State.DOWN)]


def test_silence_is_not_counted_as_available(pit):
    pit.send(state(8, "operating", valid_s=1800))
    report = pit.report(8, 12)
    assert hours(report) == {"operating": 0.5, "no_data": 3.5}
    assert report["coverage"] == 0.125
    assert pit.report(9, 12)["availability"]["operational"] is None


def test_a_breakdown_across_three_shifts_is_one_failure(new_pit):
    pit = new_pit(now=48)
    pit.send(state(6, "operating"), state(16, "down"), state(33, "operating"))
    shifts = [pit.report(start, start + 12) for start in (6, 18, 30)]
    assert [shift["hours"]["down"] for shift in shifts] == [2, 12, 3]
    assert [shift["failures"] for shift in shifts] == [1, 0, 0]
    assert shifts[0]["mttr_h"] == 17


def test_a_stop_reported_twice_over_is_one_failure(pit):
    """Two gateways report the same stop, and the second notices it ten minutes later."""
    pit.send(state(0, "down"), state(15, "operating"))
    pit.send(state("00:10", "down"), gateway="other")
    assert (pit.report()["hours"]["down"], pit.report()["failures"]) == (15, 1)


def test_silence_and_unscheduled_time_do_not_break_a_stoppage(pit):
    names = ["waiting_crew", "no_data", "waiting_parts", "unscheduled", "repair", "preventive", "operating"]
    pit.send(*(state(hour, name) for hour, name in enumerate(names)))
    report = pit.report()
    assert (report["failures"], report["mttr_h"], report["mdt_h"]) == (1, 1, 3)


def test_planned_work_with_only_waiting_is_no_failure(pit):
    pit.send(state(0, "operating"), state(1, "waiting_parts"), state(2, "preventive"), state(3, "operating"))
    assert pit.report()["failures"] == 0


def test_the_mode_with_most_hours_failed_and_the_others_are_renewed(pit):
    pit.send(
        state(0, "operating"), state(10, "down", failure_mode="a"), state(10.5, "repair", failure_mode="b")
    )
    pit.send(state(12, "operating"))
    modes = {mode["failure_mode"]: mode for mode in pit.report()["failure_modes"]}
    assert {name: mode["failures"] for name, mode in modes.items()} == {"a": 0, "b": 1}
    assert {name: mode["risk"]["age_h"] for name, mode in modes.items()} == {"a": 12, "b": 12}


def test_a_changed_site_file_applies_to_stored_history(new_pit):
    pit = new_pit("")
    pit.send(state(0, "operating"), state(1, "down", reason="BLAST"), state(2, "operating"))
    pit.send(state("03:00", "down"), state("03:01", "operating"))
    assert pit.report()["failures"] == 2
    pit.use('shortest_failure_s = 120\nreasons.BLAST = "delay"')
    assert (pit.report()["failures"], pit.report()["hours"]["delay"]) == (0, 1)
    assert pit.present().pictures["24h"].failures == 0


def test_a_line_is_up_only_while_all_its_members_are(new_pit):
    pit = new_pit('machines = { A = {}, B = {} }\nlines.L.machines = ["A", "B"]')
    pit.send(state(0, "operating", "A"), state(2, "down", "A"), state(5, "operating", "A"))
    pit.send(state(1, "operating", "B"), state(4, "repair", "B"), state(7, "operating", "B"))
    for picture in (pit.period().lines[0].picture, pit.view().lines[0].pictures["24h"]):
        assert (picture.no_data, picture.up_h, picture.downtime_h, picture.failures) == (1, 18, 5, 1)


def test_the_dozers_hours_give_their_published_availabilities(new_pit):
    pit = new_pit()
    rows = csv.DictReader(files("pitwatch").joinpath("examples/dozer-hours.csv").read_text().splitlines())
    # The years are placed so that all of them lie in the past of the test's clock.
    years = [(row, (int(row["year"]) - 8) * YEAR_H) for row in rows]
    for row, start_h in years:
        down_h = start_h + float(row["uptime_h"])
        changes = {start_h: "operating", down_h: "down", down_h + float(row["downtime_h"]): "unscheduled"}
        pit.send(*(state(hour, name, row["machine"]) for hour, name in changes.items()))
    for row, start_h in years:
        report = pit.report(start_h, start_h + YEAR_H, row["machine"])
        assert round(report["availability"]["operational"], 2) == float(row["availability"])
    assert len(years) == 21


def test_the_standing_windows_roll_forward(new_pit):
    pit = new_pit(now=9)
    pit.send(state(0, "operating"), state(7, "down"), state(8, "operating"))

    def windows_with_downtime(hour):
        pit.move(hour)
        return [name for name, picture in pit.present().pictures.items() if picture.down]

    assert windows_with_downtime(9) == ["shift", "24h", "7d", "30d"]
    assert windows_with_downtime(19) == ["24h", "7d", "30d"]
    assert windows_with_downtime(33) == ["7d", "30d"]
    assert windows_with_downtime(24 * 8) == ["30d"]
    assert windows_with_downtime(24 * 31) == []

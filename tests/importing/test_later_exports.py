"""A later export of a log replaces the earlier one, another log is added, and a doubt is asked."""

from contextlib import closing
from pathlib import Path

import pytest

from pitwatch._store.database import open_database
from pitwatch._store.edits import undo_edit
from pitwatch._store.imports.merging import Merger
from pitwatch._time import wall_clock
from tests.rig.exports import STOPS, Folder, answers_to, counts_of, daily, stop

CASES = Path(__file__).with_name("cases")
MARCH = daily(3, range(2, 30, 2))


@pytest.fixture
def folder(run, tmp_path):
    return Folder(run, tmp_path)


def test_a_later_export_changes_closes_and_deletes_rows_and_undo_restores_them(folder):
    folder.take(CASES / "month-1.csv")
    before = folder.record()
    preview = folder.run(CASES / "month-2.csv", "--dry-run")
    assert "1 changed, 0 moved, 1 closed, 1 deleted, 1 new, 1 unchanged" in preview.out
    assert folder.record() == before
    result = folder.take(CASES / "month-2.csv")
    assert folder.totals() == (12, 5)
    assert counts_of(result) == {"changed": 1, "closed": 1, "deleted": 1, "new": 1, "unchanged": 1}
    assert (result["imported"], result["duplicates"], result["warnings"]) == (3, 1, [])
    assert [past["replaces"] for past in folder.imports()] == [[], [1]]
    folder.undo(2)
    assert folder.record() == before


def test_a_row_is_followed_by_its_id_to_another_machine_or_out_of_the_files_period(folder):
    same = [stop("03-20 06:00", key=3), stop("03-21 06:00", key=4)]
    folder.take([stop("03-02 06:00", key=1), stop("03-05 06:00", machine="XE-10", key=2), *same])
    result = folder.take([*same, stop("03-25 06:00", key=1), stop("03-26 06:00", key=2)])
    assert counts_of(result) == {"moved": 2, "unchanged": 2}
    assert folder.hours("down") == {"EX-01": 4}


def test_a_row_that_moved_to_the_next_months_export_is_asked_about(folder):
    folder.take([stop("03-02 06:00", key=1), stop("03-30 06:00", 5, key=2)])
    april = [stop("04-03 06:00", 5, key=2), stop("04-20 06:00", key=3)]
    assert counts_of(folder.take(april, *answers_to(folder, april)[0])) == {"moved": 1, "new": 1}
    assert folder.totals() == (7, 3)


def test_months_that_each_number_their_rows_from_one_raise_no_question(folder):
    for month in (3, 4):
        folder.take([stop(f"0{month}-1{key} 06:00", key**month, key=key) for key in range(1, 4)])
    assert folder.totals()[1] == 6


def test_a_file_that_was_added_as_another_log_still_replaces_itself(folder):
    path = folder.save(MARCH)
    folder.take(path, "--add")
    folder.take(path, "--add", "--timezone", "+08:00")
    assert folder.totals() == (14, 14)


def test_the_first_row_is_followed_without_an_id_when_its_start_is_put_later(folder):
    folder.take([stop("03-01 06:00", 4), *MARCH])
    assert counts_of(folder.take([stop("03-01 07:00", 3), *MARCH])) == {"moved": 1, "unchanged": 14}
    assert folder.totals() == (17, 15)


def test_ids_that_only_number_each_files_rows_match_nothing(folder):
    for days in ([2, 4, 6, 8], [8, 10, 12, 14]):
        folder.take([f"{number},{row}" for number, row in enumerate(daily(3, days), 1)])
    assert folder.totals() == (7, 7)


def test_a_stop_that_is_cut_at_the_end_of_the_month_keeps_both_parts(folder):
    folder.take([stop("03-05 06:00", key=1), stop("03-31 22:00", 2, key=2)])
    folder.take([stop("04-01 00:00", 4, key=2), stop("04-05 06:00", key=3)])
    assert folder.totals() == (8, 3)


def test_the_same_file_with_corrected_flags_replaces_itself(folder):
    path = folder.save(MARCH)
    folder.take(path)
    assert counts_of(folder.take(path, "--timezone", "Australia/Perth")) == {"moved": 14}
    assert folder.totals() == (14, 14)
    assert counts_of(folder.take(path, "--timezone", "+08:00", "--state", "Breakdown=delay")) == {
        "changed": 14
    }
    assert folder.totals() == (0, 0)
    folder.take(path, "--column", "machine=Failure mode", "--column", "failure_mode=")
    assert folder.hours("down") == {"Hose": 14}


def test_correcting_one_export_leaves_the_rest_of_its_log_alone(folder):
    folder.take(MARCH)
    april = folder.save([MARCH[-1], *daily(4, [2, 4])])
    folder.take(april)
    folder.take(april, "--timezone", "+08:00")
    assert folder.hours("down", "2026-03-01", "2026-03-27") == {"EX-01": 13}
    assert folder.hours("down", "2026-04-01", "2026-05-01") == {"EX-01": 2}


def test_the_same_file_for_another_machine_is_added(folder):
    path = folder.save(["2026-03-02 06:00,70"], "Time,temp")
    folder.take(path, "--machine", "A")
    folder.take(path, "--machine", "B")
    assert folder.readings() == [70, 70]


@pytest.mark.parametrize("header", [STOPS, "Unit,From,To,Category,Component"])
def test_another_log_of_the_same_period_is_added(folder, header):
    folder.take(MARCH)
    others = [*daily(3, range(1, 30, 2), mode="Cable"), stop("03-02 06:30", 1, mode="Cable")]
    result = folder.take(folder.save(others, header))
    assert folder.totals() == (29.5, 29)
    assert (result["replaces"], result["warnings"]) == ([], [])
    assert any("--replace 1" in note for note in result["guesses"])


@pytest.mark.parametrize("earlier_days", [[5, 20], range(2, 30)])
@pytest.mark.parametrize("late_row", [[], [stop("03-11 12:00")]])
def test_a_long_stop_or_a_late_row_in_aprils_export_does_not_wipe_out_march(folder, earlier_days, late_row):
    folder.take([*daily(3, earlier_days), stop("03-10 00:00", None, "EX-02")])
    april = [stop("03-10 00:00", 600, "EX-02"), *late_row, *daily(4, [5, 6])]
    assert folder.take(april)["rows"]["closed"] == 1
    assert folder.hours("down") == {"EX-01": len(earlier_days) + len(late_row) + 2, "EX-02": 600}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_in_both", [True, False])
def test_a_stop_across_two_months_raises_no_question_in_either_order(folder, order, is_in_both):
    across = stop("03-10 00:00", 600, "EX-02")
    march = [*MARCH, stop("03-03 00:00", machine="EX-02"), *[across] * is_in_both]
    for rows in [march, [across, *daily(4, [2, 20])]][::order]:
        assert folder.take(folder.save(rows, name="stops.csv"), "--cover", "all")["warnings"] == []
    assert folder.totals() == (617, 18)


def test_a_march_row_that_was_corrected_in_april_does_not_wipe_out_the_rows_after_it(folder):
    folder.take(MARCH)
    result = folder.take([stop("03-04 06:00", 3), MARCH[-1], *daily(4, [2, 4, 6])])
    assert counts_of(result) == {"changed": 1, "new": 3, "unchanged": 1}
    assert folder.totals() == (19, 17)


def test_rows_that_stay_though_they_look_deleted_are_named_with_the_flags_that_remove_them(folder):
    folder.take([*MARCH, stop("03-10 12:00", machine="EX-02")])
    path = folder.save(MARCH[:-1])
    warnings = " ".join(folder.take(path)["warnings"])
    flags = ["--to", "2026-03-28T07:00:00Z", "--with-machine", "EX-02"]
    assert " ".join(flags[:2]) in warnings
    assert " ".join(flags[2:]) in warnings
    assert folder.totals() == (15, 15)
    assert folder.take(path, *flags)["rows"]["deleted"] == 2
    assert folder.hours("down") == {"EX-01": 13, "EX-02": 0}


def test_an_export_of_changes_only_is_asked_about(folder):
    folder.take(MARCH)
    changes = folder.save(daily(3, [2, 14, 28], hours=2))
    assert answers_to(folder, changes)[:2] == [["--replace", "1", "--partial"], ["--replace", "1"]]
    folder.take(changes, "--replace", 1, "--partial")
    assert folder.totals() == (17, 14)
    folder.undo(2)
    folder.take(changes, "--replace", 1)
    assert folder.totals() == (6, 3)


def test_an_export_with_a_month_left_out_is_asked_about(folder):
    january, february, march = (daily(month, range(1, 15)) for month in (1, 2, 3))
    folder.take(january + february + march)
    assert answers_to(folder, january + march)


def test_the_same_name_and_headers_with_nothing_in_common_is_asked_about(folder):
    folder.take(folder.save(MARCH, name="stops.csv"))
    assert answers_to(folder, folder.save(daily(3, [3, 27]), name="stops.csv")) == [
        ["--replace", "1"],
        ["--add"],
    ]
    folder.take(folder.save(daily(4, [3, 27]), name="stops.csv"))


def test_other_headers_with_many_rows_in_common_are_asked_about(folder):
    folder.take(MARCH)
    reworded = folder.save(MARCH[:3] + MARCH[4:], "Unit,From,To,Category,Component")
    assert ["--replace", "1"] in answers_to(folder, reworded)


def test_two_logs_that_were_once_told_apart_are_not_asked_about_again(folder):
    folder.take([stop("03-02 06:00", 2)])
    other = [stop("03-02 06:30", 2)]
    assert ["--add"] in answers_to(folder, other)
    folder.take(other, "--add")
    assert folder.take([*other, stop("04-02 06:00")])["imported"] == 1
    assert folder.totals() == (3.5, 2)


def test_adding_to_a_doubtful_log_still_replaces_the_sure_one(folder):
    folder.take(MARCH)
    folder.take([stop("03-29 06:00", 2)])
    later = [*MARCH[:3], *MARCH[4:], stop("03-29 05:30", 2), stop("03-30 06:00")]
    folder.take(later, *answers_to(folder, later)[-1])
    assert folder.totals() == (16.5, 15)


def test_an_export_in_which_a_closed_stop_is_still_open_is_known_to_be_older(folder):
    folder.take(CASES / "month-2.csv")
    result = folder.take(CASES / "month-1.csv")
    assert "older" in result["warnings"][0]
    assert folder.totals() == (12, 5)
    folder.undo(1)
    assert folder.totals() == (16, 4)


def test_importing_every_file_again_changes_nothing(folder):
    paths = [folder.save(MARCH), folder.save([*MARCH[:3], *MARCH[4:], *daily(4, [2])])]
    numbers = [folder.take(path)["import"] for path in paths * 2]
    assert (numbers, folder.totals()) == ([1, 2, None, None], (14, 14))


def test_an_export_that_may_be_older_is_asked_about(folder):
    folder.take([*MARCH[2:], *daily(4, [2, 4])])
    older = folder.save([*MARCH[:5], stop("03-12 06:00", 9), *MARCH[6:]])
    assert answers_to(folder, older)[0] == ["--replace", "1", "--older"]
    assert folder.take(older, "--replace", 1, "--older")["imported"] == 2
    assert folder.totals() == (16, 16)


@pytest.mark.parametrize("number", [7, 2**70])
def test_only_an_import_that_stands_can_be_replaced(folder, number):
    ran = folder.run(MARCH, "--replace", number)
    assert (ran.status, f"no import {number}" in ran.err) == (2, True)


def test_rejected_rows_are_named_as_a_cause_of_deletions(folder):
    folder.take(MARCH)
    result = folder.take([*MARCH[:3], MARCH[3].replace("07:00", "soon"), *MARCH[4:]])
    assert "rejected" in result["warnings"][0]


def test_a_later_log_of_states_replaces_the_earlier(folder):
    def states(*rows):
        return folder.save([f"EX-01,2026-03-02 {row}" for row in rows], "Unit,Time,Status")

    folder.take(states("01:00,Running", "03:00,Breakdown", "04:00,Running", "06:00,Idle", "08:00,Running"))
    result = folder.take(
        states("01:00,Running", "03:00,Idle", "04:00,Running", "08:00,Running", "09:00,Idle")
    )
    assert counts_of(result) == {"changed": 1, "deleted": 1, "new": 1, "unchanged": 3}
    hours = folder.machines()["EX-01"]["hours"]
    assert (hours["operating"], hours["standby"], hours["down"]) == (7, 1, 0)
    # An export of a few rows from the middle does not cut its last state short.
    folder.take(states("03:00,Idle", "04:00,Running"))
    assert folder.machines()["EX-01"]["hours"] == hours


def test_later_work_orders_replace_the_earlier(folder):
    def orders(*rows):
        return folder.save(rows, "Order,Asset,Date,Description")

    same = ["1,CV,2026-03-02,belt", "2,CV,2026-03-02,belt"]
    folder.take(orders(*same, "3,CV,2026-03-05,idler", "4,CV,2026-03-07,motor", "5,CV,2026-03-09,chute"))
    result = folder.take(orders(*same, "3,CV,2026-03-06,idler", "5,CV,2026-03-09,liner"))
    assert counts_of(result) == {"changed": 1, "moved": 1, "deleted": 1, "unchanged": 2}
    assert folder.totals() == (0, 4)


def test_other_values_at_the_same_instants_under_other_headers_are_asked_about(folder):
    folder.take(folder.save(["CV,2026-03-02 01:00,60", "CV,2026-03-02 02:00,61"], "Machine,Time,temp"))
    other = folder.save(["CV,2026-03-02 01:00,70", "CV,2026-03-02 02:00,71"], "Asset,Timestamp,temp")
    assert answers_to(folder, other) == [["--replace", "1"], ["--add"]]


def test_a_file_is_compared_again_if_an_import_is_undone_meanwhile(folder, monkeypatch):
    folder.take(MARCH)
    prepare = Merger.__init__

    def prepare_while_another_user_undoes(*arguments):
        monkeypatch.undo()
        prepare(*arguments)
        with closing(open_database(folder.data)) as db:
            undo_edit(db, "import", 1, "sam", wall_clock())

    monkeypatch.setattr(Merger, "__init__", prepare_while_another_user_undoes)
    assert counts_of(folder.take(MARCH[:3] + MARCH[4:])) == {"new": 13}
    assert folder.totals() == (13, 13)


def test_later_readings_replace_the_earlier(folder):
    def readings(**values):
        rows = [f"CV,2026-03-02 0{hour[1]}:00,{value}" for hour, value in values.items()]
        return folder.save(rows, "Machine,Time,temp")

    folder.take(readings(h1=60, h2=61, h3=999, h4=63, h5=64))
    result = folder.take(readings(h2=61, h3=62, h5=64, h6=65))
    assert counts_of(result) == {"changed": 1, "deleted": 1, "new": 1, "unchanged": 2}
    assert folder.readings() == [60, 61, 62, 64, 65]
    folder.undo(2)
    assert folder.readings() == [60, 61, 999, 63, 64]

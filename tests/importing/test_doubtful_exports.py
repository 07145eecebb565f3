"""Exports that are filtered, redated or read in another way never lose or double rows in silence."""

import json
import random

import pytest

from tests.rig.exports import Folder, answers_to, counts_of, daily, stop

MARCH = daily(3, range(2, 30, 2))
SERVICES = daily(3, [5, 11, 17], label="Preventive")
MIDDLE = [stop("03-10 06:00", 3, mode="Pump"), stop("03-20 06:00", 4, mode="Track")]
VALUES = "Time,Machine,Value"


@pytest.fixture
def folder(run, tmp_path):
    return Folder(run, tmp_path)


def hourly(values, more=""):
    return [f"2026-03-02 {hour:02}:00,M1,{more}{value}" for hour, value in enumerate(values)]


@pytest.mark.parametrize("last", [[], daily(3, [30], label="Preventive")])
def test_an_export_that_lacks_every_row_of_one_state_is_asked_about(folder, last):
    folder.take([*MARCH, *SERVICES, *last])
    before = folder.record()
    assert answers_to(folder, MARCH)[0] == ["--replace", "1", "--partial"]
    folder.take(MARCH, "--replace", 1, "--partial")
    assert folder.record() == before


def test_a_couple_of_rows_are_deleted_without_a_word_though_their_state_goes_with_them(folder):
    folder.take([*MARCH, *SERVICES[:2]])
    result = folder.take(MARCH)
    assert (result["rows"]["deleted"], result["warnings"]) == (2, [])


def test_a_large_share_of_deletions_is_warned_of_unless_the_user_said_to_replace(folder):
    folder.take([*MARCH, *daily(3, [5, 11, 17, 21])])
    (warning,) = folder.take(MARCH, "--dry-run")["warnings"]
    assert ("4 of the 18" in warning, "--partial" in warning) == (True, True)
    assert folder.take(MARCH, "--replace", 1)["warnings"] == []


@pytest.mark.parametrize("middle", [MIDDLE, daily(3, [10, 20])])
@pytest.mark.parametrize(("days", "flags"), [([3, 28], ()), ([2, 27], ("--replace", 1))])
def test_a_first_or_last_stop_that_is_redated_is_moved(folder, middle, days, flags):
    folder.take([*daily(3, [2, 28]), *middle])
    before = folder.totals()
    result = folder.take([*daily(3, days), *middle], *flags)
    assert (counts_of(result), result["warnings"]) == ({"moved": 1, "unchanged": 3}, [])
    assert folder.totals() == before


def test_a_redated_stop_stays_single_when_the_export_that_moved_it_is_undone(folder):
    for days in ([2], [3], [3, 30]):
        folder.take([*daily(3, days), *MIDDLE])
    folder.undo(2)
    assert folder.totals() == (9, 4)


def test_a_routine_stop_before_the_file_is_not_taken_for_one_that_was_entered_late(folder):
    folder.take(MARCH)
    assert counts_of(folder.take([*MARCH[7:], *daily(3, [17])])) == {"new": 1, "unchanged": 7}


@pytest.mark.parametrize(
    ("start", "others"), [("03-10 01:00", [2, 4, 6]), ("03-09 22:00", [2, 4, 6]), ("03-06 06:00", [])]
)
def test_a_row_just_before_the_file_is_named_with_the_flag_that_removes_it(folder, start, others):
    folder.take([*daily(3, others), stop(start, 2), *MIDDLE])
    path = folder.save([*MIDDLE, *daily(4, [2])])
    since = f"2026-{start.replace(' ', 'T')}:00Z"
    assert any(f"--from {since}" in note for note in folder.take(path)["guesses"])
    assert folder.take(path, "--from", since)["rows"]["deleted"] == 1


def test_an_export_that_plainly_begins_later_says_nothing_of_the_rows_before_it(folder):
    folder.take(MARCH)
    assert not any("--from" in note for note in folder.take([*MARCH[7:], *daily(4, [2])])["guesses"])


@pytest.mark.parametrize("days", [(3, 11), (1, 9), (3, 12)])
def test_orders_that_keep_their_numbers_and_are_all_redated_are_the_same_log(folder, days):
    def orders(first, second):
        return [*daily(3, [first], key=48213), *daily(3, [second], hours=3, key=48377)]

    folder.take(orders(2, 10))
    assert counts_of(folder.take(orders(*days))) == {"moved": 2}
    assert folder.totals() == (4, 2)


def test_standing_orders_that_come_back_each_month_are_added(folder):
    for month in (3, 4):
        folder.take([*daily(month, [2], key=48213), *daily(month, [10], hours=3, key=48377)])
    assert folder.totals() == (8, 4)


@pytest.mark.parametrize("zone", ["+08:00", "-05:00"])
def test_rows_that_differ_only_by_one_shift_are_asked_about(folder, zone):
    folder.take(daily(3, [1, 10, 30]))
    later = folder.save([*daily(3, [1, 10, 30]), *daily(4, [5])])
    assert "--timezone" in folder.run(later, "--timezone", zone).err
    assert counts_of(folder.take(later, "--timezone", zone, "--replace", 1)) == {"moved": 3, "new": 1}


def test_readings_that_differ_only_by_one_shift_are_asked_about_and_leave_none_behind(folder):
    folder.take(folder.save(hourly(range(12)), VALUES))
    later = folder.save(hourly(range(14)), VALUES)
    assert "--timezone" in folder.run(later, "--timezone", "-03:00").err
    folder.take(later, "--timezone", "-03:00", "--replace", 1)
    assert folder.readings() == list(range(14))


def test_a_shift_is_found_among_dense_readings_that_often_repeat_a_value(folder):
    chance = random.Random(1)
    rows = [f"2026-03-02 {at // 60:02}:{at % 60:02},M1,{chance.randrange(4)}" for at in range(1440)]
    folder.take(folder.save(rows[:-1], VALUES))
    assert "5.0 h later" in folder.run(folder.save(rows, VALUES), "--timezone", "-05:00").err


def test_another_sensors_file_with_the_same_headers_is_asked_about(folder):
    folder.take(folder.save(hourly([60, 61, 62]), VALUES, "temp.csv"))
    vibration = folder.save(hourly([2, 3, 4]), VALUES, "vib.csv")
    assert answers_to(folder, vibration)[0] == ["--signal", "vib"]
    folder.take(vibration, "--signal", "vib")
    assert folder.readings() == [60, 61, 62, 2, 3, 4]


def test_readings_that_share_only_their_last_instant_with_the_next_file_raise_no_question(folder):
    folder.take(folder.save(hourly([60, 61, 62]), VALUES))
    assert folder.take(folder.save(hourly(range(5))[2:], VALUES))["rows"]["changed"] == 1


@pytest.fixture
def sensor_log(folder):
    labels = ["Running", "Running", "Breakdown", "Running", "Running"]
    rows = [f"{row},{label}" for row, label in zip(hourly(range(60, 65)), labels, strict=True)]
    return folder.save(rows, "Time,Machine,temp,Status")


@pytest.mark.parametrize(
    "kinds", [("readings", "states"), ("states", "readings"), (None, "states"), (None, "readings")]
)
def test_the_readings_and_the_states_of_one_file_stand_side_by_side(folder, sensor_log, kinds):
    for kind in kinds * 2:
        result = folder.take(sensor_log, *(("--kind", kind) if kind else ()))
    assert (len(folder.readings()), folder.totals(), result["warnings"]) == (5, (1, 1), [])


def test_the_readings_of_a_file_go_if_its_states_are_said_to_replace_them(folder, sensor_log):
    folder.take(sensor_log, "--kind", "readings")
    assert any("--replace 1" in note for note in folder.take(sensor_log, "--kind", "states")["guesses"])
    folder.take(sensor_log, "--kind", "states", "--replace", 1)
    assert (folder.readings(), folder.totals()) == ([], (1, 1))


@pytest.mark.parametrize(("answer", "failures"), [(("--replace", "1"), 0), (("--add",), 3)])
def test_readings_that_were_first_taken_for_work_orders_are_asked_about(folder, answer, failures):
    path = folder.save(hourly([60, 61, 62]), VALUES)
    folder.take(path, "--kind", "work-orders", "--accept", "all-failures")
    flags = ("--kind", "readings", "--signal", "temp")
    assert list(answer) in answers_to(folder, path, *flags)
    folder.take(path, *flags, *answer)
    folder.take(path, *flags)
    assert (folder.readings(), folder.totals()[1]) == ([60, 61, 62], failures)


def test_a_file_replaces_itself_through_its_saved_mapping(folder):
    path = folder.save(hourly([60, 61, 62], "temp,"), "Time,Machine,Sensor,Value")
    folder.take(path, "--save-mapping", folder.path / "mapping.toml")
    folder.take(path, "--mapping", folder.path / "mapping.toml", "--timezone", "Australia/Perth")
    assert folder.readings() == [60, 61, 62]


def test_each_column_of_values_in_a_file_is_added(folder):
    path = folder.save(hourly([1, 2], "60,"), "Time,Machine,temp,vib")
    for column in ("temp", "vib"):
        folder.take(path, "--column", f"value={column}")
    assert folder.readings() == [60, 60, 1, 2]


def test_a_machine_with_readings_and_states_is_listed_once(folder, sensor_log):
    summary = json.loads(folder.run(sensor_log, "--json").out)["summary"]
    assert [(machine["machine"], machine["rows"]) for machine in summary["by_machine"]] == [("M1", 10)]

"""The time that a log covers: its own period, and the time between its exports."""

from itertools import permutations
from pathlib import Path

import pytest

from tests.rig.events import state
from tests.rig.exports import Folder, daily, stop

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def folder(run, tmp_path):
    return Folder(run, tmp_path)


def test_a_log_of_stops_covers_its_whole_period_for_every_machine(folder):
    assert folder.take(CASES / "one-stop-in-the-month.csv")["warnings"] == []
    assert folder.hours("operating") == {"WC-01": 740, "WC-02": 743}


def test_work_orders_age_every_machine_over_the_whole_period(folder):
    orders = ["A,2026-03-01,belt", "B,2026-03-10,belt", "A,2026-03-31,belt"]
    folder.take(folder.save(orders, "Asset,Date,Description"))
    assert folder.query("SELECT (end_ms - start_ms) / 3600000 FROM spans WHERE origin = 4") == [(720,)] * 2


def test_a_machine_that_seems_to_join_late_is_named_and_can_be_covered_from_its_first_row(folder):
    rows = [*daily(3, range(1, 32)), *daily(3, range(21, 32), machine="NEW"), *daily(3, [15], machine="OK")]
    path = folder.save(rows)
    (warning,) = folder.take(path)["warnings"]
    assert ("NEW (480 h)" in warning, "OK" in warning, "--cover active" in warning) == (True, False, True)
    assert folder.hours("operating") == {"EX-01": 690, "NEW": 710, "OK": 720}
    assert folder.take(path, "--cover", "active")["warnings"] == []
    assert folder.hours("operating") == {"EX-01": 690, "NEW": 230, "OK": 720}


@pytest.mark.parametrize("months", list(permutations([3, 4, 5])))
def test_months_leave_no_gap_in_any_order_and_a_bridge_goes_with_either_side(folder, months):
    for month in months:
        result = folder.take([*daily(month, [5, 25]), *daily(month, [15], machine="EX-02")])
    assert any("is covered too" in note for note in result["guesses"])
    assert folder.hours("no_data", "2026-03-06", "2026-05-25") == {"EX-01": 0, "EX-02": 0}
    folder.undo(months.index(4) + 1)
    assert folder.hours("operating", "2026-03-26", "2026-05-05") == {"EX-01": 0, "EX-02": 0}


def test_a_missing_month_is_no_data_until_the_flag_in_the_warning_is_given(folder):
    folder.take(daily(3, [5, 25]))
    may = folder.save(daily(5, [5, 25]))
    (warning,) = folder.take(may)["warnings"]
    assert "--from 2026-03-25T07:00:00Z" in warning
    assert folder.hours("no_data", "2026-04-01", "2026-05-01") == {"EX-01": 720}
    folder.take(may, "--from", "2026-03-25T07:00:00Z")
    assert folder.hours("no_data", "2026-04-01", "2026-05-01") == {"EX-01": 0}


def test_a_missing_week_of_a_dense_log_is_no_data(folder):
    def week(first_day):
        days = range(first_day, first_day + 7)
        return [stop(f"03-{day:02} {hour:02}:00") for day in days for hour in (2, 8, 14, 20)]

    assert folder.take(week(1))["warnings"] == folder.take(week(8))["warnings"] == []
    assert "too long" in folder.take(week(22))["warnings"][0]
    assert folder.hours("no_data", "2026-03-02", "2026-03-28") == {"EX-01": 7 * 24 + 5}


def test_time_that_the_user_left_out_on_both_sides_is_not_bridged(folder):
    folder.take(daily(3, [5]), "--to", "2026-03-10")
    folder.take(daily(3, [25]), "--from", "2026-03-20")
    assert folder.hours("no_data", "2026-03-10", "2026-03-20") == {"EX-01": 240}


def test_a_machine_that_a_month_lacks_is_named_and_is_covered_once_it_comes_back(folder):
    folder.take([*daily(3, [5, 25]), *daily(3, [15], machine="EX-02")])
    assert any("EX-02" in note for note in folder.take(daily(4, [5, 25]))["guesses"])
    assert folder.hours("no_data", "2026-03-06", "2026-04-11") == {"EX-01": 0, "EX-02": 240}
    folder.take([*daily(5, [5, 25]), *daily(5, [15], machine="EX-02")])
    assert folder.hours("no_data", "2026-03-06", "2026-05-25") == {"EX-01": 0, "EX-02": 0}


def test_another_fleets_month_does_not_cover_a_missing_one(folder):
    for month, machine in [(3, "HT-01"), (4, "EX-01"), (5, "HT-01")]:
        folder.take(daily(month, [5, 25], machine=machine))
    assert folder.hours("no_data", "2026-04-01", "2026-05-01")["HT-01"] == 720


@pytest.mark.parametrize("order", [1, -1])
def test_the_last_state_of_a_month_lasts_until_the_first_of_the_next(folder, order):
    march = ["A,2026-03-30 00:00,Running", "A,2026-03-31 12:00,Breakdown"]
    april = ["A,2026-04-01 12:00,Running", "A,2026-04-02 00:00,Idle"]
    for rows in [march, april][::order]:
        folder.take(folder.save(rows, "Unit,Time,Status"))
    assert folder.totals() == (24, 1)
    folder.undo(2 if order == 1 else 1)
    assert folder.totals()[0] == 0


def test_a_gateways_silence_is_covered_only_between_the_machines_own_rows(folder, pit):
    pit.send(state(1, "operating", valid_s=3600))
    folder.data = pit.folder
    rows = [stop("03-02 00:00", machine="CV"), stop("03-02 10:00"), stop("03-02 14:00")]
    result = folder.take([*rows, stop("03-02 20:00", machine="CV")], "--site", "pit")
    folder.take([stop("03-02 23:00")], "--site", "pit")
    assert any("gateway" in note for note in result["guesses"])
    hours = pit.report()["hours"]
    # It is operating for an hour before the gateway's first event, an hour after it, and between its stops.
    assert (hours["operating"], hours["down"], hours["no_data"]) == (5, 3, 16)


def test_months_that_a_file_implausibly_lacks_are_named(folder):
    (warning,) = folder.take([*daily(3, [2, 28]), *daily(6, [2, 28])])["warnings"]
    assert "April 2026 to May 2026" in warning


@pytest.mark.parametrize(
    "rows",
    [
        [*daily(1, [5]), *daily(6, [5]), *daily(7, [5])],
        [*daily(3, [2, 28]), *daily(5, [2, 28])],
        [*daily(3, range(1, 20)), stop("03-25 06:00", 1000), *daily(5, range(10, 30))],
    ],
)
def test_months_without_a_row_are_no_news_in_a_sparse_log_or_during_a_long_stop(folder, rows):
    assert folder.take(rows)["warnings"] == []


def test_a_late_row_does_not_make_the_months_that_are_already_imported_seem_missing(folder):
    folder.take([*daily(2, range(1, 28)), *daily(3, range(1, 32))])
    assert folder.take([stop("02-10 12:00", 3, mode="Pump"), *daily(4, range(1, 30))])["warnings"] == []

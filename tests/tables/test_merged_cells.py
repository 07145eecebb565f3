import datetime as dt

import pytest
import xlwt

from tests.rig.tables import CASES, column_of, table_of

DAY = dt.date(2026, 3, 2)


def test_a_cell_merged_down_gives_its_value_to_each_row():
    table = table_of(CASES / "merged-cells.xlsx")
    assert column_of(table, "Machine") == ["CR-05", "CR-05", "CR-06", "CR-06"]
    assert column_of(table, "Date") == ["2026-03-02", "2026-03-02", "2026-03-03", "2026-03-03"]
    assert "merged down in 'Date', 'Machine'" in " ".join(table.notes)


@pytest.mark.parametrize("header", ["Hours", "Total", "Tonnes lost"])
@pytest.mark.parametrize("amount", [5, "5,5", dt.timedelta(hours=5)])
def test_an_amount_merged_down_counts_once(workbook, header, amount):
    rows = [["Machine", "Date", header, "Cause"], [101, DAY, amount, "belt"], [None, None, None, "motor"]]
    table = table_of(workbook({"Log": rows}, merged=["A2:A3", "B2:B3", "C2:C3"]))
    assert column_of(table, "Machine") == ["101", "101"]
    assert column_of(table, header)[1] == ""
    assert f"{header!r} counts once" in " ".join(table.notes)


def test_an_amount_merged_over_several_machines_counts_once_for_each(workbook):
    rows = [["Machine", "Start", "Hours", "Cause"], ["CR-01", DAY, 4, "belt"]]
    rows += [[machine, None, None, "idler"] for machine in ("CR-02", None, "cr-01", "CR-03")]
    table = table_of(workbook({"Log": rows}, merged=["B2:B6", "C2:C6"]))
    assert column_of(table, "Hours") == ["4", "4", "", "", "4"]
    assert "'Hours' counts once for each machine" in " ".join(table.notes)


def test_a_rating_merged_over_its_causes_is_the_rating_of_each(run, workbook):
    rows = [["Failure mode", "S", "Cause", "O", "D"], ["Leak", 8, "seal", 2, 3], [None, None, "hose", 4, 3]]
    items = run("rank", workbook({"FMEA": rows}, merged=["A2:A3", "B2:B3"]), "--json").json["items"]
    assert sorted(item["rpn"] for item in items) == [48, 96]


def test_a_record_that_is_two_rows_high_is_one_row(workbook):
    rows = [["Machine", "Date"], ["A", DAY], [], ["B", DAY]]
    assert column_of(table_of(workbook({"Log": rows}, merged=["A2:A3", "B2:B3"])), "Machine") == ["A", "B"]


def test_a_banner_merged_across_is_not_data(workbook):
    rows = [["Machine", "Date", "Hours"], ["North pit"], [], ["A", DAY, 1], ["B", DAY, 2]]
    table = table_of(workbook({"Log": rows}, merged=["A2:C3"]))
    assert column_of(table, "Machine") == ["A", "B"]
    assert [error.row for error in table.left_out] == [2]


def test_a_range_to_the_foot_of_a_sheet_that_starts_at_b5(workbook):
    rows = [[], [], [], [], [None, "Date", "Machine"], [None, DAY, "A"], [None, DAY]]
    assert column_of(table_of(workbook({"Log": rows}, merged=["C6:C1048576"])), "Machine") == ["A", "A"]


def test_merged_cells_in_xls(tmp_path):
    book = xlwt.Workbook()
    log = book.add_sheet("Log")
    for row, hours in enumerate(["Hours", 1, 2], 4):
        log.write(row, 2, hours)
    log.write(4, 1, "Machine")
    log.write_merge(5, 6, 1, 1, "A")
    book.save(tmp_path / "log.xls")
    assert column_of(table_of(tmp_path / "log.xls"), "Machine") == ["A", "A"]

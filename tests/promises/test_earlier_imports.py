"""Imports of format 1 must keep their figures, and must still be undone and replaced.

The journal has the folder's files, imported in this order: stops-1, stops-2, orders, readings, states.
"""

from pathlib import Path

import pytest

from tests.rig.exports import Folder, counts_of, stop

STORED = Path(__file__).with_name("format-1-imports")
MAPPING = ("--mapping", STORED / "mapping.toml")


@pytest.fixture
def folder(run, tmp_path):
    return Folder.from_dump(run, tmp_path, STORED / "journal.sql")


def lines_of(name):
    return (STORED / name).read_text(encoding="utf-8").splitlines()


def test_the_record_is_as_it_was_even_after_another_import_is_made_and_undone(folder):
    before = folder.record()
    assert [past["replaces"] for past in folder.imports()] == [[]] * 5
    folder.undo(folder.take([stop("04-05 06:00")])["import"])
    assert folder.record() == before
    assert folder.hours("down") == {"CV-01": 0, "EX-01": 16, "EX-02": 1, "ML-01": 0}


def test_each_import_is_undone_and_a_shared_row_stays(folder):
    folder.undo(1)
    assert folder.hours("down") == {"CV-01": 0, "EX-01": 14, "ML-01": 0}
    for number in (2, 3, 4, 5):
        folder.undo(number)
    assert folder.record() == ([], [])


def test_a_later_export_replaces_rows_of_two_imports_through_their_saved_mapping(folder):
    before = folder.record()
    header, first, second, third = lines_of("stops-1.csv")
    rows = [first, second, third.replace("20:00", "12:00"), lines_of("stops-2.csv")[-1]]
    result = folder.take(folder.save(rows, header), *MAPPING)
    assert (result["replaces"], counts_of(result)) == ([1, 2], {"changed": 1, "deleted": 1, "unchanged": 3})
    assert folder.hours("down")["EX-01"] == 5
    folder.undo(result["import"])
    assert folder.record() == before


@pytest.mark.parametrize(
    ("name", "wrong", "right"), [("orders.csv", "idler", "chute"), ("readings.csv", "999", "61")]
)
def test_work_orders_and_readings_are_replaced(folder, name, wrong, right):
    header, *rows = (line.replace(wrong, right) for line in lines_of(name))
    assert counts_of(folder.take(folder.save(rows, header))) == {"changed": 1, "unchanged": 2}


def test_a_file_that_was_imported_in_the_wrong_zone_is_asked_about_and_wholly_replaced(folder):
    folder.undo(2)
    again = (STORED / "stops-1.csv", *MAPPING, "--timezone", "+08:00")
    assert "--replace 1" in folder.run(*again).err
    assert counts_of(folder.take(*again, "--replace", 1)) == {"moved": 3}
    assert folder.hours("down")["EX-01"] == 12


def test_the_next_month_leaves_no_gap(folder):
    folder.take([stop("04-05 06:00"), stop("04-06 06:00", machine="EX-02")])
    folder.take(folder.save(["ML-01,2026-04-01 12:00,Running"], "Unit,Time,Status"))
    no_data = folder.hours("no_data", "2026-03-11", "2026-04-06")
    assert (no_data["EX-01"], no_data["EX-02"], folder.hours("down")["ML-01"]) == (0, 0, 24)

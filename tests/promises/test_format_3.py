"""A journal of format 3 must keep opening, and must still bring back what its imports replaced.

Import 2 is a later export than 1, and 3 is the month after it. Import 5 corrects a reading of 4.
"""

from pathlib import Path

import pytest

from tests.rig.exports import Folder, counts_of, stop

STORED = Path(__file__).with_name("format-3")


@pytest.fixture
def folder(run, tmp_path):
    return Folder.from_dump(run, tmp_path, STORED / "journal.sql")


def test_undoing_its_later_exports_brings_back_the_earlier_rows(folder):
    assert [past["replaces"] for past in folder.imports()] == [[], [1], [], [], [4]]
    assert (folder.totals(), folder.readings()) == ((13, 6), [60, 61, 62])
    assert folder.hours("no_data", "2026-03-03", "2026-05-05")["EX-21"] == 0
    folder.undo(2)
    folder.undo(5)
    assert (folder.totals(), folder.readings()) == ((17, 5), [60, 999, 62])


def test_its_rows_are_followed_by_their_ids(folder):
    rows = [stop("03-27 09:00", machine="EX-21", key=4), stop("03-28 06:00", 2, "EX-21", key=1)]
    assert counts_of(folder.take(rows, "--replace", 2)) == {"moved": 1, "unchanged": 1}

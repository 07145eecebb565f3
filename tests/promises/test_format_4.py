"""A journal of format 4 must keep opening, with its machines' types and its estimates of a return to work.

Import 1 makes EX-21 and EX-22 excavators. Import 2 is the month after it, and makes EX-22 a shovel.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pitwatch._site.reader import Sites
from pitwatch._store.database import FORMAT, open_database
from pitwatch._store.sites import with_imports
from pitwatch._time import HOUR
from tests.rig.exports import Folder

STORED = Path(__file__).with_name("format-4")


@pytest.fixture
def folder(run, tmp_path):
    return Folder.from_dump(run, tmp_path, STORED / "journal.sql")


def columns_and_indexes(db, table):
    columns = db.execute("SELECT * FROM pragma_table_info(?)", (table,)).fetchall()
    query = """SELECT indexes.name, columns.name
               FROM pragma_index_list(?) indexes, pragma_index_info(indexes.name) columns"""
    return columns, db.execute(query, (table,)).fetchall()


@pytest.mark.parametrize("earlier", range(1, FORMAT))
def test_an_earlier_journal_gains_the_tables_that_a_new_one_has(tmp_path, earlier):
    dump = STORED.with_name(f"format-{earlier}") / "journal.sql"
    with closing(sqlite3.connect(tmp_path / "journal.db")) as db:
        db.executescript(dump.read_text(encoding="utf-8"))
    with (
        closing(open_database(tmp_path)) as old,
        closing(open_database(tmp_path / "new", create=True)) as new,
    ):
        for table in ("machine_types", "estimates"):
            assert columns_and_indexes(old, table) == columns_and_indexes(new, table) != ([], [])


def test_its_types_are_those_of_the_latest_import_that_stands(folder):
    def types():
        with closing(open_database(folder.data)) as db:
            site = with_imports(db, Sites())["mine"]
        return [site.machine(name).type for name in ("EX-21", "EX-22")]

    assert (types(), folder.totals()) == (["Excavator", "Shovel"], (6, 4))
    folder.undo(2)
    assert (types(), folder.totals()) == (["Excavator", "Excavator"], (3, 2))


def test_its_estimate_is_kept(folder):
    assert len(folder.imports()) == 2
    query = """SELECT name, back_ms - stoppage_ms, note, author
               FROM estimates JOIN machines ON machines.id = machine"""
    assert folder.query(query) == [("EX-22", 3 * HOUR, "Waiting for a hose", "sam")]

"""No id of an alert or of a message is used again after a restore."""

import shutil
import sqlite3
import zipfile
from contextlib import ExitStack, closing

import pytest

from pitwatch._store.alerts import find_alert
from tests.rig.commands import ROOT
from tests.rig.events import reading
from tests.rig.pit import Pit

SITE_FILE = """
[alerts.signal_limit]
on_delay_s = 0
[notify.contacts.desk]
webhook = "env:HOOK"
""" + "".join(f"[machines.{name}]\nsignals.temp = {{ danger_above = 100 }}\n" for name in "ABC")


@pytest.fixture
def restore(run, tmp_path_factory):
    with ExitStack() as stack:

        def restored(backup):
            folder = tmp_path_factory.mktemp("restored")
            assert run("restore", backup, "--data", folder).status == 0
            pit = Pit(folder, SITE_FILE, now=200)
            stack.callback(lambda: pit.db.close())
            return pit

        yield restored


@pytest.fixture
def backed_up(new_pit, run, tmp_path):
    """A site that had one alert, whose message still waited, when it was backed up."""
    pit = new_pit(SITE_FILE, now=200)
    assert ids_of_new_alert(pit, "A") == (1, 1)
    run("backup", tmp_path / "b.zip", "--data", pit.folder)
    return pit


def ids_of_new_alert(pit, machine):
    pit.send(reading(200, 120, machine))
    alert = pit.alert("signal_limit", machine)
    return alert.id, pit.db.value("SELECT id FROM notifications WHERE alert = ?", alert.id)


def test_ids_rise_past_those_that_were_lost_however_often_one_backup_is_restored(
    backed_up, restore, tmp_path
):
    used = [ids_of_new_alert(backed_up, "B")]
    for _ in range(5):
        pit = restore(tmp_path / "b.zip")
        pit.restart()
        used.append(ids_of_new_alert(pit, "C"))
        assert [find_alert(pit.db, alert_id) for alert_id, _ in used[:-1]] == [None] * (len(used) - 1)
        assert pit.db.value("SELECT id FROM notifications WHERE alert = 1") == 1
    for ids in zip(*used, strict=True):
        assert list(ids) == sorted(set(ids))
        assert max(ids) < 2**31


def test_copies_of_a_backup_that_know_nothing_of_each_other_go_on_from_different_ids(
    backed_up, restore, tmp_path, tmp_path_factory
):
    copies = [shutil.copy(tmp_path / "b.zip", tmp_path_factory.mktemp("copy")) for _ in range(2)]
    first, second = (ids_of_new_alert(restore(copy), "C") for copy in copies)
    assert set(first).isdisjoint(second)


def test_a_backup_of_a_restored_journal_goes_on_past_it_even_if_it_had_no_new_alert(
    backed_up, restore, run, tmp_path, tmp_path_factory
):
    first = restore(tmp_path / "b.zip")
    later_backup = tmp_path_factory.mktemp("later") / "b.zip"
    run("backup", later_backup, "--data", first.folder)
    assert min(ids_of_new_alert(restore(later_backup), "C")) > max(ids_of_new_alert(first, "B"))


def test_a_backup_of_format_1_keeps_its_waiting_messages_and_skips_ids_too(restore, tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.db")) as db:
        db.executescript((ROOT / "tests/promises/format-1/journal.sql").read_text(encoding="utf-8"))
    with zipfile.ZipFile(tmp_path / "old.zip", "w") as archive:
        archive.write(tmp_path / "journal.db", "journal.db")
    pit = restore(tmp_path / "old.zip")
    assert min(ids_of_new_alert(pit, "C")) > 1_000_000
    assert pit.db.execute("SELECT id FROM notifications ORDER BY id LIMIT 3").fetchall() == [(1,), (2,), (3,)]

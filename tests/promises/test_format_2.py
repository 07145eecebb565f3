"""A journal of format 2 must keep opening, with its holds and its deliveries.

It is of a simulated site, stopped at hour 1.08. Each machine is named for what had become of its alert.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pitwatch._store.notifications import queue_status
from tests.rig.pit import Pit

STORED = Path(__file__).with_name("format-2")


@pytest.fixture
def folder(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.db")) as db:
        db.executescript((STORED / "journal.sql").read_text(encoding="utf-8"))
    return tmp_path


def test_its_alerts_keep_their_holds(folder, run):
    alerts = run("alerts", "--data", folder, "--json").json["alerts"]
    assert {(alert["machine"], *(hold["kind"] for hold in alert["holds"])) for alert in alerts} == {
        ("told",),
        ("told", "spoken_for"),
        ("refused", "undelivered"),
        ("serviced", "planned_work"),
        ("waiting",),
    }


def test_the_service_carries_on_and_sends_only_what_nobody_has(folder):
    site = (STORED / "site.toml").read_text(encoding="utf-8").replace('name = "pit"', "")
    pit = Pit(folder, site, now=1.1)
    with closing(pit.db):
        pit.refresh()
        assert [page.machine for page in pit.pages()] == ["waiting", "refused"]
        assert queue_status(pit.db).lost == 1

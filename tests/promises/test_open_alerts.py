"""Alerts that stood in a journal of format 1 carry over.

The journal is of a simulated site, in which each machine is named for what had happened to its alert when
the service stopped, at hour 203.75. It is never edited.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

from pitwatch import InputError
from pitwatch._store.database import FORMAT, open_database
from tests.rig.events import at, reading
from tests.rig.pit import Pit

STORED = Path(__file__).with_name("format-1-alerts")
SITE = (STORED / "site.toml").read_text(encoding="utf-8").replace('name = "pit"', "")


@pytest.fixture
def folder(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.db")) as db:
        db.executescript((STORED / "journal.sql").read_text(encoding="utf-8"))
    return tmp_path


@pytest.fixture
def upgraded(folder):
    pit = Pit(folder, SITE, now=203.76)
    yield pit
    pit.db.close()


def sent(pit, machine):
    return [(message.contact, message.event) for message in pit.messages() if message.machine == machine]


def test_they_keep_their_states_and_their_words_before_the_service_has_run(folder, run):
    alerts = run("alerts", "--data", folder, "--json").json["alerts"]
    assert [(alert["machine"], alert["state"], alert["quiet"]) for alert in alerts[2:]] == [
        ("belt", "acknowledged", False),
        ("linked", "acknowledged", False),
        ("acknowledged", "acknowledged", False),
        ("came-back", "unacknowledged", True),
        ("cooled", "cleared_unacknowledged", False),
        ("linked", "unacknowledged", True),
        ("out-of-service", "out_of_service", False),
        ("shelved", "shelved", False),
        ("crusher", "unacknowledged", True),
        ("unanswered", "unacknowledged", False),
    ]
    assert alerts[-1]["raised_message"] == "temp is 105 °C: past its danger limit of 100"
    assert alerts[-1]["raised_message"] in alerts[-1]["message"]


def test_what_was_told_is_not_told_again_and_what_was_lost_is_told(upgraded):
    upgraded.run_until(206, step_h=1 / 30)
    assert [(page.machine, page.event) for page in upgraded.pages() if page.contact == "desk"] == [
        ("crusher", "raised"),
        ("warming", "raised"),
        ("came-back", "raised again"),
        ("shelved", "returned"),
    ]
    holds = {(alert.machine, hold.kind) for alert in upgraded.alerts() for hold in alert.holds}
    assert holds == {
        ("imported", "history"),
        ("linked", "spoken_for"),
        ("out-of-service", "out_of_service"),
        # These have no type, so they borrow the risk of the imported machine.
        ("belt", "usual"),
        ("crusher", "usual"),
    }


def test_an_unanswered_alert_escalates_on_time_and_everyone_hears_how_it_ends(upgraded):
    upgraded.run_until(204, step_h=1 / 60)
    upgraded.live(reading(204, 60, "unanswered"))
    upgraded.run_until(205)
    assert sent(upgraded, "unanswered") == [("boss", "escalated"), ("desk", "cleared"), ("boss", "cleared")]
    escalation = next(message for message in upgraded.messages() if message.machine == "unanswered")
    assert at(203.95) <= escalation.time_ms <= at(204)


def test_a_migrated_journal_has_the_tables_of_a_new_one(folder, tmp_path_factory):
    def layout(db):
        names = db.execute("SELECT type, name FROM sqlite_schema").fetchall()
        return {(kind, name): db.execute(f"PRAGMA {kind}_info({name})").fetchall() for kind, name in names}

    new_folder = tmp_path_factory.mktemp("new")
    with closing(open_database(folder)) as migrated, closing(open_database(new_folder, create=True)) as new:
        assert layout(migrated) == layout(new)
        assert migrated.value("PRAGMA user_version") == FORMAT


def test_a_journal_is_not_migrated_under_a_running_service_of_the_earlier_release(folder):
    with FileLock(folder / "service.lock"), pytest.raises(InputError, match="earlier release"):
        open_database(folder)
    with closing(sqlite3.connect(folder / "journal.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)

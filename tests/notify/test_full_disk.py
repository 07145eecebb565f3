"""People are told when the journal cannot be written, and nothing is repeated meanwhile."""

import json
import sqlite3
import sys
import threading
from contextlib import closing

import httpx
import pytest

from pitwatch._notify.journal_alarm import JournalAlarm
from pitwatch._notify.messages import trial_message
from pitwatch._store.database import open_database
from pitwatch._store.notifications import queue_status
from pitwatch._time import HOUR, SECOND, iso, wall_clock
from tests.rig.commands import ROOT, Served, send
from tests.rig.events import BEARING, Clock, reading
from tests.rig.faults import full_disk
from tests.rig.pit import sites_of
from tests.rig.waiting import eventually

FULL = "cannot write the journal: database or disk is full"
CONTACTS = """
[notify.contacts.desk]
webhook = "env:DESK"
[notify.contacts.manager]
webhook = "env:MANAGER"
level = 1
"""


def events_told(*spells):
    """Each spell is a fault or None, and how many seconds it lasts."""
    clock, sites = Clock(0), sites_of(CONTACTS)
    alarm = JournalAlarm(clock, clock, "http://board")
    told = []
    for fault, seconds in spells:
        for _ in range(seconds):
            told += alarm.look(fault, sites)
            clock.now_ms += SECOND
    assert {message.channel.contact for message in told} <= {"desk"}
    assert len({message.id for message in told}) == len(told)
    return [json.loads(message.message_json)["event"] for message in told]


def test_a_blip_is_not_told():
    assert events_told(*[(FULL, 8), (None, 30)] * 5) == []


def test_a_long_fault_is_told_once_and_so_is_its_end():
    assert events_told((FULL, 7200), (None, 60)) == ["raised", "cleared"]


def test_a_disk_that_fills_again_and_again_is_not_called_well_until_it_has_been_so_for_an_hour():
    spells = [(FULL, 30), (None, 60)] * 50
    assert events_told(*spells) == ["raised", "cleared", "raised"]
    assert events_told(*spells, (None, HOUR // SECOND)) == ["raised", "cleared", "raised", "cleared"]


def test_a_full_disk_is_told_with_no_events_arriving_and_what_was_queued_arrives_once(
    tmp_path, mosquitto, hook, sheet
):
    site_file = sheet(f'name = "pit"\n{BEARING}[notify.contacts.desk]\nwebhook = "{hook.url}"', ".toml")
    service = Served(tmp_path / "data", "--broker", mosquitto.url, "--site-file", site_file)
    skew_file, skew_s = sheet("0"), 0
    service.command = [
        sys.executable,
        ROOT / "tests/faults/skewed.py",
        skew_file,
        "pitwatch",
        *service.command[1:],
    ]

    def in_time(check, what):
        def later():
            nonlocal skew_s
            skew_s += 1
            skew_file.write_text(str(skew_s))
            return check()

        eventually(later, what)

    def about_journal(messages):
        return [message for message in messages if message["alert"]["rule"] == "journal"]

    hook.status = 503
    with service, closing(open_database(service.data)) as db:
        send(tmp_path / "gw", mosquitto.url, [reading(iso(wall_clock()), 120)])
        eventually(lambda: queue_status(db).failure, "the alert's message waits")
        with full_disk(service):
            in_time(lambda: about_journal(hook.asked), "the fault is being told")
            assert httpx.get(f"{service.url}/readyz").status_code == 503
            hook.status = 200
            in_time(lambda: about_journal(hook.received), "it is tried again, and arrives")
            in_time(lambda: 1 in [message["id"] for message in hook.received], "the alert's message arrives")
            assert queue_status(db).waiting
        in_time(lambda: len(about_journal(hook.received)) == 2, "the end of the fault is told")
        eventually(lambda: not queue_status(db).waiting, "the deliveries are recorded")

    ids = [message["id"] for message in hook.received]
    assert len(ids) == len(set(ids))
    raised, cleared = about_journal(hook.received)
    assert (raised["event"], cleared["event"]) == ("raised", "cleared")
    assert "cannot write the journal" in raised["title"]
    assert raised["link"] == f"{service.url}/health"
    assert raised["link"] in raised["text"]
    usual = trial_message(sites_of("")["pit"], 0)
    assert (raised.keys(), raised["alert"].keys()) == (usual.keys(), usual["alert"].keys())


def test_a_fault_that_only_the_periodic_work_meets_is_told(hooked, hook, monkeypatch):
    is_full = threading.Event()

    def save():
        if is_full.is_set():
            raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(hooked.service.engine.gateways, "save", save)
    is_full.set()
    with pytest.raises(sqlite3.Error):
        hooked.service.jobs.refresh()
    hooked.in_time(lambda: hook.received, "the fault is told")
    assert hooked.health()["faults"]["journal"] == FULL
    answer = httpx.post(f"{hooked.service.url}/api/v1/alerts/1/acknowledge", json={})
    assert (answer.status_code, FULL in answer.json()["detail"]) == (503, True)
    is_full.clear()
    hooked.service.jobs.refresh()
    hooked.in_time(lambda: len(hook.received) == 2, "its end is told")


def test_a_journal_that_takes_no_write_is_noticed_by_a_service_that_has_nothing_to_store(hooked, hook):
    with closing(open_database(hooked.data)) as db:
        db.execute("CREATE TRIGGER broken BEFORE INSERT ON facts BEGIN SELECT raise(FAIL, 'worn out'); END")
    hooked.in_time(lambda: hook.received, "the fault is told", step_ms=SECOND)
    assert "worn out" in hook.received[0]["text"]

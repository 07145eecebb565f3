import json

from pitwatch._operations.clock_checks import check_clock
from pitwatch._service.timing import Steadiness
from tests.rig.events import failures, reading, state
from tests.rig.wrong_clock import misdate


def said(pit):
    return "\n".join(map(str, check_clock(pit.db, pit.sites, pit.folder, pit.clock())))


def test_the_doctor_names_misdated_events_however_many_good_ones_follow(new_pit, run, mosquitto, monkeypatch):
    pit = new_pit(now=0)
    misdate(pit, back_to=1)
    pit.live(*failures(5, 1, 1, start_h=2))
    monkeypatch.setattr("pitwatch._cli.operations.wall_clock", pit.clock)
    monkeypatch.setattr("pitwatch._operations.doctor._BROKER_WAIT_S", 0.1)
    checks = json.loads(run("doctor", "--data", pit.folder, "--broker", mosquitto.url, "--json").out)[
        "checks"
    ]
    (check,) = (check for check in checks if check["subject"] == "clock")
    assert not check["good"]
    assert "2 events of EX-01, dated 2026-04-01T00:00:00Z" in check["text"]
    assert check["text"].endswith(f"`pitwatch quarantine future --data {pit.folder}`")


def test_the_doctor_blames_a_clock_that_is_behind_the_whole_journal(pit):
    pit.send(*failures(3, 1, 1))
    assert said(pit).startswith("ok")
    pit.move(-1000)
    assert "seems to be behind" in said(pit)


def test_the_doctor_says_when_events_are_being_refused_as_ahead(pit):
    pit.send(reading(48, 60))
    assert said(pit).startswith("FIX  clock: events from gw are being quarantined as too far ahead")
    pit.move(25)
    assert said(pit).startswith("ok")


def test_the_doctor_shows_that_compaction_waits(pit):
    pit.send(state(1, "operating"))
    for when, verdict in ((24 * 366, "FIX"), (27, "ok ")):
        pit.move(when)
        Steadiness(pit.clock).look(pit.db)
        assert said(pit).startswith(
            f"{verdict}  clock: compaction waits until the service has run for another 24.0 h"
        )

import pytest

from pitwatch._reports.schedule import write_due_reports
from pitwatch._store.compaction import compact
from pitwatch._store.quarantine import count_held
from pitwatch._store.reports import written_reports
from tests.rig.events import BEARING, at, failures, reading, state
from tests.rig.wrong_clock import NEXT_MONTH_H, misdate


@pytest.fixture
def quarantine(run, monkeypatch):
    """Runs `pitwatch quarantine` on a pit's folder, and by its clock."""

    def call(pit, *arguments):
        monkeypatch.setattr("pitwatch._cli.quarantine.wall_clock", pit.clock)
        return run("quarantine", *arguments, "--data", pit.folder)

    return call


def stored_events(pit):
    query = "SELECT gateway, id, stream, time_ms, value, state, failure_mode, reason, valid_ms FROM events"
    return set(pit.db.execute(query))


def test_a_replayed_event_reaches_the_running_service(new_pit, run):
    pit = new_pit("accept_unlisted = false")
    pit.send(state(1, "down"), {"type": "state"})
    assert len(run("quarantine", "list", "--data", pit.folder, "--json").json["quarantine"]) == 2
    pit.use("accept_unlisted = false\nmachines.EX-01 = {}")
    assert run("quarantine", "replay", "--data", pit.folder).out.startswith("1 stored, 0 duplicates, 1 still")
    pit.move(24)
    assert pit.present().pictures["24h"].down == 23


def test_discarding_needs_ids_or_all(pit, run):
    pit.publish(b"\x1b[31m{")
    assert "\x1b" not in run("quarantine", "list", "--data", pit.folder).out
    discard = ("quarantine", "discard", "--data", pit.folder)
    assert run(*discard).status == 2
    assert run(*discard, 9).status == 2
    assert run(*discard, 1).status == 0
    assert "empty" in run("quarantine", "list", "--data", pit.folder).out


def test_misdated_events_are_set_aside_and_a_running_service_takes_that_up(new_pit, quarantine):
    pit = new_pit(BEARING, now=0)
    misdate(pit, back_to=1)
    pit.live(state(2, "standby"), reading(2, 70))
    assert quarantine(pit, "future", "--dry-run").out.startswith("Would set aside 2 events of EX-01")
    assert count_held(pit.db) == 0
    moved = quarantine(pit, "future", "--json").json
    assert (moved["set_aside"], moved["events"], moved["machines"][0]["machine"]) == (True, 2, "EX-01")
    pit.move(3)
    assert (pit.engine.fleet.clock_fault, count_held(pit.db)) == (None, 2)
    pit.move(NEXT_MONTH_H + 1)
    assert (pit.present().ledger.current.state.label, pit.present().readings["temp"].value) == ("standby", 70)
    assert quarantine(pit, "future").out.startswith("No gateway's event")


def test_a_clock_that_is_behind_moves_nothing_unless_forced_and_a_replay_undoes_that(pit, quarantine):
    pit.send(*failures(3, 1, 1), state(7, "down", id="a", reason="Öl", valid_s=0.5), reading(7.0001, 1e-7))
    before = stored_events(pit)
    pit.move(-1000)
    refused = quarantine(pit, "future")
    assert (refused.status, "9 of the journal's 9 events" in refused.err) == (2, True)
    assert "seems to be behind" in quarantine(pit, "future", "--dry-run").err
    assert stored_events(pit) == before
    assert quarantine(pit, "future", "--force").status == 0
    assert stored_events(pit) == set()
    pit.move(24)
    assert quarantine(pit, "replay").out.startswith("9 stored")
    assert stored_events(pit) == before


def test_a_clock_that_is_only_an_hour_behind_is_noticed_too(pit, quarantine):
    pit.send(*(reading(minute / 60, 60) for minute in range(600)))
    pit.move(9)
    assert "without a gap" in quarantine(pit, "future").err


def test_reports_that_were_written_ahead_of_time_are_taken_away(new_pit, quarantine):
    pit = new_pit(now=0)
    pit.send(state(0, "operating"))
    for when in (0, 48):
        list(write_due_reports(pit.db, pit.sites, pit.folder, at(when)))
    pit.move(7)
    assert quarantine(pit, "future").out == "Set aside 3 reports written ahead of time.\n"
    assert [report.end_ms for report in written_reports(pit.db)] == [at(6)]
    assert len(list(pit.folder.glob("reports/*/*"))) == 2


def test_an_import_into_the_future_is_named_and_left_to_be_undone(pit, quarantine, run, sheet):
    readings = sheet("machine,time,temp\nEX-01,2026-03-09T00:00Z,60\n")
    stops = sheet("machine,start,end\nEX-01,2026-03-01T00:00Z,2026-03-09T00:00Z\n")
    for file in (readings, stops):
        assert run("import", file, "--data", pit.folder).status == 0
    pit.move(24)
    assert (pit.present().readings, pit.present().ledger.current.state.label) == ({}, "no_data")
    warnings = quarantine(pit, "future").err
    assert ("--undo 1" in warnings, "--undo 2" in warnings, count_held(pit.db)) == (True, True, 0)


def test_compaction_by_a_wrong_clock_does_not_outlast_the_events_that_are_set_aside(new_pit, quarantine):
    pit = new_pit(now=24 * 100)
    pit.send(*(reading(24 * 99 + minute / 60, 60) for minute in range(10)))
    assert sum(compact(pit.db, pit.sites, at(24 * 200)))
    pit.move(0)
    quarantine(pit, "future", "--force")
    pit.move(72)
    assert pit.send(*(reading(1 + minute / 60, 60) for minute in range(10))).stored == 10
    assert sum(compact(pit.db, pit.sites, at(24 * 40)))

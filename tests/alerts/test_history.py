"""What an import brings to light is held, and hides nothing that is live."""

import pytest

from pitwatch._store import live_fleet
from pitwatch._time import iso
from tests.alerts.timelines import PROMPT, SAM, SIGNAL, heard, holds
from tests.rig.events import at, reading, state


@pytest.fixture
def import_reading(run, sheet):
    def bring_in(pit, when, value, machine="EX-01"):
        log = sheet(f"time,machine,temp\n{iso(at(when))},{machine},{value}\n")
        assert run("import", log, "--kind", "readings", "--data", pit.folder).status == 0

    return bring_in


def test_what_imports_bring_is_held_until_a_live_reading_bears_it_out(new_pit, import_reading):
    pit = new_pit(SIGNAL + SAM, now=1)
    pit.live(state(1, "operating"))
    for hour in (2, 3):
        import_reading(pit, hour, 150)
        pit.move(hour)
    pit.run_until(4)
    assert (holds(pit), pit.pages()) == ([("history", None)], [])
    pit.live(reading(4, 150))
    assert heard(pit, "sam") == ["raised"]


def test_a_machine_known_only_from_imports_is_held_even_after_its_gateway_comes(new_pit, import_reading):
    pit = new_pit(SIGNAL.replace("100", "200") + SAM, now=1)
    import_reading(pit, 1, 150)
    pit.move(1.5)
    assert "known only from imports" in pit.alert("signal_limit").holds[0].reason
    pit.use(SIGNAL + SAM)
    pit.run_until(2)
    pit.live(state(2, "operating"))
    pit.move(2.1)
    assert (pit.alert("signal_limit").priority_name, holds(pit)) == ("danger", [("history", None)])


def test_an_import_does_not_swallow_a_live_condition_that_was_waiting(new_pit, import_reading):
    delayed = new_pit(SIGNAL + SAM, now=1)
    delayed.live(reading(1, 150))
    import_reading(delayed, 0, 60)
    delayed.move("01:00:10")
    delayed.move("01:00:30")
    assert heard(delayed, "sam") == ["raised"]

    held = new_pit(PROMPT + SAM, now=1)
    held.live(state(1, "preventive"), reading(1, 90))
    import_reading(held, 2, 150)
    held.move(2)
    held.live(state(3, "operating"))
    assert heard(held, "sam") == ["raised"]


def test_an_import_that_lands_during_a_look_is_still_history(new_pit, import_reading):
    pit = new_pit(PROMPT + SAM, now=1)
    pit.live(state(1, "operating"), reading(1, 60))
    pit.clock.set(2)
    import_reading(pit, 2, 150)
    pit.refresh()
    pit.move(2.1)
    assert (holds(pit), pit.pages()) == ([("history", None)], [])


def test_an_undone_import_ends_its_alerts_and_holds_nothing_else_back(new_pit, run, import_reading):
    site = "types.t.signals.temp.warning_above = 80\n"
    pit = new_pit(site + PROMPT + SAM, now=1)
    pit.live(state(1, "operating"))
    import_reading(pit, 1, 150)
    import_reading(pit, 1, 150, "unlisted")
    pit.move(1.1)
    for number in (1, 2):
        run("imports", "--undo", number, "--data", pit.folder)
    pit.move(1.2)
    assert pit.alert("signal_limit").cleared_ms == at(1.2)
    assert pit.db.fact("alerted_revision") == pit.engine.fleet.revision


def test_history_from_a_clock_that_was_ahead_is_borne_out_by_the_next_reading(new_pit, import_reading):
    pit = new_pit(PROMPT + SAM + "alerts.silent_gateway.enabled = false", now=1)
    pit.live(state(1, "operating"))
    import_reading(pit, 1, 150)
    pit.move(720)
    pit.move(2)
    pit.live(reading(2.1, 150))
    assert [page.rule for page in pit.pages()] == ["signal_limit"]


def test_an_import_that_takes_several_turns_to_read_is_still_history(new_pit, import_reading, monkeypatch):
    pit = new_pit(PROMPT + SAM, now=1)
    pit.live(state(1, "operating"), reading(1, 60))
    import_reading(pit, 2, 150)
    with monkeypatch.context() as patch:
        patch.setattr(live_fleet, "_LONGEST_REREADING_S", -1)
        pit.move(2)
    pit.move(2.1)
    assert (holds(pit), pit.pages()) == ([("history", None)], [])


def test_the_alerts_of_a_machine_that_goes_with_its_import_are_ended(new_pit, run, sheet):
    pit = new_pit(now=200)
    rows = "".join(f"old,2026-03-0{day}T00:00Z,2026-03-0{day}T21:00Z,m\n" for day in range(2, 10))
    run("import", sheet("machine,start,end,failure_mode\n" + rows), "--data", pit.folder)
    pit.move(200.1)
    run("imports", "--undo", 1, "--data", pit.folder)
    pit.move(200.2)
    assert {alert.cleared_ms for alert in pit.alerts()} == {at(200.2)}


def test_a_rehearsal_counts_imported_history_as_if_it_had_come_live(new_pit, run, import_reading):
    pit = new_pit(PROMPT, now=9)
    import_reading(pit, 1, 150)
    rehearsal = run("rehearse", "--data", pit.folder, "--from", "2026-03-02", "--to", "2026-03-03", "--json")
    assert rehearsal.json["rules"] == [{"rule": "signal_limit", "alerts": 1, "notifications": 1}]

"""What a machine learns from its sisters, and what it does not."""

import math
import sqlite3
from unittest.mock import Mock

import numpy as np
import pytest

from pitwatch._monitor import experience
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._reports.period import Period
from pitwatch._store.records import machine_keys
from tests.rig.events import at, state
from tests.rig.fleets import failing_at, random_fleet

NOW_H = 24 * 125 + 6
NEW = [state(NOW_H - 30, "operating", "NEW")]


def chance_at(mean_life_h):
    return 1 - math.exp(-12 / mean_life_h)


def assert_near_sisters_rate(risk):
    """It is a little lower, because the machine has already run for a while with no failure."""
    at_sisters_rate = chance_at(risk.basis.sisters_h / risk.basis.sisters_lives)
    assert 0.7 * at_sisters_rate < risk.overall.probability < at_sisters_rate


@pytest.fixture
def pit_with(new_pit):
    def make(*events, toml=None):
        pit = new_pit(toml, now=NOW_H)
        pit.send(*events)
        pit.refresh()
        return pit

    return make


def test_a_new_machine_starts_at_its_sisters_rate_with_their_modes_and_repair_times(pit_with):
    risk = pit_with(*random_fleet(8, 100, NOW_H, repair_h=5), *NEW).present("NEW").risk
    assert_near_sisters_rate(risk)
    assert sorted(risk.mode_names) == ["engine", "hoses", "tracks"]
    hoses = risk.mode("hoses")
    assert hoses.probability == pytest.approx(risk.overall.probability / 3, rel=0.25)
    assert (hoses.lives, hoses.repair_h) == (0, pytest.approx(5))
    assert not hoses.occurrence.assumed
    assert hoses.on_sisters > 0.8
    assert f"{hoses.on_sisters:.0%} from {hoses.sisters_lives} failures on 8 sisters" in hoses.explanation
    assert "on its sisters" in hoses.severity.basis
    assert "on its own 0 failures in 30 operating hours" in risk.basis.explanation


def test_the_more_a_machine_has_run_the_less_rests_on_its_sisters(pit_with):
    pit = pit_with(*random_fleet(8, 100, NOW_H), *NEW)
    assert pit.present("NEW").risk.basis.on_sisters > 0.75
    assert pit.present("DZ-0").risk.basis.on_sisters < 0.25


def test_a_machine_that_fails_far_more_often_escapes_its_sisters(pit_with):
    lemon = failing_at("BAD", [(9, "hoses")] * 6, start_h=NOW_H - 70)
    alone = pit_with(*lemon).present("BAD").risk
    risk = pit_with(*random_fleet(10, 300, NOW_H), *lemon).present("BAD").risk
    assert risk.mode("hoses").occurrence.number.centre > alone.mode("hoses").occurrence.number.centre - 0.5
    assert risk.mode("tracks").probability < 0.2 * risk.mode("hoses").probability
    assert "differs plainly" in risk.basis.explanation


def test_so_does_one_that_fails_at_random(pit_with):
    lives_h = [3, 21, 7, 2, 15, 30, 5, 9]
    lemon = failing_at("BAD", [(life_h, "hoses") for life_h in lives_h], start_h=NOW_H - 112)
    alone = pit_with(*lemon).present("BAD").risk.mode("hoses")
    pooled = pit_with(*random_fleet(10, 300, NOW_H), *lemon).present("BAD").risk.mode("hoses")
    assert pooled.probability == pytest.approx(alone.probability, rel=0.15)


def test_a_machine_that_never_fails_escapes_its_sisters(pit_with):
    risk = pit_with(*random_fleet(10, 30, NOW_H), state(0, "operating", "GOOD")).present("GOOD").risk
    assert risk.overall.probability < chance_at(3000)


def test_a_part_that_wears_out_is_seen_to_among_sisters_whose_parts_do_not(pit_with):
    def chances_at(age_h):
        # Another mode fails halfway through each life, so the machine as a whole shows no such rhythm.
        lives = [
            life
            for first_h in (20, 70, 45, 10, 85, 30, 60, 15, 75, 50)
            for life in ((first_h, "tracks"), (100 - first_h, "liner"))
        ]
        worn = failing_at("WORN", lives, start_h=NOW_H - age_h - 1040)
        pits = pit_with(*worn), pit_with(*random_fleet(8, 200, NOW_H), *worn)
        return [pit.present("WORN").risk.mode("liner").probability for pit in pits]

    for age_h in (10, 95):
        alone, pooled = chances_at(age_h)
        assert pooled == pytest.approx(alone, rel=0.05, abs=0.002)


def test_an_experts_grade_counts_however_long_the_sisters_have_run(pit_with):
    def occurrence(grade, *sisters):
        pit = pit_with(*sisters, *NEW, toml=f'[machines.NEW]\nmodes.boom = {{ occurrence = "{grade}" }}')
        return pit.present("NEW").risk.mode("boom").occurrence.number.centre

    sisters = random_fleet(8, 100, NOW_H)
    assert occurrence("A", *sisters) > occurrence("A") - 1.1
    assert occurrence("A", *sisters) > occurrence("C", *sisters) > occurrence("E", *sisters)


def test_listed_modes_that_nobody_has_had_do_not_swell_a_new_machines_chance(pit_with):
    listed = "[machines.NEW]\n" + "".join(f"modes.part{number} = {{}}\n" for number in range(40))
    risk = pit_with(*random_fleet(8, 100, NOW_H), *NEW, toml=listed).present("NEW").risk
    assert_near_sisters_rate(risk)
    assert risk.mode("part0").occurrence.assumed


@pytest.mark.parametrize("setting", ['type = "drill"', "simulated = true"])
def test_a_machine_of_another_type_or_a_simulated_one_has_no_such_sisters(pit_with, setting):
    toml = f"[types.drill]\n[machines.NEW]\n{setting}"
    among_others = pit_with(*random_fleet(4, 100, NOW_H), *NEW, toml=toml).present("NEW").risk
    assert among_others.overall == pit_with(*NEW, toml=toml).present("NEW").risk.overall
    assert "No sister" in among_others.basis.explanation


def test_sisters_that_have_hardly_run_change_almost_nothing(pit_with):
    own = failing_at("OLD", [(60, "hoses"), (150, "tracks"), (90, "hoses")])
    alone = pit_with(*own).present("OLD").overall
    with_sister = pit_with(*own, state(NOW_H - 8, "operating", "NEW")).present("OLD").overall
    assert with_sister.probability == pytest.approx(alone.probability, rel=0.01)


def test_a_sisters_failure_counts_from_the_next_midnight(new_pit):
    pit = new_pit(now=0)
    pit.live(state(0, "operating", "A"), state(0, "operating", "B"))
    pit.live(state(30, "down", "A", failure_mode="hoses"))
    pit.move(47.99)
    assert "hoses" not in pit.present("B").risk.mode_names
    pit.move(48)
    assert pit.present("B").risk.mode("hoses").sisters_lives == 1


def test_the_published_method_leaves_out_the_sisters_modes(pit_with):
    own = failing_at("OLD", [(60, "boom"), (150, "boom")])
    pooled = pit_with(*random_fleet(4, 100, NOW_H), *own).present("OLD").risk.published
    assert pooled.assessment.score == pit_with(*own).present("OLD").risk.published.assessment.score


def test_of_very_many_modes_only_the_commonest_are_listed_but_all_count(pit_with, monkeypatch):
    events = *random_fleet(8, 100, NOW_H, modes=[f"text {number}" for number in range(30)]), *NEW
    all_listed = pit_with(*events).present("NEW").overall
    monkeypatch.setattr(experience, "MOST_SHARED_MODES", 5)
    risk = pit_with(*events).present("NEW").risk
    assert len(risk.modes) == 5
    assert risk.overall.probability == pytest.approx(all_listed.probability, rel=0.01)
    assert risk.overall.expected_downtime_h == pytest.approx(all_listed.expected_downtime_h, rel=0.06)


def test_a_report_of_the_past_knows_nothing_later(new_pit, pit_with):
    events = random_fleet(5, 60, NOW_H)
    earlier = new_pit(now=500)
    earlier.send(*(event for event in events if at(event["time"]) <= at(500)))
    earlier.refresh()
    later = pit_with(*events).period(499.99, 500)
    assert [machine.risk.overall for machine in later.machines] == [
        machine.overall for machine in earlier.view().machines
    ]


def test_a_report_of_one_machine_still_learns_from_the_others(pit_with):
    pit = pit_with(*random_fleet(4, 100, NOW_H), *NEW)
    chosen = [key for key in machine_keys(pit.db, pit.sites) if key.machine == "NEW"]
    [machine] = Period.read(pit.db, pit.sites, chosen, at(0), at(NOW_H)).machines
    assert machine.risk.overall == pit.present("NEW").overall
    assert machine.document()["risk"]["basis"]["sisters"] == 4


def test_a_late_event_reads_and_scores_one_machine_and_its_sisters_follow_when_the_service_is_idle(
    pit_with, monkeypatch
):
    pit = pit_with(*random_fleet(12, 100, NOW_H), *NEW)
    while pit.engine.fleet.score_for_sisters(pit.clock()):
        pass
    scored = set()
    score = MachineMonitor.score
    monkeypatch.setattr(
        MachineMonitor,
        "score",
        lambda self, *given, **named: (scored.add(self.name), score(self, *given, **named)),
    )
    read = Mock(wraps=experience.Experience.of)
    monkeypatch.setattr(experience.Experience, "of", read)

    pit.send(state(40.001, "down", "DZ-3", failure_mode="radio"), state(40.5, "operating", "DZ-3"))
    assert (scored, read.call_count) == ({"DZ-3"}, 1)
    pit.take([])
    assert pit.present("NEW").risk.mode("radio").sisters_lives == 1
    assert read.call_count == 1


def test_an_import_moves_a_live_sisters_risk_without_a_page_and_its_undoing_moves_it_back(
    new_pit, run, sheet
):
    toml = """
        notify.contacts.sam.urls = ["json://127.0.0.1:1"]
        types.dozer.modes.engine = { detection = "A", occurrence = "E" }
        machines = { NEW.type = "dozer", OLD.type = "dozer" }
    """
    pit = new_pit(toml, now=24 * 40)
    pit.live(state(24 * 40, "operating", "NEW"))
    before = pit.present("NEW").overall
    rows = [f"OLD,2026-03-{day:02} 00:00,2026-03-{day + 2:02} 00:00,down,engine" for day in range(2, 28, 3)]
    log = sheet("\n".join(["machine,start,end,state,failure_mode", *rows]))
    assert (
        run("import", log, "--data", pit.folder, "--site", "pit", "--timezone", "UTC", "--json").json[
            "imported"
        ]
        == 9
    )
    pit.take([])
    assert before.score < 6.5 < pit.present("NEW").overall.score
    assert [hold.kind for hold in pit.alert("risk_level", "NEW").holds] == ["usual"]
    assert not pit.pages()

    run("imports", "--data", pit.folder, "--undo", 1)
    pit.take([])
    assert pit.present("NEW").overall == before


def test_a_machine_goes_with_its_import_even_if_the_disk_fails_meanwhile(pit, run, sheet, monkeypatch):
    log = sheet("machine,start,end,state\nX9,2026-03-02 00:00,2026-03-02 02:00,down")
    run("import", log, "--data", pit.folder, "--site", "pit", "--timezone", "UTC")
    pit.take([])
    assert pit.present("X9")
    run("imports", "--data", pit.folder, "--undo", 1)
    with monkeypatch.context() as patch:
        patch.setattr(pit.engine.fleet, "save_checkpoints", Mock(side_effect=sqlite3.OperationalError))
        with pytest.raises(sqlite3.OperationalError):
            pit.take([])
    pit.take([])
    assert not pit.view().machines


@pytest.mark.parametrize("lives_h", [(30, 30, 30, 30), (4, 70, 10, 36)])
def test_over_many_of_a_machines_lives_a_rare_mode_keeps_its_own_rate(pit_with, lives_h):
    events = []
    for number in range(5):
        modes = ["boom" if number and place % 20 == 7 else "hoses" for place in range(88)]
        failures = [(lives_h[place % 4], mode) for place, mode in enumerate(modes)]
        events += failing_at(f"M{number}", failures, start_h=NOW_H - 88 * 32 - 10)
    risk = pit_with(*events).present("M0").risk
    soon, in_a_month = -np.log1p(-risk.chance_curve("boom", np.array([12.0, 720.0])))
    share = soon / -math.log1p(-risk.overall.probability)
    assert in_a_month == pytest.approx(share * 720 / 30, rel=0.3)

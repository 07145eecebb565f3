"""A stoppage that names several failure modes divides its hours among them."""

import random
from pathlib import Path

import pytest

from pitwatch._monitor.machine import MachineKey
from pitwatch._store.corrections import Correction, correct
from tests.monitor import plain
from tests.rig.events import at, state

CASES = Path(__file__).parents[1] / "importing" / "cases"


def losses(report):
    """The failures and the hours of each mode. The hours must add up to those of the machine's failures."""
    modes = report["failure_modes"]
    assert sum(mode["downtime_h"] for mode in modes) == pytest.approx(report["mdt_h"] * report["failures"])
    return {mode["failure_mode"]: (mode["failures"], round(mode["downtime_h"], 6)) for mode in modes}


def send_stop(pit, *phases):
    """Each phase is a state, a failure mode and a length in hours. The stop starts at hour 2."""
    events = [state(0, "operating")]
    hour = 2
    for name, mode, length_h in phases:
        events.append(state(hour, name, failure_mode=mode))
        hour += length_h
    pit.send(*events, state(hour, "operating"))


@pytest.fixture
def imported_losses(run, tmp_path):
    def import_and_report(path):
        assert run("import", path, "--data", tmp_path / "data", "--timezone", "UTC").status == 0
        report = run("report", "--data", tmp_path / "data", "--month", "2026-03", "--json")
        return losses(report.json["machines"][0])

    return import_and_report


def test_a_brief_alarm_after_a_long_repair_gets_its_own_minutes_and_no_failure(imported_losses):
    assert imported_losses(CASES / "brief-alarm-after-repair.csv") == {
        "Final drive": (1, 10),
        "Door alarm": (0, 0.1),
        "Tyre": (1, 2),
    }


STOPS = {
    "the longest comes last": ([("down", "a", 1), ("repair", "b", 3)], {"a": (0, 1), "b": (1, 3)}),
    "a mode's parts add up": (
        [("down", "a", 2), ("down", "b", 3), ("waiting_parts", "a", 2)],
        {"a": (1, 4), "b": (0, 3)},
    ),
    "a tie stays with the first": ([("down", "b", 2), ("down", "a", 2)], {"b": (1, 2), "a": (0, 2)}),
    "a repair with no name continues the fault": (
        [("down", "a", 1), ("repair", None, 3), ("repair", "b", 2)],
        {"a": (1, 4), "b": (0, 2)},
    ),
    "a brief alarm does not inherit a repair with no name": (
        [("down", "a", 1), ("down", "alarm", 0.1), ("repair", None, 5)],
        {"a": (1, 6), "alarm": (0, 0.1)},
    ),
    "time before the first name goes with the failure": (
        [("down", None, 5), ("down", "alarm", 0.1), ("repair", "a", 3)],
        {"a": (1, 8), "alarm": (0, 0.1)},
    ),
    "planned work is nobody's loss": (
        [("down", "a", 1), ("preventive", "b", 8), ("waiting_crew", None, 1)],
        {"a": (1, 2), "b": (0, 0)},
    ),
    "silence is nobody's loss": (
        [("down", "a", 2), ("down", "b", 1), ("no_data", "b", 8)],
        {"a": (1, 2), "b": (0, 1)},
    ),
}


@pytest.mark.parametrize("name", STOPS)
def test_each_mode_gets_its_hours_and_the_one_with_most_gets_the_failure(pit, name):
    phases, expected = STOPS[name]
    send_stop(pit, *phases)
    assert losses(pit.report()) == expected


OVERLAPS = {
    "an alarm in the middle": (
        ["06:00,16:00,Breakdown,drive", "10:00,10:06,Breakdown,alarm"],
        {"drive": (1, 10), "alarm": (0, 0)},
    ),
    "an alarm under a state of higher precedence": (
        ["06:00,16:00,Repair,drive", "10:00,10:06,Breakdown,alarm"],
        {"drive": (1, 10), "alarm": (0, 0)},
    ),
    "child orders, one of which starts with its parent": (
        ["06:00,16:00,Breakdown,drive", "06:00,12:00,Breakdown,pump", "12:00,15:00,Breakdown,hose"],
        {"drive": (1, 10), "pump": (0, 0), "hose": (0, 0)},
    ),
    "child orders of a parent that names no mode": (
        ["06:00,16:00,Breakdown,", "06:00,12:00,Breakdown,pump", "12:00,15:00,Breakdown,hose"],
        {"pump": (1, 7), "hose": (0, 3)},
    ),
    "a child order in a state of higher precedence": (
        ["06:00,16:00,Breakdown,drive", "07:00,15:00,Repair,pump"],
        {"drive": (1, 10), "pump": (0, 0)},
    ),
    "two rows that start together": (
        ["06:00,14:00,Breakdown,engine", "06:00,13:30,Breakdown,horn"],
        {"engine": (1, 8), "horn": (0, 0)},
    ),
    "an alarm that starts just before a long repair": (
        ["06:00,12:00,Breakdown,horn", "07:00,15:00,Breakdown,engine"],
        {"engine": (1, 8), "horn": (0, 1)},
    ),
}


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize("name", OVERLAPS)
def test_overlapping_rows_count_each_hour_once_for_the_longest_row(imported_losses, sheet, name, order):
    rows, expected = OVERLAPS[name]
    lines = [f"HT-1,2026-03-02 {row.replace(',', ',2026-03-02 ', 1)}" for row in order(rows)]
    assert imported_losses(sheet("\n".join(["Machine,Start,End,Type,Failure mode", *lines]))) == expected


def test_overlapping_rows_in_any_order_equal_a_plain_recomputation(run, sheet, tmp_path):
    chance = random.Random(1)
    lines = []
    expected = {}
    for machine in (f"HT-{number}" for number in range(40)):
        rows = [
            plain.PlainRow(start, start + chance.randint(1, 8), name, chance.choice(["a", "b", "c", None]))
            for name in chance.choices(["down", "down", "repair", "waiting_parts", "preventive"], k=5)
            for start in [chance.randrange(14)]
        ]
        expected[machine] = plain.losses(plain.timeline_of_rows(rows, 24), slot_h=1)
        lines += [
            f"{machine},2026-03-02 {row.start:02}:00,2026-03-02 {row.end:02}:00,{row.state},{row.mode or ''}"
            for row in rows
        ]
    chance.shuffle(lines)
    log = sheet("\n".join(["machine,start,end,state,failure_mode", *lines]))
    assert run("import", log, "--data", tmp_path / "data", "--timezone", "UTC").status == 0
    report = run("report", "--data", tmp_path / "data", "--month", "2026-03", "--json").json
    assert {
        machine["machine"]: {mode: loss for mode, loss in losses(machine).items() if any(loss)}
        for machine in report["machines"]
    } == expected


def test_a_logs_last_stop_counts_whole_though_it_runs_past_the_month(imported_losses, sheet):
    log = """Machine,Start,End,Type,Failure mode
HT-1,2026-03-31 22:00,2026-03-31 23:30,Breakdown,alarm
HT-1,2026-03-31 23:30,2026-04-01 09:30,Breakdown,drive"""
    assert imported_losses(sheet(log)) == {"drive": (1, 10), "alarm": (0, 1.5)}


def test_a_persons_classification_takes_the_whole_stoppage(pit):
    send_stop(pit, ("down", "a", 3), ("repair", "b", 1))
    correction = Correction(MachineKey("pit", "EX-01"), stoppage_ms=at(2), failure_mode="b")
    correct(pit.db, pit.sites, correction, "Sam", pit.clock())
    assert losses(pit.report()) == {"b": (1, 4)}


def test_a_modes_repair_time_is_its_own_part_of_its_failures(pit):
    send_stop(pit, ("down", "a", 6), ("repair", "b", 4))
    assert {mode.failure_mode: mode.repair_h for mode in pit.present().risk.modes} == {"a": 6, "b": None}


def test_the_lead_in_an_open_stoppage_changes_with_no_new_event(new_pit):
    pit = new_pit(now=0)
    pit.live(state(0, "operating"), state(2, "down", failure_mode="a"), state(4, "down", failure_mode="b"))

    def stopped_h(hour):
        pit.move(hour)
        return {mode.failure_mode: mode.repair_h for mode in pit.present().risk.modes if mode.repair_h}

    assert [stopped_h(hour) for hour in (4, 6, 7)] == [{"a": 2}, {"a": 2}, {"b": 3}]

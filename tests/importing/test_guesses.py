"""A wrong guess gives wrong figures quietly, so each is right, refused or warned of."""

import datetime as dt

import pytest

from pitwatch._importing.labels import guess_state
from pitwatch._tables.moments import parse_length

LABELS = {
    "operating": ["Running", "Normal operation", "Em operação", "UP"],
    "down": ["Un-planned", "Non-scheduled maintenance", "Out of service", "Unknown fault", "Mechanical"],
    "preventive": ["Preventive - mechanical", "Mechanical PM", "Preventiva elétrica", "Planned downtime"],
    None: ["Non-operating", "No production", "Não operando", "Waiting on tyres", "Belt run off", "Clean up"],
}


@pytest.mark.parametrize("state", LABELS)
def test_a_label_is_never_taken_for_its_opposite(state):
    assert {it: guess_state(it) for it in LABELS[state]} == dict.fromkeys(LABELS[state], state)


@pytest.fixture
def bring(run, sheet, tmp_path):
    """Imports some lines. Gives what it said, and the first machine's figures."""

    def call(*lines, flags=()):
        where = ("--data", tmp_path / "data", "--json")
        said = run("import", sheet("\n".join(lines)), "--timezone", "UTC", *flags, *where)
        report = run("report", "--from", "2026-03-01", "--to", "2026-04-01", *where)
        return said, report.json["machines"][0] if said.status == 0 else None

    return call


STOP = "A,2026-03-02 10:00,2026-03-02 11:00"


def test_a_column_of_states_is_known_by_its_cells(bring):
    _, machine = bring(
        "Unit,Start,End,What", "A,2026-03-02 00:00,2026-03-02 10:00,Operating", f"{STOP},Breakdown"
    )
    assert (machine["hours"]["operating"], machine["hours"]["down"]) == (10, 1)


def test_a_status_that_only_closes_the_job_gives_way(bring):
    assert bring("Unit,Start,End,Type,Status", f"{STOP},Breakdown,OK")[1]["failures"] == 1


def test_a_column_whose_labels_the_user_explains_never_gives_way(bring):
    lines = "Unit,Start,End,Status,Trade", f"{STOP},X1,Mechanical"
    _, machine = bring(*lines, flags=["--state", "X1=preventive"])
    assert (machine["failures"], machine["hours"]["preventive"]) == (0, 1)


def test_a_column_that_may_hold_states_is_named(bring):
    assert "--column state=Job" in bring("Unit,Start,End,Job", f"{STOP},Preventive")[0].err


def test_one_machines_running_rows_leave_anothers_gaps_alone(bring):
    later = STOP.replace("02 1", "03 1")
    said, machine = bring("Unit,Start,End,State", f"{STOP},down", f"{later},down", f"B{STOP[1:]},Running")
    assert (machine["failures"], machine["hours"]["operating"]) == (2, 23)
    assert "no data for B" in said.out


def test_rows_that_disagree_with_an_earlier_import_are_warned_of(bring):
    lines = "Unit,Start,End,State", f"{STOP},Tyres"
    assert bring(*lines, flags=["--state", "Tyres=down"])[0].json["warnings"] == []
    assert "--undo 1" in bring(*lines, flags=["--state", "Tyres=preventive"])[0].err


def test_a_zone_that_the_header_contradicts_is_warned_of(bring):
    assert "'Start (UTC+8)' names another" in bring("Unit,Start (UTC+8),End", STOP)[0].err


def test_minutes_and_seconds_are_not_hours_and_minutes(bring):
    assert bring("Unit,Start,Duration (mm:ss)", "A,2026-03-02 10:00,07:30")[1]["hours"]["down"] == 0.125


def test_a_workbooks_length_of_over_a_day():
    assert parse_length(dt.datetime.fromisoformat("1900-01-01T02:00")) == dt.timedelta(hours=26)


def test_two_digit_years_that_may_come_first_are_asked_about(bring):
    lines = "Unit,Start,End", "A,26/03/02 10:00,26/03/02 11:00", "A,26/03/15 10:00,26/03/15 11:00"
    assert "--dates year-first" in bring(*lines)[0].err
    assert bring(*lines, flags=["--dates", "year-first"])[1]["failures"] == 2


def test_history_under_another_sites_name_is_pointed_out(bring, run, tmp_path):
    bring("Unit,Start,End", STOP)
    run("init", tmp_path)
    ran = run("report", "--data", tmp_path / "data", "--site-file", tmp_path / "site.toml")
    assert "history is of site mine, and the site file is for north-pit" in ran.err

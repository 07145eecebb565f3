"""An option of a method is used or refused, and bad input gets a cause."""

import pytest
from openpyxl import Workbook

from tests.rig.papers import EXAMPLES

GRADES = EXAMPLES / "excavator-grades.csv"
FMEA = EXAMPLES / "conveyor-fmea.csv"
TASKS = (
    "--tasks",
    EXAMPLES / "simulated-plan-tasks.csv",
    "--opinions",
    EXAMPLES / "simulated-plan-opinions.csv",
)
PLAN = ("plan", "--failures", EXAMPLES / "simulated-plan-failures.csv", *TASKS)


@pytest.mark.parametrize(
    "command",
    [
        ("hierarchy", "--rules", FMEA),
        ("fit", "--end", 100),
        ("fit", "--outcome", "F=failed"),
        ("backtest", "--outcome", "F=failed"),
        ("rank", "--sheet", "March"),
        ("plan", "--column", "cost=Price"),
    ],
)
def test_an_option_for_files_is_refused_with_the_store(run, pit, command):
    ran = run(*command, "--data", pit.folder)
    assert ran.status == 2
    assert f"{command[1]} has no effect" in ran.err


@pytest.mark.parametrize(
    ("command", "option"),
    [
        (("rank", FMEA), ("--machine", "EX-01")),
        (("assess", GRADES), ("--site", "pit")),
        (("assess", GRADES, "--equal-weights"), ("--judgements", GRADES)),
        (("fit", FMEA), ("--failure-mode", "hose")),
        (PLAN, ("--horizon", 12)),
    ],
)
def test_an_option_that_cannot_apply_to_a_file_is_refused(run, command, option):
    ran = run(*command, *option)
    assert ran.status == 2
    assert f"{option[0]} has no effect" in ran.err


def test_the_end_of_a_meter_is_refused_for_lives(run, sheet):
    assert "--end has no effect" in run("fit", sheet("hours\n5\n9"), "--end", 20).err


def test_a_plan_reads_the_sheet_that_is_named_and_refuses_an_unknown_role(run, tmp_path):
    workbook = Workbook()
    _header, *rows = (line.split(",") for line in PLAN[2].read_text().splitlines())
    for title, saving in (("Old", 0), ("New", 90_000)):
        page = workbook.create_sheet(title)
        for row in [("failure", "rpn", "saving"), *((name, rpn, saving) for name, rpn, _ in rows)]:
            page.append(row)
    workbook.save(tmp_path / "failures.xlsx")
    plan = run("plan", "--failures", tmp_path / "failures.xlsx", *TASKS, "--sheet", "New", "--json").json
    assert plan["objective"] > 0
    assert "no such role as 'cots'" in run(*PLAN, "--column", "cots=Price").err


def test_a_questionnaire_needs_failure_modes(run, sheet, tmp_path):
    ran = run("questionnaire", tmp_path / "q.xlsx", "--site-file", sheet('name = "pit"', ".toml"))
    assert ran.status == 2
    assert "lists no failure modes" in ran.err


def test_a_bare_row_among_judgements_is_named_and_left_out(run, sheet):
    matrix = ",occurrence,1,1/3,1/2\n,severity,3,1,2\n,detection,2,1/2,1"
    square = f"item,,occurrence,severity,detection\nP1.1\n{matrix}"
    assessment = run(
        "assess", GRADES, "--judgements", sheet(square.replace("P1.1", "Weights")), "--json"
    ).json
    assert [row["row"] for row in assessment["left_out"]] == [2]
    ran = run("assess", GRADES, "--judgements", sheet(square))
    assert ran.status == 2
    assert "row 2" in ran.err

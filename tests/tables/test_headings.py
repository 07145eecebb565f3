"""Names that head groups of rows become a column."""

import json

import pytest

from tests.rig.tables import column_of, table_of

HEADER = "Date,Start,End,Type\n"
STOP = "2026-03-02,06:00,08:00,Breakdown\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}CR-01\n{STOP * 2}Crusher 2,,,\n{STOP}",
        f"{HEADER}Machine: CR-01\n{STOP * 2}Total,,,\nMachine: Crusher 2\n{STOP}Printed by Ana",
        f"{HEADER}March 2026\nCR-01\n{STOP}April 2026\n{STOP}Idle one\nCrusher 2\n{STOP}",
        f"Stops\n{HEADER}CR-01\n{STOP}Page 1 of 2\nStops\n{HEADER}{STOP}Crusher 2\n{STOP}",
        f"CR-01\n{HEADER}{STOP * 2}\nCrusher 2\n{HEADER}{STOP}",
        "Type,Date,Hours\nCR-01\nPM,2026-03-02,1\nPM,2026-03-03,1\nCrusher 2\nPM,2026-03-02,1",
    ],
)
def test_each_row_gets_the_name_above_it(sheet, text):
    table = table_of(sheet(text))
    assert table.headers[-1] == "Heading"
    assert column_of(table, "Heading") == ["CR-01", "CR-01", "Crusher 2"]
    assert "'Heading'" in " ".join(table.notes)


def test_a_second_name_is_found_far_down(sheet):
    table = table_of(sheet(f"{HEADER}CR-01\n{STOP * 1500}CR-02\n{STOP}"))
    assert column_of(table, "Heading")[-2:] == ["CR-01", "CR-02"]


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{HEADER}{first}\n{STOP}{second}\n{STOP}"
            for first, second in [
                ("March 2026", "April 2026"),
                ("Março", "Abril"),
                ("Week 9", "Week 10"),
                ("Date: 2026-03-02", "Date: 2026-03-03"),
                ("Monday", "Tuesday"),
                ("CR-01", "CR-01"),
            ]
        ),
        f"{HEADER}{STOP}see note\n{STOP}ask Ana\n{STOP}",
        "Machine,Date,Hours\nA\nA,2026-03-02,1\nB\nB,2026-03-02,1",
        "system,part,S\nEngine\n,Pump,2\n,Fan,3\nBody\n,Door,1",
    ],
)
def test_periods_remarks_and_names_that_have_a_column_add_none(sheet, text):
    assert "Heading" not in table_of(sheet(text)).headers


def test_sheets_share_one_column_of_headings(workbook):
    header, stop = HEADER.strip().split(","), STOP.strip().split(",")
    later = ["2026-04-02", *stop[1:]]
    sheets = {
        "March": [header, ["A1"], stop, ["B1"], stop],
        "April": [header, ["B1"], later],
        "May": [header],
    }
    sheets["May"].append(["2026-05-02", *stop[1:]])
    assert column_of(table_of(workbook(sheets)), "Heading") == ["A1", "B1", "B1", ""]


def test_an_import_offers_the_headings_for_the_machine(run, sheet, tmp_path):
    path = sheet(f"{HEADER}CR-01\n{STOP}CR-02\n{STOP}")
    command = ("import", path, "--data", tmp_path / "data", "--timezone", "UTC")
    (question,) = json.loads(run(*command, "--json").out)["questions"]
    assert run(*command, *question["answers"][0]["arguments"]).status == 0
    report = run("report", "--data", tmp_path / "data", "--month", "2026-03", "--json").json
    assert [machine["machine"] for machine in report["machines"]] == ["CR-01", "CR-02"]

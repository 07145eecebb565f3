import pytest

from pitwatch import InputError
from tests.rig.tables import CASES, column_of, table_of

JOINED = ["Machine", "Start Date", "Start Time", "End Date", "End Time", "Cause"]
STOP = "KL-01,2026-03-02,08:00,2026-03-02,11:00,fan\n"
READINGS = "2026-03-02 08:00,71.5,2.1\n2026-03-02 08:10,72,2.2\n"


@pytest.mark.parametrize("header_row", [None, 1, 2])
def test_a_header_of_two_rows_in_a_workbook(header_row):
    table = table_of(CASES / "two-row-header.xlsx", header_row=header_row)
    assert table.headers == JOINED
    assert [row.number for row in table.rows()] == [3, 4, 5]


@pytest.mark.parametrize(
    "header",
    [
        "Machine,Start,,End,,Cause\n,Date,Time,Date,Time,\n",
        "Stops in March,,,,,\nMachine,Start,,End,,Cause\n,Date,Time,Date,Time,\n",
        ",Start,,End\nMachine,Date,Time,Date,Time,Cause\n",
        "Machine,Start,Start,End,End,Cause\n,Date,Time,Date,Time,\n",
        "Machine,Start,Start,End,End,Cause\nMachine,Date,Time,Date,Time,Cause\n",
        "Machine,Downtime,,,,Cause\n,Start,,End,,\n,Date,Time,Date,Time,\n",
        "Machine,Start,,End,,Cause\n,Date,Time,Date,Time,\n,dd/mm/yyyy,hh:mm,dd/mm/yyyy,hh:mm,\n",
    ],
)
def test_a_header_of_several_rows_in_text_is_also_passed_over_on_the_next_page(sheet, header):
    table = table_of(sheet(header + STOP + header + STOP))
    assert table.headers == JOINED
    assert column_of(table, "Machine") == ["KL-01", "KL-01"]


@pytest.mark.parametrize("under", [",°C,mm/s\n", "Units,[degC],(g)\n", ",Bearing,Casing\n,°C,%\n"])
def test_a_row_of_units_leaves_the_names_as_they_are(sheet, under):
    table = table_of(sheet(f"Timestamp,Temp,Vibration\n{under}{READINGS}"))
    assert table.headers == ["Timestamp", "Temp", "Vibration"]
    assert column_of(table, "Temp") == ["71.5", "72"]
    assert "units" in " ".join(table.notes)
    assert "C" in table.units[1]


def test_units_tell_columns_of_one_name_apart(sheet):
    table = table_of(sheet(f"Timestamp,Vibration,\n,mm/s,g\n{READINGS}"))
    assert table.headers == ["Timestamp", "Vibration (mm/s)", "Vibration (g)"]


@pytest.mark.parametrize(
    "text",
    [
        "Machine,Start,Cause,\nA,unknown,fan,see note\nB,2026-03-02,belt,\n",
        "Machine,Type,\nA,Pump,spare\nB,Fan,\n",
        "Hours,Type\n,F\n100,S\n200,F\n",
        "Machine,Hours,\nA,n/a,sold\nB,100,\nC,200,\n",
        "Machine,Start,End\nA,unknown,unknown\nB,08:00,09:00\nC,08:00,09:00\n",
        "Machine,Severity,Type\nA,C,m\nB,A,s\n",
    ],
)
def test_a_first_row_of_data_is_never_taken_for_a_header(sheet, text):
    assert next(table_of(sheet(text)).rows()).number == 2


@pytest.mark.parametrize(
    "above",
    ["Downtime log,,,", "Site: North,,Month: March,", "M = mechanical,E = power"],
)
@pytest.mark.parametrize("header", ["Machine,Start,End,Cause", ",Machine,Date,Date"])
def test_a_title_or_a_legend_is_not_a_parent(sheet, above, header):
    table = table_of(sheet(f"{above}\n{header}\nA,B,2026-03-02,2026-03-02\n"))
    assert table.headers == header.split(",")


def test_a_parent_does_not_hide_the_names_under_it(run, sheet):
    ranked = run("rank", sheet("Item,Ratings,,\n,S,O,D\nF1,2,3,4\nF2,5,5,5\n"), "--json").json["items"]
    assert {item["item"]: item["rpn"] for item in ranked} == {"F1": 24, "F2": 125}


def test_ratings_before_and_after_an_action_are_a_question(run, sheet):
    path = sheet("Item,Before,,,After,,\n,S,O,D,S,O,D\nF1,2,3,4,1,1,1\n")
    assert "--column 'severity=Before S'" in run("rank", path).err


def test_a_column_is_found_by_its_full_name_or_by_a_part(sheet):
    table = table_of(
        sheet("Machine,Start,,End,\n,Date,Time,Date,Hour\nA,2026-03-02,08:00,2026-03-02,09:00\n")
    )
    assert [table.column_named(name) for name in ("end date", "Hour", "Start")] == [3, 4, 1]
    with pytest.raises(InputError, match="'Start Date', 'End Date'"):
        table.column_named("Date")


def test_a_row_of_keys_and_values_is_not_a_parent(sheet):
    table = table_of(sheet("Site,North,Month,March\nMachine,Cause,Date,Date\nA,fan,2026-03-02,2026-03-02\n"))
    assert table.headers == ["Machine", "Cause", "Date", "Date"]

import pytest

from pitwatch import InputError
from pitwatch._tables.questions import OpenQuestionsError
from tests.rig.tables import CASES, column_of, table_of

HEADER = ["Machine", "Start", "End", "Cause"]


def stops(month, days=(1, 2, 3)):
    return [
        ["A", f"2026-{month:02}-{day:02} 06:00", f"2026-{month:02}-{day:02} 08:00", "belt"] for day in days
    ]


MARCH = [HEADER, *stops(3)]
APRIL = [HEADER, *stops(4)]


def answers_to(path, **options):
    with pytest.raises(OpenQuestionsError) as raised:
        table_of(path, **options)
    (question,) = raised.value.questions
    assert question.topic == "sheet"
    return [answer.pasteable for answer in question.answers]


def test_a_sheet_for_each_month_is_one_table():
    table = table_of(CASES / "sheet-per-month.xlsx")
    rows = list(table.rows())
    assert [(row.sheet, row.number) for row in rows] == [("March", 2), ("March", 3), ("April", 2), ("May", 2)]
    assert (table.sheets, table.unused_sheets) == (["March", "April", "May"], [])
    assert "sheet 'May', row 2" in str(rows[-1].fault("is odd"))


def test_columns_may_differ_in_order_place_spelling_and_number(workbook):
    april = [["April"], [], [None, "END", "Crew", "Machine No.", "start ", "Causes"]]
    april.append([None, "2026-04-01 08:00", "red", "B", "2026-04-01 06:00", "fan"])
    may = [HEADER[:3], ["C", "2026-05-01 06:00", "2026-05-01 08:00"]]
    table = table_of(workbook({"Blank": [], "March": MARCH, "April": april, "May": may, "June": [HEADER]}))
    assert column_of(table, "Machine") == ["A", "A", "A", "B", "C"]
    assert column_of(table, "Cause")[2:] == ["belt", "fan", ""]
    assert column_of(table, "Crew")[2:] == ["", "red", ""]
    assert table.unused_sheets == ["June"]
    assert "'June' (has no rows)" in " ".join(table.notes)


def test_sheets_that_are_named_as_machines_may_share_their_stops(workbook):
    log = [row[1:] for row in MARCH]
    for names in (["CV-01", "CV-02"], ["Crusher 1", "Crusher 2"]):
        assert table_of(workbook(dict(zip(names, [log[:2], log], strict=True)))).sheets == names
    for names in (["Sheet1", "Sheet2"], ["Week 1", "Week 2"], ["Mar26", "Apr26"], ["Rev 1", "Rev 2"]):
        assert answers_to(workbook(dict.fromkeys(names, log)))


def test_a_stated_header_row_does_not_lose_a_sheet_whose_header_is_elsewhere(workbook):
    assert table_of(workbook({"A": [["Log"], *MARCH], "B": APRIL}), header_row=2).sheets == ["A", "B"]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Hidden", APRIL),
        ("Example", APRIL),
        ("Log backup", [HEADER, *stops(3, (1, 2, 9))]),
        ("Log (2)", MARCH),
        ("Week 1", MARCH[:2]),
        ("Sheet2", [["Machine", "Hours"], ["A", 6]]),
        ("Sheet2", [["Machine", "Type", "Purchase date"], ["A", "truck", "2020-01-01"]]),
        ("Summary", [["Machine", "From", "To", "Hours"], ["A", "2026-03-01", "2026-03-31", 6]]),
    ],
)
def test_a_sheet_that_is_not_more_of_the_log_is_left_out_by_name(workbook, name, rows):
    table = table_of(workbook({name: rows, "Log": MARCH}, hidden=["Hidden"]))
    assert (table.sheets, table.unused_sheets) == (["Log"], [name])
    assert repr(name) in " ".join(table.notes)


def test_a_sheet_that_mostly_repeats_another_is_a_question(workbook):
    path = workbook({"Ana": MARCH, "Rui": [HEADER, *stops(3, (1, 2, 9))], "April": APRIL})
    assert answers_to(path) == [
        "--sheet Ana --sheet April",
        "--sheet Rui --sheet April",
        "--sheet Ana --sheet April --sheet Rui",
    ]


def test_a_log_under_other_headers_is_a_question_and_may_be_joined(workbook):
    path = workbook({"March": MARCH, "April": [["Unit", "From", "To", "Cause"], *stops(4)]})
    assert answers_to(path) == ["--sheet March", "--sheet April", "--sheet March --sheet April"]
    assert column_of(table_of(path, sheet="March/April"), "Machine") == ["A"] * 6
    assert table_of(path, sheet="april").unused_sheets == ["March"]


def test_sheets_in_different_units_are_never_joined(workbook):
    sheets = {
        unit: [["Machine", "Start", "Cause", f"Duration ({unit})"], ["A", "2026-03-02", "belt", amount]]
        for unit, amount in (("h", 1), ("min", 30))
    }
    assert answers_to(workbook(sheets)) == ["--sheet h", "--sheet min"]
    with pytest.raises(InputError, match="one at a time"):
        table_of(workbook(sheets), sheet="h/min")


def test_signals_with_nearly_the_same_name_stay_apart(workbook):
    sheets = {
        end: [["Time", "Load", "Amps", f"Bearing {end}"], ["08:00", 1, len(end), 3]] for end in ("DE", "NDE")
    }
    assert table_of(workbook(sheets)).headers[3:] == ["Bearing DE", "Bearing NDE"]


def test_a_fit_asks_which_component_and_pools_only_when_told(run, workbook):
    lives = {"Pump": [["hours"], [10], [25], [40]], "Fan": [["hours"], [700], [900]], "Notes": [["By Ana"]]}
    path = workbook(lives)
    asked = run("fit", path)
    assert asked.status == 2
    assert "--sheet Pump" in asked.err
    one = run("fit", path, "--sheet", "Fan", "--json")
    assert one.json["failures"] == 2
    assert "'Pump', 'Notes'" in one.err
    assert run("fit", path, "--sheet", "Fan", "--sheet", "Pump", "--json").json["failures"] == 5


def test_a_machine_whose_name_sounds_like_a_legend_is_not_passed_over(workbook):
    assert len(answers_to(workbook({"Crusher": MARCH, "Belt scale": APRIL}))) == 3


def test_a_side_file_names_the_sheet_that_would_fit_too(run, sheet, workbook):
    rules = [["members", "if", "then"], ["a+b", "A+A", "A"]]
    other = [rules[0], ["a+b", "A+A", "B"]]
    elements = sheet("failure_mode,occurrence\na,A\nb,A\n")
    ran = run("hierarchy", elements, "--rules", workbook({"North": rules, "South": other}))
    assert "sheet 'North' is used, though 'South' would fit too" in ran.err

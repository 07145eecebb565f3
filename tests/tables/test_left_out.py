import pytest

from tests.rig.tables import table_of

HEADER = "Machine,Start,Cause,Hours\n"
STOPS = "EX-01,2026-03-02 06:00,belt,2\nEX-01,2026-03-03 06:00,fan,1.5\nEX-01,2026-03-04 06:00,belt,4\n"
LIVES = "part,hours,failed\nA,100,1\nB,250,0\nC,420,1\nD,500,1\n"
NOT_DATA = [
    "Total,,,7.5",
    "Grand Total,,,99",
    ",,Subtotal:,7.5",
    "EX-01 Total,,,7.5",
    "EX-01,Total,,7.5",
    "Total geral,-,-,7.5",
    "Total downtime for March,,,7:30",
    "Soma,,,7.5",
    "JUMLAH,,,7.5",
    "Average,,,2.5",
    "*,,,7.5",
    "** EX-01,,,7.5",
    "Total",
    "Printed by J. Silva on 2026-04-01",
    "Prepared by:,Ana,Approved by:,Rui",
    ",,,Page 1 of 3",
    "Página 2/3",
    "-----,-----,-----,-----",
    "April 2026",
    "3 rows selected.",
]


def left_out(path):
    table = table_of(path)
    numbers = [row.number for row in table.rows()]
    assert numbers == [row.number for row in table.rows()]
    assert not {error.row for error in table.left_out} & set(numbers)
    return [error.row for error in table.left_out]


@pytest.mark.parametrize("row", NOT_DATA)
def test_a_row_that_is_not_data_is_listed_once(sheet, row):
    assert left_out(sheet(f"{HEADER}{STOPS}{row}\n{STOPS}")) == [5]


def test_such_rows_are_found_far_down_a_long_file(sheet):
    rows = "".join(f"{STOPS}{row}\n" for row in NOT_DATA)
    assert len(left_out(sheet(HEADER + STOPS * 1000 + rows))) == len(NOT_DATA)


@pytest.mark.parametrize("repeats", [1, 1000])
def test_a_last_row_of_sums_needs_no_label(sheet, repeats):
    text = f"{HEADER}{STOPS * repeats},,,{7.5 * repeats}\nPage 1 of 1\n"
    assert left_out(sheet(text)) == [3 * repeats + 2, 3 * repeats + 3]
    assert left_out(sheet(f"{HEADER}{STOPS * repeats},,,7\n")) == []


@pytest.mark.parametrize(
    "row", ["Total,1270,3", "Soma,1270,3", "Total of the fleet,1270,3", "Mean,317.5,", "Média,318,0.8"]
)
def test_a_total_that_fills_its_row(sheet, row):
    assert left_out(sheet(LIVES + row)) == [6]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + STOPS + "TOTAL-01,2026-03-05 06:00,belt,7.5",
        HEADER + STOPS + "EX-01,2026-03-05 06:00,Total loss of power,",
        HEADER + STOPS + "EX-01,2026-03-05 06:00,Total,",
        HEADER + STOPS + "*,2026-03-05 06:00,belt,1",
        HEADER + STOPS + "EX-02",
        LIVES + "Soma,500,1",
        LIVES + "TOTAL-01,300,",
        "id,mode,S,O,D\n1,Leak,2,3,4\n2,Wear,2,2,2\n3,Jam,1,2,2\n,Total loss of power,8,3,4",
        "mode,S,O,D\nLeak,2,3,4\nWear,2,2,2\nPrinted circuit board,1,2,\nTotal loss of power,4,5,6",
        "system,part,S\nEngine\n,Pump,2\n,Fan,3\nBody\n,Door,1",
        "item,indicator,grade,weight\nP,occurrence,High,1\nP,severity,Average,\nP,detection,Low,1",
        "extent,hours\nPartial,100\nTotal,250\nPartial,90",
        "hours,failed\n100,1\n200,0\n300,1",
        "hours,damage\n100,Minor\n250,Total\n90,Minor",
        "hours\n100\n200\n300\n600",
        "hours\n100\n200\nTotal\n300",
        "machine\nTotal\nMarch",
    ],
)
def test_real_data_is_never_left_out(sheet, text):
    assert left_out(sheet(text)) == []


def test_a_lone_column_that_ends_in_its_sum_is_used_with_a_remark(run, sheet):
    ran = run("fit", sheet("hours\n110\n230\n340\n450\n570\n1700\n"), "--json")
    assert ran.json["failures"] == 6
    assert "row 7 is the sum" in ran.err


def test_the_list_is_bounded_and_the_count_is_not(sheet):
    table = table_of(sheet(HEADER + f"{STOPS}Total,,,7.5\n" * 1200))
    for _ in range(2):
        assert sum(1 for _ in table.rows()) == 3600
    assert (len(table.left_out), table.left_out_count) == (1000, 1200)


def test_a_command_warns_of_each_row_and_gives_the_same_figures(run, sheet):
    ran = run("fit", sheet(LIVES + "Total,1270,3\n"), "--json")
    assert ran.json["shape"] == run("fit", sheet(LIVES), "--json").json["shape"]
    assert ran.err.count("warning:") == ran.err.count("row 6: 'Total' marks a row of totals") == 1


def test_a_total_that_gives_its_period_is_not_a_machine(sheet):
    stops = "A,2026-03-02 08:00,2026-03-02 09:00,1\nA,2026-03-03 08:00,2026-03-03 09:30,1.5\n"
    assert left_out(sheet(f"Machine,Start,End,Hours\n{stops}Total,2026-03-02,2026-03-03,2.5")) == [4]


def test_a_total_is_found_above_a_thousand_blank_rows(sheet):
    assert left_out(sheet(LIVES + "Soma,1270,3\n" + ",,\n" * 1500)) == [6]


@pytest.mark.parametrize("count", [8, 1500])
def test_the_figures_under_a_closing_total_are_not_data(sheet, count):
    parts = "".join(f"p{number},{100 + number}\n" for number in range(count))
    text = f"Part,Hours\n{parts}Total,15150\nB10 life,1894\n\nAverage,104\nSpread,700\n"
    assert left_out(sheet(text)) == [count + 2, count + 3, count + 5, count + 6]


@pytest.mark.parametrize("label", ["MTBF", "Std dev", "Median"])
def test_a_statistic_needs_no_total_above_it(sheet, label):
    assert left_out(sheet(f"Part,Hours\np1,100\np2,300\np3,350\n{label},290")) == [5]


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("Total,400\np3,50\nFan,70", [4]),
        ("Subtotal,400\nFan,70", [4]),
        ("Total,400\nFan,70\nBelt,30\nTotal,100", [4, 7]),
        ("Total,400\nPart,Hours\nFan,70", [4]),
    ],
)
def test_a_total_that_more_data_follows_does_not_close_the_table(sheet, rest, expected):
    assert left_out(sheet(f"Part,Hours\np1,100\np2,300\n{rest}")) == expected

import pytest

from tests.rig.tables import column_of, table_of

SAP_LIST = """\
01.04.2026          Dynamic List Display                1
---------------------------------------------------------
|Equipment |Start date|Cause, short; text   |   Duration|
|-------------------------------------------------------|
|EX-01     |02.03.2026|"2 inch hose         |       2,50|
|EX-02     |13.03.2026|belt                 |       1,00|
---------------------------------------------------------
01.04.2026          Dynamic List Display                2
---------------------------------------------------------
|Equipment |Start date|Cause, short; text   |   Duration|
|-------------------------------------------------------|
|EX-03     |14.03.2026|fan                  |       4,00|
|*         |          |                     |       7,50|
---------------------------------------------------------
"""


def test_a_list_framed_with_bars_and_dashes(sheet):
    table = table_of(sheet(SAP_LIST, ".txt"))
    assert table.headers == ["Equipment", "Start date", "Cause, short; text", "Duration"]
    assert [row.figure(3) for row in table.whole_rows()] == [2.5, 1, 4]
    assert [error.row for error in table.left_out] == [8, 13]


def test_an_xls_that_is_really_utf16_text(sheet):
    text = "01.04.2026\t\tDynamic List Display\t1\r\n\r\n\tEquipment\tStart date\tDuration\r\n\r\n"
    text += "\tEX-01\t02.03.2026\t  2,50\r\n\tEX-02\t13.03.2026\t  1,00\r\n\r\n*\t\t\t  3,50\r\n"
    assert column_of(table_of(sheet(text.encode("utf-16"), ".xls")), "Equipment") == ["EX-01", "EX-02"]


@pytest.mark.parametrize("first_line", ["sep=;", '\ufeff"sep=;"'])
def test_a_first_line_that_names_the_separator(sheet, first_line):
    table = table_of(sheet(f"{first_line}\nLife\n1,5\n2,5\n"))
    assert [row.figure(0) for row in table.whole_rows()] == [1.5, 2.5]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["破碎机", "皮带机"]),
        ("gbk", ["电机故障", "轴承"]),
        ("gbk", ["挖掘机", "液压"]),
        ("gbk", ["电铲", "卡车", "钻机"]),
        ("cp949", ["굴착기", "컨베이어"]),
    ],
)
def test_a_short_file_in_an_east_asian_code_page(sheet, encoding, names):
    text = "machine,hours\n" + "".join(f"{name},1\n" for name in names)
    assert column_of(table_of(sheet(text.encode(encoding))), "machine") == names

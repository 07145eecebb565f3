"""The shapes that real exports have. Each holds the same two stops."""

import datetime as dt
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

CLEAN = """machine,start,end,failure_mode
Pá-1,2026-03-13 22:00,2026-03-13 23:30,hoses
Pá-1,2026-03-14 00:33,2026-03-14 01:03,pump
"""
ROWS = [line.split(",") for line in CLEAN.splitlines()]
UTC = ["--timezone", "UTC"]
TEXTS = {
    "unsorted, with a line break in a cell": (
        'Equipment,Start,End,Component,Comments\nPá-1,2026-03-14T00:33,2026-03-14T01:03,pump,"two\nlines"\n'
        "Pá-1,2026-03-13T22:00,2026-03-13T23:30,hoses,",
        UTC,
    ),
    "the zone in a header": (
        "Asset,Start (UTC+8),End (UTC+8),Failure mode\nPá-1,14 Mar 2026 6:00 AM,14 Mar 2026 7:30 AM,hoses\n"
        'Pá-1,"March 14, 2026 08:33",14-Mar-26 09:03,pump',
        [],
    ),
    "cut at a shift change, with a child order": (
        CLEAN.replace("23:30,hoses", "23:00,hoses\nPá-1,2026-03-13 23:00,2026-03-13 23:30,hoses")
        + "Pá-1,2026-03-13 22:10,2026-03-13 22:20,",
        UTC,
    ),
    "STOP and START on a production day": (
        "DATE,UNIT,STOP,START,MODE\n13/03/2026,Pá-1,22:00,23:30,hoses\n13/03/2026,Pá-1,00:33,01:03,pump",
        [*UTC, "--day-starts", "06:00"],
    ),
    "Portuguese, two spellings, a title and decimal commas": (
        "Relatório de paradas;;;\n\nEquipamento;Início;Duração (h);Modo de falha;Tipo\n"
        "Pá-1;13/03/2026 22:00;1,5;hoses;Não programada\nPA 1 ;14/03/2026 00:33;0,5;pump;Falha\n",
        UTC,
    ),
    "Spanish, month first": (
        "Equipo\tFecha inicio\tHora inicio\tFecha fin\tHora fin\tModo de falla\n"
        "Pá-1\t3/13/26\t10:00 p.m.\t3/13/26\t11:30 p.m.\thoses\n"
        "Pá-1\t3/14/26\t12:33 a.m.\t3/14/26\t1:03 a.m.\tpump",
        UTC,
    ),
    "Indonesian, with a wrong duration and a closing row": (
        "Tanggal,Unit,Jam Mulai (WIB),Jam Selesai,Durasi (menit),Komponen\n"
        "14 Maret 2026,Pá-1,05.00,06.30,9,hoses\n"
        "14 Maret 2026,Pá-1,07.00.00,07.00.04,0,hoses\n14 Maret 2026,Pá-1,07.33,08.03,30,pump",
        ["--shortest", "60"],
    ),
}


@pytest.fixture
def check(run, tmp_path):
    def imports_the_two_stops(path, *flags):
        assert run("import", path, "--data", tmp_path / "data", *flags, "--json").json["imported"] >= 2
        span = ["--from", "2026-03-13T22:00Z", "--to", "2026-03-14T02:00Z"]
        (found,) = run("report", "--data", tmp_path / "data", *span, "--json").json["machines"]
        assert (found["machine"], found["hours"]["down"], found["failures"]) == ("Pá-1", 2, 2)
        assert found["hours"]["operating"] == found["assumed_h"] == pytest.approx(1.05)
        assert {it["failure_mode"]: it["downtime_h"] for it in found["failure_modes"]} == {
            "hoses": 1.5,
            "pump": 0.5,
        }

    return imports_the_two_stops


@pytest.mark.parametrize("name", TEXTS)
def test_a_shape(check, sheet, name):
    check(sheet(TEXTS[name][0]), *TEXTS[name][1])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_an_encoding(check, sheet, encoding):
    check(sheet(CLEAN.replace("\n", "\r\n").encode(encoding)), *UTC)


def test_a_log_on_a_later_sheet_below_a_legend_from_column_b_with_formulas(check, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as workbook:
        workbook.add_worksheet("Summary").write_row(0, 0, ["Machine", "Total"])
        log = workbook.add_worksheet("Log")
        log.write_column(1, 1, ["Legend", "M = mechanical"])
        log.write_row(4, 1, ROWS[0])
        for number, (machine, start, end, mode) in enumerate(ROWS[1:], 5):
            log.write_formula(number, 1, f'="{machine}"', None, machine)
            log.write_row(number, 2, [dt.datetime.fromisoformat(start), dt.datetime.fromisoformat(end), mode])
        log.write_row(7, 1, ["Total"])
    check(tmp_path / "log.xlsx", *UTC)


def test_a_workbooks_rows_are_numbered_as_it_shows_them(run, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active["C4"], workbook.active["C5"] = "hours", "many"
    workbook.save(tmp_path / "lives.xlsx")
    assert "row 5: hours: 'many'" in run("fit", tmp_path / "lives.xlsx").err


def test_xls(check, tmp_path):
    workbook = xlwt.Workbook()
    log = workbook.add_sheet("Log")
    for number, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            log.write(number, column, cell)
    workbook.save(tmp_path / "log.xls")
    check(tmp_path / "log.xls", *UTC)


def test_ods(check, tmp_path):
    document, log = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Log")
    for cells in ROWS:
        log.addElement(row := table.TableRow())
        for written in cells:
            row.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=written))
    document.spreadsheet.addElement(log)
    document.save(tmp_path / "log.ods")
    check(tmp_path / "log.ods", *UTC)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (CLEAN, [], "--timezone"),
        (
            CLEAN.replace("2026-03-13", "03/04/2026").replace("2026-03-14", "04/04/2026"),
            UTC,
            "--dates day-first",
        ),
        (TEXTS["STOP and START on a production day"][0], UTC, "--day-starts"),
        ("machine,start,duration\nm,2026-03-02 10:00,5", UTC, "--duration-unit"),
        ("machine;start;minutes\nm;2026-03-02 10:00;1.500", UTC, "--decimal"),
        (CLEAN.replace("machine", "thing"), UTC, "--column machine="),
        (CLEAN.replace("hoses", '"hoses'), UTC, "row 2: a quote is opened"),
        (CLEAN.encode() + b"P\xe1-1,,,", UTC, "line 4: not utf-8"),
        (b"PK\x03\x04 and no more", UTC, "damaged"),
        ("", UTC, "is empty"),
    ],
)
def test_a_file_in_doubt_names_what_settles_it_and_stores_nothing(
    run, sheet, tmp_path, content, flags, message
):
    ran = run("import", sheet(content), "--data", tmp_path / "data", *flags)
    assert (ran.status, message in ran.err) == (2, True), ran.err
    assert run("imports", "--data", tmp_path / "data", "--json").json["imports"] == []


def test_workbooks_that_claim_too_much_are_refused(run, sheet, tmp_path):
    sparse = openpyxl.Workbook()
    sparse.active["A1"] = sparse.active["XFD1048576"] = "hours"
    sparse.save(tmp_path / "sparse.xlsx")
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(51):
            member.write(bytes(10_000_000))
    for path in (tmp_path / "sparse.xlsx", sheet(packed.getvalue(), ".xlsx")):
        assert "more than the limit for a workbook" in run("fit", path).err

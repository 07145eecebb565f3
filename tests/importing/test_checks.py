"""What a file comes to is always shown, and a result that makes no sense stops the import."""

import datetime as dt
import json
import shlex
from collections import Counter

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._monitor.states import State
from pitwatch._time import iso
from tests.importing.black_box import known_hours
from tests.rig.events import at


def stops(count, cells="", machine="A", hours=1):
    return [
        f"{machine},2026-03-{day:02} 00:00,2026-03-{day:02} {hours:02}:00{cells}"
        for day in range(1, count + 1)
    ]


HEADERS = "Unit,Start,End"
SENSOR_ROWS = [f"2026-03-02 0{hour}:00,P1,6{hour}" for hour in range(6)]
NONSENSE = {
    "durations in another unit": ([f"{HEADERS},Duration (h)", *stops(3, ",60")], [], "--duration-unit min"),
    "durations that fit no unit": ([f"{HEADERS},Downtime (h)", *stops(3, ",5")], [], "--column duration="),
    "breakdowns that are not rostered": (
        [f"{HEADERS},Type", *stops(2, ",Unscheduled Equipment Down")],
        ["--state", "Unscheduled Equipment Down=unscheduled"],
        "--state 'Unscheduled Equipment Down=down'",
    ),
    "breakdowns of no length": (
        [HEADERS, *stops(2, hours=0), "A,2026-03-09 01:00,2026-03-09 01:00"],
        [],
        "--kind work-orders",
    ),
    "a log of breakdowns with none": (
        ["Unit,Breakdown start,End,Type", *stops(2, ",Idle")],
        [],
        "--column state=",
    ),
    "a sensor log of failures": (
        ["Time,Unit,Temp", *SENSOR_ROWS],
        ["--kind", "work-orders"],
        "--kind readings",
    ),
    "shifts taken for failures": ([HEADERS, *stops(12, hours=23)], [], "--accept all-failures"),
    "a unit taken for a machine": (
        ["Time,Unit,Asset,Value", "2026-03-02 00:00,mm/s,P1,4"],
        ["--column", "machine=Unit"],
        "--column machine=Asset",
    ),
    "an order taken for a machine": (
        [HEADERS, *(row.replace("A", f"400{number:04}") for number, row in enumerate(stops(25)))],
        [],
        "--accept machines",
    ),
    "a mistyped year": ([HEADERS, *stops(12), "A,2016-03-05 00:00,2016-03-05 01:00"], [], "--accept dates"),
    "a mistyped year in an end": (
        [f"{HEADERS},Type", *stops(12, ",Fault"), "A,2026-03-05 00:00,2026-11-05 01:00,Fault"],
        [],
        "--accept dates",
    ),
    "a list of alarms": ([f"{HEADERS},Alarm text", *stops(2, ",Oil low")], [], "--accept all-failures"),
    "many unreadable readings": (
        ["Time,Unit,Temp", *SENSOR_ROWS * 2, *["2026-03-03 00:00,P1,120 C"] * 10],
        [],
        "--accept rejected",
    ),
    "many unreadable rows": ([HEADERS, *stops(20), *["A,soon,later"] * 10], [], "--accept rejected"),
}


@pytest.mark.parametrize("name", NONSENSE)
def test_a_result_that_makes_no_sense_stops_the_import_until_it_is_answered(read, name):
    lines, flags, answer = NONSENSE[name]
    assert answer in read(*lines, flags=flags).offered
    assert read(*lines, flags=[*flags, *shlex.split(answer)]).status == 0


def test_a_log_of_only_planned_work_is_no_nonsense(read):
    assert read(f"{HEADERS},Type", *stops(3, ",Preventive")).figures == {"preventive": 3, "failures": 0}


@pytest.mark.parametrize(("name", "status"), [("Preventive 2026", 2), ("test", 0), ("export 3.15 PM", 0)])
def test_a_file_that_is_named_for_planned_work_is_not_taken_for_failures(read, tmp_path, name, status):
    path = tmp_path / f"{name}.csv"
    path.write_text("\n".join([HEADERS, *stops(2)]))
    assert read(path).status == status


def test_one_slip_in_a_duration_is_only_a_warning(read):
    outcome = read(f"{HEADERS},Duration (min)", *stops(3, ",60"), "A,2026-03-09 00:00,2026-03-09 01:00,6")
    assert outcome.figures["down"] == 4
    assert "row 5: 6 min, but 60 min by its times" in outcome.result["warnings"][0]


def test_dates_that_a_spreadsheet_has_half_converted_stop_the_import(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", {"default_date_format": "mm/dd/yy"}) as workbook:
        log = workbook.add_worksheet()
        for number, row in enumerate(
            [("Unit", "Date", "Hours"), ("A", dt.date(2026, 2, 3), 1), ("A", "14/03/2026", 1)]
        ):
            log.write_row(number, 0, row)
    assert read(tmp_path / "log.xlsx").topics == ["swapped-dates"]


def test_the_summary_is_printed_with_what_was_not_used(run, sheet, tmp_path):
    log = sheet("\n".join([f"{HEADERS},Cost", *stops(2, ",5", hours=2)]))
    out = run("import", log, "--data", tmp_path / "data", "--timezone", "UTC").out
    assert "1 machine, from 2026-03-01 00:00 to 2026-03-02 02:00 (UTC)" in out
    assert "Hours: 22.0 operating, 4.0 down.\n2 failures, and availability 84.6%." in out
    assert "The longest stops" in out
    assert "Columns not used: 'Cost'." in out


def test_a_dry_run_and_the_real_one_give_the_same_summary(run, sheet, tmp_path):
    command = [
        "import",
        sheet("\n".join([HEADERS, *stops(3)])),
        "--data",
        tmp_path,
        "--timezone",
        "UTC",
        "--json",
    ]
    dry, real = run(*command, "--dry-run").json, run(*command).json
    assert dry | {"dry_run": False, "import": 1} == real


rows = st.tuples(st.sampled_from("AB"), st.integers(0, 20), st.integers(0, 4), st.sampled_from(list(State)))


@settings(max_examples=40)
@given(st.lists(rows, min_size=1, max_size=12), st.sampled_from([0, 7200]), st.booleans())
def test_the_summary_has_the_figures_that_the_report_then_gives(
    new_pit, run, sheet, log, shortest_s, is_assumed
):
    pit = new_pit(f"shortest_failure_s = {shortest_s}")
    site_file = sheet(f'name = "pit"\nshortest_failure_s = {shortest_s}', ".toml")
    text = "".join(
        f"{name},{iso(at(start))},{iso(at(start + hours))},{state.label}\n"
        for name, start, hours, state in log
    )
    flags = [
        "--site-file",
        site_file,
        "--accept",
        "no-failures",
        "--gaps",
        "operating" if is_assumed else "no_data",
    ]
    ran = run("import", sheet("machine,start,end,state\n" + text), "--data", pit.folder, *flags, "--json")

    def figures(machines):
        return {row["machine"]: (Counter(known_hours(row["hours"])), row["failures"]) for row in machines}

    assert figures(json.loads(ran.out)["summary"]["by_machine"]) == figures(
        pit.period(0, 30).document()["machines"]
    )

"""Which column is the time, the length, the machine or a signal, and what kind of file they make."""

import shlex

import pytest

# Each holds a stop of 2.5 h, and one of 1.5 h, which mostly runs past midnight.
TIMES = {
    "SAP's fields": "EQUNR,AUSVN,AUZTV,AUSBS,AUZTB|A,20260302,080000,20260302,103000|"
    "A,20260304,053000,20260304,070000|A,20260307,073000,00000000,000000",
    "SAP's notifications": "Equipment,Notif.date,Notif. Time,Malfunct. start,Start of Malfunctn (Time),"
    "Malfunct.end,End of Malfunctn (Time)|A,20.03.2026,07:00:00,13.03.2026,08:00:00,13.03.2026,10:30:00|"
    "A,20.03.2026,07:00:00,14.03.2026,23:00:00,15.03.2026,00:30:00",
    "clocks with no colon": "Date,Unit,From,To|2026-03-02,A,800,1030|2026-03-04,A,2300,30",
    "clocks with dots": "Tanggal,Unit,Jam Breakdown,Jam RFU|2026-03-02,A,08.00,10.30|"
    "2026-03-04,A,23.00,00.30",
    "a month's name": "Ano,Mês,Dia,Equipamento,Início,Fim|2026,Março,2,A,08:00,10:30|"
    "2026,Março,4,A,23:00,00:30",
    "ten columns": "Machine,Start Year,Start Month,Start Day,Start Hour,Start Minute,End Year,"
    "End Month,End Day,"
    "End Hour,End Minute|A,2026,3,2,8,0,2026,3,2,10,30|A,2026,3,4,23,0,2026,3,5,0,30",
    "down and up": "Date,Unit,Down Time,Up Time|2026-03-02,A,08:00,10:30|2026-03-04,A,23:00,00:30",
    "down time as a length": "Date,Unit,Start,End,Down Time|2026-03-02,A,08:00,10:30,02:30|"
    "2026-03-04,A,23:00,00:30,01:30",
    "a shift's down and up time": "Date,Unit,Down Time,Up Time|2026-03-02,A,02:30,09:30|"
    "2026-03-04,A,01:30,10:30",
    "an end date only if it differs": "Unit,Start date,Start time,End date,End time|"
    "A,2026-03-02,08:00,,10:30|"
    "A,2026-03-04,23:00,2026-03-05,00:30",
    "dates and a duration": "Unit,Start date,End date,Downtime (h)|A,2026-03-02,2026-03-02,2.5|"
    "A,2026-03-04,2026-03-05,1.5",
    "planned beside actual": "Unit,Planned start,Planned finish,Actual start,Actual finish|"
    "A,2026-03-01 06:00,2026-03-01 07:00,2026-03-02 08:00,2026-03-02 10:30|"
    "A,2026-03-03 06:00,2026-03-03 07:00,2026-03-04 23:00,2026-03-05 00:30",
    "a stop and its restart": "Date,Unit,Time Stopped,Time Started|2026-03-02,A,08:00,10:30|"
    "2026-03-04,A,23:00,00:30",
    "a stop and its restart, with dates": "Equipo,Fecha Detención,Hora Detención,Fecha Partida,Hora Partida|"
    "A,2026-03-02,08:00,2026-03-02,10:30|A,2026-03-04,23:00,2026-03-05,00:30",
    "hours and minutes": "Unit,Start,Downtime hours,Downtime minutes|A,2026-03-02 08:00,2,30|"
    "A,2026-03-04 23:00,1,30",
    "a plural in brackets": "Unit,Start,Downtime Hour(s)|A,2026-03-02 08:00,2.5|A,2026-03-04 23:00,1.5",
    "a plant's delays": "Unit,Start,Delay minutes|A,2026-03-02 08:00,150|A,2026-03-04 23:00,90",
    "a zero for no end": "Unit,Start,End|A,2026-03-02 08:00,2026-03-02 10:30|A,2026-03-03 02:00,0|"
    "A,2026-03-04 23:00,2026-03-05 00:30",
    "Maximo's fields": "WONUM,ASSETNUM,REPORTDATE,ACTSTART,ACTFINISH|"
    "1,A,2026-03-01 06:00,2026-03-02 08:00,2026-03-02 10:30|"
    "2,A,2026-03-01 06:00,2026-03-04 23:00,2026-03-05 00:30",
    "minutes and seconds": "Unit,Start,Duration (mm:ss)|A,2026-03-02 08:00,150:00|A,2026-03-04 23:00,90:00",
}


@pytest.mark.parametrize("name", TIMES)
def test_times_in_any_columns_need_no_flag(read, name):
    assert read(*TIMES[name].split("|")).figures == {"down": 4, "failures": 2}


def test_naming_only_the_date_keeps_its_clock_time(read):
    flags = ["--column", "start=Malfunct. start", "--column", "end=Malfunct.end"]
    assert read(*TIMES["SAP's notifications"].split("|"), flags=flags).figures == {"down": 4, "failures": 2}


def test_a_duration_gives_the_days_that_clock_times_cannot(read):
    assert read("Date,Unit,Start,End,Hours", "2026-03-02,A,08:00,10:00,26").figures["down"] == 26


def test_long_stops_do_not_turn_a_start_and_a_stop_round(read):
    rows = ["2026-03-02,A,06:00,18:00", "2026-03-03,A,06:00,18:00", "2026-03-04,A,09:00,10:00"]
    assert read("Date,Unit,Start time,Stop time", *rows).figures["down"] == 25


def test_an_end_is_never_moved_past_a_start_that_has_its_own_date(read):
    outcome = read("Unit,Start,End", "A,2026-03-02 02:00,03:00", flags=["--day-starts", "06:00"])
    assert outcome.figures["down"] == 1


@pytest.mark.parametrize(("answer", "hours"), [("hh.mm", 2.0 + 20 / 60), ("hours", 2.2)])
def test_a_time_of_day_with_a_fraction_is_asked_about(read, answer, hours):
    lines = "Date,Unit,Start,End", "2026-03-02,A,8.1,10.3"
    assert f"--clocks {answer}" in read(*lines).offered
    assert read(*lines, flags=["--clocks", answer]).figures["down"] == pytest.approx(hours, abs=0.001)


@pytest.mark.parametrize("operating", ["", "Operating Hours,"])
def test_a_daily_table_gives_each_column_of_hours_its_state(read, operating):
    rows = [f"2026-03-0{day},A,{'17,' if operating else ''}4,2,1,5200" for day in (1, 2)]
    outcome = read(
        f"Date,Unit,{operating}Breakdown Hours,Planned Maintenance Hours,Standby Hours,Tonnes", *rows
    )
    assert outcome.figures == {"down": 8, "preventive": 4, "standby": 2, "failures": 2}
    assert outcome.result["summary"]["hours"]["operating"] == pytest.approx(34)


def test_a_huge_year_rejects_only_its_row(read):
    outcome = read("Year,Month,Day,Unit,Hours", "2026,3,2,A,1", "99999999999,3,2,A,1")
    assert [row["row"] for row in outcome.result["rejected"]] == [3]


STOP = "2026-03-02 10:00,2026-03-02 11:00"


@pytest.mark.parametrize(
    ("headers", "rows"),
    [
        ("Fleet,Truck No", ["793F,T1", "793F,T2"]),
        ("Equipment,Unit No", ["Truck,T1", "Truck,T2"]),
        ("Equipment type,Equipment,Equipment description", ["Truck,T1,Haul truck", "Truck,T2,Haul truck"]),
        ("Unit,Asset", ["Pit A,T1", "Pit A,T2"]),
        ("Alat,No Lambung", ["HD785,T1", "HD785,T2"]),
        ("Frota", ["T1", "T2"]),
    ],
)
def test_the_machine_is_the_column_that_tells_units_apart(read, headers, rows):
    assert read(f"{headers},Start,End", *(f"{row},{STOP}" for row in rows)).machines == ["T1", "T2"]


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (f"Unit,CN,Start,End|HD785,T1,{STOP}|HD785,T2,{STOP}", "--column machine=CN"),
        (f"Truck,Shovel,Start,End|T1,S1,{STOP}|T1,S2,{STOP}|T2,S1,{STOP}", "--column machine=Truck"),
        (f"Unit,Od,Do|A,{STOP}", "--column start=Od --column end=Do"),
        (f"Unit,Start (A),End,Start (B)|A,{STOP},2026-03-02 09:00", "--column 'start=Start (B)'"),
        (
            "Unit,Date,Day downtime (h),Night downtime (h)|A,2026-03-02,1,2",
            "--column 'duration=Night downtime (h)'",
        ),
        (f"Order,Unit,Created,Closed|1,A,{STOP}", "--kind work-orders"),
        ("Unit,Start,End|A,2026-03-02,2026-03-02", "--kind work-orders"),
        ("Order,Unit,Date,Hours|1,A,2026-03-02,4", "--kind work-orders"),
        (f"Unit,Start,End|A,{STOP}|,2026-03-03 10:00,2026-03-03 11:00", "--blanks as-above"),
        ("Time,Tag,Value|2026-03-02 10:00,CV-01,5|2026-03-02 10:00,CV-02,6", "--column machine=Tag"),
        ("Time,Unit,Axis,Vib|2026-03-02 10:00,P1,X,5|2026-03-02 10:00,P1,Y,6", "--column compartment=Axis"),
    ],
)
def test_a_plausible_rival_is_asked_about_and_the_offered_flag_settles_it(read, text, answer):
    lines = text.split("|")
    assert answer in read(*lines).offered
    settled = read(*lines, flags=shlex.split(answer))
    assert (settled.topics, settled.result["rejected"]) == ([], [])


T0, T1 = "2026-03-02 08:00", "2026-03-02 09:00"
SENSOR_LOGS = {
    "wide tags": (f"Time,ML02.BRG.TEMP,ML03.BRG.TEMP|{T0},5,6", [("ML02", "BRG.TEMP"), ("ML03", "BRG.TEMP")]),
    "a unit of measure": (f"Time,Unit,Asset,Parameter,Reading|{T0},°C,P1,Temp,5", [("P1", "Temp")]),
    "times for each signal": (f"Time,Temp,Time,Amps,Unit|{T0},5,{T1},6,P1", [("P1", "Amps"), ("P1", "Temp")]),
    "a flag with a decimal point": (
        f"Time,Unit,Temp,Failure|{T0},P1,5,1.0",
        [("P1", "Failure"), ("P1", "Temp")],
    ),
    "bad quality": (f"Tag,Time,Value,Quality|P01.A,{T0},5,Good|P01.B,{T0},0,Bad", [("P01", "A")]),
    "an oil laboratory's": (
        "Sample No,Unit,Component,Date Sampled,Date Received,Fe,Cu,Status|"
        "1,H1,Engine,2026-03-02,2026-03-05,12,<1,Normal|2,H1,Axle,2026-03-02,2026-03-05,42,,Caution",
        [("H1", "Axle/Fe"), ("H1", "Engine/Cu"), ("H1", "Engine/Fe")],
    ),
}


@pytest.mark.parametrize("name", SENSOR_LOGS)
def test_a_sensor_log_gives_each_machine_its_signals_and_no_failures(read, name):
    text, signals = SENSOR_LOGS[name]
    outcome = read(*text.split("|"))
    assert (outcome.signals, outcome.figures) == (dict.fromkeys(signals, 1), {"failures": 0})


def test_a_logger_that_repeats_the_state_gives_both_readings_and_states(read):
    states = ["Running", "Running", "Fault", "Fault", "Running", "Running"]
    rows = [f"2026-03-02 0{hour}:00,P1,6{hour},{state}" for hour, state in enumerate(states)]
    outcome = read("Time,Unit,Temp,Status", *rows)
    assert (outcome.signals, outcome.figures) == ({("P1", "Temp"): 6}, {"down": 2, "failures": 1})


def test_tags_stay_with_a_machine_that_is_named_after_their_file(read, run, sheet, tmp_path):
    path = sheet(f"Time,ML02.BRG.TEMP\n{T0},5")
    run("import", path, "--data", tmp_path / "data", "--timezone", "UTC", "--machine", path.stem)
    assert read(path).signals == {(path.stem, "ML02.BRG.TEMP"): 1}


def test_an_accent_is_the_same_however_it_is_encoded(read):
    assert read("Unit,Start,End", f"P\u00e1-1,{STOP}", f"Pa\u0301-1,{STOP}").machines == ["Pá-1"]


def test_a_zone_that_the_header_contradicts_is_warned_of(read):
    (warning,) = read("Unit,Start (UTC+8),End", f"A,{STOP}").result["warnings"]
    assert "'Start (UTC+8)' names another" in warning


def test_two_digit_years_that_may_come_first_are_asked_about(read):
    lines = "Unit,Start,End", "A,26/03/02 10:00,26/03/02 11:00", "A,26/03/15 10:00,26/03/15 11:00"
    assert "--dates year-first" in read(*lines).offered
    assert read(*lines, flags=["--dates", "year-first"]).result["summary"]["from"] == "2026-03-02T10:00:00Z"


@pytest.mark.parametrize(
    ("names", "are_close"),
    [
        *((names, True) for names in ("EX-01 EX-1", "EX-01 EX-O1", "Crusher1 Crusger1", "EX-01 01")),
        *((names, False) for names in ("EX-01 EX-02", "HT-01 LT-01", "CV-1A CV-1B", "Crusher Stacker")),
    ],
)
def test_only_a_name_that_may_be_a_slip_is_pointed_out(read, names, are_close):
    first, second = names.split()
    lines = "Unit,Start,End", f"{first},{STOP}", f"{second},{STOP}"
    flag = f"--rename {second}={first}"
    assert any(flag in warning for warning in read(*lines).result["warnings"]) == are_close
    assert read(*lines, flags=flag.split()).machines == [first]

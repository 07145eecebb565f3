import csv
from collections import Counter
from datetime import datetime
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._influx.exporter import Exporter
from pitwatch._monitor import history
from pitwatch._monitor.states import State
from pitwatch._time import iso
from tests.rig.events import BEARING, at, state
from tests.rig.series import all_points, export

HEADER = "machine,start,end,state\n"


class LogRow(NamedTuple):
    start_h: int
    end_h: int
    label: str


def log(*rows):
    return HEADER + "".join(f"EX-01,{iso(at(start))},{iso(at(end))},{label}\n" for start, end, label in rows)


def hours_spent(pit):
    return {label: hours for label, hours in pit.report()["hours"].items() if hours}


@pytest.fixture
def import_into(run, sheet):
    """Imports text or a file, and lets the running service take up the change."""

    def import_and_refresh(pit, content, *flags):
        path = sheet(content) if isinstance(content, str) else content
        result = run("import", path, "--data", pit.folder, "--site", "pit", *flags, "--json").json
        while pit.engine.fleet.take_up_revisions(pit.clock()) or pit.engine.fleet.outdated:
            pass
        pit.refresh()
        return result

    return import_and_refresh


def test_overlapping_rows_are_one_failure(pit, import_into):
    import_into(pit, log((0, 15, "down"), ("00:10", 14, "down")))
    assert (pit.report()["hours"]["down"], pit.report()["failures"], pit.report()["mttr_h"]) == (15, 1, 15)
    assert pit.present().ledger.stoppage is None


log_rows = st.builds(
    lambda start_h, length_h, label: LogRow(start_h, start_h + length_h, label),
    st.integers(0, 20),
    st.integers(0, 4),
    st.sampled_from([known.label for known in State if known is not State.NO_DATA]),
)
live_hours = st.builds(
    lambda hour, label: LogRow(hour, hour + 1, label),
    st.integers(0, 23),
    st.sampled_from(["down", "operating"]),
)


def state_of_highest_precedence(rows, hour):
    states = [State[row.label.upper()] for row in rows if row.start_h <= hour < row.end_h]
    return min(states, default=State.NO_DATA)


@settings(max_examples=30)
@given(
    st.lists(log_rows, min_size=2, max_size=12),
    st.lists(live_hours, max_size=4, unique_by=lambda row: row.start_h),
)
def test_each_hour_has_the_state_of_highest_precedence_whatever_came_first(
    new_pit, import_into, monkeypatch, imported_rows, live_rows
):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 2)
    pit = new_pit()
    events = [state(row.start_h, row.label, valid_s=3600) for row in live_rows]
    import_into(pit, log(*imported_rows[::2]), "--gaps", "no_data", "--accept", "no-failures")
    pit.send(*events[:2])
    import_into(pit, log(*imported_rows[1::2]), "--add", "--gaps", "no_data", "--accept", "no-failures")
    pit.send(*events)
    # Sending the events again must change nothing.
    pit.send(*events)
    by_hour = [state_of_highest_precedence(imported_rows + live_rows, hour).label for hour in range(24)]
    assert hours_spent(pit) == Counter(by_hour)
    assert pit.present().pictures["24h"] == pit.period().machines[0].picture


def test_a_later_export_adds_only_what_is_new_and_undoing_the_first_keeps_what_it_held(pit, import_into, run):
    first = log((1, 2, "down"), (4, 5, "down"))
    later = log((4, 5, "down"), (7, 9, "down"))
    results = [import_into(pit, export_text) for export_text in (first, first, later)]
    assert [result["import"] for result in results] == [1, None, 2]
    assert [result["imported"] for result in results] == [2, 0, 1]
    assert [result["duplicates"] for result in results] == [0, 2, 1]
    assert pit.report()["hours"]["down"] == 4
    run("imports", "--data", pit.folder, "--undo", 1)
    assert (pit.report()["hours"]["down"], pit.report()["hours"]["operating"]) == (3, 2)
    assert "already undone" in run("imports", "--data", pit.folder, "--undo", 1).err


def test_a_state_log_holds_each_state_until_the_next(pit, import_into):
    rows = "unit,timestamp,status\nEX-01,2026-03-02T01:00Z,Running\nEX-01,2026-03-02T03:00Z,Breakdown\n"
    import_into(pit, rows)
    later = import_into(pit, rows + "EX-01,2026-03-02T04:00Z,Idle\nEX-01,2026-03-02T06:00Z,Running\n")
    assert (later["imported"], later["duplicates"]) == (2, 2)
    assert hours_spent(pit) == {"operating": 2, "down": 1, "standby": 2, "no_data": 19}


def test_bad_rows_are_listed_and_the_rest_go_in(pit, import_into):
    result = import_into(
        pit,
        log((1, 2, "down"), (5, 4, "down"), (6, 7, "gremlins"))
        + "EX-01,soon,,down\n,,,\nEX-01,1,2,down,extra\n",
        "--state",
        "gremlins=skip",
    )
    assert result["imported"] == 1
    assert [(rejection["row"], rejection["reason"][:22]) for rejection in result["rejected"]] == [
        (3, "end: is before the sta"),
        (4, "'gremlins' is skipped"),
        (5, "start: 'soon' is not a"),
        (7, "has 5 cells for 4 head"),
    ]


def test_one_machines_running_rows_leave_anothers_gaps_alone(pit, import_into):
    result = import_into(pit, log((1, 2, "down"), (5, 6, "down")) + f"B,{iso(at(1))},{iso(at(2))},Running")
    assert {row["machine"]: row["hours"]["operating"] for row in result["summary"]["by_machine"]} == {
        "EX-01": 3,
        "B": 1,
    }
    assert any("no data for B" in guess for guess in result["guesses"])


def test_history_under_another_sites_name_is_pointed_out(run, sheet, tmp_path):
    run("import", sheet(log((1, 2, "down"))), "--data", tmp_path / "data")
    run("init", tmp_path)
    ran = run("report", "--data", tmp_path / "data", "--site-file", tmp_path / "site.toml")
    assert "history is of site mine, and the site file is for north-pit" in ran.err


def test_a_dry_run_stores_nothing_and_its_mapping_serves_the_real_one(pit, import_into, tmp_path):
    rows = "Gear,Von,Bis,Art\nEX-01,02/03/2026 09:00,02/03/2026 10:00,X"
    mapping = tmp_path / "m.toml"
    flags = ["--timezone", "Australia/Perth", "--dates", "day-first", "--state", "X=repair"]
    flags += ["--column=machine=gear", "--column=start=Von", "--column=end=Bis", "--column=state=Art"]
    assert import_into(pit, rows, *flags, "--dry-run", "--save-mapping", mapping)["imported"] == 1
    assert pit.period().machines == []
    import_into(pit, rows, "--mapping", mapping)
    assert pit.report(1, 2)["hours"]["repair"] == 1


def test_imports_fill_influxdb_and_undoing_them_empties_it(new_pit, import_into, run, influx):
    pit = new_pit(BEARING, now=72)
    exporter = Exporter(pit.db, pit.folder, influx)
    pit.send(state(60, "operating"))
    export(pit, influx, exporter)
    before = all_points(influx)
    import_into(pit, log((1, 2, "down"), (4, 5, "down")))
    import_into(pit, "time,temp\n2026-03-02T03:00Z,85\n2026-03-02T04:00Z,60", "--machine", "EX-01")
    import_into(
        pit, "asset,date,description\nCV,2026-03-02,a\nCV,2026-03-02,b\nCV,2026-03-04,c", "--timezone", "UTC"
    )
    export(pit, influx, exporter)
    by_machine = influx.query('SELECT sum("count") FROM failures GROUP BY machine')
    assert [point["sum"] for point in by_machine] == [3, 2]
    assert [point["value"] for point in influx.query("SELECT value FROM readings")] == [85, 60]
    for number in (1, 2, 3):
        run("imports", "--data", pit.folder, "--undo", number)
    export(pit, influx, exporter)
    assert all_points(influx) == before


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def whole_history(pit):
    machines = pit.period("2000-01-01T00:00Z", 24).document()["machines"]
    return {machine["machine"]: machine for machine in machines}


def test_the_excavators_work_orders(pit, import_into, public_data):
    path = public_data("excavator-work-orders.csv")
    result = import_into(pit, path, "--timezone", "Australia/Perth")
    distinct_orders = {tuple(order.values()): order for order in rows_of(path)}.values()
    assert result["imported"] == len(distinct_orders) - 1
    assert result["duplicates"] == 358
    assert len(result["rejected"]) == 1
    machines = whole_history(pit)
    repairs = Counter(order["Asset"] for order in distinct_orders if order["PMType"] == "PM01")
    assert {name: machine["failures"] for name, machine in machines.items()} == repairs
    for machine in machines.values():
        assert machine["availability"]["operational"] is None
        assert machine["mttr_h"] is None
        assert machine["failure_modes"][0]["risk"]["lives"] > 50


def unix_seconds(utc_time):
    return int(datetime.fromisoformat(utc_time + "Z").timestamp())


def test_the_turbines_alarms(pit, import_into, public_data):
    path = public_data("turbine-alarms.csv")
    result = import_into(pit, path, "--timezone", "UTC")
    assert (result["imported"] + result["duplicates"], result["rejected"]) == (5604, [])
    for name, machine in whole_history(pit).items():
        stopped_seconds = set()
        for row in rows_of(path):
            if row["turbine_num"] == name and row["stop_cat"] not in ("ok", "grid", "curtailed"):
                stopped_seconds.update(range(unix_seconds(row["time_on"]), unix_seconds(row["time_off"])))
        assert machine["downtime_h"] == pytest.approx(len(stopped_seconds) / 3600)


def test_the_trucks_fmea_drives_live_risk(pit, import_into, public_data):
    result = import_into(pit, public_data("truck-fmea.csv"), "--machine", "HT-1")
    assert (result["imported"] + result["duplicates"], len(result["warnings"])) == (330, 1)
    filled = rows_of(public_data("truck-fmea-filled.csv"))
    sums = [int(row["Severity"]) + int(row["Occurrence"]) + int(row["Detection"]) for row in filled]
    modes = pit.present("HT-1").risk.modes
    subsystems = {mode.failure_mode.split("/")[0] for mode in modes}
    assert subsystems == {row["Subsystem"].strip() for row in filled}
    assert modes[0].score == pytest.approx(2 * max(sums) / 3 - 0.5, abs=0.7)


def test_the_temperature_log(pit, import_into, public_data):
    path = public_data("machine-temperature.csv")
    assert import_into(pit, path, "--timezone", "UTC")["imported"] == 22_695
    assert pit.db.value("SELECT sum(value) FROM events") == pytest.approx(
        sum(float(row["value"]) for row in rows_of(path))
    )
    assert import_into(pit, path, "--timezone", "UTC")["duplicates"] == 22_695

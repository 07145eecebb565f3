import json

import pytest
from openpyxl import load_workbook

from pitwatch._time import iso
from tests.rig.events import at, failures, state


def log_of_stops(**days_by_machine):
    rows = [
        f"{machine},{iso(at(24 * day))},{iso(at(24 * day + 2))},down,engine"
        for machine, days in days_by_machine.items()
        for day in days
    ]
    return "\n".join(["machine,start,end,state,failure_mode", *rows])


def names(document, key="machines"):
    return [entry["machine"] for entry in document[key]]


@pytest.fixture
def trucks(new_pit):
    pit = new_pit("cost_per_hour = 500\nmachines.A.simulated = true", now=250)
    pit.send(
        *failures(4, 58, 2, machine="A"),
        *failures(20, 10, 2, machine="=B"),
        *failures(4, 58, 2, machine="C"),
        state(241, "down", "D"),
    )
    return pit


@pytest.fixture
def old_imports(run, sheet, tmp_path):
    log = log_of_stops(A=range(-400, -200, 3), B=range(-400, -199, 20), sold=range(-400, -350, 2))
    ran = run("import", sheet(log), "--data", tmp_path / "data", "--cover", "active", "--timezone", "UTC")
    assert ran.status == 0, ran.err
    return tmp_path / "data"


def test_the_table_shows_the_top_and_accounts_for_the_rest(run, trucks):
    out = " ".join(run("watch-list", "--data", trucks.folder, "--at", iso(at(250)), "--top", 2).out.split())
    assert "1 =B" in out
    assert "Shown: 2 of 3 ranked machines" in out
    assert "Stopped 1 D" in out


def test_a_chosen_machine_keeps_its_rank_in_the_whole_site(run, trucks):
    chosen = ["--data", trucks.folder, "--machine", "C", "--json"]
    document = run("watch-list", *chosen, "--at", iso(at(250))).json
    assert (names(document), names(document, "not_ranked")) == (["C"], [])
    assert document["machines"][0]["rank"] > 1
    assert run("report", *chosen, "--to", iso(at(250))).json["watch_list"] == document


def test_a_past_moment_looks_at_nothing_later_and_agrees_with_the_report(run, trucks):
    command = ["watch-list", "--data", trucks.folder, "--at", iso(at(250)), "--json"]
    before = run(*command).json
    trucks.move(400)
    trucks.send(*failures(10, 5, 1, "tyres", machine="C", start_h=251), state(260, "operating", "D"))
    assert run(*command).json == before
    assert before["machines"][0]["failures_30d"] == 20
    report = run("report", "--data", trucks.folder, "--last", "1h", "--to", iso(at(250)), "--json")
    assert report.json["watch_list"] == before


def test_old_imports_are_ranked_as_they_end_and_their_age_is_said(run, old_imports):
    document = run("watch-list", "--data", old_imports, "--at", iso(at(0)), "--json").json
    assert names(document) == ["A", "B"]
    assert [(entry["machine"], entry["reason"]) for entry in document["not_ranked"]] == [("sold", "retired")]
    assert document["machines"][1]["records_end"] == iso(at(-200 * 24 + 2))
    assert document["machines"][1]["failures_30d"] is None
    assert "200 days earlier" in document["sites"][0]["notes"][0]


def test_a_machine_whose_log_has_ended_is_silent_while_the_others_go_on(run, old_imports):
    document = run("watch-list", "--data", old_imports, "--at", iso(at(-340 * 24 + 5)), "--json").json
    assert [(entry["machine"], entry["reason"]) for entry in document["not_ranked"]] == [("sold", "silent")]


def test_each_site_has_its_own_shift_and_ranking(run, pit, sheet):
    for site in ("north", "south"):
        pit.publish(json.dumps(state(0, "operating")).encode(), site=site)
    north = sheet('name = "north"\nshifts = { all = "07:00" }', ".toml")
    south = sheet('name = "south"\ntimezone = "Australia/Perth"', ".toml")
    command = ["watch-list", "--data", pit.folder, "--site-file", north, "--site-file", south, "--json"]
    document = run(*command, "--at", iso(at(24))).json
    shifts = [(site["shift"]["start"], site["shift"]["hours"]) for site in document["sites"]]
    assert shifts == [("2026-03-03T07:00:00Z", 24), ("2026-03-03T10:00:00Z", 12)]
    assert [(entry["site"], entry["rank"]) for entry in document["machines"]] == [("north", 1), ("south", 1)]
    assert len(run(*command, "--site", "south").json["sites"]) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--at", "soon"], "--at: 'soon' is not a time"),
        (["--at", "2199-01-01"], "--at: '2199-01-01' is in the future"),
        (["--top", "0"], "--top"),
        (["--machine", "Z"], "no such machine"),
    ],
)
def test_bad_options_are_refused_by_name(run, pit, flags, message):
    ran = run("watch-list", "--data", pit.folder, *flags)
    assert ran.status == 2
    assert message in ran.err


def test_an_empty_store_says_so(run, pit):
    assert "No machines yet" in run("watch-list", "--data", pit.folder).out


def test_the_handover_has_the_list_for_the_shift_that_follows_it(run, trucks, sheet, tmp_path):
    site = sheet('name = "pit"\ncost_per_hour = 500\nmachines.A.simulated = true', ".toml")
    files = ["--html", tmp_path / "r.html", "--xlsx", tmp_path / "r.xlsx"]
    run("report", "--data", trucks.folder, "--site-file", site, "--shift", "2026-03-11/night", *files)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.index("To hand over") < page.index("<h2>Watch list") < page.index("<h2>Availability")
    assert "2026-03-12/day" in page
    [table] = [table for table in load_workbook(tmp_path / "r.xlsx") if "Most likely" in table.title]
    headings, *rows = table.values
    entries = {row[1]: dict(zip(headings, row, strict=True)) for row in rows}
    assert entries.keys() == {"=B", "A (simulated)", "C"}
    assert entries["=B"]["Cost"] == pytest.approx(500 * entries["=B"]["Downtime h"])

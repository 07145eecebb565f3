"""An import takes each machine's type from a column."""

from contextlib import closing

import pytest

from pitwatch._site.reader import Sites
from pitwatch._store.database import open_database
from pitwatch._store.sites import with_imports
from tests.rig.events import SITE
from tests.rig.exports import STOPS, Folder, stop

FLEET = {"DZ-01": "Dozer", "DZ-02": "Dozer", "HT-11": "Truck"}
SITE_FILE = """name = "mine"
types.dozer = { cost_per_hour = 900, modes.Hose.severity = 9 }
types.grader = {}
machines.HT-11.type = "grader"
"""


@pytest.fixture
def folder(run, tmp_path):
    return Folder(run, tmp_path)


def export(folder, types=FLEET, header="Machine type", days=(2, 3)):
    """Each machine stops on each day. A machine's type may be a list, with a cell for each day."""
    rows = [
        f"{stop(f'03-{day:02} 06:00', machine=machine)},{cells if isinstance(cells, str) else cells[place]}"
        for place, day in enumerate(days)
        for machine, cells in types.items()
    ]
    return folder.save(rows, f"{STOPS},{header}")


def sites_of(folder, toml=None):
    with closing(open_database(folder.data)) as db:
        return with_imports(db, Sites([("site.toml", toml)] if toml else []))


def types_in(folder, toml=None):
    site = sites_of(folder, toml)["mine"]
    return {name: site.machine(name).type for name in FLEET if site.machine(name).type}


def shown(result):
    return {row["machine"]: row["type"] for row in result["summary"]["by_machine"] if row["type"]}


def said(result):
    return "\n".join(result["guesses"] + result["warnings"])


@pytest.mark.parametrize(
    "header",
    [
        *("Machine type", "EquipmentType", "Equipment class", "Model", "Fleet", "Asset group", "EQART"),
        *("Tipo de equipamento", "Frota", "Modelo", "Tipo de equipo", "Jenis alat", "Class"),
    ],
)
def test_a_column_that_is_plainly_the_type_is_taken_and_said(folder, header):
    result = folder.take(export(folder, header=header), "--dry-run")
    assert (shown(result), result["unused_columns"]) == (FLEET, [])
    assert f"machine_type from {header!r}" in said(result)
    assert not folder.data.exists()


@pytest.mark.parametrize(
    ("header", "types"),
    [
        ("Make", {"DZ-01": "Komatsu", "DZ-02": "Komatsu", "HT-11": "Volvo"}),
        ("Fleet", {"DZ-01": "101", "DZ-02": "102", "HT-11": "103"}),
        ("Model", {"DZ-01": ["P1", "P2"], "DZ-02": ["P3", "P1"], "HT-11": ["P2", "P3"]}),
    ],
)
def test_a_doubtful_column_is_only_mentioned_with_its_flag(folder, header, types):
    result = folder.take(export(folder, types, header))
    assert (types_in(folder), result["unused_columns"]) == ({}, [header])
    assert f"--column type={header}" in said(result)


@pytest.mark.parametrize("header", ["Component type", "Fleet no", "Crew"])
def test_a_column_about_something_else_is_not_offered(folder, header):
    result = folder.take(export(folder, header=header), "--column", "machine=Machine", "--dry-run")
    assert (shown(result), header in said(result)) == ({}, False)


@pytest.mark.parametrize("role", ["type", "machine_type"])
def test_a_named_column_is_taken_and_saved_in_a_mapping(folder, role):
    mapping = folder.path / "mapping.toml"
    file = export(folder, header="Sorte")
    folder.take(file, "--column", f"{role}=Sorte", "--save-mapping", mapping, "--dry-run")
    assert shown(folder.take(file, "--mapping", mapping, "--dry-run")) == FLEET
    mapping.write_text(f'columns.{role} = "Sorte"', encoding="utf-8")
    assert shown(folder.take(file, "--mapping", mapping, "--column", "type=", "--dry-run")) == {}
    folder.take(file, "--mapping", mapping)
    assert types_in(folder) == FLEET


def test_the_kinds_of_stop_are_refused_as_types(folder):
    rows = [stop("03-02 06:00"), stop("03-03 06:00", label="Preventive")]
    ran = folder.run(rows, "--column", "type=Type")
    assert (ran.status, "--column state=Type" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("kind", "header", "cells"),
    [
        ("states", "Time,State", ["2026-03-02 06:00,operating", "2026-03-02 09:00,down"]),
        ("work-orders", "Date,Order type", ["2026-03-02,Corrective", "2026-03-09,Preventive"]),
        ("readings", "Time,Oil temp", ["2026-03-02 06:00,61", "2026-03-02 07:00,62"]),
        ("fmea", "Failure mode,Severity,Occurrence,Detection", ["Hose,7,3,2", "Pump,8,2,4"]),
    ],
)
@pytest.mark.parametrize("flags", [(), ("--column", "type=Model")])
def test_every_kind_of_file_gives_types(folder, kind, header, cells, flags):
    rows = [f"{machine},{name},{rest}" for machine, name in FLEET.items() for rest in cells]
    result = folder.take(folder.save(rows, f"Machine,Model,{header}"), *flags)
    assert (result["kind"], types_in(folder), result["unused_columns"]) == (kind, FLEET, [])


def test_blanks_say_nothing_and_spellings_are_joined(folder):
    folder.take(export(folder, {"DZ-01": "Track dozer"}))
    types = {"DZ-01": "", "DZ-02": ["n/a", "TRACK-DOZER"], "HT-11": "-"}
    result = folder.take(export(folder, types, days=(8, 9)))
    assert types_in(folder) == shown(result) == {"DZ-01": "Track dozer", "DZ-02": "Track dozer"}
    assert "'TRACK-DOZER' is 'Track dozer'" in said(result)
    assert "no type for DZ-01, HT-11" in said(result)


def test_a_machine_with_two_types_takes_that_of_most_rows_with_a_warning(folder):
    file = export(folder, FLEET | {"DZ-02": ["Dozer", "Dozer", "Truck"]}, days=(2, 3, 4))
    (warning,) = folder.take(file)["warnings"]
    assert types_in(folder) == FLEET
    assert "DZ-02 is 'Dozer' in 2 rows and 'Truck' in 1 row" in warning


def test_a_later_export_changes_a_type_until_it_is_undone(folder):
    folder.take(export(folder))
    before = sites_of(folder).digest("mine")
    result = folder.take(export(folder, FLEET | {"DZ-02": "Grader"}, days=(2, 3, 4)))
    assert result["changed_types"] == [{"machine": "DZ-02", "from": "Dozer", "to": "Grader"}]
    assert "DZ-02 from 'Dozer' to 'Grader'" in result["warnings"][0]
    assert (types_in(folder)["DZ-02"], sites_of(folder).digest("mine") == before) == ("Grader", False)
    folder.undo(2)
    assert (types_in(folder), sites_of(folder).digest("mine")) == (FLEET, before)
    folder.undo(1)
    assert types_in(folder) == {}


def test_types_stay_while_any_import_that_gave_them_stands(folder):
    folder.take(export(folder))
    folder.take(export(folder, days=(8, 9)))
    folder.undo(1)
    assert types_in(folder) == FLEET


def test_an_older_export_does_not_change_a_newer_ones_types(folder):
    folder.take(export(folder, days=(2, 3, 4, 5)))
    older = export(folder, FLEET | {"DZ-02": "Grader"}, days=(1, 2, 3))
    result = folder.take(older, "--replace", 1, "--older")
    assert types_in(folder) == shown(result) == FLEET
    assert "DZ-02 keeps the type" in said(result)


def test_a_guess_does_not_change_types_that_came_from_another_column(folder):
    folder.take(export(folder))
    models = export(folder, {"DZ-01": "D10", "DZ-02": "D11"}, "Model", days=(8, 9))
    assert "--column type=Model" in said(folder.take(models))
    assert types_in(folder) == FLEET
    folder.take(models, "--column", "type=Model")
    assert types_in(folder)["DZ-02"] == "D11"


def test_a_file_is_imported_again_only_to_give_or_withdraw_its_types(folder):
    file = export(folder)
    folder.take(file, "--column", "type=")
    record = folder.record()
    assert len(folder.take(file, "--dry-run")["changed_types"]) == 3
    assert types_in(folder) == {}
    printed = folder.run(file).out
    assert "Types: Dozer (2 machines), Truck (1 machine)." in printed
    assert "0 imported, 6 duplicates, 0 rejected.\nThe types of 3 machines are stored." in printed
    assert (types_in(folder), folder.take(file)["import"]) == (FLEET, None)
    folder.take(file, "--column", "type=")
    assert (types_in(folder), folder.record()) == ({}, record)
    folder.undo(3)
    assert types_in(folder) == FLEET
    folder.undo(2)
    assert (types_in(folder), folder.record()) == ({}, record)


def test_the_site_file_wins_and_gives_its_settings_without_listing_the_machine(folder):
    site_file = folder.path / "site.toml"
    site_file.write_text(SITE_FILE, encoding="utf-8")
    result = folder.take(export(folder), "--site-file", site_file)
    assert (
        types_in(folder, SITE_FILE)
        == shown(result)
        == {"DZ-01": "dozer", "DZ-02": "dozer", "HT-11": "grader"}
    )
    assert "HT-11 is 'grader' there, and 'Truck' here" in result["warnings"][0]
    sites = sites_of(folder, SITE_FILE)
    assert sites["mine"].cost_per_hour_of("DZ-01") == 900
    assert (list(sites["mine"].machines), sites.lists("mine", "DZ-01")) == (["HT-11"], False)


def test_a_site_file_that_is_written_later_finds_its_types_in_any_spelling(folder):
    folder.take(export(folder))
    assert sites_of(folder, SITE_FILE)["mine"].cost_per_hour_of("DZ-02") == 900


def test_an_fmea_of_an_imported_type_grades_its_machines_below_the_site_file(folder, run):
    folder.take(export(folder))
    rows = ["Dozer,Hose,2,3,7", "Truck,Tyre,8,3,2"]
    fmea = folder.save(rows, "Machine,Failure mode,Severity,Occurrence,Detection")
    assert shown(folder.take(fmea)) == FLEET
    hose = sites_of(folder, SITE_FILE)["mine"].machine("DZ-02").modes["Hose"]
    assert (round(hose.severity.centre), round(hose.detection.centre)) == (9, 7)
    site_file = folder.path / "site.toml"
    site_file.write_text('name = "mine"', encoding="utf-8")
    assert run("check", site_file, "--data", folder.data).status == 0


def test_unlike_machines_with_no_type_get_a_note(folder):
    rows = [stop("03-02 06:00", machine=machine) for machine in FLEET]
    assert "DZ-01 and HT-11 look like different kinds" in said(folder.take(rows, "--dry-run"))
    assert "different kinds" not in said(folder.take(rows[:2], "--dry-run"))
    assert "different kinds" not in said(folder.take(rows, "--column", "type=", "--dry-run"))
    assert "different kinds" not in said(folder.take(export(folder), "--dry-run"))


def test_a_running_service_takes_up_types_and_their_undoing(pit, run, tmp_path):
    folder = Folder(run, tmp_path / "exports")
    folder.data = pit.folder
    file = export(folder)
    folder.take(file, "--site", SITE, "--column", "type=")
    pit.refresh()
    folder.take(file)
    pit.refresh()
    assert pit.present("DZ-01").site.machine("DZ-01").type == "Dozer"
    assert folder.machines()["DZ-01"]["listed"] is False
    folder.undo(2)
    pit.refresh()
    assert pit.present("DZ-01").site.machine("DZ-01").type is None


def test_each_site_has_its_own_types(folder):
    folder.take(export(folder))
    folder.take(export(folder, {"DZ-01": "Drill"}), "--site", "north")
    assert (types_in(folder), sites_of(folder)["north"].imported_types) == (FLEET, {"DZ-01": "Drill"})


def test_kinds_of_equipment_beside_the_units_numbers_are_types(folder):
    rows = [f"{name},{stop('03-02 06:00', machine=machine)}" for machine, name in FLEET.items()]
    file = folder.save(rows, "Equipment,Unit no,Start,End,Type,Failure mode")
    assert shown(folder.take(file, "--dry-run")) == FLEET


def test_a_model_number_that_is_read_as_a_signal_is_mentioned(folder):
    rows = [f"HT-11,793,2026-03-02 0{hour}:00,6{hour}" for hour in range(3)]
    file = folder.save(rows, "Machine,Model,Time,Oil temp")
    assert "--column type=Model" in said(folder.take(file, "--dry-run"))
    result = folder.take(file, "--column", "type=Model", "--dry-run")
    assert (shown(result), len(result["summary"]["signals"])) == ({"HT-11": "793"}, 1)

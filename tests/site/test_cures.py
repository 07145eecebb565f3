"""Tasks in the site file cure failure modes that only the journal knows."""

import pytest

LOG = """Machine,Start,End,Type,Failure mode
HT-1,2026-03-02 06:00,2026-03-02 16:00,Breakdown,Transmissão final
HT-1,2026-03-09 06:00,2026-03-09 08:00,Breakdown,Tyre
HT-2,2026-03-03 06:00,2026-03-03 08:00,Breakdown,Tyre
HT-2,2026-03-12 06:00,2026-03-12 08:00,Breakdown,Tyre"""
TASK = 'cost_per_hour = 900\ntasks.overhaul = {{ cost = 5, cures = {{ "{}" = [0.6, 0.8] }} }}\n'
PLACES = {
    "a machine": "[machines.HT-1]\n" + TASK,
    "a type": 'machines = {{ HT-1.type = "truck", HT-2.type = "truck" }}\n[types.truck]\n' + TASK,
    "the site, which lists no machine": TASK,
}


@pytest.fixture
def data(run, sheet, tmp_path):
    assert run("import", sheet(LOG), "--data", tmp_path / "data", "--timezone", "UTC").status == 0
    return ("--data", tmp_path / "data")


@pytest.fixture
def site_file(sheet):
    return lambda text: ("--site-file", sheet(f'name = "mine"\n{text}', ".toml"))


@pytest.fixture
def review(run, data, tmp_path):
    def page(site):
        assert run("report", *data, *site, "--month", "2026-03", "--html", tmp_path / "r.html").status == 0
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return page


@pytest.mark.parametrize("place", PLACES)
def test_a_task_cures_an_imported_mode_however_it_is_spelt(run, data, site_file, review, place):
    site = site_file(PLACES[place].format("transmissao  FINAL"))
    checked = run("check", *data, *site)
    assert (checked.status, checked.err) == (0, "")
    plan = run("plan", *data, *site, "--json").json
    assert (plan["failures"], plan["warnings"]) == (["HT-1: Transmissão final"], [])
    assert "HT-1: overhaul" in review(site)


@pytest.mark.parametrize("place", PLACES)
def test_a_cure_of_an_unknown_mode_is_pointed_out_with_the_nearest(run, data, site_file, review, place):
    site = site_file(PLACES[place].format("Tire"))
    checked = run("check", *data, *site)
    assert checked.status == 2
    assert "Did you mean 'Tyre'?" in checked.err
    (problem,) = run("plan", *data, *site, "--json").json["warnings"]
    assert "tasks.overhaul.cures" in problem
    assert "Did you mean 'Tyre'?" in problem
    assert "Did you mean &#39;Tyre&#39;?" in review(site)


def test_a_task_cures_a_mode_of_an_imported_fmea(run, data, site_file, sheet):
    fmea = sheet("Machine,Failure mode,Severity,Occurrence,Detection\nHT-1,Cracked frame,9,6,7")
    assert run("import", fmea, *data).status == 0
    site = site_file(PLACES["a machine"].format("cracked frame"))
    assert run("check", *data, *site).status == 0
    assert run("plan", *data, *site, "--json").json["failures"] == ["HT-1: Cracked frame"]


def test_check_without_the_journal_says_what_it_could_not_check(run, site_file):
    checked = run("check", *site_file(PLACES["a machine"].format("Tire") + "modes.Tyre = {}"))
    assert checked.status == 0
    assert all(text in checked.err for text in ("'Tire'", "Did you mean 'Tyre'?", "--data"))


def test_a_mode_of_an_undone_import_is_unknown_again(run, data, site_file):
    assert run("imports", *data, "--undo", 1).status == 0
    assert run("check", *data, *site_file(PLACES["a machine"].format("Tyre"))).status == 2


def test_tasks_under_a_misspelt_machine_point_to_the_imported_one(run, data, site_file):
    checked = run("check", *data, *site_file("[machines.HT1]\n" + TASK.format("Tyre")))
    assert checked.status == 2
    assert "Did you mean 'HT-1'?" in checked.err


def test_tasks_that_no_plan_can_choose_are_pointed_out(run, data, site_file):
    task = 'tasks.swap = { cost = 5, cures = { "Tyre" = [0.6, 0.8] } }\n'
    site = site_file(PLACES["a machine"].format("Tyre") + f"[machines.HT-2]\n{task}[types.truck]\n{task}")
    warnings = " ".join(run("plan", *data, *site, "--json").json["warnings"])
    assert "no cost_per_hour: HT-2" in warnings
    assert 'no machine has type = "truck"' in warnings

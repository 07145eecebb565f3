from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "importing" / "cases"
TYPES = """name = "pit"
[types.excavator]
[types.truck]
[machines]
EX-01.type = "excavator"
EX-02.type = "excavator"
HT-11.type = "truck"
"""


@pytest.fixture
def data(tmp_path):
    return ("--data", tmp_path / "data")


@pytest.fixture
def mixed_fleet(run, sheet, data):
    def store(*site):
        days = {"EX-01": (1, 3, 8, 20), "EX-02": (1, 6, 9, 20), "HT-11": (1, 2, 4, 5, 20)}
        rows = [
            f"{machine},2026-03-{day:02} 00:00,2026-03-{day:02} 01:00,down,Hose"
            for machine in days
            for day in days[machine]
        ]
        log = sheet("\n".join(["machine,start,end,state,failure_mode", *rows]))
        assert run("import", log, *data, *site, "--timezone", "UTC").status == 0
        return (*data, *site)

    return store


def test_short_lives_count_and_those_of_no_length_are_mentioned(run, data, tmp_path):
    run("import", CASES / "quick-repeat-failures.csv", *data, "--timezone", "UTC")
    fit = run("fit", *data, "--json").json
    assert (fit["failures"], fit["shape"], fit["scale"]) == pytest.approx((5, 0.614, 21.7), rel=2e-3)
    assert "1 life of zero hours left out" in fit["warnings"][-1]
    run("report", *data, "--month", "2026-03", "--html", tmp_path / "review.html")
    review = (tmp_path / "review.html").read_text()
    assert "0.614" in review
    assert "1 life of zero hours left out" in review


def test_each_type_of_machine_is_fitted_by_itself_unless_pooled(run, sheet, mixed_fleet):
    store = mixed_fleet("--site-file", sheet(TYPES, ".toml"))
    fits = run("fit", *store, "--json").json["fits"]
    assert [(fit["group"], fit["machines"], fit["failures"]) for fit in fits] == [
        ("excavator", ["EX-01", "EX-02"], 6),
        ("truck", ["HT-11"], 4),
    ]
    assert run("fit", *store, "--machine", "HT-11", "--json").json["shape"] == fits[1]["shape"]
    assert run("fit", *store, "--pool", "--json").json["failures"] == 10
    assert "EX-01, EX-02: Hose" in run("fit", *store, "--planned-cost", 1, "--failure-cost", 9).out


def test_untyped_machines_are_pooled_with_a_warning_if_their_names_differ_in_kind(run, mixed_fleet):
    store = mixed_fleet()
    fit = run("fit", *store, "--json").json
    assert fit["failures"] == 10
    assert any("EX-01 and HT-11" in warning for warning in fit["warnings"])
    assert "different kinds" not in run("fit", *store, "--machine", "EX-01", "--machine", "EX-02").err


def test_a_failure_mode_is_found_whatever_its_case_and_spacing(run, mixed_fleet):
    store = mixed_fleet()
    exact, loose = (run("fit", *store, "--failure-mode", name, "--json").json for name in ("Hose", " hose"))
    assert loose["fits"] == exact["fits"]

"""However a sheet of lives is laid out, the fit is right or the command asks."""

import json
import random
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "importing" / "cases"
FAILED_H = (900, 1400, 1750, 2300)
RIGHT = pytest.approx((4, 4, 2.196, 3015.0), rel=2e-4)


def lives(header, failed, censored, hours="Hours"):
    """Each of `failed` and `censored` is one text, or several between bars that are used in turn."""
    failed, censored = (texts.split("|") * 4 for texts in (failed, censored))
    rows = [f"{life_h},{text}" for life_h, text in zip(FAILED_H, failed, strict=False)]
    return "\n".join([f"{hours},{header}", *rows, *(f"2600,{text}" for text in censored[:4])])


def figures(fit):
    return fit["failures"], fit["censored"], fit["shape"], fit["scale"]


def questions(run, *command):
    ran = run(*command, "--json")
    assert ran.status == 2, ran.out
    return json.loads(ran.out)["questions"]


def answered(run, *command):
    """The result of each answer to the one question that the command asks."""
    (question,) = questions(run, *command)
    assert question["rows"]
    assert question["samples"]
    return [run(*command, *answer["arguments"], "--json").json for answer in question["answers"]]


def test_a_column_of_f_and_s_is_read_as_censoring(run):
    costs = ("--planned-cost", 1000, "--failure-cost", 5000)
    fit = run("fit", CASES / "lives-f-or-s.csv", *costs, "--json").json
    assert figures(fit) == RIGHT
    assert fit["replacement"]["age_h"] == pytest.approx(1501, abs=1)
    assert "'F/S'" in run("fit", CASES / "lives-f-or-s.csv").out


@pytest.mark.parametrize(
    ("header", "failed", "censored"),
    [
        ("Xyz", "Failed", "Running"),
        ("", "F", "S"),
        ("Type", "F", "S"),
        ("Situação", "Falha", "Suspensão"),
        ("Kondisi", "Rusak", "Masih jalan"),
        ("Censoring", "exact", "right"),
        ("censored", "failed", "running"),
        ("censored", "F", "S"),
        ("censored", "F", "T"),
        ("Reason for removal", "bearing failure|seal failed", "removed for PM|still in service"),
        ("Result", "failed", "not failed"),
        ("Falhou", "S", "N"),
        ("Rusak", "Y", "T"),
        ("Survived", "no", "yes"),
        ("Still running?", "N", "Y"),
        ("Suspended", "", "X"),
        ("Censored", "", "C"),
        ("Failure mode,Censored", "1,0|3,0", ",1"),
        ("Failed (Y/N)", "Y", ""),
        ("Uncensored", "1", "0"),
        ("cens", "0", "1"),
        ("delta", "1.0", "0.0"),
        ("Status (2=failed; 1=suspended)", "2", "1"),
        ("Event (0 = failure)", "0", "1"),
        ("Failure", "bearing|seal", "none"),
        ("Failure mode", "bearing|seal", "still running"),
        ("Status,F/S", "Closed,F", "Closed,S|Open,S"),
        ("Failed,Suspended", "1,0", "0,1"),
        ("Warranty,Event", "Y,1|N,1", "N,0"),
    ],
)
def test_plain_censoring_needs_no_question(run, sheet, header, failed, censored):
    assert figures(run("fit", sheet(lives(header, failed, censored)), "--json").json) == RIGHT


@pytest.mark.parametrize(
    ("header", "failed", "censored"),
    [
        ("Status", "2", "1"),
        ("Status", "1", "2"),
        ("Status", "0", "1"),
        ("cens", "1", "0"),
        ("Flag", "0", "1"),
        ("", "0", "1"),
        ("F/S", "0", "1"),
        ("Removed", "Y", "N"),
        ("Repeat failure", "N", "Y"),
        ("Xyz", "", "X"),
        ("Tila", "rikki", "ehjä"),
        ("Type", "A", "B"),
        ("Failure", "kyllä", "ei"),
        ("Date removed", "2026-01-04|2026-02-09", ""),
        ("Unit replaced", "Y", "N"),
        ("Remarks", "", "S"),
        ("Part status", "rikki", "ehjä"),
        ("Cause", "1|2", "0"),
        ("Reason", "seized while running", "PM"),
        ("Reason", "failure", "other part failed"),
        ("Failure", "bearing|seal", ""),
        ("Failure mode", "bearing|seal", "suspension"),
        ("Reason for removal", "failure", "sold"),
        ("Comments", "|noisy|seal", "still running"),
        ("Event,Outcome", "1,F|0,F", "0,S"),
        ("Remarks", "failed", "removed before failure"),
        ("Status", "failed", "prior to failure"),
        ("Reason", "failed", "changed to prevent failure"),
        ("Reason", "no oil so it failed", "PM"),
        ("Remarks", "failed", ""),
        ("Remarks", "", "went with the truck"),
        ("Cause", "Wear", "Opportunity change"),
        ("Causa", "Desgaste", "Venda"),
        ("Cause", "WR", "OC"),
        ("Failure mode", "Bearing", "Truck sold"),
        ("Failure mode", "Bearing|Seal", "Upgrade|PM"),
        ("Failure mode", "Bearing", "Bearing swapped early"),
        ("Cause,Notes", "Wear,worn", "Campaign,noisy"),
    ],
)
def test_doubtful_censoring_is_asked_about_and_an_answer_is_right(run, sheet, header, failed, censored):
    fits = answered(run, "fit", sheet(lives(header, failed, censored)))
    assert RIGHT in [figures(fit) for fit in fits if "shape" in fit]


def test_each_unknown_reason_for_removal_is_asked_about_at_once(run, sheet):
    path = sheet(lives("Reason for removal", "failed|worn", "sold|upgrade|PM"))
    asked = questions(run, "fit", path)
    assert [(question["samples"], question["rows"]) for question in asked] == [
        (["worn"], 2),
        (["sold"], 2),
        (["upgrade"], 1),
    ]
    flags = [
        flag
        for question, n in zip(asked, (0, 1, 1), strict=True)
        for flag in question["answers"][n]["arguments"]
    ]
    assert figures(run("fit", path, *flags, "--json").json) == RIGHT


@pytest.mark.parametrize("header", ["Comment", "Findings"])
def test_free_text_is_asked_about_until_each_life_is_settled(run, sheet, header):
    survivors = "still on truck 12|good when sold|changed at midlife|moved to stores"
    path = sheet(lives(header, "seized|cracked housing|leak at seal|burnt", survivors))
    (question,) = questions(run, "fit", path)
    chosen, none = (answer["arguments"] for answer in (question["answers"][0], question["answers"][-1]))
    assert run("fit", path, *none, "--json").json["failures"] == 8
    flags = [
        flag for asked in questions(run, "fit", path, *chosen) for flag in asked["answers"][1]["arguments"]
    ]
    assert figures(run("fit", path, *chosen, *flags, "--json").json) == RIGHT


def test_a_machines_meter_does_not_stand_in_for_a_missing_life(run, sheet):
    fit = run("fit", sheet("Life,Current SMU\n900,52000\n1400,52000\n,52000"), "--json").json
    assert (fit["failures"], fit["censored"], len(fit["left_out"])) == (2, 0, 1)


def test_a_backtest_takes_any_name_for_a_failure_mode(run, sheet):
    assert run("backtest", sheet("hours,failure_mode\n30,Swing\n50,Crowd\n90,Swing\n99,Crowd")).status == 0


def test_no_wording_of_a_censoring_column_gives_other_figures(run, sheet):
    chance = random.Random(1)
    headers = ["Status", "State", "Code", "Flag", "Type", "Result", "Etat", "Q", "Remarks", "Position"]
    pairs = [
        ("F", "S"),
        ("Fail", "Susp"),
        ("Falla", "Operando"),
        ("Ausfall", "läuft"),
        ("Panne", "En service"),
    ]
    for _ in range(25):
        ran = run("fit", sheet(lives(chance.choice(headers), *chance.choice(pairs))), "--json")
        assert ran.status == 2 or figures(ran.json) == RIGHT


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Serial", "A1|A2|A3|A4", "B1|B2|B3|B4"),
        ("Truck", "HT-01", "HT-02"),
        ("Xyz", "HT-01", "HT-02"),
        ("Machine", "A", "B"),
        ("Side", "left", "right"),
        ("Position", "F", "R"),
        ("Failure mode", "bearing", "seal"),
        ("Failure no", "1|2|3|4", "5|6|7|8"),
        ("Comments", "bearing failed|", ""),
        ("Repair hours", "2|3", "4"),
        ("Temperature", "60", "80"),
        ("Failure mode", "A|B", "C"),
        ("Failed component", "bearing", "seal"),
        ("Cause", "Wear|Fatigue crack", "Seal leaking|Bearing seized"),
        ("Description", "Left final drive rebuilt", "Left final drive rebuilt"),
        ("Notes", "WO-1001|WO-1002", "WO-1003|"),
        ("Date", "2026-01-04|2026-02-09", "2026-03-01|2026-03-02"),
    ],
)
def test_a_column_that_says_nothing_of_censoring_is_only_named(run, sheet, header, first, second):
    path = sheet(lives(header, first, second))
    fit = run("fit", path, "--json").json
    assert (fit["failures"], fit["unused_columns"]) == (8, [header])
    assert f"not used: {header!r}" in " ".join(run("fit", path).out.split())


@pytest.mark.parametrize(
    "text",
    [
        "Failures,Suspensions\n900,2600\n1400,2600\n1750,2600\n2300,2600",
        "Hours,Suspended at\n900,\n1400,\n1750,\n2300," + "\n,2600" * 4,
        "Hours at failure,Current hours\n900,\n1400,\n1750,\n2300," + "\n,2600" * 4,
        "Life,Age now\n900,3000\n1400,3000\n1750,\n2300," + "\n-,2600" * 4,
        "Hours to failure,Hours run\n900,\n1400,\n1750,\n2300," + "\n,2600" * 4,
        "Hours installed,Hours removed,Current SMU\n100,1000,5000\n0,1400,5000\n250,2000,5000\n0,2300,5000"
        + "\n2400,,5000" * 4,
        "Part,Hours\nFailures,\nA,900\nB,1400\nC,1750\nD,2300\nSuspensions," + "\nE,2600" * 4,
        "Hours\nFailed units\n900\n1400\n1750\n2300\nStill running" + "\n2600" * 4,
        "Hours,Failures,Suspensions\n900,1,0\n1400,1,\n1750,1,0\n2300,1,0\n2600,0,4",
        "Hours\n900\n1400\n1750\n2300\n2600+\n2600 +\n>2600\n2600+",
        "Life\n900 h\n1400 h\n1750 h\n2300 h" + "\n2600 h+" * 4,
        "Hours,State,Number in state\n900,F,1\n1400,F,1\n1750,F,1\n2300,F,1\n2600,S,4",
        "Repair hours,Run hours,F/S\n5,900,F\n6,1400,F\n7,1750,F\n8,2300,F" + "\n9,2600,S" * 4,
        "Hours at install,Hours at removal,F/S\n100,1000,F\n0,1400,F\n250,2000,F\n0,2300,F"
        + "\n400,3000,S" * 4,
        "Machine,Hour meter,F/S\nA,900,F\nB,1750,F\nA,2300,F\nB,4050,F\n"
        "A,4900,S\nB,6650,S\nC,2600,S\nD,2600,S",
    ],
)
def test_other_layouts_of_the_same_lives_give_the_same_fit(run, sheet, text):
    assert figures(run("fit", sheet(text), "--json").json) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "Hours\n900\n1400\n1750\n2300" + "\n2600*" * 4,
        "Part,Hours\nA,900\nB,1400\nC,1750\nD,2300\nSuspensions," + "\nE,2600" * 4,
        "Part,Hours\nScrapped,\nA,900\nB,1400\nC,1750\nD,2300\nOn trucks," + "\nE,2600" * 4,
        "Hours on,Hours off,Current SMU,Cause\n0,900,9000,Wear\n0,1400,9000,Wear\n0,1750,9000,Wear\n"
        "0,2300,9000,Wear\n0,2600,9000,Sold" + "\n6400,,9000," * 3,
        "SMU at failure,Current SMU\n900,\n1400,\n1750,\n2300," + "\n,2600" * 4,
        "Hours,F/S,Number\n900,F,1\n1400,F,1\n1750,F,1\n2300,F,1\n2600,S,4",
        "Hours,F/S,Lkm\n900,F,1\n1400,F,1\n1750,F,1\n2300,F,1\n2600,S,4",
        "Cumulative hours,failed,count\n900,1,1\n1400,1,1\n1750,1,1\n2300,1,1\n2600,0,4",
        lives("n,F/S", "1,F|2,F|3,F|4,F", "5,S|6,S|7,S|8,S"),
        "Engine hours,Pump hours,F/S\n5,900,F\n6,1400,F\n7,1750,F\n8,2300,F" + "\n9,2600,S" * 4,
    ],
)
def test_doubtful_marks_counts_and_hours_are_asked_about(run, sheet, text):
    assert RIGHT in [figures(fit) for fit in answered(run, "fit", sheet(text)) if "shape" in fit]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (lives("F/S", "F", "S", "Life (days)"), "days"),
        (lives("F/S", "F", "S", "Cycles to failure"), "cycles"),
        (lives("F/S,UoM", "F,km", "S,km", "Life"), "km"),
    ],
)
def test_lives_keep_their_own_unit(run, sheet, tmp_path, text, unit):
    fit = run("fit", sheet(text), "--json").json
    assert (figures(fit), fit["unit"]) == (RIGHT, unit)
    shown = run(
        "fit", sheet(text), "--planned-cost", 1, "--failure-cost", 5, "--chart", tmp_path / "c.svg"
    ).out
    assert f"Scale {unit}" in shown
    assert f"Age {unit}" in shown
    assert "Hours" not in (tmp_path / "c.svg").read_text()


def test_repair_times_can_be_fitted_if_the_sheet_has_nothing_else(run, sheet):
    assert run("fit", sheet("Repair hours\n2\n5\n3"), "--json").json["failures"] == 3


def test_lives_in_two_units_are_refused(run, sheet):
    assert "days and h" in run("fit", sheet("Life\n900 h\n40 days\n1000 h")).err


@pytest.mark.parametrize(
    ("header", "names"), [("Component", "Pump|Suspension"), ("Machine", "EX-01|HT-11"), ("Modelo", "793|777")]
)
def test_unlike_things_are_not_pooled_unasked(run, sheet, tmp_path, header, names):
    first, second = names.split("|")
    path = sheet(lives(f"F/S,{header}", f"F,{first}|F,{second}", f"S,{first}|S,{second}"))
    apart, pooled = answered(run, "fit", path)
    assert [(fit["failures"], fit["censored"]) for fit in apart["fits"]] == [(2, 2), (2, 2)]
    assert figures(pooled) == RIGHT
    assert run("fit", path, "--column", f"group={header}", "--chart", tmp_path / "c.svg").status == 0


def test_groups_under_an_unknown_header_are_asked_about_if_their_lives_differ(run, sheet):
    def rows(other_h):
        return sheet(
            "hours,failed,Osa" + "".join(f"\n{90 + n},1,hihna\n{other_h + n},1,rulla" for n in range(6))
        )

    assert run("fit", rows(91)).status == 0
    assert [question["topic"] for question in questions(run, "fit", rows(900))] == ["groups"]


def test_a_row_with_no_life_is_named_and_left_out(run, sheet):
    path = sheet(lives("F/S", "F", "S") + "\nN/A,F\n,S\nSpares,\n1200,?")
    fit = run("fit", path, "--json").json
    assert figures(fit) == RIGHT
    assert [row["row"] for row in fit["left_out"]] == [10, 11, 12, 13]
    assert "row 10" in run("fit", path).err
    assert "no row" in run("fit", sheet("hours,failed\nN/A,1")).err


def test_left_censoring_and_a_meter_taken_for_lives_are_pointed_out(run, public_data):
    assert "'censored_at_start' marks 143" in run("fit", public_data("conveyor-idler-lifetimes.csv")).err
    assert "--column meter=hours" in run("fit", public_data("earthmover-repairs.csv")).err


def test_a_backtest_reads_censoring_machines_and_gaps_as_a_fit_does(run, sheet):
    plain = run("backtest", sheet("machine,hours,failed\nT1,30,1\nT2,50,1\nT1,90,0\nT2,99,0"), "--json").json
    text = "Truck,SMU,Xyz\nT1,30,{0}\nT2,50,{0}\nT1,90,{1}\nT2,99,{1}\nT2,N/A,{0}"
    worded = run("backtest", sheet(text.format("F", "S")), "--json").json
    assert (worded["models"], [row["row"] for row in worded["left_out"]]) == (plain["models"], [6])
    coded = answered(run, "backtest", sheet(text.format(2, 1)))
    assert plain["models"] in [result["models"] for result in coded]


def test_an_outcome_that_the_sheet_lacks_is_refused(run, sheet):
    path = sheet(lives("F/S", "F", "S"))
    assert "'q'" in run("fit", path, "--outcome", "Q=failed").err
    assert "failed, censored or left-out" in run("fit", path, "--outcome", "F=broken").err

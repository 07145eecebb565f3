"""A row with no ratings is named and left out, and the rest of its sheet is used."""

import json
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "importing" / "cases"


def rpns(ranking):
    return [item["rpn"] for item in ranking["items"]]


def rows_left_out(result):
    return [row["row"] for row in result["left_out"]]


def test_one_unrated_row_does_not_stop_a_ranking(run):
    ranking = run("rank", CASES / "fmea-one-unrated-row.csv", "--json").json
    assert [(item["item"], item["rpn"]) for item in ranking["items"]] == [("1", 126), ("2", 135), ("4", 128)]
    assert rows_left_out(ranking) == [4]
    assert "row 4" in ranking["warnings"][0]
    assert "scraper worn" in run("rank", CASES / "fmea-one-unrated-row.csv").err


@pytest.mark.parametrize(
    "row",
    ["b,3,,2", "b,TBD,TBD,TBD", "b,-,2,2", "b,2,?,2", "b,0,0,0", "b,a definir,1,1", "DRIVE", "2. Belt,,,"],
)
def test_every_way_of_not_rating_a_row_is_named(run, sheet, row):
    ranking = run("rank", sheet(f"item,Sev,Occ,Det\n{row}\na,2,3,4"), "--json").json
    assert (rpns(ranking), rows_left_out(ranking)) == ([24], [2])


def test_a_sheet_with_no_rated_row_is_refused(run, sheet):
    ran = run("rank", sheet("item,S,O,D\na,1,N/A,1"))
    assert ran.status == 2
    assert "row 2" in ran.err


@pytest.mark.parametrize(
    "text",
    [
        "item,S,O,D\na,7 - High,Low (2),3: likely",
        "item,Severity,Frequency of checks,Occurrence,Detection\na,7,4,2,3",
        "Modo de falha,G,O,D\na,7,2,3",
        "item,Severity rating,Occurrence rating,Detection,Detection rating\na,7,2,By eye,3",
    ],
)
def test_ratings_are_found_however_they_are_written(run, sheet, text):
    assert rpns(run("rank", sheet(text), "--json").json) == [42]


@pytest.mark.parametrize("rating", ["5-7", "5 or 6", "5/7", "7?", "2026-05-07"])
def test_a_rating_that_is_not_one_number_leaves_out_only_its_row(run, sheet, rating):
    ranking = run("rank", sheet(f"item,S,O,D\na,2,3,4\nb,{rating},2,3\nc,1,2,3"), "--json").json
    assert (rpns(ranking), rows_left_out(ranking)) == ([24, 6], [3])
    assert rating in ranking["warnings"][0]


def test_a_range_is_not_taken_for_a_rating(run, sheet):
    assert "'7-8' is not a number" in run("rank", sheet("item,S,O,D\na,7-8,2,3")).err


def test_a_further_cause_of_a_mode_has_its_severity(run, sheet):
    text = "Failure mode,S,Cause,O,D\nleak,7,seal,2,3\n,,hose,1,2\ncrack,,load,1,2\n,,rust,1,1"
    ranking = run("rank", sheet(text), "--json").json
    assert (rpns(ranking), rows_left_out(ranking)) == ([42, 14], [4, 5])


@pytest.mark.parametrize(
    "headers",
    [
        "Severity,Occurrence,Detection,RPN,New S,New O,New D,New RPN",
        "Initial Sev,Initial Occ,Initial Det,Initial RPN,Sev (after),Occ (after),Det (after),RPN (after)",
        "S,O,D,RPN,S2,O2,D2,RPN2",
    ],
)
def test_ratings_before_actions_are_ranked_and_those_after_are_pointed_out(run, sheet, headers):
    path = sheet(f"item,{headers}\na,7,2,3,42,7,1,2,14")
    ranking = run("rank", path, "--json").json
    (warning,) = ranking["warnings"]
    assert rpns(ranking) == [42]
    after = dict(zip(("severity", "occurrence", "detection"), headers.split(",")[4:], strict=False))
    assert after["severity"] in warning
    again = run("rank", path, *(f"--column={role}={header}" for role, header in after.items()), "--json").json
    assert (rpns(again), again["warnings"]) == ([14], [])


def test_two_sets_of_ratings_that_cannot_be_told_apart_are_asked_about(run, sheet):
    path = sheet("item,Sev Ann,Occ Ann,Det Ann,Sev Bob,Occ Bob,Det Bob\na,7,2,3,7,1,2")
    (question,) = json.loads(run("rank", path, "--json").out)["questions"]
    results = [run("rank", path, *answer["arguments"], "--json").json for answer in question["answers"]]
    assert [rpns(result) for result in results] == [[42], [14]]


@pytest.mark.parametrize(
    "text",
    [
        "item,occurrence,severity,detection\ny,A,N/A,C\nx,A,B,7 - High",
        "item,occurrence,severity,detection\nDRIVE,,,\nx,A,B,C",
        "item,indicator,grade\ny,O,TBD\nx,O,A\nx,S,B\nx,D,C",
        "item,indicator,A,B,C,D,E\nDRIVE\nx,O,1\nx,S,1\nx,D,1",
        "item,indicator,grade\ny,noise,?\ny,dust,A\nx,noise,A\nx,dust,B",
    ],
)
def test_an_ungraded_item_does_not_stop_an_assessment(run, sheet, text):
    assessment = run("assess", sheet(text), "--json").json
    assert [item["item"] for item in assessment["items"]] == ["x"]
    assert rows_left_out(assessment)[0] == 2


def test_headings_and_elements_with_no_figures_do_not_change_a_hierarchy(run, sheet):
    headers = "subsystem,element,tbf,ttr,detection\n"
    whole = run("hierarchy", sheet(headers + "pumps,main,100 300,2 3,"), "--json").json
    gappy = run("hierarchy", sheet(headers + "pumps\n,main,100 300,2 3,TBD\n,spare,N/A,-,"), "--json").json
    assert gappy["machines"][0]["members"] == whole["machines"][0]["members"]
    assert rows_left_out(gappy) == [2, 4]


def test_a_plan_leaves_out_an_unrated_failure_but_not_a_task_that_it_might_need(run, sheet):
    failures = sheet("failure,rpn,saving\nBELTS\ntear,200,900\nslip,100,TBD")
    opinions = sheet("failure,task,low,high\ntear,patch,1,1\nslip,patch,1,1\nBELTS\ntear,splice,N/A,N/A")

    def plan(tasks):
        return run("plan", "--failures", failures, "--tasks", sheet(tasks), "--opinions", opinions, "--json")

    result = plan("task,cost\npatch,100\nsplice,50\npaint,?").json
    assert (result["failures"], result["objective"]) == (["tear"], 800)
    assert sorted(Path(row["file"]).name for row in result["left_out"]).count(failures.name) == 2
    assert any("'paint' is left out" in warning for warning in result["warnings"])
    refused = plan("task,cost\npatch,N/A\nsplice,50")
    assert refused.status == 2
    assert "row 2: cost: is 'N/A', but an opinion names this task" in refused.err

import json

import pytest

from tests.rig.tables import table_of

THOUSANDS = "hours;failed\n1.200;1\n2.500;1\n800;1\n"


def questions(run, *arguments):
    ran = run(*arguments, "--json")
    assert ran.status == 2, ran.err
    return json.loads(ran.out)["questions"]


def flags(question):
    return [answer["flag"] for answer in question["answers"]]


def test_a_doubtful_decimal_mark_is_a_question(run, sheet):
    (question,) = questions(run, "fit", sheet(THOUSANDS))
    assert (question["topic"], question["rows"], question["samples"]) == ("decimal", 2, ["1.200", "2.500"])
    assert flags(question) == ["--decimal .", "--decimal ,"]


def test_the_decimal_mark_is_asked_once_and_the_first_answer_carries_on(sheet):
    asked = []
    table = table_of(sheet(THOUSANDS), on_doubt=asked.append)
    assert [row.figure(0) for row in table.rows()] == [1.2, 2.5, 800]
    assert len(asked) == 1


def test_all_missing_columns_are_asked_for_at_once_with_samples(run, sheet):
    asked = questions(run, "rank", sheet("item,severity,Chance,Found\nF1,2,3,7\nF2,4,5,8\n"))
    assert [question["topic"] for question in asked] == ["column", "column"]
    assert set(flags(asked[0])) == {"--column occurrence=Chance", "--column occurrence=Found"}
    assert "'3', '5'" in str(asked[0]["answers"])


def test_each_of_two_columns_of_one_name_can_be_chosen(run, sheet):
    path = sheet("item,S,O,D,S,O\nF1,2,3,4,1,2\n")
    severity, occurrence = questions(run, "rank", path)
    answers = [*severity["answers"][1]["arguments"], *occurrence["answers"][0]["arguments"]]
    assert run("rank", path, *answers, "--json").json["items"][0]["rpn"] == 12


def test_two_headers_that_fit_equally_well_are_a_question(run, sheet):
    (question,) = questions(run, "fit", sheet("Hours A,Hours B\n2,100\n3,250\n"))
    assert flags(question)[:2] == ["--column 'hours=Hours A'", "--column 'hours=Hours B'"]


@pytest.mark.parametrize(
    "text",
    [
        "item,S,O,D,S\nF1,2,3,4,\n",
        "item,S,O,D,S\nF1,2,3,4,2\n",
        "item,S,O,D,S (revised)\nF1,2,3,4,1\n",
        "Potential failure mode,Failure mode effects,S,O,D\nLeak,Fire,2,3,4\n",
        "item,Root cause,Other cause,S,O,D\nF1,wear,dust,2,3,4\n",
    ],
)
def test_a_rival_column_that_changes_nothing_or_fits_worse_is_no_question(run, sheet, text):
    assert run("rank", sheet(text), "--json").json["items"][0]["rpn"] == 24

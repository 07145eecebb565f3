"""One known history, in many layouts and vocabularies, gives its own figures or asks. It never gives others.

`PITWATCH_LAYOUTS=5000` tries more seeds.
"""

import os
import shlex
from collections import Counter
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.importing.black_box import AskedError, CommandLine, known_hours, repair_as_down
from tests.importing.generator import history
from tests.importing.generator.answers import ExportAuthor
from tests.importing.generator.files import head_of, write_export
from tests.importing.generator.layouts import choose_layout

USUAL_SEEDS = 150
SEEDS = range(int(os.environ.get("PITWATCH_LAYOUTS", USUAL_SEEDS)))
# The columns may take two rounds, and then come the times and the labels.
MOST_ROUNDS_OF_QUESTIONS = 4
LEAST_SHARE_UNASKED = 0.75
# The shortest stop lasts a quarter of an hour.
TOLERANCE_H = 0.06


def import_with_answers(pitwatch, layout, path, flags):
    """Adds the author's answers to `flags` until the import succeeds."""
    author = ExportAuthor(layout)
    for _ in range(MOST_ROUNDS_OF_QUESTIONS + 1):
        try:
            return pitwatch.import_file(path, *flags, zone=layout.zone)
        except AskedError as asked:
            questions = asked.questions
        for answer in dict.fromkeys(tuple(author.answer(question)) for question in questions):
            flags.extend(answer)
    pytest.fail(f"the answers do not settle it: {questions}", pytrace=False)


def figures_in(document):
    return repair_as_down(known_hours(document["hours"])) | {"failures": document["failures"]}


def check_report(report, expected):
    assert report.keys() == expected.keys()
    for machine, figures in expected.items():
        assert figures_in(report[machine]) == pytest.approx(dict(figures), abs=TOLERANCE_H), machine


def check_summary(summary, expected, layout):
    def is_at(text, local_time):
        error = datetime.fromisoformat(text) - local_time.replace(tzinfo=ZoneInfo(layout.zone))
        return abs(error.total_seconds()) < 1

    fleet = sum(expected.values(), Counter())
    assert summary["machines"] == len(expected)
    assert figures_in(summary) == pytest.approx(dict(fleet), abs=TOLERANCE_H)
    up_h = fleet["operating"] + fleet["delay"] + fleet["standby"]
    availability = up_h / (up_h + fleet["down"] + fleet["preventive"])
    assert summary["availability"] == pytest.approx(availability, abs=1e-4)
    assert is_at(summary["from"], history.START)
    assert is_at(summary["to"], layout.end)
    longest = summary["longest_stops"][0]
    assert longest["machine"] == history.LONGEST_STOP.machine
    assert longest["hours"] == pytest.approx(history.LONGEST_STOP.hours, abs=TOLERANCE_H)
    assert is_at(longest["start"], history.LONGEST_STOP.start)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_export_gives_the_historys_figures_at_once_or_after_true_answers(run, tmp_path, seed):
    layout = choose_layout(seed)
    path = write_export(layout, tmp_path)
    expected = history.figures_of(history.stops_until(layout.end, layout.listed_states), layout.end)
    pitwatch = CommandLine(run, tmp_path)
    flags = []
    try:
        result = import_with_answers(pitwatch, layout, path, flags)
        assert result["import"] == 1, "an import that asked must have stored nothing"
        check_report(pitwatch.report(), expected)
        check_summary(result["summary"], expected, layout)
    except BaseException as failure:
        failure.add_note(f"{layout}\n{path}, with the answers: {shlex.join(flags)}\n{head_of(layout)}")
        raise


def test_most_plain_exports_need_no_question(run, tmp_path):
    plain = [layout for layout in map(choose_layout, range(USUAL_SEEDS)) if layout.is_plain]
    assert len(plain) >= USUAL_SEEDS / 4
    stopped = {}
    for layout in plain:
        path = write_export(layout, tmp_path)
        ran = run("import", path, "--data", tmp_path / "data", "--timezone", layout.zone, "--dry-run")
        if ran.status:
            stopped[layout.seed] = ran.err
    told = "".join(f"\nSeed {seed}: {message}" for seed, message in stopped.items())
    assert 1 - len(stopped) / len(plain) >= LEAST_SHARE_UNASKED, told

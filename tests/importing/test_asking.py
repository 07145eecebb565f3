"""How questions reach a person: all at once, or one by one in a terminal."""

import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest

from tests.rig.commands import BIN
from tests.rig.waiting import slowdown

LOG = """Unit;Start;Duration;Type
A;02/03/2026 10:00;30;Fitter's "job"
A;03/03/2026 10:00;30;Fitter's "job"
A;04/03/2026 10:00;60;Breakdown
"""


@pytest.fixture
def command(sheet, tmp_path):
    return ["import", sheet(LOG), "--data", tmp_path / "data"]


def stored(run, tmp_path):
    return run("imports", "--data", tmp_path / "data", "--json").json["imports"]


def test_every_question_is_listed_at_once_and_nothing_is_stored(run, command, tmp_path):
    ran = run(*command, "--save-mapping", tmp_path / "mapping.toml")
    assert ran.status == 2
    for flag in ("--timezone UTC", "--dates day-first", "--duration-unit min"):
        assert flag in ran.err
    (line,) = [line for line in ran.err.splitlines() if "Fitter" in line]
    assert "(2 rows)" in line
    assert stored(run, tmp_path) == []
    assert not (tmp_path / "mapping.toml").exists()


def test_the_first_answers_can_be_pasted_into_a_shell(run, command):
    questions = json.loads(run(*command, "--json").out)["questions"]
    pasted = " ".join(question["answers"][0]["flag"] for question in questions)
    line = f"{BIN / 'pitwatch'} {' '.join(map(str, command))} --json {pasted}"
    ran = subprocess.run(["/bin/sh", "-c", line], capture_output=True, timeout=60 * slowdown(), check=True)
    assert json.loads(ran.stdout)["imported"] == 3


def test_a_dry_run_asks_the_same_questions(run, command):
    real, dry = (json.loads(run(*command, "--json", *more).out) for more in ([], ["--dry-run"]))
    assert (dry["questions"], dry["summary"]) == (real["questions"], real["summary"])
    assert {question["topic"] for question in dry["questions"]} == {
        "timezone",
        "dates",
        "duration-unit",
        "label",
    }


def in_a_terminal(command, typed):
    """The exit status, and all that the terminal showed."""
    keyboard, terminal = pty.openpty()
    os.write(keyboard, typed.encode())
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    with subprocess.Popen([BIN / "pitwatch", *command], **streams) as process:
        os.close(terminal)
        shown = b""
        # Reading fails once the program has closed its side.
        with suppress(OSError):
            while chunk := os.read(keyboard, 4096):
                shown += chunk
    os.close(keyboard)
    return process.returncode, shown.decode()


def test_a_terminal_asks_and_then_imports(run, command, tmp_path):
    status, shown = in_a_terminal(command, "99\n1\nAustralia/Perth\n2\n2\n")
    assert status == 0, shown
    assert "Next time, add: --dates day-first --timezone Australia/Perth --duration-unit min" in shown
    assert "1.0 preventive, 1.0 down" in shown
    assert len(stored(run, tmp_path)) == 1


def test_a_person_who_gives_up_stores_nothing(run, command, tmp_path):
    status, shown = in_a_terminal(command, "1\n\x04")
    assert (status, stored(run, tmp_path)) == (2, [])
    assert "Traceback" not in shown

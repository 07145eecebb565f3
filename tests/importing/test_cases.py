"""Small files in the shapes of real exports, each with its right result. None needs a flag but the zone."""

import re
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.importing.black_box import AskedError, CommandLine, known_hours

FOLDER = Path(__file__).with_name("cases")


class AsWritten:
    """The cases in their own words. `test_reworded.py` puts other mines' words in its place."""

    def file(self, name):
        return FOLDER / name

    def word(self, text):
        return text

    def figures(self, figures):
        return figures


class LogCase(NamedTuple):
    """Each machine's hours by state and failures, once the files are imported in order.

    A state that is not named must have no hours. Only the figures in `unstated` may be anything.
    """

    machines: dict[str, dict[str, float | None]]
    earlier: str | None = None
    rejected: dict[int, str] | None = None
    warning_names: tuple[str, ...] = ()
    skipped_labels: tuple[str, ...] = ()
    unstated: tuple[str, ...] = ("operating", "availability")

    def check(self, pitwatch, name, wording):
        if self.earlier:
            pitwatch.import_file(wording.file(self.earlier))
        flags = [f"--state={wording.word(label)}=skip" for label in self.skipped_labels]
        result = pitwatch.import_file(wording.file(name), *flags)

        report = pitwatch.report()
        assert report.keys() == self.machines.keys()
        for machine, expected in self.machines.items():
            found = self._stated_figures(report[machine], expected)
            assert wording.figures(found) == pytest.approx(wording.figures(expected), abs=5e-5), machine
        if not self.skipped_labels:
            self._check_rejected(result["rejected"])
        if self.warning_names:
            assert any(all(name in text for name in self.warning_names) for text in result["warnings"])

    def _stated_figures(self, machine, expected):
        figures = known_hours(machine["hours"])
        figures |= {"failures": machine["failures"], "availability": machine["availability"]["operational"]}
        return {key: figure for key, figure in figures.items() if key in expected or key not in self.unstated}

    def _check_rejected(self, rejected):
        causes = self.rejected or {}
        assert [row["row"] for row in rejected] == list(causes)
        for row in rejected:
            assert re.search(causes[row["row"]], row["reason"])


class ReadingsCase(NamedTuple):
    machine: str
    signals: dict[str, list[float]]
    most_failures: int = 0

    def check(self, pitwatch, name, wording):
        result = pitwatch.import_file(wording.file(name))
        assert (result["kind"], result["rejected"]) == ("readings", [])
        stored = pitwatch.readings()
        assert {machine for machine, _ in stored} == {self.machine}
        for signal, values in self.signals.items():
            reworded = "/".join(map(wording.word, signal.split("/")))
            assert stored.get((self.machine, reworded)) == values, stored
        assert sum(machine["failures"] for machine in pitwatch.report().values()) <= self.most_failures


class ParetoCase(NamedTuple):
    """The mode at the head of the monthly review's Pareto, and the hours that it may be given."""

    mode: str
    downtime_h: tuple[float, ...]

    def check(self, pitwatch, name, wording):
        pitwatch.import_file(wording.file(name))
        review = pitwatch.data.with_name("review.html")
        ran = pitwatch.run("report", "--data", pitwatch.data, "--month", "2026-03", "--html", review)
        assert ran.status == 0, ran.err
        pareto = review.read_text(encoding="utf-8").partition("Pareto of failure modes")[2]
        mode, failures, downtime_h = re.findall(r"<td[^>]*>(.*?)</td>", pareto)[:3]
        assert (mode, failures) == (self.mode, "1")
        assert float(downtime_h) in self.downtime_h


class LivesCase(NamedTuple):
    failures: int
    censored: int
    shape: float
    scale_h: float
    replace_at_h: float
    saving: float

    def check(self, pitwatch, name, wording):
        fit = pitwatch.answer("fit", wording.file(name), "--planned-cost", 1000, "--failure-cost", 5000)
        best = fit["replacement"]
        found = (fit["failures"], fit["censored"], fit["shape"], fit["scale"], best["age_h"], best["saving"])
        assert found == pytest.approx(tuple(self), rel=2e-3)


class ShortLivesCase(NamedTuple):
    """The fit of a stored history takes every life, or says how many short ones it left out."""

    failures: int
    shape: float
    scale_h: float
    short_lives: int

    def check(self, pitwatch, name, wording):
        pitwatch.import_file(wording.file(name))
        fit = pitwatch.answer("fit", "--data", pitwatch.data)
        if fit["failures"] == self.failures - self.short_lives:
            assert any(re.search(rf"\b{self.short_lives} .*left out", text) for text in fit["warnings"])
        else:
            expected = (self.failures, self.shape, self.scale_h)
            assert (fit["failures"], fit["shape"], fit["scale"]) == pytest.approx(expected, rel=3e-3)


class RankingCase(NamedTuple):
    rpn_by_item: dict[str, int]
    row_left_out: int

    def check(self, pitwatch, name, wording):
        ranking = pitwatch.answer("rank", wording.file(name))
        assert {item["item"]: item["rpn"] for item in ranking["items"]} == self.rpn_by_item
        ran = pitwatch.run("rank", wording.file(name))
        assert re.search(rf"\brow {self.row_left_out}\b", ran.out + ran.err, re.IGNORECASE)


def machine(failures, **figures):
    return {"failures": failures, **figures}


CASES = {
    # What the labels mean.
    "unscheduled-is-a-breakdown.csv": LogCase(
        {"HT-11": machine(3, down=6, preventive=2, operating=16, availability=0.6667)}
    ),
    "process-stops-are-not-maintenance.csv": LogCase(
        {"HT-12": machine(1, delay=3, down=2, operating=19, availability=0.9167)}
    ),
    "coarse-status-beside-class.csv": LogCase(
        {"PF-07": machine(1, repair=3, preventive=2, standby=6, delay=1, operating=12, availability=0.7917)}
    ),
    # What kind of file it is, and which column is which.
    "sensor-log-with-flag.csv": ReadingsCase(
        "PU-09",
        {"bearing_temp": [61, 62.5, 64, 88, 60.5], "motor_amps": [140, 141, 143, 170, 139]},
        most_failures=1,
    ),
    "oil-samples.csv": ReadingsCase("HT-21", {"Engine/Iron": [12, 14], "Final drive/Iron": [240, 310]}),
    "historian-long.csv": ReadingsCase("ML02", {"BRG.TEMP": [61.5, 62], "MTR.AMPS": [410, 415]}),
    "orders-with-finish-date.csv": LogCase({"DZ-08": machine(3, availability=None)}, unstated=()),
    "fleet-beside-machine.csv": LogCase(
        {"CM-41": machine(1, down=4), "CM-42": machine(1, down=3), "CM-43": machine(1, down=1)}
    ),
    # How the times are written.
    "date-and-time-apart.csv": LogCase({"FD-31": machine(3, down=8)}),
    "date-in-three-columns.csv": LogCase({"BM-03": machine(2, down=2)}),
    "clock-past-midnight.xlsx": LogCase({"SC-04": machine(4, down=5.5)}),
    "open-notification.csv": LogCase({"FD-32": machine(2, down=4)}, rejected={3: "no end"}),
    # How a workbook is laid out.
    "two-row-header.xlsx": LogCase({"KL-01": machine(3, down=8)}),
    "merged-cells.xlsx": LogCase({"CR-05": machine(2, down=3), "CR-06": machine(2, down=4)}),
    "sheet-per-month.xlsx": LogCase({"ML-02": machine(4, down=10)}),
    # The monthly routine.
    "one-stop-in-the-month.csv": LogCase(
        {
            "WC-01": machine(2, down=4, operating=740),
            "WC-02": machine(1, down=1, operating=743, availability=0.9987),
        }
    ),
    "month-2.csv": LogCase({"EX-21": machine(5, down=12)}, earlier="month-1.csv"),
    "names-2.csv": LogCase(
        {"EX-01": machine(3, down=4), "EX-1": machine(1, down=1)},
        earlier="names-1.csv",
        warning_names=("EX-1", "EX-01"),
    ),
    # The review, and the other commands that read a table.
    "brief-alarm-after-repair.csv": ParetoCase("Final drive", downtime_h=(10.0, 10.1)),
    "quick-repeat-failures.csv": ShortLivesCase(failures=5, shape=0.614, scale_h=21.7, short_lives=2),
    "lives-f-or-s.csv": LivesCase(4, 4, shape=2.196, scale_h=3015.0, replace_at_h=1501, saving=0.325),
    "fmea-one-unrated-row.csv": RankingCase({"1": 126, "2": 135, "4": 128}, row_left_out=4),
    # This file is right to ask, so its result is the one after the answers.
    "many-unknown-labels.csv": LogCase(
        {"LD-02": machine(3, down=3, preventive=1)},
        skipped_labels=("Accident", "Damage"),
        unstated=("operating", "delay", "availability"),
    ),
}


@pytest.fixture
def pitwatch(run, tmp_path):
    return CommandLine(run, tmp_path)


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_right_result(pitwatch, name):
    CASES[name].check(pitwatch, name, AsWritten())


def test_each_unknown_label_is_asked_about_once_and_nothing_is_stored(pitwatch):
    with pytest.raises(AskedError) as asked:
        pitwatch.import_file(FOLDER / "many-unknown-labels.csv")
    questions = asked.value.questions
    assert sorted((question["topic"], question["samples"], question["rows"]) for question in questions) == [
        ("label", ["Accident"], 1),
        ("label", ["Damage"], 1),
    ]
    for question in questions:
        offered = [answer["arguments"] for answer in question["answers"]]
        assert ["--state", f"{question['samples'][0]}=down"] in offered
    assert pitwatch.count_imports() == 0


@pytest.mark.parametrize(("state", "failures"), [("skip", 3), ("down", 5)])
def test_one_flag_answers_for_every_unknown_label(pitwatch, state, failures):
    pitwatch.import_file(FOLDER / "many-unknown-labels.csv", "--state", f"={state}")
    loader = pitwatch.report()["LD-02"]
    assert (loader["failures"], loader["hours"]["down"]) == (failures, failures)
    assert loader["hours"]["preventive"] == 1


def test_every_file_in_the_folder_has_a_case():
    earlier = {case.earlier for case in CASES.values() if isinstance(case, LogCase) and case.earlier}
    assert {path.name for path in FOLDER.iterdir()} - {"README.md"} == CASES.keys() | earlier

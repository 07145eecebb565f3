"""A figure that is not known is not shown as 0, and rows hold their own machine's figures."""

import pytest
from openpyxl import load_workbook

from tests.rig.events import failures, state

DAY = ("--from", "2026-03-02", "--to", "2026-03-03")


@pytest.fixture
def review(run, tmp_path):
    """Gives the terminal's text, the page, and the rows of each sheet by its name."""

    def read(folder, *span):
        files = ("--html", tmp_path / "r.html", "--xlsx", tmp_path / "r.xlsx")
        ran = run("report", "--data", folder, *span, *files)
        assert ran.status == 0, ran.err
        sheets = {
            sheet.title.partition(" ")[2]: [row[:-2] for row in sheet.values][1:]
            for sheet in load_workbook(tmp_path / "r.xlsx")
        }
        return " ".join(ran.out.split()), (tmp_path / "r.html").read_text(encoding="utf-8"), sheets

    return read


@pytest.mark.parametrize(
    ("month", "hint"),
    [("2026-02", "The records start at 2026-03-02 01:00"), ("2026-04", "ends at 2026-03-02 03:00")],
)
def test_a_period_with_no_data_says_where_the_data_is(pit, review, month, hint):
    pit.send(state(1, "down"), state(2, "operating", valid_s=3600))
    out, page, _ = review(pit.folder, "--month", month)
    assert "EX-01 – – – 0.0% – – –" in out
    assert hint in out
    assert hint in page
    assert "There were no failures" not in page
    assert "Failures<b>" not in page


def test_a_period_before_the_records_has_no_count_to_compare_with(pit, review):
    pit.send(*failures(2, 8, 1))
    _, page, sheets = review(pit.folder, *DAY)
    assert "Failures<b>2</b><small>– in the period before" in page
    assert sheets["Bad actors"][0][:5] == ("EX-01", "drive/bearing", 2, None, 2)


def test_a_stop_that_began_earlier_is_not_called_no_failures(pit, review):
    pit.send(state(-2, "down"), state(9, "operating"))
    assert "stops that began earlier" in review(pit.folder, *DAY)[1]


def test_a_machine_seen_only_while_stopped_has_no_mtbf_and_a_caution(pit, review):
    pit.send(state(1, "down", valid_s=3600))
    out, page, _ = review(pit.folder, *DAY)
    assert pit.report()["mtbf_h"] is None
    assert "0% may not be the true availability" in out
    assert "0% may not be the true availability" in page


def test_a_machine_named_like_a_line_keeps_its_own_row(new_pit, review):
    pit = new_pit('machines = { A = {}, "line L" = {} }\nlines.L.machines = ["A"]')
    pit.send(state(0, "operating", "A"), state(0, "standby", "line L"))
    rows = review(pit.folder, *DAY)[2]["Hours in each state"]
    assert [row[0] for row in rows] == ["A", "line L", "line L"]
    assert rows[0][1:] == rows[2][1:] != rows[1][1:]


def test_the_pareto_gives_each_mode_its_hours_and_adds_up(pit, review):
    pit.send(state(0, "down", failure_mode="drive"), state(10, "down", failure_mode="alarm"))
    pit.send(*(state(10.5 + number / 4, "down", failure_mode=f"m{number}") for number in range(44)))
    pit.send(state(21.5, "operating"))
    _, page, sheets = review(pit.folder, *DAY)
    rows = sheets["Pareto of failure modes"]
    assert [row[:3] for row in rows[:2]] == [("drive", 1, 10), ("alarm", 0, 0.5)]
    assert sum(row[2] for row in rows) == 21.5
    assert "Jack-knife" in page


def test_an_empty_journal_gives_a_page_and_a_workbook_that_say_so(pit, review, run):
    out, page, sheets = review(pit.folder)
    assert "No machines yet" in out
    assert "No machines yet" in page
    assert list(sheets) == ["No machines yet"]
    assert "holds no machines yet" in run("report", "--data", pit.folder, "--month", "last").err


def test_a_mode_that_failed_as_the_records_began_is_not_said_to_have_no_failure(pit):
    pit.send(state(0, "down", failure_mode="drive"), state(2, "operating"))
    assert "no failure yet" not in pit.report()["risk"]["explanation"]


def test_a_pareto_that_differs_from_the_periods_downtime_says_why(new_pit, review):
    pit = new_pit(now=48)
    pit.send(state(-2, "down"), state(1, "operating"), state(4, "preventive"), state(12, "operating"))
    pit.send(state(22, "down", failure_mode="hose"), state(36, "operating"))
    page = review(pit.folder, *DAY)[1]
    assert "add up to 14.0 h, while the downtime of the period is 11.0 h" in page
    assert "12.0 h after the end of the period" in page
    assert "8.0 h of preventive work and 1.0 h of" in page


def test_a_pareto_that_equals_the_periods_downtime_has_no_such_note(pit, review):
    pit.send(*failures(2, 8, 1))
    assert "add up to" not in review(pit.folder, *DAY)[1]


@pytest.mark.parametrize("earlier_mode", ["engine", "door"])
def test_a_mode_that_gets_its_failure_after_the_period_is_not_said_to_have_none(new_pit, run, earlier_mode):
    pit = new_pit(now=48)
    pit.send(state(0, "operating"), state(4, "preventive", failure_mode=earlier_mode), state(5, "operating"))
    pit.send(state(22, "down", failure_mode="hose"), state(26, "down", failure_mode="engine"))
    pit.send(state(36, "operating"))
    modes = run("report", "--data", pit.folder, *DAY, "--json").json["machines"][0]["failure_modes"]
    (engine,) = [mode for mode in modes if mode["failures"]]
    assert engine["failure_mode"] == "engine"
    assert "no failure yet" not in engine["risk"]["explanation"]

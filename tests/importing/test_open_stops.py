"""A machine whose last stop is still open is not assumed to be operating."""

from pathlib import Path

import pytest

from tests.rig.exports import Folder, daily, stop

CASES = Path(__file__).with_name("cases")
OTHERS = daily(3, [2, 30])
EARLIER = stop("03-03 06:00", machine="EX-02")
OPEN = stop("03-05 06:00", None, "EX-02", mode="Engine")
CLOSED = stop("03-05 06:00", 10, "EX-02", mode="Engine")
APRIL = [*daily(4, [2, 28]), *daily(4, [10], machine="EX-02")]


@pytest.fixture
def folder(run, tmp_path):
    return Folder(run, tmp_path)


def operating_h(folder, since="2026-03-05T06:00", until="2026-04-02"):
    return folder.hours("operating", since, until)["EX-02"]


@pytest.mark.parametrize("earlier", [[EARLIER], []])
@pytest.mark.parametrize("flags", [(), ("--to", "2026-04-01")])
def test_the_time_after_a_last_open_stop_is_no_data_and_the_machine_is_named(folder, earlier, flags):
    result = folder.take([*OTHERS, *earlier, OPEN], *flags)
    (warning,) = result["warnings"]
    assert "EX-02 (2026-03-05 06:00)" in warning
    assert "no data" in warning
    assert operating_h(folder) == 0
    assert operating_h(folder, "2026-03-01") == 72 - len(earlier)
    assert result["summary"]["by_machine"][1]["hours"]["operating"] == 72 - len(earlier)


def test_an_open_stop_with_later_rows_leaves_the_time_operating(folder):
    assert folder.take(CASES / "open-notification.csv")["warnings"] == []
    assert folder.hours("operating") == {"FD-32": 163}


def test_a_machine_with_an_open_stop_is_not_said_to_have_left(folder):
    rows = [*daily(3, range(1, 31)), *daily(3, range(1, 13), machine="EX-02")]
    assert len(folder.take([*rows, stop("03-13 06:00", None, "EX-02")])["warnings"]) == 1


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("start", "hours"), [("03-05 06:00", 0), ("03-31 06:00", 24)])
def test_no_bridge_passes_an_open_stop(folder, order, start, hours):
    for rows in [[*OTHERS, EARLIER, stop(start, None, "EX-02")], APRIL][::order]:
        result = folder.take(rows)
    assert "EX-02" in result["warnings"][0]
    assert operating_h(folder, "2026-03-30T06:00") == hours
    assert folder.hours("no_data", "2026-03-03", "2026-04-20")["EX-01"] == 0


def test_months_that_lack_the_machine_do_not_cover_it_after_an_open_stop(folder):
    folder.take([*OTHERS, EARLIER, stop("03-31 06:00", None, "EX-02")])
    april = folder.take(daily(4, [2, 28]))
    assert not any("--with-machine" in note for note in april["guesses"])
    assert operating_h(folder, "2026-03-31T06:00", "2026-05-02") == 0
    folder.take([*daily(5, [2, 28]), *daily(5, [10], machine="EX-02")])
    assert operating_h(folder, "2026-03-31T06:00", "2026-05-02") == 0


@pytest.mark.parametrize("order", [1, -1])
def test_an_export_that_closes_the_stop_covers_the_time_after_it(folder, order):
    for rows in [[*OTHERS, EARLIER, OPEN], [CLOSED, OTHERS[-1], *APRIL]][::order]:
        result = folder.take(rows)
    assert not any("still open" in warning for warning in result["warnings"])
    assert folder.hours("no_data", "2026-03-03", "2026-04-20") == {"EX-01": 0, "EX-02": 0}
    folder.undo(2 if order == 1 else 1)
    assert operating_h(folder) == 0


def test_a_list_of_changes_that_closes_the_stop_gives_back_the_rest_of_the_month(folder):
    folder.take([*OTHERS, EARLIER, OPEN])
    folder.take([CLOSED], "--replace", 1, "--partial")
    assert folder.hours("no_data", "2026-03-03", "2026-03-30") == {"EX-01": 0, "EX-02": 0}


def test_an_export_from_before_the_stop_was_entered_does_not_cover_it(folder):
    folder.take([stop("03-01 06:00", 3), *OTHERS, EARLIER])
    folder.take([*OTHERS, EARLIER, OPEN])
    assert operating_h(folder) == 0

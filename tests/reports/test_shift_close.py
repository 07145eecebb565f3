import json

import pytest

from pitwatch._reports.shift_close import close_shifts
from tests.rig.events import state


@pytest.mark.parametrize(("day", "hours"), [("2026-04-04", 13), ("2026-10-03", 11)])
def test_a_shift_across_a_clock_change_has_its_true_length_and_one_report(new_pit, day, hours):
    """Field case 12."""
    pit = new_pit('timezone = "Australia/Sydney"', now=f"{day}T09:00Z")
    pit.send(state(f"{day}T00:00Z", "operating"))
    written = []
    for time in ("09:00", "16:30", "21:00", "21:01"):
        pit.move(f"{day}T{time}Z")
        written += close_shifts(pit.db, pit.sites, pit.folder, pit.clock())
    assert [path.name for path in written] == [f"{day}-night.json"]
    assert json.loads(written[0].read_text())["machines"][0]["hours"]["operating"] == hours


def test_shifts_that_ended_while_the_service_was_down_are_closed_later(pit):
    pit.send(state(0, "operating"))
    close_shifts(pit.db, pit.sites, pit.folder, pit.clock())
    pit.move(24 + 31)
    assert len(close_shifts(pit.db, pit.sites, pit.folder, pit.clock())) == 3

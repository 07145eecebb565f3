from openpyxl import load_workbook

from pitwatch._reports.schedule import write_due_reports
from pitwatch._store.reports import written_reports
from tests.rig.events import at, failures, state


def write(pit, when):
    return [path.name for path in write_due_reports(pit.db, pit.sites, pit.folder, at(when))]


def test_shifts_over_a_change_of_the_clocks_get_one_report_each(new_pit):
    for day, morning, hours in (
        ("2026-04-04", "2026-04-04T21:00Z", 13),
        ("2026-10-03", "2026-10-03T21:00Z", 11),
    ):
        pit = new_pit('timezone = "Australia/Sydney"')
        pit.send(state(0, "operating"))
        write(pit, f"{day}T09:00Z")
        assert (write(pit, morning), write(pit, morning)) == ([f"shift-{day}-night.html"], [])
        workbook = load_workbook(written_reports(pit.db)[0].path(pit.folder, "xlsx"))
        assert next(sheet for sheet in workbook if "Hours in each" in sheet.title)["B2"].value == hours


def test_late_data_marks_only_the_reports_that_it_changes(new_pit):
    pit = new_pit(now=200)
    pit.send(*failures(4, 40, 1))
    write(pit, 0)
    assert "week-2026-W10.html" in write(pit, 170)
    pit.send(state(1, "operating"), state(169, "standby"))
    assert write(pit, 170) == []
    pit.send(state(8, "down", reason="<script>x</script>"), state(9, "operating"))
    assert sorted(write(pit, 171)) == ["shift-2026-03-02-day.html", "week-2026-W10.html"]
    revised = next(
        report for report in written_reports(pit.db) if report.revised_ms and report.kind == "shift"
    )
    html = revised.path(pit.folder, "html").read_text()
    assert ("Revised." in html, "&lt;script&gt;x" in html, "<script" in html) == (True, True, False)


def test_a_report_that_a_wrong_clock_wrote_early_is_written_afresh_when_its_period_ends(new_pit):
    pit = new_pit(now=7)
    pit.send(state(6, "operating"))
    write(pit, 7)
    assert "shift-2026-03-02-day.html" in write(pit, 48)
    pit.live(state(8, "down"), state(9, "operating"))
    assert write(pit, 10) == []
    assert write(pit, 18.1) == ["shift-2026-03-02-day.html"]
    assert write(pit, 30.1) == ["shift-2026-03-02-night.html"]
    day = next(report for report in written_reports(pit.db) if report.label == "2026-03-02/day")
    assert (day.written_ms, day.revised_ms) == (at(18.1), None)
    assert write(pit, 30.2) == []


def test_a_first_start_with_the_clock_ahead_does_not_put_reports_off(pit):
    pit.send(state(6, "operating"))
    write(pit, 24 * 365)
    write(pit, 7)
    assert write(pit, 18.1) == ["shift-2026-03-02-day.html"]


def test_a_clock_that_is_behind_leaves_past_reports_as_they_are(pit):
    pit.send(state(6, "operating"))
    write(pit, 7)
    write(pit, 70)
    before = written_reports(pit.db)
    write(pit, "2001-01-01T00:00Z")
    write(pit, 24 * 5)
    assert set(before) <= set(written_reports(pit.db))

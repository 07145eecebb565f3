import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.rig.events import BEARING, failures, state


def first_rows(path):
    """The first row of each sheet, by its headings. The number in front of a sheet's name is left out."""
    rows = {}
    for sheet in load_workbook(path):
        _number, _, name = sheet.title.partition(" ")
        headings, first_row, *_ = sheet.values
        rows[name] = {}
        for heading, value in zip(headings, first_row, strict=True):
            # Several columns may be headed "before". The first one is kept.
            rows[name].setdefault(heading, value)
    return rows


def test_a_weeks_review_holds_every_section_and_needs_nothing_else(new_pit, run, page, tmp_path):
    costs = 'cost_per_hour = 900\ntasks."=grease" = { cost = 5, cures = { "drive/bearing" = [0.4, 0.6] } }'
    pit = new_pit(BEARING + costs, now=400)
    pit.send(
        *failures(3, 50, 2),
        *failures(6, 17, 3, start_h=170),
        state(300, "down", failure_mode="hoses"),
        state(301, "operating"),
    )
    files = ["--html", tmp_path / "r.html", "--xlsx", tmp_path / "r.xlsx"]
    assert run("report", "--data", pit.folder, "--week", "2026-W11", *files).status == 0
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator("h2")).to_have_text(
        [
            "Watch list",
            "Availability",
            "Where the time went",
            "Risk",
            "Weibull fits",
            "Recommended plan",
            "How the forecasts turned out",
        ]
    )
    expect(page.get_by_role("img", name="Jack-knife")).to_be_visible()
    assert len(requests) == 1
    sheets = first_rows(tmp_path / "r.xlsx")
    availability = sheets["Against the period before"]
    assert (availability["Operational"], availability["before"]) == pytest.approx((149 / 168, 162 / 168))
    bad_actor = sheets["Bad actors"]
    assert (bad_actor["Machine"], bad_actor["Failure mode"]) == ("EX-01", "drive/bearing")
    assert (bad_actor["Failures"], bad_actor["before"]) == (6, 3)
    assert (bad_actor["Downtime h"], bad_actor["Cost"]) == (18, 16_200)
    assert sheets["Tasks"]["Task"] == "EX-01: =grease"
    assert "occurrence went from" in sheets["Biggest movers"]["Why"]

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.rig.events import BEARING, failures, state


def test_a_weeks_review_holds_every_section_and_needs_nothing_else(new_pit, run, page, tmp_path):
    pit = new_pit(
        BEARING
        + 'cost_per_hour = 900\ntasks."=grease" = { cost = 5, cures = { "drive/bearing" = [0.4, 0.6] } }',
        400,
    )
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
        ["Availability", "Where the time went", "Risk", "Weibull fits", "Recommended plan"]
    )
    expect(page.get_by_role("img", name="Jack-knife")).to_be_visible()
    assert len(requests) == 1
    sheets = {it.title.partition(" ")[2]: list(it.values)[1] for it in load_workbook(tmp_path / "r.xlsx")}
    assert sheets["Against the period before"][1:3] == pytest.approx((149 / 168, 162 / 168))
    assert sheets["Bad actors"][:6] == ("EX-01", "drive/bearing", 6, 3, 18, 16_200)
    assert sheets["Tasks"][0] == "EX-01: =grease"
    assert "occurrence went from" in sheets["Biggest movers"][3]

import pytest
from playwright.sync_api import expect

from pitwatch._time import MINUTE
from tests.rig.commands import send
from tests.rig.events import state
from tests.rig.waiting import eventually


@pytest.mark.parametrize(("width", "height"), [(1400, 900), (768, 1024)], ids=["desktop", "tablet"])
def test_a_supervisor_acknowledges_an_alert_and_reclassifies_a_stoppage(busy, page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    errors = []
    page.on("pageerror", errors.append)
    page.on("dialog", errors.append)
    page.goto(f"{busy.url}/alerts/1")
    page.get_by_label("Name").fill("supervisor")
    page.get_by_label("Password").fill(busy.password)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(f"{busy.url}/alerts/1*")
    assert page.get_by_role("button", name="Acknowledge").bounding_box()["height"] >= 44
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".alert")).to_contain_text("acknowledged by supervisor at 00:00")
    page.get_by_role("button", name="Shelve").click()
    page.get_by_label("Why").fill("<b>fitter is on the way</b>")
    page.locator("#shelve").get_by_role("button", name="Shelve").click()
    expect(page.locator("table")).to_contain_text("for 30 min: <b>fitter is on the way</b>")

    page.get_by_role("link", name="Stoppages").click()
    page.wait_for_url("**/stoppages")
    expect(page.get_by_text("<img src=x onerror=alert(1)>")).to_be_visible()
    page.get_by_role("button", name="Classify").click()
    page.get_by_label("Failure mode").fill("<i>belt</i>'/tear")
    page.get_by_label("Repair began").fill("2026-03-02T20:15")
    page.locator("#correct").get_by_role("button", name="Save").click()
    expect(page.locator("h1")).to_contain_text("0 with no failure mode")
    assert busy.snapshots.fleet().machines[0].pictures["24h"].mttr_h == 0.75

    for path in ("/", "/machine?site=pit&machine=EX-01", "/alerts", "/reports", "/health", "/stoppages"):
        page.goto(busy.url + path)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        assert page.locator("main img").count() == 0
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("h1")).to_contain_text("1 with no failure mode")
    assert errors == []


def test_an_alerts_page_shows_its_hold_and_its_scores(busy, page):
    busy.clock.now_ms += MINUTE
    eventually(lambda: len(busy.engine.alerter.open) == 2, "the signal's own alert is raised too")
    page.goto(f"{busy.url}/alerts/2")
    page.get_by_label("Name").fill("viewer")
    page.get_by_label("Password").fill(busy.password)
    page.get_by_role("button", name="Sign in").click()
    expect(page.locator(".alert h3")).to_contain_text(
        "EX-01 temp is at 120 °C, above its danger limit of 100"
    )
    expect(page.locator(".hold")).to_contain_text("people were told of alert 1")
    page.get_by_role("link", name="Open alert 1").click()
    expect(page.get_by_text("occurrence 9.5")).to_be_visible()
    expect(page.locator(".alert")).not_to_contain_text("occurrence")


def test_a_stoppage_shows_each_modes_hours_and_can_be_given_whole_to_its_leader(
    busy, page, mosquitto, tmp_path
):
    stop = [
        state(2, "down", failure_mode="drive"),
        state(12, "down", failure_mode="door"),
        state(13, "delay"),
    ]
    send(tmp_path / "gw", mosquitto.url, stop)
    eventually(lambda: busy.snapshots.fleet().machines[0].pictures["24h"].failures == 2, "the stop is known")
    page.goto(f"{busy.url}/stoppages")
    page.get_by_label("Name").fill("supervisor")
    page.get_by_label("Password").fill(busy.password)
    page.get_by_role("button", name="Sign in").click()
    shares = page.get_by_text("drive 10.0 h · door 60 min")
    expect(shares).to_be_visible()
    _, listed = page.request.get(f"{busy.url}/api/v1/stoppages").json()["stoppages"]
    assert [tuple(mode.values()) for mode in listed["failure_modes"]] == [("drive", 10), ("door", 1)]
    page.get_by_role("button", name="Correct").click()
    page.get_by_label("Failure mode").fill("drive")
    page.locator("#correct").get_by_role("button", name="Save").click()
    expect(page.get_by_text("corrected", exact=True)).to_be_visible()
    expect(shares).to_have_count(0)

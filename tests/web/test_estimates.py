import httpx
from playwright.sync_api import expect

from tests.rig.commands import send
from tests.rig.events import state
from tests.rig.waiting import eventually


def test_a_supervisor_gives_changes_and_withdraws_an_estimate(serve, mosquitto, tmp_path, page):
    service = serve('timezone = "Australia/Perth"', now=2)
    events = [state(0, "down"), state(0.5, "operating"), state(1, "down"), state(1, "operating", "EX-02")]
    send(tmp_path / "gw", mosquitto.url, events)
    eventually(lambda: len(service.snapshots.fleet().machines) == 2, "both machines are known")

    def get(path, **query):
        return httpx.get(f"{service.url}/api/v1/{path}", params=query).json()

    stopped, running = (machine["expected_back"] for machine in get("fleet")["machines"])
    assert (stopped["source"], running) == ("assumed", None)
    assert [stoppage["expected_back"] for stoppage in get("stoppages")["stoppages"]] == [stopped, None]
    page.goto(service.url)
    expect(page.locator("[data-name=EX-01]")).to_contain_text(stopped["text"])

    page.goto(f"{service.url}/machine?site=pit&machine=EX-01")
    dialog = page.locator("#estimate")
    page.get_by_role("button", name="Give an estimate").click()
    dialog.get_by_label("Back at work").fill("2026-03-02T09:00")
    dialog.get_by_role("button", name="Save").click()
    expect(dialog).to_contain_text("2026-03-02 09:00 is not in the future")
    dialog.get_by_label("Back at work").fill("2026-03-02T16:00")
    dialog.get_by_label("Remark").fill("<b>pump</b>")
    dialog.get_by_role("button", name="Save").click()
    expect(page.locator(".expected")).to_contain_text("Expected back Mon 16:00, said ")

    page.get_by_role("button", name="Change the estimate").click()
    dialog.get_by_label("Back at work").fill("2026-03-02T17:00")
    dialog.get_by_role("button", name="Save").click()
    expect(page.locator(".expected")).to_contain_text("Mon 17:00")
    expect(page.locator(".expected")).to_contain_text("<b>pump</b>")
    estimate = get("machine", site="pit", machine="EX-01")["expected_back"]["estimate"]
    assert estimate["back"] == "2026-03-02T09:00:00Z"

    page.get_by_role("button", name="Withdraw").click()
    expect(page.locator(".expected")).to_contain_text(stopped["text"])

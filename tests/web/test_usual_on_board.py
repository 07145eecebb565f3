from playwright.sync_api import expect

from tests.alerts.test_usual import DRILLS, NOW_H, failing, site
from tests.rig.commands import send


def test_usual_alerts_are_one_folded_line_and_only_the_bad_actor_needs_acknowledging(
    serve, mosquitto, tmp_path, page
):
    service = serve(site(), now=NOW_H)
    machines = [failing("D0", life_h=8, repair_h=40), *map(failing, DRILLS[1:])]
    send(tmp_path / "gw", mosquitto.url, [event for events in machines for event in events])
    page.goto(f"{service.url}/alerts")
    summary = page.locator("details summary")
    expect(summary).to_have_text(
        "Risk level on 9 machines at pit: such a risk is usual for machines of type drill", timeout=30_000
    )
    expect(page.get_by_role("button", name="Acknowledge")).to_have_count(1)
    summary.click()
    expect(page.get_by_role("link", name="D3 is at high risk")).to_be_visible()
    page.goto(service.url)
    expect(page.get_by_role("link", name="9 alerts are held as usual")).to_be_visible()

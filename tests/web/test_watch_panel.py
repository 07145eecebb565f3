import httpx
import pytest
from playwright.sync_api import expect

from pitwatch._time import iso
from tests.rig.commands import send
from tests.rig.events import BEARING, SITE, at, failures, reading, state
from tests.rig.waiting import eventually


@pytest.fixture
def sisters(serve, mosquitto, tmp_path):
    service = serve(BEARING, now=250)
    events = [
        *failures(20, 10, 2, "engine/turbo", machine="<b>B</b>"),
        *failures(2, 100, 2),
        reading(250, 85),
        state(249, "down", "D"),
    ]
    send(tmp_path / "gw", mosquitto.url, events)
    eventually(
        lambda: sum(bool(machine.risk.basis.sisters) for machine in service.snapshots.fleet().machines) == 3,
        "every machine is scored with its sisters",
    )
    return service


def test_the_api_gives_what_the_command_gives(sisters, run):
    def get(**query):
        return httpx.get(f"{sisters.url}/api/v1/watch-list", params=query)

    command = run("watch-list", "--data", sisters.settings.data, "--at", iso(at(250)), "--json")
    assert get().json() == command.json
    assert [entry["machine"] for entry in get(site=SITE, limit=1).json()["machines"]] == ["<b>B</b>"]
    assert [entry["rank"] for entry in get(machine="EX-01").json()["machines"]] == [2]
    refused = [get(site="moon"), get(machine="Z"), get(limit=0)]
    assert [answer.status_code for answer in refused] == [404, 404, 422]


def test_the_board_shows_the_list_and_what_a_machine_takes_from_its_sisters(sisters, page):
    page.goto(sisters.url)
    panel = page.locator(".watch")
    expect(panel.locator("li a")).to_have_text(["<b>B</b>", "EX-01"])
    expect(panel.locator("li").last).to_contain_text("temp is past its warning limit")
    expect(panel).to_contain_text("Not ranked: 1 stopped")
    panel.get_by_role("link", name="EX-01").click()
    expect(page.locator("#basis")).to_contain_text("on the 20 failures in 200 operating hours of 1 sister")
    expect(page.locator(".tree tr", has_text="sisters only").get_by_role("link")).to_have_text(["turbo"])
    page.get_by_role("link", name="turbo").click()
    expect(page.locator(".pinned h3")).to_have_text("engine/turbo")

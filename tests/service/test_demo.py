import signal

import httpx

from tests.rig.commands import BIN
from tests.rig.processes import Program
from tests.rig.servers import free_port
from tests.rig.waiting import eventually


def test_the_demo_shows_history_live_changes_and_an_alert(tmp_path, run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = f"http://127.0.0.1:{free_port()}"
    command = [BIN / "pitwatch", "demo", "--data", tmp_path / "demo", "--http", url, "--mqtt-port", "0"]

    def machines():
        fleet = httpx.get(f"{url}/api/v1/fleet", timeout=None).json()
        return {machine["machine"]: machine for machine in fleet["machines"]}

    with Program("the demo", command, tmp_path / "demo.log") as demo:
        demo.wait_until(lambda: f"Pitwatch demo: {url}" in demo.output, "the demo gives its address")
        eventually(lambda: machines()["SIM-CV-3"]["state"] == "down", "SIM-CV-3 is down")
        before = machines()["Lokotrack"]["published_risk"]
        eventually(lambda: machines()["Lokotrack"]["state"] == "repair", "the crusher is under repair")
        assert machines()["Lokotrack"]["published_risk"] != before
        eventually(
            lambda: "above its danger limit" in httpx.get(url, timeout=None).text, "the board shows an alert"
        )
        assert [name for name, machine in machines().items() if not machine["simulated"]] == ["Lokotrack"]
        assert demo.stop(signal.SIGINT) == 0
    assert "shuffled with seed 12" in demo.output
    assert "Traceback" not in demo.output
    report = run("report", "--data", tmp_path / "demo", "--last", "200w", "--machine", "Lokotrack", "--json")
    assert report.json["machines"][0]["failures"] == 311
    assert len(run("rank", "--data", tmp_path / "demo", "--json").json["items"]) == 52
    assert run("plan", "--data", tmp_path / "demo", "--json").json["objective"] > 0

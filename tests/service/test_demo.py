import signal
import subprocess

import httpx

from tests.rig.commands import BIN
from tests.rig.servers import eventually, free_port


def test_the_demo_shows_history_live_changes_and_an_alert(tmp_path, run):
    url = f"http://127.0.0.1:{free_port()}"
    command = [BIN / "pitwatch", "demo", "--data", tmp_path / "demo", "--http", url, "--mqtt-port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=tmp_path
    ) as demo:
        try:
            assert any(f"Pitwatch demo: {url}" in line for line in demo.stdout)

            def machines():
                return {it["machine"]: it for it in httpx.get(f"{url}/api/v1/fleet").json()["machines"]}

            eventually(lambda: machines()["SIM-CV-3"]["state"] == "down")
            before = machines()["Lokotrack"]["published_risk"]
            eventually(lambda: machines()["Lokotrack"]["state"] == "repair")
            assert machines()["Lokotrack"]["published_risk"] != before
            eventually(lambda: "past its danger limit" in httpx.get(url).text)
            assert [name for name, it in machines().items() if not it["simulated"]] == ["Lokotrack"]
        finally:
            demo.send_signal(signal.SIGINT)
        output = demo.stdout.read()
    assert (demo.returncode, "shuffled with seed 12" in output, "Traceback" in output) == (0, True, False)
    report = run("report", "--data", tmp_path / "demo", "--last", "200w", "--machine", "Lokotrack", "--json")
    assert report.json["machines"][0]["failures"] == 311
    assert len(run("rank", "--data", tmp_path / "demo", "--json").json["items"]) == 52
    assert run("plan", "--data", tmp_path / "demo", "--json").json["objective"] > 0

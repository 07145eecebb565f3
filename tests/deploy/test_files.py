import json
import os
import re
import shutil
import ssl
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest
import yaml

from tests.rig.commands import BIN, ROOT, Served, send
from tests.rig.events import state
from tests.rig.servers import docker_runs, program
from tests.rig.waiting import eventually


@pytest.fixture
def checkout(tmp_path):
    """What .dockerignore lets into a build, and deploy/."""
    for name in ("README.md", "pyproject.toml", "Dockerfile", ".dockerignore"):
        shutil.copy(ROOT / name, tmp_path)
    for name in ("requirements", "service", "edge", "grafana/dashboards", "deploy"):
        shutil.copytree(
            ROOT / name,
            tmp_path / name,
            symlinks=True,
            ignore=shutil.ignore_patterns("__pycache__", "secrets", "site"),
        )
    return tmp_path


@pytest.fixture
def deploy(checkout, run):
    """As docs/deployment.md prepares it."""
    folder = checkout / "deploy"
    run("secrets", folder / "secrets", "--host", "localhost")
    run("init", folder / "site" / "site.toml")
    board = ["--http", "0.0.0.0:8080", "--tls-cert", folder / "secrets" / "tls" / "server.pem"]
    run("grafana", folder / "grafana", "--site-file", folder / "site" / "site.toml", *board)
    return folder


def test_the_compose_file_is_valid_pinned_and_mounts_what_exists(deploy):
    command = [
        program("docker-compose", "docker-compose"),
        "-f",
        "compose.yaml",
        "--profile",
        "demo",
        "config",
    ]
    services = yaml.safe_load(subprocess.check_output(command, cwd=deploy))["services"]
    assert set(services) == {"mosquitto", "influxdb", "grafana", "pitwatch", "demo"}
    images = [service["image"] for service in services.values() if "image" in service]
    assert all(re.search(r":\d+\.\d+\.\d+$", image) for image in images)
    mounts = re.findall(r"\./[\w/.]+(?=:)", (deploy / "compose.yaml").read_text())
    assert [mount for mount in mounts if not (deploy / mount).exists()] == []


def test_the_systemd_units_verify(tmp_path):
    for unit in (ROOT / "deploy" / "systemd").iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/pitwatch/bin", str(BIN)))
    verified = subprocess.run(
        [program("systemd-analyze", "systemd"), "verify", *tmp_path.iterdir()],
        capture_output=True,
        text=True,
        check=False,
    )
    assert (verified.returncode, "pitwatch" in verified.stderr) == (0, False), verified.stderr


@pytest.mark.timeout(400)
def test_the_dockerfiles_install_steps_work(checkout):
    stages = dict(re.findall(r"AS ([\w-]+)\n(.*?)(?=\nFROM|\Z)", (ROOT / "Dockerfile").read_text(), re.S))
    environment = os.environ | {"PIP_NO_COMPILE": "0", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    for stage, place in (("wheels", "none"), ("agent-build", "agent"), ("service-build", "service")):
        for step in re.findall(r"^RUN (.*)", stages[stage], re.M):
            step = step.replace("/opt/pitwatch", f"/opt/{place}").replace("/opt/", f"{checkout}/opt/")
            subprocess.run(
                re.sub("^python", sys.executable, step), shell=True, cwd=checkout, env=environment, check=True
            )
    agent, service = checkout / "opt" / "agent", checkout / "opt" / "service"
    assert not list(agent.glob("lib/*/site-packages/numpy"))
    assert b"modbus" in subprocess.check_output([agent / "bin/pitwatch-edge", "example", "conveyor-modbus"])
    for arguments in (
        ["init"],
        ["grafana", "out", "--site-file", "site.toml"],
        ["examples"],
        ["rank", "examples/conveyor-fmea.csv"],
    ):
        subprocess.run([service / "bin/pitwatch", *arguments], cwd=checkout / "opt", check=True)
    subprocess.run(
        [service / "bin/python", "-c", "import pitwatch._demo.run"], cwd=checkout / "opt", check=True
    )


def test_the_board_serves_https_logs_json_and_passes_the_containers_health_check(
    deploy, mosquitto, monkeypatch
):
    tls = deploy / "secrets" / "tls"
    service = Served(deploy / "data", "--broker", mosquitto.url)
    settings = {
        "TLS_CERT": tls / "server.pem",
        "TLS_KEY": tls / "server.key",
        "LOG_FORMAT": "json",
        "HTTP": service.url,
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"PITWATCH_{name}", str(value))
    service.ready = lambda: (
        subprocess.run([sys.executable, deploy / "ready.py"], capture_output=True, check=False).returncode
        == 0
    )
    with service:
        trusting = ssl.create_default_context(cafile=tls / "ca.pem")
        assert (
            'pitwatch_up{part="broker"} 1.0'
            in httpx.get(
                f"{service.url.replace('http', 'https')}/metrics", verify=trusting, timeout=None
            ).text
        )
    assert {json.loads(line)["level"] for line in service.log.read_text().splitlines()} == {"info"}


@pytest.mark.docker
@pytest.mark.timeout(1200)
def test_the_whole_stack_carries_an_event_to_grafana(deploy, run, monkeypatch):
    if not docker_runs():
        pytest.skip("needs Docker")
    from testcontainers.compose import DockerCompose

    monkeypatch.setenv("PITWATCH_BIND", "127.0.0.1")
    secrets = deploy / "secrets"
    run(
        "enrol",
        "gw",
        "--machine",
        "EX-01",
        "--out",
        deploy / "gw",
        "--secrets",
        secrets,
        "--site-file",
        deploy / "site" / "site.toml",
    )
    add_user = [
        "docker",
        "compose",
        "run",
        "--rm",
        "--build",
        "--no-deps",
        "-T",
        "pitwatch",
        "user",
        "add",
        "tester",
    ]
    subprocess.run(add_user, input=b"a long password\n", cwd=deploy, check=True)
    with DockerCompose(deploy, compose_file_name="compose.yaml", build=True):
        url = (
            f"mqtts://gw%40north-pit:{(deploy / 'gw' / 'broker.password').read_text().strip()}@localhost:8883"
        )
        assert (
            send(
                deploy / "outbox",
                url,
                [state(1, "down")],
                "--ca-file",
                secrets / "tls" / "ca.pem",
                site="north-pit",
            ).returncode
            == 0
        )
        login = ("admin", re.search("PASSWORD=(.*)", (secrets / "grafana.env").read_text())[1])
        with httpx.Client(
            base_url="https://localhost:3000/api",
            auth=login,
            verify=ssl.create_default_context(cafile=secrets / "tls" / "ca.pem"),
        ) as grafana:

            def found(path, **query):
                with suppress(httpx.TransportError):
                    return grafana.get(path, params=query).text
                return ""

            eventually(
                lambda: (
                    "down"
                    in found(
                        "/datasources/proxy/uid/pitwatch/query",
                        db="pitwatch",
                        q="SELECT * FROM state LIMIT 1",
                    )
                ),
                "Grafana finds the event",
                limit_s=180,
            )
            assert found("/search", tag="pitwatch").count('"Pitwatch: ') == 4
            assert "The service is silent" in found("/v1/provisioning/alert-rules")

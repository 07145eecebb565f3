"""Mosquitto and InfluxDB: containers where Docker runs, else Debian's programs. Always on loopback."""

import os
import shutil
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

import pytest


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(check, limit_s=40):
    """Wait on another process or thread. The limit only ends a test that has already failed."""
    deadline_s = time.monotonic() + limit_s
    while True:
        try:
            if result := check():
                return result
        except (OSError, AssertionError, LookupError):
            if time.monotonic() > deadline_s:
                raise
        assert time.monotonic() < deadline_s + 1, "it never happened"
        time.sleep(0.02)


def program(name, package):
    found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return found or pytest.skip(f"needs {name}: sudo apt-get install {package}")


def docker_runs():
    if not (os.environ.get("DOCKER_HOST") or Path("/var/run/docker.sock").exists()) or not shutil.which(
        "docker"
    ):
        return False
    return subprocess.run(["docker", "info"], capture_output=True, check=False).returncode == 0


class Server:
    """`kill` and `start` keep the port and the files, as a crash and a restart do."""

    def __init__(self, folder, contained=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.contained = docker_runs() if contained is None else contained
        self.process = self._container = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self._container:
            self._container.stop()
        else:
            self.kill()

    def start(self):
        if self._container:
            self._container.get_wrapped_container().start()
        elif self.contained:
            self._container = self.container().start()
        else:
            with (self.folder / "log").open("ab") as log:
                self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        eventually(self.answers)

    def kill(self):
        if self._container:
            self._container.get_wrapped_container().kill()
        else:
            self.process.kill()
            self.process.wait()

    def answers(self):
        socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
        return True

    def _image(self, image, inner_port):
        from testcontainers.core.container import DockerContainer

        return DockerContainer(image).with_bind_ports(inner_port, ("127.0.0.1", self.port))


class Mosquitto(Server):
    """With its defaults, which drop messages: the product must cope with them."""

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    def command(self):
        config = self.folder / "mosquitto.conf"
        config.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        return [program("mosquitto", "mosquitto"), "-c", config]

    def container(self):
        return self._image("eclipse-mosquitto:2.0.22", 1883).with_command(
            "mosquitto -c /mosquitto-no-auth.conf"
        )


class InfluxDB(Server):
    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def command(self):
        config = self.folder / "influxdb.conf"
        config.write_text(f"""
            reporting-enabled = false
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{self.folder}/meta"
            [data]
            dir = "{self.folder}/data"
            wal-dir = "{self.folder}/wal"
            query-log-enabled = false
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
        """)
        return [program("influxd", "influxdb"), "-config", config]

    def container(self):
        return self._image("influxdb:1.11", 8086).with_env("INFLUXDB_REPORTING_DISABLED", "true")

    def answers(self):
        with urllib.request.urlopen(f"{self.url}/ping", timeout=1) as response:
            return response.status == 204

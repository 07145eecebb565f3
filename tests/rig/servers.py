"""Mosquitto and InfluxDB: containers where Docker runs, else Debian's programs. Always on loopback."""

import os
import random
import shutil
import socket
import subprocess
import urllib.request
from contextlib import contextmanager, suppress
from http.client import HTTPException
from pathlib import Path

import pytest

from pitwatch_edge._shared.broker import Broker
from tests.rig.processes import Program
from tests.rig.waiting import eventually, slowdown

# These are below the ports that the system gives to outgoing connections. One of those could take a port
# between its choice and the start of its server, which on a busy machine is a long time.
# Each of pytest's workers has its own part of them, because a port is free while its server is restarted.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_PORTS = range(10_000 + _WORKER, 32_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")))
_untried_ports = random.SystemRandom().sample(_PORTS, len(_PORTS))


def free_port():
    """A port that nothing listens on, and that this process has not been given before."""
    while True:
        port = _untried_ports.pop()
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def answers_with(url, status):
    """Whether a server answers a GET with this status. It costs little, so a wait may ask it often."""
    try:
        with urllib.request.urlopen(url, timeout=5 * slowdown()) as response:
            return response.status == status
    except (OSError, HTTPException):
        return False


@contextmanager
def connected(broker, client_name):
    """An MQTT client of the test's own, with its thread running."""
    client = Broker.parse(broker.url).client(client_name)
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def program(name, package):
    found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return found or pytest.skip(f"needs {name}: sudo apt-get install {package}")


def docker_runs():
    has_engine = os.environ.get("DOCKER_HOST") or Path("/var/run/docker.sock").exists()
    if not has_engine or not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True, check=False).returncode == 0


class Server(Program):
    """`kill` and `start` keep the port and the files, as a crash and a restart do."""

    def __init__(self, folder, contained=None):
        super().__init__(type(self).__name__, command=None, log=folder / "log")
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.contained = docker_runs() if contained is None else contained
        self._container = None

    def start(self):
        what = f"{self.name} answers on port {self.port}"
        if not self.contained:
            self.command = self.configure()
            super().start()
            self.wait_until(self.answers, what)
            return
        if self._container:
            self._container.get_wrapped_container().start()
        else:
            self._container = self.container().start()
        eventually(self.answers, what)

    def kill(self):
        if self._container:
            self._container.get_wrapped_container().kill()
        else:
            super().kill()

    def close(self):
        if self._container:
            self._container.stop()
        super().close()

    def configure(self):
        """Write the server's settings, and return the command that starts it."""
        raise NotImplementedError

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

    def configure(self):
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

    def configure(self):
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
        return answers_with(f"{self.url}/ping", 204)

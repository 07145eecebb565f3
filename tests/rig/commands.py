"""The installed commands, run as a user runs them."""

import json
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import httpx

from tests.rig.events import SITE
from tests.rig.servers import eventually, free_port

BIN = Path(sysconfig.get_path("scripts"))
ROOT = Path(__file__).parents[2]


def json_lines(events):
    return "".join(json.dumps(event) + "\n" for event in events).encode()


def agent_command(folder, broker, *more, gateway="gw", site=SITE):
    names = ["--site", site, "--gateway", gateway]
    return [BIN / "pitwatch-edge", "send", "--data", folder, "--broker", broker, *names, *more]


def send(folder, broker, events, *more, **names):
    text = events if isinstance(events, bytes) else json_lines(events)
    command = agent_command(folder, broker, *more, **names)
    return subprocess.run(command, input=text, capture_output=True, timeout=120, check=False)


class Served:
    """`pitwatch serve`, in a process of its own."""

    def __init__(self, data, *arguments, quiet=False):
        self.data, self._quiet = data, quiet
        self.log = data.with_name(data.name + ".log")
        self.url = f"http://127.0.0.1:{free_port()}"
        self._command = [BIN / "pitwatch", "serve", "--data", data, "--http", self.url, *arguments]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        sys.stdout.write("" if self._quiet else self.log.read_text())

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        eventually(lambda: self.process.poll() is not None or self.ready())
        assert self.process.poll() is None, self.log.read_text()

    def ready(self):
        try:
            return httpx.get(f"{self.url}/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(60)

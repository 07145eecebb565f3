"""The embedded broker: a NATS server that speaks MQTT 3.1.1."""

import json
import shutil
import socket
import subprocess
import sysconfig
import time
from pathlib import Path
from typing import Any

from pitwatch import InputError
from pitwatch._mqtt.keeper import kept_running
from pitwatch_edge._broker import Broker
from pitwatch_edge.events import MAX_MESSAGE_BYTES

_START_LIMIT_S = 30


def nats_server() -> str:
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    found = (shutil.which("nats-server", path=sysconfig.get_path("scripts", scheme)) for scheme in schemes)
    if program := next(filter(None, found), None) or shutil.which("nats-server"):
        return program
    raise InputError("nats-server is not installed, so there is no embedded broker: give --broker")


def listening_socket(host: str, port: int, flag: str) -> socket.socket:
    """Port 0 takes any free one."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}:{port}: {cause}. Choose another with {flag}") from None


class EmbeddedBroker:
    def __init__(self, folder: Path, port: int) -> None:
        with listening_socket("127.0.0.1", port, "--mqtt-port") as probe:
            self.address = Broker("127.0.0.1", probe.getsockname()[1])
        self._folder = folder.resolve()
        self._keeper: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        config = self._folder / "nats.conf"
        config.write_text(json.dumps(self._settings(), indent=2, ensure_ascii=False), encoding="utf-8")
        self._keeper = kept_running([nats_server(), "--config", str(config)])
        deadline_s = time.monotonic() + _START_LIMIT_S
        while not self._answers():
            if time.monotonic() > deadline_s:
                self.stop()
                raise InputError(f"the embedded broker did not start: see {self._folder / 'nats.log'}")
            time.sleep(0.02)

    def stop(self) -> None:
        if self._keeper:
            self._keeper.communicate()
            self._keeper = None

    def _answers(self) -> bool:
        try:
            socket.create_connection((self.address.host, self.address.port), timeout=1).close()
        except OSError:
            return False
        return True

    def _settings(self) -> dict[str, Any]:
        return {
            "server_name": "pitwatch",
            # NATS always opens a port for its own protocol. -1 takes any free one.
            "host": "127.0.0.1",
            "port": -1,
            # Roomier than the contract's limit, so that an oversized message is quarantined, not dropped.
            "max_payload": 4 * MAX_MESSAGE_BYTES,
            "log_file": str(self._folder / "nats.log"),
            "logfile_size_limit": 5_000_000,
            "logfile_max_num": 2,
            "jetstream": {"store_dir": str(self._folder)},
            "mqtt": {"host": self.address.host, "port": self.address.port, "max_ack_pending": 200},
        }

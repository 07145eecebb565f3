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
from pitwatch._access.broker_accounts import BrokerAccount
from pitwatch._access.credentials import SERVICE_USER, SecretsFolder, write_private
from pitwatch._access.hosts import is_loopback
from pitwatch._operations.sockets import listening_socket
from pitwatch._operations.supervisor import start_supervised
from pitwatch_edge._shared.broker import Broker
from pitwatch_edge.events import MAX_MESSAGE_BYTES

_START_LIMIT_S = 30
_START_POLL_S = 0.02
# NATS writes a topic's slashes as dots, its dots as two slashes, and the wildcard # as >.
_TOPIC_TO_SUBJECT = str.maketrans({"/": ".", ".": "//", "#": ">"})


def find_nats_server() -> str:
    """Find the program. pip installs it among Python's scripts, which may not be on the PATH."""
    for scheme in (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")):
        if program := shutil.which("nats-server", path=sysconfig.get_path("scripts", scheme)):
            return program
    if program := shutil.which("nats-server"):
        return program
    raise InputError("nats-server is not installed, so there is no embedded broker: give --broker")


def embedded_address(host: str, port: int, credentials: SecretsFolder | None) -> Broker:
    """How the service reaches an embedded broker that listens on this host and port."""
    if host in ("0.0.0.0", "::"):
        host = "127.0.0.1"
    if not credentials:
        return Broker(host, port)
    return Broker(
        host,
        port,
        tls=True,
        username=SERVICE_USER,
        password=credentials.service_password,
        ca_file=credentials.ca_file,
    )


class EmbeddedBroker:
    """With a secrets folder it speaks only TLS, and admits only the service and enrolled gateways."""

    def __init__(self, folder: Path, host: str, port: int, credentials: SecretsFolder | None) -> None:
        if not credentials and not is_loopback(host):
            raise InputError(
                f"the embedded broker may not listen on {host} without --secrets: see `pitwatch secrets`"
            )
        # Listening for a moment shows that the port is free, and turns port 0 into a real one.
        with listening_socket(host, port, "--mqtt-port") as listener:
            _host, free_port, *_ = listener.getsockname()
            self.address = embedded_address(host, free_port, credentials)
        self._folder = folder.resolve()
        self._host = host
        self._credentials = credentials
        self._config_file = self._folder / "nats.conf"
        self._log_file = self._folder / "nats.log"
        self._written_settings: dict[str, Any] = {}
        self._process: subprocess.Popen[bytes] | None = None

    def reload(self) -> None:
        """Take up enrolments and revocations. A revoked gateway is disconnected."""
        settings = self._settings()
        if settings == self._written_settings:
            return
        write_private(self._config_file, json.dumps(settings, indent=2, ensure_ascii=False).encode())
        self._written_settings = settings
        if self._process and self._process.stdin:
            self._process.stdin.write(b"reload\n")
            self._process.stdin.flush()

    def start(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self.reload()
        self._process = start_supervised([find_nats_server(), "--config", str(self._config_file)])
        deadline_s = time.monotonic() + _START_LIMIT_S
        while not self._answers():
            if time.monotonic() > deadline_s:
                self.stop()
                raise InputError(f"the embedded broker did not start: see {self._log_file}")
            time.sleep(_START_POLL_S)

    def stop(self) -> None:
        if self._process:
            # This closes the supervisor's input, and waits until it has ended the broker.
            self._process.communicate()
            self._process = None

    def _answers(self) -> bool:
        try:
            socket.create_connection((self.address.host, self.address.port), timeout=1).close()
        except OSError:
            return False
        return True

    def _settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "server_name": "pitwatch",
            # NATS always opens a port for its own protocol. -1 takes any free one.
            "host": "127.0.0.1",
            "port": -1,
            # This is above the contract's limit, so that an oversized message is quarantined, not dropped.
            "max_payload": 4 * MAX_MESSAGE_BYTES,
            "log_file": str(self._log_file),
            "logfile_size_limit": 5_000_000,
            "logfile_max_num": 2,
            "jetstream": {"store_dir": str(self._folder)},
            "mqtt": {"host": self._host, "port": self.address.port, "max_ack_pending": 200},
        }
        if self._credentials:
            settings["mqtt"]["tls"] = {
                "cert_file": str(self._credentials.server_certificate_file),
                "key_file": str(self._credentials.server_key_file),
            }
            accounts = self._credentials.read_access()["users"]
            settings["authorization"] = {
                "users": [_nats_user(username, account) for username, account in accounts.items()]
            }
        return settings


def _nats_user(username: str, account: BrokerAccount) -> dict[str, Any]:
    user: dict[str, Any] = {
        "user": username,
        "password": account["bcrypt"],
        "allowed_connection_types": ["MQTT"],
    }
    if username != SERVICE_USER:
        user["permissions"] = {
            "publish": [topic.translate(_TOPIC_TO_SUBJECT) for topic in account["write"]],
            "subscribe": [topic.translate(_TOPIC_TO_SUBJECT) for topic in account["read"]],
        }
    return user

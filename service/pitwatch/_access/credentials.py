"""The secrets folder: certificates, passwords, and who may use the broker.

Only its owner can enter it. Files in `broker/` and `tls/` are readable by all, so that a container which is
given one of those folders can read them, whatever user it runs as.
"""

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypedDict

from pitwatch import InputError
from pitwatch._access.broker_accounts import BrokerAccount, mosquitto_acl, mosquitto_passwords, new_account
from pitwatch._access.certificates import CertifiedKey, new_authority, new_server
from pitwatch_edge.events import acks_topic, events_topic, status_topic, time_topic

FORMAT = 1
SERVICE_USER = "pitwatch"
_ALL_TOPICS = ["pitwatch/v1/#"]
# The service reaches the broker by one of these names, on its own computer or between containers.
_LOCAL_HOSTS = ("localhost", "127.0.0.1", "mosquitto")
_PASSWORD_BYTES = 32
_GRAFANA_KEY_BYTES = 16


class BrokerAccess(TypedDict):
    """What `access.json` holds. `host` is the name by which gateways reach the broker."""

    version: int
    users: dict[str, BrokerAccount]
    host: str


class BrokerLogin(NamedTuple):
    username: str
    password: str


@dataclass(frozen=True)
class SecretsFolder:
    folder: Path

    @property
    def access_file(self) -> Path:
        return self.folder / "access.json"

    @property
    def ca_file(self) -> Path:
        return self.folder / "tls" / "ca.pem"

    @property
    def ca_key_file(self) -> Path:
        return self.folder / "ca.key"

    @property
    def server_certificate_file(self) -> Path:
        return self.folder / "tls" / "server.pem"

    @property
    def server_key_file(self) -> Path:
        return self.folder / "tls" / "server.key"

    @property
    def service_password(self) -> str:
        # If this is no secrets folder, reading `access.json` gives the error that says how to make one.
        self.read_access()
        lines = (self.folder / "service.env").read_text(encoding="utf-8").splitlines()
        variables = dict(line.split("=", 1) for line in lines if "=" in line)
        return variables.get("PITWATCH_BROKER_PASSWORD", "")

    def read_access(self) -> BrokerAccess:
        try:
            access: BrokerAccess = json.loads(self.access_file.read_bytes())
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot read {self.access_file}: {cause}. See `pitwatch secrets`") from None
        if access.get("version") != FORMAT:
            raise InputError(f"{self.access_file} is from a newer Pitwatch")
        return access

    def create(self, hosts: Sequence[str], now: datetime) -> None:
        """In a folder that was made before, only the server's certificate and the host's name change."""
        if self.access_file.exists():
            authority = CertifiedKey(self.ca_file.read_bytes(), self.ca_key_file.read_bytes())
            self._write_certificates(authority, hosts, now)
            access = self.read_access()
            access["host"] = hosts[0]
        else:
            self._write_certificates(new_authority(now), hosts, now)
            service_password = _new_password()
            self._write_environment_files(service_password)
            service_account = new_account(service_password, write=_ALL_TOPICS, read=_ALL_TOPICS)
            access = BrokerAccess(version=FORMAT, users={SERVICE_USER: service_account}, host=hosts[0])
        self._name_grafanas_host(hosts[0])
        self._save(access)

    def add_gateway(self, site: str, gateway: str) -> BrokerLogin:
        """The password is new, and only its hashes are kept. The gateway may use only its own topics."""
        access = self.read_access()
        login = BrokerLogin(_username(site, gateway), _new_password())
        access["users"][login.username] = new_account(
            login.password,
            write=[events_topic(site, gateway), status_topic(site, gateway)],
            read=[acks_topic(site, gateway), time_topic(site, gateway)],
        )
        self._save(access)
        return login

    def remove_gateway(self, site: str, gateway: str) -> None:
        access = self.read_access()
        if not access["users"].pop(_username(site, gateway), None):
            raise InputError(f"no gateway {gateway!r} is enrolled at {site}")
        self._save(access)

    def _write_certificates(self, authority: CertifiedKey, hosts: Sequence[str], now: datetime) -> None:
        # The certificate is made first, so that a bad host's name leaves nothing written.
        server = new_server(authority.key_pem, [*hosts, *_LOCAL_HOSTS], now)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.folder.chmod(0o700)
        write_private(self.ca_key_file, authority.key_pem)
        write_private(self.ca_file, authority.certificate_pem, shared=True)
        write_private(self.server_certificate_file, server.certificate_pem, shared=True)
        write_private(self.server_key_file, server.key_pem, shared=True)

    def _write_environment_files(self, service_password: str) -> None:
        """Each container has a file of its own, which holds only the secrets that it needs."""
        influx_token = _new_password()
        containers = {
            "service": {"PITWATCH_BROKER_PASSWORD": service_password, "PITWATCH_INFLUX_TOKEN": influx_token},
            "influxdb": {
                "DOCKER_INFLUXDB_INIT_PASSWORD": _new_password(),
                "DOCKER_INFLUXDB_INIT_ADMIN_TOKEN": influx_token,
            },
            "grafana": {
                "GF_SECURITY_ADMIN_PASSWORD": _new_password(),
                "GF_SECURITY_SECRET_KEY": secrets.token_hex(_GRAFANA_KEY_BYTES),
                "PITWATCH_INFLUX_TOKEN": influx_token,
            },
            "demo": {"PITWATCH_DEMO_PASSWORD": _new_password(), "PITWATCH_INFLUX_TOKEN": influx_token},
        }
        for container, variables in containers.items():
            text = "".join(f"{name}={value}\n" for name, value in variables.items())
            write_private(self.folder / f"{container}.env", text.encode())

    def _name_grafanas_host(self, host: str) -> None:
        """Without this, the links in Grafana's own notifications lead to localhost."""
        path = self.folder / "grafana.env"
        if path.exists():
            lines = path.read_text(encoding="utf-8").splitlines()
            lines = [line for line in lines if not line.startswith("GF_SERVER_DOMAIN=")]
            lines.append(f"GF_SERVER_DOMAIN=[{host}]" if ":" in host else f"GF_SERVER_DOMAIN={host}")
            write_private(path, "".join(f"{line}\n" for line in lines).encode())

    def _save(self, access: BrokerAccess) -> None:
        """Mosquitto needs two files in formats of its own. The embedded broker works from `access.json`."""
        passwords = mosquitto_passwords(access["users"])
        acl = mosquitto_acl(access["users"])
        write_private(self.folder / "broker" / "passwords", passwords.encode(), shared=True)
        write_private(self.folder / "broker" / "acl", acl.encode(), shared=True)
        write_private(self.access_file, json.dumps(access, indent=1).encode())


def write_private(path: Path, content: bytes, *, shared: bool = False) -> None:
    """Replace the file in one step. Only its owner can read it, unless it is `shared` with a container."""
    if shared:
        path.parent.mkdir(exist_ok=True)
        path.parent.chmod(0o755)
    draft = path.with_name(path.name + ".part")
    draft.touch(0o600)
    draft.write_bytes(content)
    draft.chmod(0o644 if shared else 0o600)
    draft.replace(path)


def _username(site: str, gateway: str) -> str:
    return f"{gateway}@{site}"


def _new_password() -> str:
    return secrets.token_hex(_PASSWORD_BYTES)

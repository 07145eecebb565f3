"""Working out the address at which people reach the board, for the links in messages and in Grafana."""

import socket
from pathlib import Path
from typing import Literal, NamedTuple

from cryptography import x509

from pitwatch import InputError
from pitwatch._access.credentials import SecretsFolder
from pitwatch._access.hosts import is_every_interface, is_loopback
from pitwatch._site.model import Site


class BoardAddress(NamedTuple):
    """`reach` says from where the URL works. It is "unknown" if the host's name in it is only a guess."""

    url: str
    reach: Literal["network", "this computer", "unknown"]

    def url_for(self, site: Site) -> str:
        return site.board_address(self.url)

    def doubt_for(self, site: Site) -> str | None:
        """Why this site's links may lead nowhere, and what to do about it."""
        if site.board_url or self.reach == "network":
            return None
        flaw = "is only a guess" if self.reach == "unknown" else "opens only on the service’s own computer"
        return f"links lead to {self.url}, which {flaw}. Set board_url in the site file of {site.name}"


def board_url(host: str, port: int, *, tls: bool) -> str:
    scheme = "https" if tls else "http"
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def find_board_address(
    host: str, port: int, certificate: Path | None, secrets: SecretsFolder | None
) -> BoardAddress:
    """`host` and `port` are where the board listens.

    The first name in a certificate from `pitwatch secrets` is the one that was given to `--host`. The service
    often has only that certificate, and not the folder.
    """
    names = _names_in(certificate) if certificate else []
    if not names and secrets and is_every_interface(host):
        names = [secrets.read_access()["host"]]
    usable_names = [name for name in names if "*" not in name and not is_every_interface(name)]
    # A browser refuses an address that the certificate does not hold.
    if usable_names and host not in usable_names and not is_loopback(host):
        host = usable_names[0]
    tls = certificate is not None
    if is_every_interface(host):
        return BoardAddress(board_url(socket.gethostname(), port, tls=tls), "unknown")
    return BoardAddress(board_url(host, port, tls=tls), "this computer" if is_loopback(host) else "network")


def _names_in(certificate: Path) -> list[str]:
    try:
        extensions = x509.load_pem_x509_certificate(certificate.read_bytes()).extensions
        names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except OSError as error:
        raise InputError(f"cannot read {certificate}: {error.strerror}") from None
    except (ValueError, x509.ExtensionNotFound, x509.DuplicateExtension):
        # OpenSSL serves some certificates that cannot be read here. Then the user is asked for `board_url`.
        return []
    return [str(name.value) for name in names if isinstance(name, x509.DNSName | x509.IPAddress)]

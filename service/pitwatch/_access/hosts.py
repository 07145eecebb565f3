"""What kind of host a name or an address stands for."""

import ipaddress


def is_every_interface(host: str) -> bool:
    address = _ip_address(host)
    return address is not None and address.is_unspecified


def is_loopback(host: str | None) -> bool:
    address = _ip_address(host or "")
    return address.is_loopback if address else host == "localhost"


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None

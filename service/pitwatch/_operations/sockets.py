"""Claiming an address to listen on."""

import socket

from pitwatch import InputError


def listening_socket(host: str, port: int, flag: str) -> socket.socket:
    """Port 0 takes any free one. `flag` is the option that an error tells the user to change."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        message = str(getattr(error, "strerror", None) or error)
        # Python adds "(while attempting to bind on address ...)", which would only repeat the address.
        cause, _, _ = message.partition(" (while")
        raise InputError(f"cannot listen on {host}:{port}: {cause}. Choose another with {flag}") from None

"""The `pitwatch-edge` command. It uses argparse, to keep a gateway's install small."""

import argparse
import logging
import os
import signal
import sys
import threading
from pathlib import Path

from pitwatch_edge import __version__

log = logging.getLogger(__name__)


def main(argv: list[str] | None = None) -> None:
    arguments = _parser().parse_args(argv)
    logging.basicConfig(level=logging.INFO, format="pitwatch-edge: %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    sys.exit(arguments.command(arguments, stop))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pitwatch-edge", description="The Pitwatch gateway agent.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    send = commands.add_parser(
        "send",
        help="send events from standard input",
        description="Read events as JSON Lines on standard input, queue them on disk, "
        "and exit once the service has confirmed all that is in the outbox.",
    )
    send.set_defaults(command=_send)
    send.add_argument("--data", type=Path, required=True, metavar="DIR", help="the outbox's folder")
    send.add_argument("--broker", required=True, metavar="URL", help="mqtt[s]://[USER:PASSWORD@]HOST:PORT")
    send.add_argument("--site", required=True)
    send.add_argument("--gateway", required=True)
    send.add_argument("--ca-file", type=Path, metavar="PEM", help="the authority of the broker's certificate")
    send.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="give up this long after the input ends, and exit 1"
    )
    return parser


def _send(arguments: argparse.Namespace, stop: threading.Event) -> int:
    import sqlite3

    from pitwatch_edge._broker import Broker
    from pitwatch_edge._outbox import OutboxError
    from pitwatch_edge._send import send
    from pitwatch_edge.events import _check_topic_name

    try:
        return send(
            lambda: os.read(0, 1 << 18),
            arguments.data,
            Broker.parse(arguments.broker, arguments.ca_file),
            _check_topic_name(arguments.site),
            _check_topic_name(arguments.gateway),
            timeout_s=arguments.timeout,
            stop=stop,
        )
    except (ValueError, OutboxError) as error:
        log.error("%s", error)
        return 2
    except sqlite3.Error as error:
        log.error("the outbox in %s failed: %s", arguments.data, error)
        return 1

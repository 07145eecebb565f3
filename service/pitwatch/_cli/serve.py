"""`pitwatch serve` and `demo`."""

import gc
import signal
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option

from pitwatch import InputError
from pitwatch._cli.options import Data, InfluxDatabase, InfluxUrl, SiteFiles

if TYPE_CHECKING:
    from pitwatch._access.board_address import BoardAddress
    from pitwatch._access.credentials import SecretsFolder
    from pitwatch_edge._shared.broker import Broker

Http = Annotated[str, Option(metavar="HOST:PORT", envvar="PITWATCH_HTTP", help="Where the board listens.")]

# While another thread is busy, intake waits this long for the interpreter after every call to SQLite.
_THREAD_SWITCH_S = 0.0005


@dataclass
class BrokerOptions:
    broker: Annotated[
        str | None,
        Option(
            metavar="URL", envvar="PITWATCH_BROKER", help="mqtt[s]://HOST:PORT. Without it, one is started."
        ),
    ] = None
    ca_file: Annotated[
        Path | None, Option(metavar="PEM", envvar="PITWATCH_CA_FILE", help="The broker's authority.")
    ] = None
    mqtt_host: Annotated[
        str, Option(envvar="PITWATCH_MQTT_HOST", help="Where the embedded broker listens.")
    ] = "127.0.0.1"
    mqtt_port: Annotated[
        int,
        Option(min=0, max=65535, envvar="PITWATCH_MQTT_PORT", help="And its port."),
    ] = 1883
    secrets: Annotated[
        Path | None,
        Option(metavar="DIR", envvar="PITWATCH_SECRETS", help="Gives the embedded broker TLS and passwords."),
    ] = None

    def external_broker(self) -> "Broker | None":
        """None means that the embedded broker is to be used."""
        from pitwatch_edge._shared.broker import Broker

        try:
            return Broker.parse(self.broker, self.ca_file) if self.broker else None
        except ValueError as error:
            raise InputError(f"--broker: {error}") from None

    def broker_in_use(self) -> "Broker":
        """The broker to which a service that was started with these options is connected."""
        from pitwatch._operations.embedded_broker import embedded_address

        return self.external_broker() or embedded_address(self.mqtt_host, self.mqtt_port, self.credentials())

    def credentials(self) -> "SecretsFolder | None":
        from pitwatch._access.credentials import SecretsFolder

        return SecretsFolder(self.secrets.resolve()) if self.secrets else None


@dataclass
class LinkOptions:
    """The settings of `serve` that decide where links lead, for other commands that write links."""

    http: Http = "127.0.0.1:8080"
    tls_cert: Annotated[
        Path | None, Option(metavar="PEM", envvar="PITWATCH_TLS_CERT", help="The board's certificate.")
    ] = None
    secrets: Annotated[
        Path | None, Option(metavar="DIR", envvar="PITWATCH_SECRETS", help="The secrets folder.")
    ] = None

    def board_address(self) -> "BoardAddress":
        from pitwatch._access.board_address import find_board_address
        from pitwatch._access.credentials import SecretsFolder
        from pitwatch._service.settings import parse_address

        secrets = SecretsFolder(self.secrets) if self.secrets else None
        return find_board_address(*parse_address(self.http), self.tls_cert, secrets)


def serve(
    data: Data,
    *,
    site_file: SiteFiles = None,
    influx: InfluxUrl = None,
    influx_database: InfluxDatabase = "pitwatch",
    http: Http = "127.0.0.1:8080",
    tls_cert: Annotated[
        Path | None, Option(metavar="PEM", envvar="PITWATCH_TLS_CERT", help="For HTTPS.")
    ] = None,
    tls_key: Annotated[Path | None, Option(metavar="PEM", envvar="PITWATCH_TLS_KEY", help="Its key.")] = None,
    log_format: Annotated[Literal["text", "json"], Option(envvar="PITWATCH_LOG_FORMAT")] = "text",
    broker_options: BrokerOptions,
) -> None:
    """Run the central service."""
    stop = _stop_on_signals()
    from pitwatch._service.logs import start_logging
    from pitwatch._service.service import Service
    from pitwatch._service.settings import Settings, checked_tls, parse_address
    from pitwatch._web.app import create_app

    start_logging(log_format == "json")
    sys.setswitchinterval(_THREAD_SWITCH_S)
    settings = Settings(
        data,
        site_file or (),
        broker=broker_options.external_broker(),
        mqtt_host=broker_options.mqtt_host,
        mqtt_port=broker_options.mqtt_port,
        credentials=broker_options.credentials(),
        influx=influx,
        influx_database=influx_database,
        http=parse_address(http),
        tls=checked_tls(tls_cert, tls_key),
    )
    with Service(settings, create_app, stopped=stop) as service:
        # A full collection would stall intake to look through libraries that never go away.
        gc.freeze()
        stop.wait()
    raise Exit(1 if service.crashed else 0)


def demo(
    data: Annotated[Path | None, Option(metavar="DIR", help="Keep the data here, in a new folder.")] = None,
    http: Annotated[str | None, Option(metavar="HOST:PORT", help="Where the board listens.")] = None,
    mqtt_port: Annotated[int | None, Option(min=0, max=65535, help="The embedded broker's port.")] = None,
    influx: InfluxUrl = None,
    seed: Annotated[int, Option(help="Of the shuffle and the simulation.")] = 12,
) -> None:
    """Run a broker, the service and an agent, on a real crusher's records and a simulated line."""
    stop = _stop_on_signals()
    from pitwatch._demo.run import run_demo
    from pitwatch._service.logs import start_logging

    start_logging()
    raise Exit(run_demo(data, http, mqtt_port, influx, seed, stop))


def _stop_on_signals() -> threading.Event:
    """Call this before the slow imports, so that a signal during them also stops the command cleanly."""
    stop = threading.Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: stop.set())
    return stop

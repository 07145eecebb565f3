"""`pitwatch serve`, `demo` and `rebuild`."""

import logging
import signal
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from pitwatch import InputError
from pitwatch._cli.options import Data, InfluxDatabase, InfluxUrl, Json, SiteFiles, store
from pitwatch._cli.output import print_json, say

BrokerUrl = Annotated[
    str | None,
    Option(metavar="URL", envvar="PITWATCH_BROKER", help="mqtt[s]://HOST:PORT. Without it, one is started."),
]
CaFile = Annotated[
    Path | None, Option(metavar="PEM", envvar="PITWATCH_CA_FILE", help="The broker certificate's authority.")
]
MqttPort = Annotated[
    int, Option(min=0, max=65535, envvar="PITWATCH_MQTT_PORT", help="The embedded broker's.")
]
Http = Annotated[str, Option(metavar="HOST:PORT", envvar="PITWATCH_HTTP", help="Where the board listens.")]


def serve(
    data: Data,
    site_file: SiteFiles = None,
    broker: BrokerUrl = None,
    ca_file: CaFile = None,
    mqtt_port: MqttPort = 1883,
    influx: InfluxUrl = None,
    influx_database: InfluxDatabase = "pitwatch",
    http: Http = "127.0.0.1:8080",
) -> None:
    """Run the central service."""
    stop = _stop_on_signals()
    from pitwatch._service.service import Service
    from pitwatch._service.settings import Settings, parse_address
    from pitwatch_edge._broker import Broker

    try:
        address = Broker.parse(broker, ca_file) if broker else None
    except ValueError as error:
        raise InputError(f"--broker: {error}") from None
    _start_logging()
    settings = Settings(
        data, site_file or (), address, mqtt_port, influx, influx_database, parse_address(http)
    )
    with Service(settings, stopped=stop) as service:
        stop.wait()
    raise Exit(int(service.crashed))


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

    _start_logging()
    raise Exit(run_demo(data, http, mqtt_port, influx, seed, stop))


def rebuild(
    data: Data,
    influx: InfluxUrl = None,
    influx_database: InfluxDatabase = "pitwatch",
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """Write InfluxDB's series again, from the journal."""
    from pitwatch._influx.client import Influx, InfluxError
    from pitwatch._influx.exporter import Exporter
    from pitwatch._store.records import machine_keys, warm_up
    from pitwatch._time import wall_clock

    if not influx:
        raise InputError("say which InfluxDB with --influx http://HOST:PORT")
    with store(data, site_file) as (db, sites), closing(Influx(influx, influx_database)) as client:
        warm_up(db, sites, machine_keys(db, sites))
        exporter = Exporter(db, data, client)
        try:
            exporter.rebuild(sites, wall_clock())
        except InfluxError as error:
            raise OSError(f"InfluxDB at {client}: {error}") from None
    if as_json:
        print_json({"points": exporter.points_written})
    else:
        say(f"Wrote {exporter.points_written:,} points to {client}.")


def _stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def _start_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("pitwatch").setLevel(logging.INFO)
    # A job that overruns its turn is no fault.
    logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)

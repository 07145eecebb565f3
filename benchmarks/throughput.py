"""Events a second through Mosquitto, journal, monitor and InfluxDB, against a bare subscriber."""

import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.load import SITE, TunedMosquitto, pump, traffic
from benchmarks.rig import timed
from pitwatch._store.database import open_database
from pitwatch._time import wall_clock
from tests.rig.commands import Served
from tests.rig.series import caught_up
from tests.rig.servers import InfluxDB, eventually

_STEP_MS = 0.05
_WINDOW = 400


def main() -> None:
    for size, count in ((200, 10_000), (1, 150_000)):
        events = size * count
        with tempfile.TemporaryDirectory() as name:
            messages = traffic(count, size, wall_clock() - round(events * _STEP_MS), _STEP_MS)
            bare_s = _bare(Path(name), messages)
            confirmed_s, drawn_s = _service(Path(name), messages)
        print(
            f"{size} to a message: {events / drawn_s:,.0f} a second into InfluxDB, "
            f"{bare_s / drawn_s:.2f}× the bare "
            f"{events / bare_s:,.0f}; {events / confirmed_s:,.0f} confirmed, {bare_s / confirmed_s:.2f}×"
        )


def _bare(folder: Path, messages: list[tuple[str, bytes]]) -> float:
    with TunedMosquitto(folder / "bare") as broker:
        command = [sys.executable, "-m", "benchmarks.bare_subscriber", broker.url, str(folder / "bare.db")]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as subscriber:
            assert subscriber.stdout
            subscriber.stdout.readline()
            seconds = timed(lambda: pump(broker.url, messages, _WINDOW))
            subscriber.kill()
    return seconds


def _service(folder: Path, messages: list[tuple[str, bytes]]) -> tuple[float, float]:
    """The time until all is confirmed, and until every series in InfluxDB has caught up with it."""
    (folder / "site.toml").write_text(SITE)
    with TunedMosquitto(folder / "broker") as broker, InfluxDB(folder / "influxdb") as influx:
        flags = ("--site-file", folder / "site.toml", "--broker", broker.url, "--influx", influx.url)
        with (
            Served(folder / "data", *flags, quiet=True) as service,
            closing(open_database(service.data)) as db,
        ):
            time.sleep(3)
            began_s = time.perf_counter()
            pump(broker.url, messages, _WINDOW)
            confirmed_s = time.perf_counter() - began_s
            newest, latest_ms = db.execute(
                "SELECT seq, time_ms FROM events ORDER BY seq DESC LIMIT 1"
            ).fetchone()
            eventually(lambda: caught_up(db, newest, latest_ms), 600)
            return confirmed_s, time.perf_counter() - began_s

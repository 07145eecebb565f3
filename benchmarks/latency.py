"""From publishing a dangerous reading to its alert at 5,000 events a second, against a plain confirmation."""

import json
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.load import MACHINES, SITE, TunedMosquitto, publisher, traffic
from pitwatch._store.database import open_database
from pitwatch._time import iso, wall_clock
from tests.rig.commands import Served
from tests.rig.servers import InfluxDB

_RATE, _SIZE, _SECONDS = 5000, 50, 40


def main() -> None:
    """A probe's confirmation follows its alert's commit, so the time to it is the time to a stored alert."""
    site = SITE + "".join(
        f'PROBE-{it} = {{ type = "simulated", simulated = true }}\n' for it in range(MACHINES)
    )
    count = _RATE * _SECONDS // _SIZE
    with (
        tempfile.TemporaryDirectory() as name,
        TunedMosquitto(Path(name, "b")) as broker,
        InfluxDB(Path(name, "i")) as influx,
    ):
        Path(name, "site.toml").write_text(site)
        flags = ("--site-file", Path(name, "site.toml"), "--broker", broker.url, "--influx", influx.url)
        with (
            Served(Path(name, "data"), *flags, quiet=True) as service,
            publisher(broker.url, count) as (client, _),
        ):
            sent_s: dict[str, float] = {}
            taken_ms: dict[str, float] = {}

            def confirmed(_client: object, _data: object, message: object) -> None:
                batch = json.loads(getattr(message, "payload", b""))["batch"]
                taken_ms[batch] = 1000 * (time.perf_counter() - sent_s[batch])

            client.on_message = confirmed
            messages = traffic(count, _SIZE, wall_clock(), 1000 / _RATE)
            began_s = time.perf_counter()
            for number, (topic, payload) in enumerate(messages):
                time.sleep(max(0, began_s + number * _SIZE / _RATE - time.perf_counter()))
                sent_s[str(number)] = time.perf_counter()
                client.publish(topic, payload, 1)
                if number % (count // MACHINES) == 0:
                    probe = f"PROBE-{number // (count // MACHINES)}"
                    event = {
                        "type": "reading",
                        "machine": probe,
                        "time": iso(wall_clock()),
                        "signal": "s0",
                        "value": 120,
                    }
                    sent_s[probe] = time.perf_counter()
                    client.publish(
                        "pitwatch/v1/pit/probe/events", json.dumps({"batch": probe, "events": [event]}), 1
                    )
            time.sleep(3)
            with closing(open_database(service.data)) as db:
                assert (
                    db.value(
                        "SELECT count(*) FROM alerts WHERE rule = 'risk_level' AND machine LIKE 'PROBE%'"
                    )
                    == MACHINES
                )
    for label, probes in (("to an alert", True), ("to a plain confirmation", False)):
        cuts = statistics.quantiles(
            (it for batch, it in taken_ms.items() if batch.startswith("P") == probes), n=100
        )
        print(f"{label}: median {cuts[49]:.0f} ms, p99 {cuts[98]:.0f} ms")

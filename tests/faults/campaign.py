"""`python -m tests.faults.campaign [SEED]...` runs 45 faults for each seed: seeds 1 to 5 by default.

A seed fixes the faults, their order and their lengths. Where each lands in a program is up to the machine.
"""

import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from difflib import unified_diff
from itertools import islice
from pathlib import Path

from pitwatch._time import DAY, HOUR, iso, wall_clock
from tests.faults.kinds import KINDS
from tests.faults.mine import Mine
from tests.faults.script import HOURS, SISTERS, script
from tests.rig.commands import BIN
from tests.rig.series import all_points, caught_up
from tests.rig.waiting import eventually

_RECOVERY_S = 120
# A row whose own date is in doubt is dated when it is read, which may follow a restart.
_DATING_S = 15


class Campaign:
    """Each run has every kind of fault, `rounds` times over."""

    def __init__(self, folder, rounds):
        self._folder, self._rounds = folder, rounds
        self._start_ms = wall_clock() // HOUR * HOUR - 4 * DAY
        self._end_ms = self._start_ms + HOURS * HOUR
        self._script = script(rounds * len(KINDS), self._start_ms)
        with Mine(folder / "fault-free", len(self._script)) as mine:
            for part in self._script:
                mine.feed(part)
            self._expected = self._outcome(mine)
        assert len(self._expected["events"]) == sum(map(len, self._script))

    def run(self, seed):
        dice, parts = random.Random(seed), len(self._script)
        faults = dice.sample([*KINDS] * self._rounds, parts)
        # Parts come a few places out of order, so late events revise what InfluxDB already holds.
        order = sorted(range(parts), key=lambda place: place + dice.uniform(0, 4))
        with Mine(self._folder / f"seed-{seed}", parts) as mine:
            for name, place in zip(faults, order, strict=True):
                print(f"{time.strftime('%X')} {name}", flush=True)
                _inject(mine, KINDS[name], self._script[place], dice)
            for name, found in self._outcome(mine).items():
                differences = list(islice(unified_diff(self._expected[name], found, n=0), 12))
                assert not differences, "\n".join([f"the {name} differ, in {mine.folder}", *differences])
            _check_rows(mine)
            for program in (mine.service, mine.agent, mine.sender):
                assert "Traceback" not in program.log.read_text(), program.log
        return Counter(faults)

    def _outcome(self, mine):
        """What stands once all has settled."""
        probes = {f"PROBE-{part}" for part in range(len(self._script))}

        def machines_alerted():
            alerts = [message["alert"] for message in mine.hook.received]
            return {alert["machine"] for alert in alerts if alert["rule"] == "risk_level"}

        def tended_and_delivered():
            mine.tend()
            return mine.delivered()

        eventually(tended_and_delivered, "every event of the script is stored", _RECOVERY_S)
        eventually(lambda: machines_alerted() >= probes, "the webhook has each probe's alert", _RECOVERY_S)
        newest, settled_ms = mine.db.value("SELECT max(seq) FROM events"), wall_clock()
        eventually(lambda: caught_up(mine.db, newest, settled_ms), "InfluxDB has caught up", _RECOVERY_S)
        span = ("--site", "pit", "--from", iso(self._start_ms), "--to", iso(self._end_ms))
        journal = """SELECT e.id, name, signal, time_ms, value, state, failure_mode, valid_ms FROM events e
                     JOIN streams s ON s.id = stream JOIN machines m ON m.id = machine
                     WHERE site = 'pit' ORDER BY 1"""
        alerts = "SELECT machine FROM alerts WHERE rule = 'risk_level' AND machine LIKE 'PROBE%' ORDER BY 1"
        report = subprocess.check_output([BIN / "pitwatch", "report", "--data", mine.data, *span, "--json"])
        # A late event does not redraw a sister's past risk, so that is compared only after a rebuild.
        series = [point for point in self._points(mine) if not _is_pooled(point)]
        subprocess.check_output(
            [BIN / "pitwatch", "rebuild", "--data", mine.data, "--influx", mine.influxdb.url]
        )
        return {
            "events": list(map(str, mine.db.execute(journal))),
            "reports": report.decode().split(", "),
            "series": series,
            "rebuilt series": self._points(mine),
            "alerts": list(map(str, mine.db.execute(alerts))),
        }

    def _points(self, mine):
        series = all_points(mine.influx, f"site = 'pit' AND time < {self._end_ms}ms")
        return [f"{name} {point}" for name, points in series.items() for point in points]


def _is_pooled(point):
    return point.startswith(("risk ", "forecast ")) and any(f"'{name}'" in point for name in SISTERS)


def _inject(mine, fault, events, dice):
    """Events are on their way both when it strikes and while it lasts."""
    lead_s, length_s, patient = dice.uniform(0, 0.3), dice.uniform(0.3, 2.5), dice.random() < 0.7
    mine.feed(events[::2])
    time.sleep(lead_s)
    with fault(mine, dice):
        time.sleep(0.2)
        mine.log_a_row()
        mine.feed(events[1::2])
        time.sleep(length_s)
    time.sleep(0.2)
    mine.tend()
    mine.log_a_row()
    # Mostly the mine gets a moment to recover. The rest of the time, the next fault lands on the recovery.
    if patient:
        with suppress(AssertionError):
            eventually(lambda: mine.ready() and mine.delivered(), "the mine has recovered", limit_s=6)


def _check_rows(mine):
    """The agent has sent every row of its file, dated by the service's clock and never by its own."""

    def errors_s(count):
        query = (
            "SELECT time_ms FROM events JOIN streams s ON s.id = stream WHERE signal = 'count' AND value = ?"
        )
        lags_ms = [time_ms - mine.rows_ms[count - 1] for (time_ms,) in mine.db.execute(query, [count])]
        return [abs(lag_ms / 1000 - skew_s) for lag_ms in lags_ms for skew_s in mine.service_skews_s]

    def held_as_ahead(count):
        """A service whose clock jumps finds some dates in its future. It keeps those for a person."""
        query = "SELECT 1 FROM quarantine WHERE reason LIKE '%ahead%' AND (payload || '') ->> 'value' = ?"
        return mine.db.value(query, count)

    counts = range(1, len(mine.rows_ms) + 1)
    eventually(
        lambda: all(errors_s(count) or held_as_ahead(count) for count in counts),
        "every row of the agent's file has arrived",
        _RECOVERY_S,
    )
    misdated = [count for count in counts if not held_as_ahead(count) and min(errors_s(count)) > _DATING_S]
    assert not misdated, f"rows {misdated} are misdated, in {mine.folder}"


def main(seeds):
    os.environ["no_proxy"] = "*"
    # It is left behind if a run fails.
    folder = Path(tempfile.mkdtemp(prefix="pitwatch-faults-"))
    campaign, survived = Campaign(folder, rounds=3), Counter()
    for seed in seeds:
        survived += campaign.run(seed)
        print(f"seed {seed}: equal to the fault-free run, after {survived.total()} faults in all", flush=True)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or range(1, 6))

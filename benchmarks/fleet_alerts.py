"""How many of a real fleet's machines have a risk alert that asks for attention."""

import tempfile
from contextlib import closing
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

from benchmarks.rig import find_public_data, run_pitwatch
from pitwatch._analysis.rehearsal import rehearse
from pitwatch._reports.period import Period
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database, open_database
from pitwatch._store.records import machine_keys
from pitwatch._time import DAY, parse_time

_RISK_RULES = ("risk_level", "failure_chance", "risk_rising")
# To rehearse all 20 months would take an hour, so a few days of every third month stand for them.
_STARTS = ("2020-06-01", "2020-09-01", "2020-12-01", "2021-03-01", "2021-06-01", "2021-09-01", "2021-12-01")
_DAYS = 4
_WITHOUT_HOLD = """name = "mine"
[alerts]
risk_level.hold_usual = false
failure_chance.hold_usual = false
availability.hold_usual = false
"""


class Attention(NamedTuple):
    """The first two are shares of the machines in service, at an average moment."""

    risk: float
    availability: float
    pages_a_day: float


def measure(db: Database, sites: Sites, start: str, days: int) -> Attention:
    start_ms = parse_time(start, UTC, "start")
    end_ms = start_ms + days * DAY
    keys = machine_keys(db, sites)
    period = Period.read(db, sites, keys, start_ms, end_ms)
    in_service = sum(machine.picture.coverage or 0 for machine in period.machines)
    rehearsed = rehearse(db, sites, keys, start_ms, end_ms)
    alerts = rehearsed.alerts.changed

    def share_of(rules: tuple[str, ...]) -> float:
        counts = [
            len({alerts[number].machine for number in asking if alerts[number].rule in rules})
            for asking in rehearsed.asking
        ]
        return sum(counts) / len(counts) / in_service

    pages = sum(dispatch.is_page for dispatch in rehearsed.alerts.dispatches)
    return Attention(share_of(_RISK_RULES), share_of(("availability",)), pages / days)


def main() -> None:
    path = find_public_data("dozer-fleet-stops.csv")
    if not path:
        return
    with tempfile.TemporaryDirectory() as folder:
        run_pitwatch("import", path, "--data", folder, "--cover", "active", "--timezone", "UTC")
        with closing(open_database(Path(folder))) as db:
            for label, sites in (("defaults", Sites()), ("with no hold", Sites([("site", _WITHOUT_HOLD)]))):
                stretches = [measure(db, sites, start, _DAYS) for start in _STARTS]
                risk, availability, pages = (
                    sum(figures) / len(stretches) for figures in zip(*stretches, strict=True)
                )
                print(
                    f"{label}: a risk alert on {risk:.1%} of the machines "
                    f"({', '.join(f'{stretch.risk:.1%}' for stretch in stretches)}); "
                    f"an availability alert on {availability:.1%}; {pages:.1f} pages a day",
                    flush=True,
                )

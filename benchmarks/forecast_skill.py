"""The forecast's log loss against two baselines, on four public data sets."""

import csv
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from pitwatch.methods.backtest import log_loss, replay

DATA = Path(__file__).parents[2] / "shared" / "data"

Histories = dict[object, list[tuple[float, bool]]]


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((DATA / name).read_text(encoding="utf-8-sig").splitlines()))


def data_sets() -> Iterator[tuple[str, float, Histories]]:
    loaders: Histories = {}
    for row in _rows("loader-failures.csv"):
        loaders.setdefault(row["machine"], []).append((float(row["t"]), True))
    yield "loaders", 12, loaders
    yield "dump truck", 24, {"": [(float(row["t"]), True) for row in _rows("dump-truck-failures.csv")]}
    earthmovers: Histories = {}
    for row in _rows("earthmover-repairs.csv"):
        earthmovers.setdefault(row["unit"], []).append((float(row["hours"]), row["event"] == "Action"))
    yield "earthmovers", 48, earthmovers
    yield "excavators", 168, _excavators()


def _excavators() -> Histories:
    """Repairs by asset and major system, in calendar hours from the asset's first order to its last."""
    orders = [
        row | {"day": date.fromisoformat(row["BscStartDate"]).toordinal()}
        for row in _rows("excavator-work-orders-labelled.csv")
    ]
    found: Histories = {}
    for asset in {row["Asset"] for row in orders}:
        own = [row for row in orders if row["Asset"] == asset]
        days = [int(row["day"]) for row in own]
        for row in own:
            if row["PMType"] == "PM01" and row["MajorSystem"] != "NA":
                history = found.setdefault(
                    (asset, row["MajorSystem"]), [(24.0 * (max(days) - min(days)), False)]
                )
                history.append((24.0 * (int(row["day"]) - min(days)), True))
    return found


def gains() -> Iterator[tuple[str, float, int, float, float, float]]:
    """Name, horizon, windows, log loss, and its gains on a constant rate and on a refitted MLE."""
    for name, horizon_h, histories in data_sets():
        replays = [replay(own, horizon_h) for own in histories.values()]
        failed, *chances = (
            np.concatenate([getattr(it, column) for it in replays])
            for column in ("failed", "pitwatch", "constant_rate", "weibull_mle")
        )
        ours, constant, refitted = (log_loss(it, failed) for it in chances)
        yield name, horizon_h, len(failed), ours, 1 - ours / constant, 1 - ours / refitted


def main() -> None:
    if not DATA.is_dir():
        print("skipped: needs the public data sets in ../shared/data")
        return
    for row in gains():
        print(
            "{}, {} h, {:,} windows: log loss {:.4f}; {:+.1%} on a constant rate, "
            "{:+.1%} on a refitted MLE".format(*row)
        )

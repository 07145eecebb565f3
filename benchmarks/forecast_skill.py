"""The forecast's log loss against its baselines, on four public data sets."""

import csv
from collections import defaultdict
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np

from benchmarks.rig import find_public_data
from pitwatch._analysis.sheet_replay import replay_sheet
from pitwatch._sheets.meters import MachineMode, MeterRow, MeterSheet
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch.methods._arrays import Floats
from pitwatch.methods.backtest import log_loss

_CORRECTIVE_ORDER = "PM01"


Rows = list[dict[str, str]]
Histories = dict[MachineMode, list[MeterRow]]


class DataSet(NamedTuple):
    name: str
    file: str
    horizon_h: float
    read_histories: Callable[[Rows], Histories]


class Skill(NamedTuple):
    """Each gain is the share of a baseline's log loss that the forecast avoids."""

    windows: int
    log_loss: float
    over_constant_rate: float
    over_mle: float
    over_fleet_average: float
    over_alone: float


def _group_by(column: str, rows: Rows) -> dict[str, Rows]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def _failures(rows: Rows) -> list[MeterRow]:
    return [MeterRow(float(row["t"]), failed=True) for row in rows]


def _loaders(rows: Rows) -> Histories:
    return {
        MachineMode(name, ""): _failures(own_rows) for name, own_rows in _group_by("machine", rows).items()
    }


def _dump_truck(rows: Rows) -> Histories:
    return {MachineMode("truck", ""): _failures(rows)}


def _earthmovers(rows: Rows) -> Histories:
    return {
        MachineMode(unit, ""): [
            MeterRow(float(row["hours"]), failed=row["event"] == "Action") for row in unit_rows
        ]
        for unit, unit_rows in _group_by("unit", rows).items()
    }


def _excavators(rows: Rows) -> Histories:
    """Repairs by asset and major system, in calendar hours from the asset's first order to its last."""
    histories = {}
    for asset, orders in _group_by("Asset", rows).items():
        first_h = min(map(_calendar_h, orders))
        end = MeterRow(max(map(_calendar_h, orders)) - first_h, failed=False)
        repairs = [
            order for order in orders if order["PMType"] == _CORRECTIVE_ORDER and order["MajorSystem"] != "NA"
        ]
        for system, system_repairs in _group_by("MajorSystem", repairs).items():
            failures = [MeterRow(_calendar_h(order) - first_h, failed=True) for order in system_repairs]
            histories[MachineMode(asset, system)] = [*failures, end]
    return histories


def _calendar_h(order: dict[str, str]) -> float:
    return 24.0 * date.fromisoformat(order["BscStartDate"]).toordinal()


_DATA_SETS = (
    DataSet("loaders", "loader-failures.csv", horizon_h=12, read_histories=_loaders),
    DataSet("dump truck", "dump-truck-failures.csv", horizon_h=24, read_histories=_dump_truck),
    DataSet("earthmovers", "earthmover-repairs.csv", horizon_h=48, read_histories=_earthmovers),
    DataSet("excavators", "excavator-work-orders-labelled.csv", horizon_h=168, read_histories=_excavators),
)


def _measure(data_set: DataSet, rows: Rows) -> Skill:
    sheet = MeterSheet(data_set.read_histories(rows), unused_columns=[], types={})
    replays = replay_sheet(sheet, data_set.horizon_h, SheetRemarks()).values()
    failed = np.concatenate([replay.windows.failed for replay in replays])

    def loss_of(chances: list[Floats]) -> float:
        return log_loss(np.concatenate(chances), failed)

    loss = loss_of([replay.windows.pitwatch for replay in replays])
    return Skill(
        windows=len(failed),
        log_loss=loss,
        over_constant_rate=1 - loss / loss_of([replay.windows.constant_rate for replay in replays]),
        over_mle=1 - loss / loss_of([replay.windows.weibull_mle for replay in replays]),
        over_fleet_average=1 - loss / loss_of([replay.fleet_average for replay in replays]),
        over_alone=1 - loss / loss_of([replay.alone for replay in replays]),
    )


def main() -> None:
    for data_set in _DATA_SETS:
        if path := find_public_data(data_set.file):
            skill = _measure(
                data_set, list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
            )
            print(
                f"{data_set.name}, {data_set.horizon_h} h, {skill.windows:,} windows: "
                f"log loss {skill.log_loss:.4f}; {skill.over_constant_rate:+.1%} on a constant rate, "
                f"{skill.over_mle:+.1%} on a refitted MLE, {skill.over_fleet_average:+.1%} on the fleet's "
                f"average, {skill.over_alone:+.1%} on the forecast with no sisters"
            )

"""Replaying a sheet of hour meters, in which the machines of one type learn from each other."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from pitwatch._sheets.meters import MachineMode, MeterSheet
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch._site.names import unlike_names
from pitwatch.methods._arrays import Floats
from pitwatch.methods._fleet_replay import replay_together
from pitwatch.methods.backtest import Replay, replay

_MOST_NAMED = 12


class SheetReplay(NamedTuple):
    """`windows` has the pooled forecast. The other two are baselines for the same windows."""

    windows: Replay
    alone: Floats
    fleet_average: Floats


def replay_sheet(
    sheet: MeterSheet, horizon_h: float, remarks: SheetRemarks
) -> dict[MachineMode, SheetReplay]:
    replays = {}
    by_type: dict[str, dict[str, list[MachineMode]]] = defaultdict(lambda: defaultdict(list))
    for key, renewals in sheet.renewals.items():
        alone = replay(renewals, horizon_h)
        replays[key] = SheetReplay(alone, alone.pitwatch, alone.constant_rate)
        by_type[sheet.types.get(key.machine, "")][key.machine].append(key)

    groups = [machines for machines in by_type.values() if len(machines) > 1]
    for machines in groups:
        starts_h = max((replays[key].windows.starts_h for keys in machines.values() for key in keys), key=len)
        meters = [{key.failure_mode: sheet.renewals[key] for key in keys} for keys in machines.values()]
        for keys, chances in zip(
            machines.values(), replay_together(meters, starts_h, horizon_h), strict=True
        ):
            for column, key in enumerate(keys):
                alone = replays[key].windows
                rows = slice(len(alone.starts_h))
                pooled = replace(alone, pitwatch=chances.pooled[rows, column])
                replays[key] = SheetReplay(pooled, alone.pitwatch, chances.fleet_average[rows, column])
    if groups:
        which = "of one type" if sheet.types else "of the sheet"
        remarks.notes.append(
            f"The machines {which} learn from each other, and are taken to start together at hour 0."
        )
    if unlike := unlike_names(by_type.get("", ())):
        remarks.warnings.append(
            f"machines with no type are pooled, but {' and '.join(unlike[:_MOST_NAMED])} look like different "
            "kinds. Give their types in a column, and name it with --column machine_type=HEADER"
        )
    return replays

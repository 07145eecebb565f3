"""How the forecast, the watch list and the return ranges do on a real fleet of dozers."""

import json
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.rig import find_public_data, run_pitwatch

_STRETCHES = {"June 2020": ("--to", "2020-07-01"), "The whole log": ()}
_BASELINES = {
    "fleet_average": "the fleet's average rate",
    "alone": "the forecast without sisters",
    "constant_rate": "a constant rate",
    "weibull_mle": "a refitted MLE",
}
_CHANCES = {"machines": "whole machines", "known_modes": "modes known at the time"}
_ASKED_AT = {"at_stop_start": "a stop's start", "at_shift_start": "a shift's start"}


def main() -> None:
    log = find_public_data("dozer-fleet-stops.csv")
    if log is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "store")
        run_pitwatch("import", log, "--data", store, "--cover", "active", "--timezone", "UTC")
        for name, options in _STRETCHES.items():
            ran = run_pitwatch("backtest", "--data", store, *options, "--json")
            print(f"{name}, in {ran.seconds:.0f} s and {ran.peak_mb:.0f} MB")
            _print_figures(json.loads(ran.out))


def _print_figures(result: dict[str, Any]) -> None:
    for key, subject in _CHANCES.items():
        scored = result[key]
        gains = ", ".join(
            f"{scored['models'][baseline]['pitwatch_gain']:+.1%} on {name}"
            for baseline, name in _BASELINES.items()
        )
        print(
            f"  {subject}, {scored['windows']:,} windows, {scored['failures']:,} with a failure: "
            f"forecast/seen {scored['forecast_to_seen']:.2f}; {gains}"
        )
    top = result["top_fifth"]
    print(
        f"  the top fifth, of {top['failures']:,} failures: {top['by_chance']:.1%} by chance, "
        f"{top['by_30_day_count']:.1%} by a 30-day count"
    )
    for key, when in _ASKED_AT.items():
        ranges = result["returns"][key]
        print(
            f"  return ranges at {when}: {ranges['coverage']:.1%} of {ranges['ranges']:,} held, "
            f"usually {ranges['median_earliest_h']:.1f} to {ranges['median_latest_h']:.1f} h; "
            f"{ranges['undecided']:,} undecided"
        )

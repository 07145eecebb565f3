"""A real fleet's stops give the totals of a calculation that shares no code with Pitwatch."""

import csv
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

import pytest

from tests.importing.black_box import CommandLine, known_hours


class DozerStop(NamedTuple):
    start_s: float
    end_s: float
    is_failure: bool


def read_stops(path):
    stops = defaultdict(list)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            start_s, end_s = (datetime.fromisoformat(f"{row[key]}Z").timestamp() for key in ("start", "end"))
            is_failure = {"down": True, "preventive": False}[row["state"]]
            stops[row["machine"]].append(DozerStop(start_s, end_s, is_failure))
    return stops


def stoppages(stops):
    """Stops that overlap or touch are one stoppage, which is a failure if any of them is."""
    joined = []
    for stop in sorted(stops):
        if joined and stop.start_s <= joined[-1].end_s:
            last = joined.pop()
            stop = DozerStop(last.start_s, max(last.end_s, stop.end_s), last.is_failure or stop.is_failure)
        joined.append(stop)
    return joined


def hours_in(stops):
    return sum(stoppage.end_s - stoppage.start_s for stoppage in stoppages(stops)) / 3600


def totals(stops, period_h):
    """Where a failure overlaps preventive work, the time is the failure's."""
    stopped_h = hours_in(stops)
    down_h = hours_in(stop for stop in stops if stop.is_failure)
    hours = {"down": down_h, "preventive": stopped_h - down_h, "operating": period_h - stopped_h}
    return known_hours(hours) | {"failures": sum(stoppage.is_failure for stoppage in stoppages(stops))}


def test_a_dozer_fleets_stops_need_only_a_time_zone_and_give_the_right_totals(run, tmp_path, public_data):
    path = public_data("dozer-fleet-stops.csv")
    stops = read_stops(path)
    every_stop = [stop for own in stops.values() for stop in own]
    assert (len(stops), len(every_stop)) == (55, 7343)
    period_h = (max(stop.end_s for stop in every_stop) - min(stop.start_s for stop in every_stop)) / 3600
    expected = {machine: totals(own, period_h) for machine, own in stops.items()}

    pitwatch = CommandLine(run, tmp_path)
    # Brazil's clocks have not changed since 2019, so the lengths are those that the file's times give.
    result = pitwatch.import_file(path, zone="America/Sao_Paulo")
    assert (result["imported"], result["rejected"]) == (7343, [])

    report = pitwatch.report("2020-01-01", "2023-01-01")
    assert report.keys() == expected.keys()
    for machine, figures in report.items():
        found = known_hours(figures["hours"]) | {"failures": figures["failures"]}
        assert found == pytest.approx(expected[machine], abs=1e-3), machine

    summary = result["summary"]
    found = known_hours(summary["hours"]) | {"failures": summary["failures"]}
    keys = ("down", "preventive", "operating", "failures")
    whole_fleet = {key: sum(figures.get(key, 0) for figures in expected.values()) for key in keys}
    assert summary["machines"] == 55
    assert found == pytest.approx(whole_fleet, abs=0.1)

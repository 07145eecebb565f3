"""`pitwatch backtest --data` scores what the service would have said, and says how far to trust it."""

import csv
import math
import random

import numpy as np
import pytest

from pitwatch._time import iso
from tests.rig.events import at, failures, state


@pytest.fixture
def backtest(run, monkeypatch):
    def call(pit, *options):
        monkeypatch.setattr("pitwatch._time.wall_clock", pit.clock)
        return run("backtest", "--data", pit.folder, *options)

    return call


def random_fleet(mean_lives_h, until_h, seed=1):
    dice = random.Random(seed)
    events = []
    for number, mean_life_h in enumerate(mean_lives_h):
        machine, hour = f"DZ-{number}", 0
        while hour < until_h:
            events.append(state(hour, "operating", machine))
            hour += dice.expovariate(1 / mean_life_h)
            if hour < until_h:
                events.append(state(hour, "down", machine, failure_mode=dice.choice(["engine", "tracks"])))
            hour += dice.expovariate(1 / 2)
    return events


def one_window(start_h):
    """Options that leave one window of 12 h, which starts with a shift."""
    return "--from", iso(at(start_h)), "--to", iso(at(start_h + 12)), "--json"


def chance_in(model):
    [(chance, _)] = model["calibration"]
    return chance


def rows_of(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return {(row["machine"], row["failure_mode"], row["hours"]): float(row["probability"]) for row in rows}


def test_a_machine_is_scored_on_what_the_service_said_and_its_sisters_count(new_pit, backtest):
    pit, lone_pit = new_pit(now=200), new_pit(now=200)
    pit.send(*failures(1, 50, 1), *failures(15, 10, 1, mode="hoses", machine="EX-02"))
    lone_pit.send(*failures(1, 50, 1))
    machines = backtest(pit, "--machine", "EX-01", *one_window(78)).json["machines"]
    chances = {name: chance_in(model) for name, model in machines["models"].items()}
    assert chances["pitwatch"] == pytest.approx(pit.report(0, 78)["risk"]["probability"])
    assert chances["alone"] == pytest.approx(lone_pit.report(0, 78)["risk"]["probability"])
    # By the midnight at hour 72, the two machines had had 1 and 6 failures in 71 and 66 operating hours.
    assert chances["fleet_average"] == pytest.approx(-math.expm1(-12 * 7.25 / (137 + 250)))
    assert chances["constant_rate"] == pytest.approx(-math.expm1(-12 * 1.25 / (77 + 250)))
    assert (machines["windows"], machines["failures"]) == (1, 0)


def test_a_modes_windows_run_from_hour_0_with_the_services_pooled_chance(new_pit, backtest, tmp_path):
    pit = new_pit(now=200)
    pit.send(*failures(2, 50, 1), *failures(15, 10, 1, machine="EX-02"))
    assert backtest(pit, "--forecasts", tmp_path / "f.csv").status == 0
    rows = rows_of(tmp_path / "f.csv")
    assert [hours for machine, _, hours in rows if machine == "EX-01"] == [str(12 * n) for n in range(16)]
    [mode] = pit.report(0, 85)["failure_modes"]
    assert rows["EX-01", "drive/bearing", "84"] == pytest.approx(mode["risk"]["probability"])


def test_nothing_that_happens_later_changes_a_score(new_pit, backtest):
    events = random_fleet([30] * 6, 400)
    whole, cut = new_pit(now=400), new_pit(now=200)
    whole.send(*events, state(300, "down", "DZ-9", failure_mode="ripper"))
    cut.send(*(event for event in events if at(event["time"]) <= at(200)))
    assert backtest(whole, "--to", iso(at(200)), "--json").json == backtest(cut, "--json").json


def test_a_mode_is_known_only_once_the_machine_or_a_sister_has_had_it(new_pit, backtest):
    pit = new_pit(now=121)
    pit.send(state(0, "operating"), *failures(1, 30, 1, machine="EX-02"))
    result = backtest(pit, "--json").json
    assert (result["windows"], result["failures"]) == (10, 1)
    # EX-02 knows the mode from its hour 36, and EX-01 from the midnight at hour 48.
    assert (result["known_modes"]["windows"], result["known_modes"]["failures"]) == (7 + 6, 0)


def test_the_top_fifth_shares_its_places_among_machines_that_tie(new_pit, backtest):
    pit = new_pit(now=200)
    quiet = [state(0, "operating", f"DZ-{number}") for number in range(5)]
    stopped = [state(0, "operating", "DZ-8"), state(70, "down", "DZ-8")]
    pit.send(*failures(12, 10, 0.5, machine="DZ-9"), *quiet, *stopped, state(80, "down", "DZ-0"))
    top_fifth = backtest(pit, *one_window(78)).json["top_fifth"]
    # Six machines give 1.2 places. DZ-9 has one, and five machines share the rest.
    assert (top_fifth["shifts"], top_fifth["failures"]) == (1, 2)
    assert top_fifth["by_chance"] == top_fifth["by_30_day_count"] == pytest.approx((1 + 0.2 / 5) / 2)


def test_a_range_counts_only_when_its_end_has_passed_whether_or_not_the_stop_has(new_pit, backtest):
    def at_stop_start(*last_events, now):
        pit = new_pit(now=now)
        pit.send(*failures(20, 10, 3), *last_events)
        return backtest(pit, "--from", iso(at(265)), "--json").json["returns"]["at_stop_start"]

    down = state(270, "down", failure_mode="drive/bearing")
    on_time = at_stop_start(down, state(273, "operating"), now=300)
    assert (on_time["ranges"], on_time["coverage"]) == (1, 1)
    still_down = at_stop_start(down, now=300)
    assert (still_down["ranges"], still_down["later"], still_down["coverage"]) == (1, 1, 0)
    too_soon = at_stop_start(down, state(270.1, "operating"), now=270.2)
    assert (too_soon["ranges"], too_soon["undecided"], too_soon["coverage"]) == (0, 1, None)
    gone_silent = at_stop_start(down | {"valid_s": 60}, now=300)
    assert (gone_silent["ranges"], gone_silent["undecided"]) == (0, 1)


def test_a_stop_is_asked_about_before_its_mode_is_known(new_pit, backtest):
    def range_at_start(mode):
        pit = new_pit(now=400)
        pit.send(*failures(20, 10, 3), *failures(20, 10, 0.1, mode="fuse", machine="EX-02"))
        pit.send(state(270, "down"), state(270.5, "repair", failure_mode=mode), state(273, "operating"))
        return backtest(pit, "--from", iso(at(265)), "--json").json["returns"]["at_stop_start"]

    assert range_at_start("fuse") == range_at_start("drive/bearing")


def test_an_uneven_fleet_is_told_that_the_forecast_beats_its_average(new_pit, backtest):
    pit = new_pit(now=1000)
    pit.send(*random_fleet([10, 10, *[200] * 8], 1000))
    result = backtest(pit, "--json").json
    verdict = " ".join(result["verdict"])
    assert "did better than the fleet’s average rate" in verdict
    assert result["machines"]["forecast_to_seen"] == pytest.approx(1, abs=0.2)
    assert result["top_fifth"]["by_chance"] > 0.5
    assert result["returns"]["at_stop_start"]["coverage"] == pytest.approx(0.8, abs=0.1)
    assert result["verdict"][0] in " ".join(backtest(pit).out.split())


def test_a_baseline_that_wins_is_named():
    from pitwatch._analysis.scorecards import FLEET_AVERAGE, PITWATCH, Forecasts
    from pitwatch._analysis.trust.verdict import comparison_sentence

    failed = np.tile([1.0, 0, 0, 0], 100)
    forecasts = Forecasts(failed, {PITWATCH: np.full(400, 0.6), FLEET_AVERAGE: np.full(400, 0.25)})
    assert "did worse than the fleet’s average rate" in comparison_sentence(forecasts, FLEET_AVERAGE, 1)


def test_one_machine_with_few_failures_is_told_that_they_prove_nothing(new_pit, backtest):
    pit = new_pit("[machines.EX-01]\nsimulated = true", now=200)
    pit.send(*failures(3, 50, 1))
    (pit.folder / "site.toml").write_text(pit.sites.texts["pit"])
    result = backtest(pit, "--site-file", pit.folder / "site.toml", "--json").json
    verdict = " ".join(result["verdict"])
    assert "too few to tell" in verdict
    assert "fewer than 5 machines" in verdict
    assert "simulated" in verdict
    assert result["top_fifth"]["by_chance"] is None


def test_work_orders_are_scored_by_the_calendar_and_have_no_returns(run, sheet, tmp_path):
    days = [f"2024-{month:02}-{day:02}" for month in (1, 2, 3) for day in (3, 11, 19, 27)]
    orders = sheet("machine,date,failure_mode\n" + "".join(f"EX-01,{day},engine\n" for day in days))
    assert run("import", orders, "--data", tmp_path / "store", "--timezone", "UTC").status == 0
    result = run("backtest", "--data", tmp_path / "store", "--json").json
    assert result["machines"]["failures"] >= 10
    assert result["returns"]["at_stop_start"]["ranges"] == 0


def test_a_machine_that_never_failed_is_scored_on_its_sisters_modes(new_pit, backtest, tmp_path):
    pit = new_pit(now=200)
    pit.send(state(0, "operating"))
    assert "whole window" in backtest(pit).err
    pit.send(*failures(3, 30, 1, machine="EX-02"))
    result = backtest(pit, "--machine", "EX-01", "--json").json
    assert (result["windows"], result["known_modes"]["windows"], result["machines"]["windows"]) == (0, 12, 16)
    assert "--chart" in backtest(pit, "--machine", "EX-01", "--chart", tmp_path / "c.svg").err


def test_a_stretch_needs_a_store_and_must_hold_something(new_pit, backtest, run, sheet):
    of_sheet = run("backtest", sheet("hours\n30\n50"), "--from", "2026-03-02")
    assert (of_sheet.status, "--from has no effect" in of_sheet.err) == (2, True)
    pit = new_pit(now=200)
    pit.send(*failures(3, 50, 1))
    assert "--to" in backtest(pit, "--to", "soon").err
    empty = backtest(pit, "--to", "2020-01-01")
    assert (empty.status, "whole window" in empty.err) == (2, True)

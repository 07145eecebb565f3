"""`pitwatch backtest FILE` on sheets of several machines. All of them are simulated."""

import csv
import math
import random

import pytest

from pitwatch.methods.backtest import replay


def random_failures(dice, mean_life_h, until_h):
    hours = [dice.expovariate(1 / mean_life_h)]
    while hours[-1] < until_h:
        hours.append(hours[-1] + dice.expovariate(1 / mean_life_h))
    return [round(hour, 2) for hour in hours[:-1]]


def fleet_of(count, mean_life_h, until_h, prefix="HT", seed=1):
    dice = random.Random(seed)
    return {f"{prefix}-{number}": random_failures(dice, mean_life_h, until_h) for number in range(count)}


def rows_of(fleet, until_h, *more):
    return [
        (name, hour, failed, *more)
        for name, hours in fleet.items()
        for hour, failed in [*((hour, 1) for hour in hours if hour <= until_h), (until_h, 0)]
    ]


@pytest.fixture
def backtest(run, sheet, tmp_path):
    def forecasts_and_result(rows, header="machine,hours,failed", *flags):
        text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
        out = tmp_path / "forecasts.csv"
        result = run("backtest", sheet(text), "--horizon", 12, "--forecasts", out, "--json", *flags).json
        chances = {}
        for row in csv.DictReader(out.read_text().splitlines()):
            key = (row["machine"], row["failure_mode"]) if "failure_mode" in row else row["machine"]
            chances.setdefault(key, []).append(float(row["probability"]))
        return chances, result

    return forecasts_and_result


def test_one_machine_is_forecast_as_the_library_forecasts_it(backtest):
    fleet = fleet_of(1, 80, 1200)
    chances, _ = backtest(rows_of(fleet, 1200))
    renewals = [(hour, failed) for _, hour, failed in rows_of(fleet, 1200)]
    assert chances["HT-0"] == replay(renewals, 12).pitwatch.tolist()


def test_a_machine_with_no_failure_yet_is_forecast_near_its_sisters_rate(backtest):
    fleet = fleet_of(30, 100, 600)
    chances, result = backtest(rows_of(fleet | {"HT-new": []}, 600))
    sisters_rate = sum(hour <= 60 for hours in fleet.values() for hour in hours) / (30 * 60)
    assert chances["HT-new"][5] == pytest.approx(1 - math.exp(-12 * sisters_rate), rel=0.35)
    assert result["models"]["alone"]["pitwatch_gain"] > 0.01
    assert abs(result["models"]["fleet_average"]["pitwatch_gain"]) < 0.04


def test_no_forecast_changes_when_later_rows_do(backtest):
    fleet = fleet_of(5, 60, 900)
    whole, _ = backtest(rows_of(fleet, 900))
    cut, _ = backtest(rows_of(fleet, 360))
    for name in fleet:
        assert cut[name] == pytest.approx(whole[name][:30], rel=1e-9)


def test_the_order_of_the_rows_makes_no_difference(backtest):
    rows = rows_of(fleet_of(4, 60, 500), 500)
    in_order, _ = backtest(rows)
    random.Random(2).shuffle(rows)
    shuffled, _ = backtest(rows)
    assert shuffled == {name: pytest.approx(chances, rel=1e-9) for name, chances in in_order.items()}


def test_a_column_of_types_keeps_unlike_machines_apart(backtest):
    trucks = rows_of(fleet_of(4, 40, 600), 600, "truck")
    pumps = rows_of(fleet_of(4, 900, 600, "PU"), 600, "pump")
    header = "machine,hours,failed,Model"
    together, result = backtest(trucks + pumps, header)
    apart, _ = backtest(pumps, header)
    assert together["PU-0"] == pytest.approx(apart["PU-0"])
    assert result["unused_columns"] == []

    pooled, result = backtest(trucks + pumps, header, "--column", "machine_type=")
    assert pooled["PU-0"][3] > 2 * apart["PU-0"][3]
    assert result["unused_columns"] == ["Model"]


def test_the_result_says_that_machines_were_pooled_and_warns_of_unlike_names(run, sheet):
    text = "machine,hours,failed\nHT-1,50,1\nHT-1,99,0\nPU-1,70,1\nPU-1,99,0"
    result = run("backtest", sheet(text))
    assert "taken to start together" in " ".join(result.out.split())
    assert "HT-1 and PU-1 look like different kinds" in result.err


def test_a_machine_with_two_types_is_refused_if_the_column_was_chosen(run, sheet):
    text = "machine,hours,failed,make\nA,50,1,x\nA,99,0,y\nB,70,0,x"
    result = run("backtest", sheet(text), "--column", "machine_type=make")
    assert result.status == 2
    assert "'A' has two types" in result.err


def test_a_failure_mode_is_learnt_from_the_same_mode_on_sisters(backtest):
    rows = [(name, hour, 1, "hoses") for name, hours in fleet_of(10, 60, 600).items() for hour in hours]
    rows += [(f"HT-{number}", 600, 0, "") for number in range(10)]
    rows += [("HT-x", 500, 1, "hoses"), ("HT-x", 510, 1, "radio"), ("HT-x", 600, 0, "")]
    chances, _ = backtest(rows, "machine,hours,failed,failure_mode")
    assert chances["HT-x", "hoses"][4] > 10 * chances["HT-x", "radio"][4]


def test_a_likely_column_of_types_that_cannot_be_used_is_named_and_so_is_a_machine_with_no_type(run, sheet):
    odd = run("backtest", sheet("machine,hours,failed,model\nA,50,1,x\nA,99,0,y\nB,70,0,x"))
    assert odd.status == 0
    assert "'A' has two types" in odd.err
    blank = run("backtest", sheet("machine,hours,failed,model\nA,50,1,x\nA,99,0,x\nB,70,0,"))
    assert "no type is given for B" in blank.err

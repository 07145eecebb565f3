"""The forecast earns its place on a real fleet. benchmarks/fleet_skill.py measures the whole log."""


def test_the_dozers_first_month_beats_the_plain_alternatives(run, public_data, tmp_path):
    log = public_data("dozer-fleet-stops.csv")
    assert run("import", log, "--data", tmp_path, "--cover", "active", "--timezone", "UTC").status == 0
    result = run("backtest", "--data", tmp_path, "--to", "2020-07-01", "--json").json
    for scored in (result["machines"], result["known_modes"]):
        assert scored["models"]["fleet_average"]["pitwatch_gain"] > 0
        assert scored["models"]["alone"]["pitwatch_gain"] > 0
        assert 0.85 <= scored["forecast_to_seen"] <= 1.15
    assert result["top_fifth"]["by_chance"] >= result["top_fifth"]["by_30_day_count"]
    for ranges in result["returns"].values():
        assert 0.75 <= ranges["coverage"] <= 0.85

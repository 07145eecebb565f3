import json

import jsonschema
import pytest
import yaml

from grafana.generate import HERE, generated
from pitwatch._intake.messages import Message
from pitwatch._monitor.states import State
from pitwatch._time import MINUTE, iso
from pitwatch_edge.events import Status
from tests.grafana.queries import dashboard, interpolated, queries_of
from tests.rig.commands import send
from tests.rig.events import BEARING, at, failures, reading, state
from tests.rig.series import database_exists
from tests.rig.waiting import eventually

NAMES = ("fleet", "machine", "review", "health")


def test_the_committed_files_are_what_the_code_gives():
    committed = {
        str(path.relative_to(HERE)): path.read_text()
        for suffix in ("json", "yaml")
        for path in HERE.rglob(f"*.{suffix}")
    }
    assert committed == generated(), "run make dashboards"


@pytest.mark.parametrize("name", NAMES)
def test_a_dashboard_and_its_panels_options_pass_grafanas_schemas(name, public_data):
    def schema(name):
        return json.loads(public_data(f"grafana-schemas/{name}.json").read_text())

    jsonschema.validate(dashboard(name), schema("dashboard"))
    for panel in dashboard(name)["panels"]:
        jsonschema.validate(
            panel["options"], schema(panel["type"].replace("-", "")) | {"$ref": "#/definitions/Options"}
        )
        assert panel["description"]


def test_every_query_finds_data_and_key_figures_equal_the_report(serve, mosquitto, influx, tmp_path, run):
    service = serve(BEARING, now=400, influx=influx)
    stops = [
        state(300, "waiting_parts"),
        state(302, "repair"),
        state(305, "preventive"),
        state(309, "operating"),
    ]
    send(tmp_path / "gw", mosquitto.url, [*failures(6, 40, 2.5), *stops, reading(400, 120)])
    service.engine.inbox.put(Message("pit", "gw", b"", status=Status(online=True, backlog=3, version="1")))

    def rows(query):
        return influx.query(
            interpolated(query, at(0), at(400) + MINUTE, site=["pit"], machine=["EX-01"], signal=["temp"])
        )

    eventually(
        lambda: database_exists(influx) and influx.query("SELECT * FROM service"),
        "InfluxDB has the service's own figures",
    )
    service.clock.now_ms += MINUTE
    queries = {title: query for name in NAMES for title, query in queries_of(name)}
    for title, query in queries.items():
        eventually(lambda query=query: rows(query), f"the panel {title!r} finds data")
    (report,) = run(
        "report",
        "--data",
        service.settings.data,
        "--from",
        iso(at(0)),
        "--to",
        iso(service.clock()),
        "--json",
    ).json["machines"]
    kinds = ("operational", "achieved", "inherent")
    reported = pytest.approx([report["availability"][kind] for kind in kinds])

    def availabilities(title):
        row = rows(queries[title])[0]
        return [row[kind.capitalize()] for kind in kinds]

    for title in ("machine: Availability over this range A", "review: Availability by machine A"):
        eventually(
            lambda title=title: availabilities(title) == reported, f"the panel {title!r} equals the report"
        )
    (losses,) = rows(queries["review: Failures by machine A"])
    assert (losses["Failures"], losses["MTTR, h"]) == pytest.approx((report["failures"], report["mttr_h"]))
    pareto = {row["failure_mode"]: row["Downtime"] for row in rows(queries["review: Downtime Pareto A"])}
    assert pareto == {mode["failure_mode"]: mode["downtime_h"] for mode in report["failure_modes"]}
    assert rows(queries["fleet: Machines A"])[0]["Risk"] == report["risk"]["score"]


def test_a_stop_since_monday_fills_wednesday(serve, mosquitto, influx, tmp_path):
    serve(now=72, influx=influx)
    send(tmp_path / "gw", mosquitto.url, [state(0, "operating", "EX/01"), state(8, "down", "EX/01")])
    query = interpolated(
        dict(queries_of("fleet"))["fleet: States A"],
        at("2026-03-04T22:30Z"),
        at(72),
        site=["pit"],
        machine=["EX/01", "CV"],
    )
    timeline = eventually(lambda: database_exists(influx) and influx.query(query), "the timeline finds data")
    assert timeline[0]["time"] <= at("2026-03-04T22:30Z")
    assert {point["code"] for point in timeline} == {State.DOWN}


def test_each_alert_rule_is_true_on_bad_data_and_false_on_good(
    serve, mosquitto, influx, tmp_path, run, public_data
):
    # Each of these two has a type of its own, so that healthy sisters do not lower its risk.
    more = """
        [types]
        a = {}
        b = {}
        [machines.stopped]
        type = "a"
        [machines."O'K"]
        type = "b"
        alerts.risk_level.threshold = 4
    """
    serve(BEARING + more, now=200, influx=influx)
    good = [state(0, "operating", name) for name in ("EX-01", "O'K", "good")]
    send(
        tmp_path / "gw",
        mosquitto.url,
        [*good, reading(200, 120), state(0, "down", "stopped"), state(0, "operating", "lost", valid_s=60)],
    )
    assert run("grafana", tmp_path / "out", "--site-file", tmp_path / "site.toml").status == 0
    assert {path.stem for path in (tmp_path / "out" / "dashboards").iterdir()} == set(NAMES)
    rules = yaml.safe_load((tmp_path / "out/provisioning/alerting/pitwatch.yaml").read_text())["groups"][0][
        "rules"
    ]
    expressions = json.loads(public_data("grafana-schemas/expr.json").read_text())

    def firing(rule, now_ms):
        source, reduce, threshold = (node["model"] for node in rule["data"])
        jsonschema.validate(reduce, expressions | {"$ref": "#/definitions/TypeReduce"})
        jsonschema.validate(threshold, expressions | {"$ref": "#/definitions/TypeThreshold"})
        rows = influx.query(
            interpolated(
                source["query"], now_ms - rule["data"][0]["relativeTimeRange"]["from"] * 1000, now_ms
            )
        )
        if not rows:
            return {"no data"} if rule["noDataState"] == "Alerting" else set()
        test = threshold["conditions"][0]["evaluator"]
        values = {row.get("machine"): row.get("last", row.get("count")) for row in rows}
        (limit,) = test["params"]
        return {
            name
            for name, value in values.items()
            if (value > limit if test["type"] == "gt" else value < limit)
        }

    expected = {
        "pit: The service is silent": set(),
        "pit: Risk is high": {"EX-01", "stopped"},
        "pit: Risk is high: O'K": {"O'K"},
        "pit: Availability is below target": {"stopped"},
        "pit: A machine is silent": {"lost"},
    }
    eventually(
        lambda: (
            database_exists(influx) and {rule["title"]: firing(rule, at(200)) for rule in rules} == expected
        ),
        "each rule fires for just the machines that it should",
    )
    assert [firing(rule, at(201)) for rule in rules] == [{"no data"}] + [set()] * 4

import json

import jsonschema
import pytest

from grafana.generate import FOLDER, dashboards
from pitwatch._monitor.states import State
from tests.grafana.queries import dashboard, interpolated
from tests.rig.commands import send
from tests.rig.events import at, state
from tests.rig.servers import eventually


def test_the_committed_json_is_what_the_code_gives():
    assert {path.name: path.read_text() for path in FOLDER.glob("*.json")} == dashboards(), (
        "run make dashboards"
    )


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_a_dashboard_and_its_panels_options_pass_grafanas_schemas(path, shared_data):
    def schema(name):
        return json.loads((shared_data / "grafana-schemas" / f"{name}.json").read_text())

    document = json.loads(path.read_text())
    jsonschema.validate(document, schema("dashboard"))
    for panel in document["panels"]:
        own = schema(panel["type"].replace("-", ""))
        jsonschema.validate(panel["options"], own | {"$ref": "#/definitions/Options"})


def test_every_query_finds_data_and_a_stop_since_monday_fills_wednesday(serve, mosquitto, influx, tmp_path):
    """Field case 10."""
    serve(now=72, influx=influx)
    send(tmp_path / "gw", mosquitto.url, [state(0, "operating", "EX/01"), state(8, "down", "EX/01")])
    names = {"site": ["pit"], "machine": ["EX/01", "CV"]}

    def rows(query):
        return influx.query(interpolated(query, at("2026-03-04T22:30Z"), at(72), **names))

    document = dashboard("fleet")
    queries = {panel["title"]: panel["targets"][0]["query"] for panel in document["panels"]}
    for query in [*queries.values(), *(it["query"] for it in document["templating"]["list"])]:
        eventually(lambda query=query: rows(query))
    timeline = rows(queries["States"])
    assert timeline[0]["time"] <= at("2026-03-04T22:30Z")
    assert {it["code"] for it in timeline} == {State.DOWN}

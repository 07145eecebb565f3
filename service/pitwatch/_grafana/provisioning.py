"""The files that set Grafana up: its data source, dashboards, alert rules and contact point."""

import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from pitwatch import InputError
from pitwatch._access.board_address import BoardAddress
from pitwatch._files import save_file
from pitwatch._grafana.alert_rules import CONTACT_POINT, alert_rules
from pitwatch._site.model import Site

SOURCE_UID = "pitwatch"
DEFAULT_BOARD_URL = "http://localhost:8080"
_GRAFANA_FOLDER = "Pitwatch"


def write_grafana_files(
    folder: Path, sites: Sequence[Site], board: BoardAddress, influx_version: int, database: str
) -> None:
    """Every site gets alert rules. There is one set of dashboards, which follows the first site."""
    if not sites:
        raise InputError("give a --site-file: the thresholds come from it")
    texts = provisioning_files(sites, influx_version, database) | _dashboards(
        sites[0], board.url_for(sites[0])
    )
    for name, text in texts.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        save_file(path, text.encode())


def provisioning_files(
    sites: Sequence[Site], influx_version: int = 2, database: str = "pitwatch"
) -> dict[str, str]:
    """Return each file's text by its path. Addresses and secrets are left to Grafana's environment."""
    documents: dict[str, dict[str, Any]] = {
        "datasources": {"datasources": [_data_source(influx_version, database)]},
        "dashboards": {"providers": [_dashboard_provider()]},
        "alerting": {"contactPoints": [_contact_point()], "groups": [_rule_group(site) for site in sites]},
    }
    return {
        f"provisioning/{name}/pitwatch.yaml": yaml.safe_dump({"apiVersion": 1} | document, sort_keys=False)
        for name, document in documents.items()
    }


def _data_source(influx_version: int, database: str) -> dict[str, Any]:
    source: dict[str, Any] = {
        "name": "Pitwatch",
        "uid": SOURCE_UID,
        "type": "influxdb",
        "access": "proxy",
        "url": "$PITWATCH_INFLUX",
        "jsonData": {"dbName": database, "httpMode": "POST"},
    }
    if influx_version == 1:
        source["user"] = "$PITWATCH_INFLUX_USER"
        source["secureJsonData"] = {"password": "$PITWATCH_INFLUX_PASSWORD"}
    else:
        source["jsonData"]["httpHeaderName1"] = "Authorization"
        source["secureJsonData"] = {"httpHeaderValue1": "Token $PITWATCH_INFLUX_TOKEN"}
    return source


def _dashboard_provider() -> dict[str, Any]:
    return {
        "name": "pitwatch",
        "folder": _GRAFANA_FOLDER,
        "type": "file",
        "options": {"path": "/etc/grafana/pitwatch"},
    }


def _contact_point() -> dict[str, Any]:
    receiver = {"uid": "pitwatch-email", "type": "email", "settings": {"addresses": "$PITWATCH_ALERT_EMAIL"}}
    return {"name": CONTACT_POINT, "receivers": [receiver]}


def _rule_group(site: Site) -> dict[str, Any]:
    rules = list(alert_rules(site, SOURCE_UID))
    return {"name": site.name, "folder": _GRAFANA_FOLDER, "interval": "1m", "rules": rules}


def _dashboards(site: Site, board_url: str) -> dict[str, str]:
    """The dashboards that ship with Pitwatch, with this site's risk thresholds and links to its board."""
    texts = {}
    for file in files(__package__).joinpath("dashboards").iterdir():
        dashboard = json.loads(file.read_text(encoding="utf-8"))
        for link in dashboard["links"]:
            link["url"] = link.get("url", "").replace(DEFAULT_BOARD_URL, board_url)
        for panel in dashboard["panels"]:
            _set_risk_thresholds(panel, site)
        texts[f"dashboards/{file.name}"] = json.dumps(dashboard, indent=1)
    return texts


def _set_risk_thresholds(panel: dict[str, Any], site: Site) -> None:
    """A risk chart marks the score that raises an alert, and the score at which the top band starts."""
    scores = sorted((site.alerts.risk_level.threshold, max(site.risk.bands)))
    steps = panel.get("fieldConfig", {}).get("defaults", {}).get("thresholds", {}).get("steps", [])
    # Grafana's first step is the colour below every threshold, and has no value.
    for step, score in zip(steps[1:], scores, strict=False):
        step["value"] = score

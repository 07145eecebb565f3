"""Writes the dashboards' JSON."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from grafana.fleet import fleet

FOLDER = Path(__file__).with_name("dashboards")


def dashboards() -> dict[str, str]:
    """Each file's name and text."""
    files = {}
    for define in (fleet,):
        document = json.loads(JSONEncoder().encode(define().build()))
        for number, panel in enumerate(document["panels"], 1):
            panel["id"] = number
        files[f"{define.__name__}.json"] = json.dumps(document, indent=1, sort_keys=True) + "\n"
    return files


if __name__ == "__main__":
    for name, text in dashboards().items():
        (FOLDER / name).write_text(text, encoding="utf-8")

"""The results that the papers print, with their tolerances. The examples’ README credits them."""

import json

from tests.rig.commands import ROOT

EXAMPLES = ROOT / "service" / "pitwatch" / "examples"
PRINTED = json.loads((ROOT / "tests" / "methods" / "published.json").read_text())

import json
from typing import NamedTuple

import pytest


class Outcome(NamedTuple):
    """What `import --json` printed, whether it stored the file or asked."""

    status: int
    result: dict

    @property
    def figures(self):
        """The summary's hours that are not operating time, and its failures."""
        assert self.status == 0, self.result["questions"]
        summary = self.result["summary"]
        hours = {state: round(h, 3) for state, h in summary["hours"].items() if h and state != "operating"}
        return hours | {"failures": summary["failures"]}

    @property
    def machines(self):
        assert self.status == 0, self.result["questions"]
        return [machine["machine"] for machine in self.result["summary"]["by_machine"]]

    @property
    def signals(self):
        assert self.status == 0, self.result["questions"]
        return {(row["machine"], row["signal"]): row["readings"] for row in self.result["summary"]["signals"]}

    @property
    def topics(self):
        return [question["topic"] for question in self.result["questions"]]

    @property
    def offered(self):
        assert self.status == 2
        return [answer["flag"] for question in self.result["questions"] for answer in question["answers"]]


@pytest.fixture
def read(run, sheet, tmp_path):
    """Tries the lines of a file in a dry run. A path may be given in place of the lines."""

    def dry_run(*lines, flags=(), zone=("--timezone", "UTC")):
        path = sheet("\n".join(lines)) if isinstance(lines[0], str) else lines[0]
        ran = run("import", path, "--data", tmp_path / "data", *zone, *flags, "--dry-run", "--json")
        return Outcome(ran.status, json.loads(ran.out))

    return dry_run

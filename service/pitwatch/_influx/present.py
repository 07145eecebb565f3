"""The only series at the service's own time: each machine and line as it stands now, once a minute."""

from collections.abc import Iterable, Iterator

from pitwatch._influx.protocol import Field, point
from pitwatch._influx.series import line_tags, machine_tags
from pitwatch._monitor.present import MachinePresent, Present
from pitwatch._time import MINUTE, SECOND


def present_points(
    now_ms: int, machines: Iterable[MachinePresent], lines: Iterable[Present]
) -> Iterator[str]:
    minute_ms = now_ms // MINUTE * MINUTE
    for machine in machines:
        if machine.heard_ms is not None:
            fields = _fields(machine) | {"heard_ago_s": max(0, now_ms - machine.heard_ms) / SECOND}
            fields["published"] = machine.risk.published.assessment.score
            yield point(f"present{machine_tags(machine.site, machine.name)}", fields, minute_ms)
    for line in lines:
        yield point(f"line_present{line_tags(line.site, line.name)}", _fields(line), minute_ms)


def _fields(present: Present) -> dict[str, Field]:
    risk, state = present.overall, present.ledger.current.state
    return {
        "code": int(state),
        "state": state.label,
        "silent_s": (present.ledger.silent_ms or 0) / SECOND,
        "score": risk.score,
        "level": risk.level,
        "worst": risk.worst,
        "probability": risk.probability,
        **{f"availability_{name}": picture.operational for name, picture in present.pictures.items()},
    }

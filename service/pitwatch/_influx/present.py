"""The series at the service's own time: machines, lines, gateways and itself, once a minute."""

from collections.abc import Iterable, Iterator, Mapping

from pitwatch._influx.client import END_OF_TIME_MS, Influx
from pitwatch._influx.protocol import Field, Point, tag_value, tags
from pitwatch._influx.series import line_tags, machine_tags
from pitwatch._monitor.gateways import KnownGateway
from pitwatch._monitor.present import MachinePresent, Present
from pitwatch._store.journal import MAX_AHEAD_MS
from pitwatch._time import DAY, MINUTE, SECOND

PRESENT_MEASUREMENTS = ["present", "line_present", "limits", "service", "gateways"]
_MOST_STRAY_MINUTES = DAY // MINUTE


def present_points(
    now_ms: int, machines: Iterable[MachinePresent], lines: Iterable[Present]
) -> Iterator[Point]:
    minute_ms = now_ms // MINUTE * MINUTE
    for machine in machines:
        if machine.heard_ms is None:
            continue
        fields = _fields(machine)
        fields["heard_ago_s"] = max(0, now_ms - machine.heard_ms) / SECOND
        fields["published"] = machine.risk.published.assessment.score
        yield Point(f"present{machine_tags(machine.site, machine.name)}", fields, minute_ms)
        yield from _limit_points(machine, minute_ms)
    for line in lines:
        yield Point(f"line_present{line_tags(line.site, line.name)}", _fields(line), minute_ms)


def health_points(
    now_ms: int, sites: Iterable[str], figures: Mapping[str, Field], gateways: Iterable[KnownGateway]
) -> Iterator[Point]:
    minute_ms = now_ms // MINUTE * MINUTE
    for site in sites:
        yield Point(f"service{tags(site=site)}", figures, minute_ms)
    for gateway in gateways:
        offset_ms = gateway.clock_offset_ms
        fields: dict[str, Field] = {
            "silent_s": (now_ms - (gateway.heard_ms or now_ms)) / SECOND,
            # An offset that is unknown or zero is written as it is.
            "clock_offset_s": offset_ms / SECOND if offset_ms else offset_ms,
            "backlog": gateway.status.backlog,
            "dropped": sum(gateway.status.dropped.values()),
            "version": gateway.status.version,
        }
        yield Point(f"gateways{tags(gateway=gateway.name, site=gateway.site)}", fields, minute_ms)


def erase_stray_minutes(influx: Influx, site: str, now_ms: int) -> None:
    """Delete the points that were written while the clock was ahead, which would pass for the latest.

    These series cannot be worked out again, and a clock that is behind must not cost them. So the points go
    only if they are few, and a gap lies between them and earlier ones.
    """
    minutes = 'SELECT "faults" FROM "service" WHERE "site" = $site AND time'
    parameters = {"site": tag_value(site)}
    later = influx.query(f"{minutes} > {now_ms}ms LIMIT {_MOST_STRAY_MINUTES + 1}", parameters)
    are_stray = 0 < len(later) <= _MOST_STRAY_MINUTES and later[0]["time"] > now_ms + MAX_AHEAD_MS
    if are_stray and influx.query(f"{minutes} <= {now_ms}ms AND time > {now_ms - DAY}ms LIMIT 1", parameters):
        influx.delete(PRESENT_MEASUREMENTS, {"site": site}, later[0]["time"], END_OF_TIME_MS)


def _limit_points(machine: MachinePresent, time_ms: int) -> Iterator[Point]:
    for name, signal in machine.site.machine(machine.name).signals.items():
        if signal.limits:
            limits = {
                "warning_above": signal.warning_above,
                "danger_above": signal.danger_above,
                "warning_below": signal.warning_below,
                "danger_below": signal.danger_below,
            }
            yield Point(
                f"limits{machine_tags(machine.site, machine.name)}{tags(signal=name)}", limits, time_ms
            )


def _fields(present: Present) -> dict[str, Field]:
    risk = present.overall
    state = present.ledger.current.state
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

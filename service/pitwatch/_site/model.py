"""The keys of the site file. docs/site-file.md describes each."""

from datetime import time
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    model_validator,
)

from pitwatch._site.alerting import Alerts
from pitwatch._site.machines import Machine, MachineType, Task, Weights
from pitwatch._site.notifying import Notify
from pitwatch._site.values import (
    Name,
    NotNegative,
    Number,
    Positive,
    Score,
    Section,
    WebAddress,
    check_state_name,
    inherit,
    parse_clock_time,
    zone_of,
)
from pitwatch.methods.forecast import FORGETTING
from pitwatch.methods.live_risk import Scales
from pitwatch_edge._shared.fields import check_topic_name

FORMAT = 1


class Line(Section):
    machines: Annotated[tuple[Name, ...], Field(min_length=1)]
    description: str = ""


class EnrolledGateway(Section):
    machines: tuple[Name, ...]
    events_per_s: Annotated[Positive, Field(ge=10)] = 5000


class Reason(Section):
    state: Annotated[str, AfterValidator(check_state_name)] | None = None
    failure_mode: Name | None = None


def _expand_bare_state(value: object) -> object:
    """A reason may be written as just the name of its state."""
    return {"state": value} if isinstance(value, str) else value


class Risk(Section):
    horizon_h: Annotated[Number, Field(ge=0.1, le=10_000)] = 12
    forgetting: Annotated[Number, Field(gt=0, le=1)] = FORGETTING
    rarest_h: Positive = 3500
    commonest_h: Positive = 7
    shortest_repair_h: Positive = 0.5
    longest_repair_h: Positive = 40
    bands: tuple[Score, Score, Score, Score] = (2.5, 4.5, 6.5, 8.5)
    weights: Weights = Weights(occurrence=1, severity=1, detection=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.commonest_h >= self.rarest_h:
            raise ValueError("commonest_h must be less than rarest_h")
        if self.shortest_repair_h >= self.longest_repair_h:
            raise ValueError("shortest_repair_h must be less than longest_repair_h")
        if list(self.bands) != sorted(set(self.bands)):
            raise ValueError("bands must rise")
        return self

    @cached_property
    def scales(self) -> Scales:
        return Scales(**self.model_dump(exclude={"forgetting", "weights"}))


class Site(Section):
    version: Literal[1] = 1
    name: Annotated[str, AfterValidator(check_topic_name)]
    timezone: Annotated[ZoneInfo, PlainValidator(zone_of)] = ZoneInfo("UTC")
    accept_unlisted: bool = True
    shortest_failure_s: NotNegative = 0
    retention_days: Annotated[Number, Field(ge=1, le=36_500)] = 30
    shifts: dict[Name, Annotated[time, PlainValidator(parse_clock_time)]] = Field(
        default_factory=lambda: {"day": time(6), "night": time(18)}, min_length=1
    )
    risk: Risk = Risk()
    alerts: Alerts = Alerts()
    notify: Notify = Notify()
    board_url: WebAddress | None = None
    cost_per_hour: NotNegative | None = None
    tasks: dict[Name, Task] = Field(default_factory=dict)
    types: dict[Name, MachineType] = Field(default_factory=dict)
    machines: dict[Name, Machine] = Field(default_factory=dict)
    gateways: dict[Name, EnrolledGateway] = Field(default_factory=dict)
    lines: dict[Name, Line] = Field(default_factory=dict)
    reasons: dict[str, Annotated[Reason, BeforeValidator(_expand_bare_state)]] = Field(default_factory=dict)
    _imported_types: dict[str, str] = PrivateAttr(default_factory=dict)

    def machine(self, name: str) -> Machine:
        """A machine's settings, with those of its type filled in. An unknown machine has the defaults."""
        return self._machines_with_types.get(name, _UNLISTED)

    def alerts_of(self, name: str) -> Alerts:
        """A machine's alert rules: the site's, except where the machine or its type sets its own."""
        return self._alerts_by_machine.get(name, self.alerts)

    def cost_per_hour_of(self, name: str) -> float | None:
        """The cost of an hour of a machine's downtime: the site's, unless the machine or its type has one."""
        own = self.machine(name).cost_per_hour
        return self.cost_per_hour if own is None else own

    def tasks_of(self, name: str) -> dict[str, Task]:
        """The site's tasks and a machine's own. Its own replaces a task of the site with the same name."""
        return self.tasks | self.machine(name).tasks

    @property
    def imported_types(self) -> dict[str, str]:
        """The type of each machine that has it from an import, and not from the site file."""
        return self._imported_types

    def stated_type(self, name: str) -> str | None:
        """The type that the site file itself gives a machine."""
        return None if name in self._imported_types else self.machine(name).type

    def machines_of_type(self, machine_type: str) -> list[str]:
        return [name for name, machine in self._machines_with_types.items() if machine.type == machine_type]

    def with_imports(self, types: dict[str, str], grades: dict[str, dict[str, Any]]) -> "Site":
        """A copy with imported types and failure modes, by machine. Where the site file differs, it wins.

        A type alone does not add a machine to `machines`.
        """
        types = {name: types[name] for name in types if not self.machine(name).type}
        typed = self._with(self.machines, types)
        graded = {name: inherit(Machine(modes=modes), typed.machine(name)) for name, modes in grades.items()}
        return self._with(self.machines | graded, types)

    def board_address(self, fallback_url: str) -> str:
        """Where this site's links lead, with no slash at the end."""
        return (self.board_url or fallback_url).rstrip("/")

    def line_is_simulated(self, name: str) -> bool:
        return any(self.machine(member).simulated for member in self.lines[name].machines)

    def _with(self, machines: dict[str, Machine], imported_types: dict[str, str]) -> "Site":
        # `model_copy` would also copy the cached properties, which hold the old machines.
        settings = {key: getattr(self, key) for key in self.model_fields_set}
        site = Site.model_construct(**settings | {"machines": machines})
        site._imported_types = imported_types
        return site

    @cached_property
    def _machines_with_types(self) -> dict[str, Machine]:
        machines = self.machines | {
            name: self.machines.get(name, _UNLISTED).model_copy(update={"type": machine_type})
            for name, machine_type in self._imported_types.items()
        }
        return {
            name: inherit(self.types[machine.type], machine) if machine.type in self.types else machine
            for name, machine in machines.items()
        }

    @cached_property
    def _alerts_by_machine(self) -> dict[str, Alerts]:
        return {
            name: inherit(self.alerts, machine.alerts)
            for name, machine in self._machines_with_types.items()
            if machine.alerts.model_fields_set
        }


_UNLISTED = Machine()

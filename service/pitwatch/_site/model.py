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
from pitwatch._site.grades import Opinion, RuleText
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
from pitwatch.methods.live_risk import SAFETY_CRITICAL_HARM, Scales
from pitwatch_edge._shared.fields import check_topic_name

FORMAT = 1


class Weights(Section):
    occurrence: NotNegative
    severity: NotNegative
    detection: NotNegative

    @model_validator(mode="after")
    def _not_all_zero(self) -> Self:
        if not self.occurrence + self.severity + self.detection:
            raise ValueError("at least one weight must be more than 0")
        return self

    @property
    def shares(self) -> tuple[float, float, float]:
        total = self.occurrence + self.severity + self.detection
        return self.occurrence / total, self.severity / total, self.detection / total


class Mode(Section):
    occurrence: Opinion | None = None
    severity: Opinion | None = None
    harm_to_people: Opinion | None = None
    harm_to_environment: Opinion | None = None
    detection: Opinion | None = None
    repair_h: Positive | None = None
    weights: Weights | None = None
    action: str | None = None

    @property
    def safety_critical(self) -> bool:
        return self.harm_to_people is not None and self.harm_to_people.centre >= SAFETY_CRITICAL_HARM


def _check_known_state(name: str) -> str:
    if check_state_name(name) == "no_data":
        raise ValueError("no_data cannot be listed, because a silent machine keeps its last known state")
    return name


def _check_some_states(states: tuple[str, ...]) -> tuple[str, ...]:
    if not states:
        raise ValueError("list at least one state, or leave the key out for limits that always apply")
    return states


class Signal(Section):
    label: Name | None = None
    unit: str = ""
    warning_above: Number | None = None
    danger_above: Number | None = None
    warning_below: Number | None = None
    danger_below: Number | None = None
    deadband: NotNegative | None = None
    modes: tuple[Name, ...] = ()
    states: Annotated[
        tuple[Annotated[str, AfterValidator(_check_known_state)], ...], AfterValidator(_check_some_states)
    ] = ()
    start_up_s: NotNegative = 600

    @property
    def limits(self) -> list[float]:
        limits = (self.danger_below, self.warning_below, self.warning_above, self.danger_above)
        return [limit for limit in limits if limit is not None]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.limits != sorted(self.limits):
            raise ValueError("limits must rise: danger_below, warning_below, warning_above, danger_above")
        return self


class BackupSettings(Section):
    members: Annotated[tuple[Name, ...], Field(min_length=2, max_length=4)]
    rules: Annotated[tuple[RuleText, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _a_grade_each(self) -> Self:
        if any(len(rule.when) != len(set(self.members)) for rule in self.rules):
            raise ValueError("each rule needs one grade for each member, joined by +")
        return self


def _check_interval(bounds: tuple[float, float]) -> tuple[float, float]:
    belief, plausibility = bounds
    if not 0 <= belief <= plausibility <= 1:
        raise ValueError("must be [belief, plausibility], rising, from 0 to 1")
    return bounds


class Task(Section):
    cost: NotNegative
    cures: dict[Name, Annotated[tuple[Number, Number], AfterValidator(_check_interval)]]


class MachineType(Section):
    cost_per_hour: NotNegative | None = None
    weights: Weights | None = None
    modes: dict[Name, Mode] = Field(default_factory=dict)
    signals: dict[Name, Signal] = Field(default_factory=dict)
    alerts: Alerts = Alerts()
    backups: tuple[BackupSettings, ...] = ()
    tasks: dict[Name, Task] = Field(default_factory=dict)


class Machine(MachineType):
    type: Name | None = None
    description: str = ""
    simulated: bool = False

    @property
    def linked_signals(self) -> list[str]:
        """The signals that are linked to a failure mode, and so affect the machine's risk."""
        return [name for name, signal in self.signals.items() if signal.modes]

    def label_of(self, signal: str) -> str:
        """What people call a signal."""
        settings = self.signals.get(signal)
        return (settings and settings.label) or signal.replace("_", " ").strip() or signal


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

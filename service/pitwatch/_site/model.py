"""The keys of the site file. docs/site-file.md describes each."""

import re
from datetime import time
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    model_validator,
)

from pitwatch._site.grades import Opinion, RuleText
from pitwatch.methods.forecast import FORGETTING
from pitwatch.methods.live_risk import SAFETY_CRITICAL_HARM, Scales
from pitwatch_edge._text import nearest
from pitwatch_edge.events import STATES, _check_topic_name

FORMAT = 1


def zone_of(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"{name!r} is not an IANA time zone. {nearest(str(name), sorted(available_timezones()))}"
        ) from None


def clock_time(value: object) -> time:
    if isinstance(value, time):
        return value
    if match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", str(value).strip()):
        return time(int(match[1]), int(match[2]))
    raise ValueError(f'must be a time of day, such as "06:00", not {value!r}')


def state_name(name: str) -> str:
    if name not in STATES:
        raise ValueError(f"{name!r} is not a state. {nearest(name, STATES)}")
    return name


def _name(name: str) -> str:
    if not name or name != name.strip() or len(name) > 200 or not name.isprintable():
        raise ValueError("a name has 1 to 200 printable characters, and no space at either end")
    return name


Name = Annotated[str, AfterValidator(_name)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
NotNegative = Annotated[Number, Field(ge=0, le=1e12)]
Score = Annotated[Number, Field(ge=1, le=10)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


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


class Signal(Section):
    unit: str = ""
    warning_above: Number | None = None
    danger_above: Number | None = None
    warning_below: Number | None = None
    danger_below: Number | None = None
    modes: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        given = (self.danger_below, self.warning_below, self.warning_above, self.danger_above)
        limits = [limit for limit in given if limit is not None]
        if limits != sorted(limits):
            raise ValueError("limits must rise: danger_below, warning_below, warning_above, danger_above")
        return self


class Backup(Section):
    members: Annotated[tuple[Name, ...], Field(min_length=2, max_length=4)]
    rules: Annotated[tuple[RuleText, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _a_grade_each(self) -> Self:
        if any(len(rule.when) != len(set(self.members)) for rule in self.rules):
            raise ValueError("each rule needs one grade for each member, joined by +")
        return self


def _interval(bounds: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= bounds[0] <= bounds[1] <= 1:
        raise ValueError("must be [belief, plausibility], rising, from 0 to 1")
    return bounds


class Task(Section):
    cost: NotNegative
    cures: dict[Name, Annotated[tuple[Number, Number], AfterValidator(_interval)]]


class MachineType(Section):
    cost_per_hour: NotNegative | None = None
    weights: Weights | None = None
    modes: dict[Name, Mode] = Field(default_factory=dict)
    signals: dict[Name, Signal] = Field(default_factory=dict)
    backups: tuple[Backup, ...] = ()
    tasks: dict[Name, Task] = Field(default_factory=dict)


class Machine(MachineType):
    type: Name | None = None
    description: str = ""
    simulated: bool = False

    @property
    def linked_signals(self) -> list[str]:
        """Those that bear on its risk."""
        return [name for name, signal in self.signals.items() if signal.modes]


class Line(Section):
    machines: Annotated[tuple[Name, ...], Field(min_length=1)]
    description: str = ""


class Reason(Section):
    state: Annotated[str, AfterValidator(state_name)] | None = None
    failure_mode: Name | None = None


def _state_alone(value: object) -> object:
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


class RiskLevelRule(Section):
    enabled: bool = True
    threshold: Score = 6.5
    deadband: Annotated[Number, Field(ge=0, le=9)] = 0.5


class SilenceRule(Section):
    enabled: bool = True
    after_s: NotNegative = 300


class Alerts(Section):
    risk_level: RiskLevelRule = RiskLevelRule()
    silent_machine: SilenceRule = SilenceRule()


class Site(Section):
    version: Literal[1] = 1
    name: Annotated[str, AfterValidator(_check_topic_name)]
    timezone: Annotated[ZoneInfo, PlainValidator(zone_of)] = ZoneInfo("UTC")
    accept_unlisted: bool = True
    shortest_failure_s: NotNegative = 0
    retention_days: Annotated[Number, Field(ge=1, le=36_500)] = 30
    shifts: dict[Name, Annotated[time, PlainValidator(clock_time)]] = Field(
        default_factory=lambda: {"day": time(6), "night": time(18)}, min_length=1
    )
    risk: Risk = Risk()
    alerts: Alerts = Alerts()
    types: dict[Name, MachineType] = Field(default_factory=dict)
    machines: dict[Name, Machine] = Field(default_factory=dict)
    lines: dict[Name, Line] = Field(default_factory=dict)
    reasons: dict[str, Annotated[Reason, BeforeValidator(_state_alone)]] = Field(default_factory=dict)

    def machine(self, name: str) -> Machine:
        """A machine's settings, with its type's filled in. An unlisted one has the defaults."""
        return self._resolved.get(name, _UNLISTED)

    def with_grades(self, graded: dict[str, dict[str, Any]]) -> "Site":
        """With imported failure modes for these machines. Whatever the site file says of one wins."""
        machines = {
            name: _inherit(Machine(modes=modes), self.machine(name)) for name, modes in graded.items()
        }
        return Site.model_construct(
            **{key: getattr(self, key) for key in self.model_fields_set}
            | {"machines": self.machines | machines}
        )

    def line_is_simulated(self, name: str) -> bool:
        return any(self.machine(member).simulated for member in self.lines[name].machines)

    @cached_property
    def _resolved(self) -> dict[str, Machine]:
        return {
            name: _inherit(self.types[machine.type], machine) if machine.type in self.types else machine
            for name, machine in self.machines.items()
        }


_UNLISTED = Machine()


def _inherit(general: BaseModel, particular: Any) -> Any:
    """`particular`, with whatever it leaves unsaid taken from `general`, at every depth."""
    filled = {}
    for key in general.model_fields_set:
        inherited, own = getattr(general, key), getattr(particular, key)
        if key not in particular.model_fields_set:
            filled[key] = inherited
        elif isinstance(own, BaseModel):
            filled[key] = _inherit(inherited, own)
        elif isinstance(own, dict) and key != "cures":
            shared = {name: _inherit(inherited[name], own[name]) for name in own.keys() & inherited.keys()}
            filled[key] = inherited | own | shared
    return particular.model_copy(update=filled)

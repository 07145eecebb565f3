"""The site file's keys for a machine or a type of machine. docs/site-file.md describes each."""

from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    Field,
    model_validator,
)

from pitwatch._site.alerting import Alerts
from pitwatch._site.grades import Opinion, RuleText
from pitwatch._site.values import (
    Name,
    NotNegative,
    Number,
    Positive,
    Section,
    check_state_name,
)
from pitwatch.methods.live_risk import SAFETY_CRITICAL_HARM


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

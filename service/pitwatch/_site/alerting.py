"""The site file's alert rules. docs/alert-rules.md describes each key."""

from typing import Annotated, Literal

from pydantic import Field

from pitwatch._site.values import NotNegative, Positive, Score, Section, Share

LONGEST_WINDOW_H = 24

Window = Annotated[Positive, Field(ge=1, le=LONGEST_WINDOW_H)]


class AlertRule(Section):
    """An alert clears once its figure is `deadband` on the good side of `threshold`."""

    enabled: bool = True
    notify: bool = True
    threshold: NotNegative = 0
    deadband: NotNegative = 0
    on_delay_s: NotNegative = 0
    off_delay_s: NotNegative = 0


class LevelRule(AlertRule):
    """A rule on a level that a whole type of machine may stand at for months."""

    hold_usual: bool = True


class RiskLevel(LevelRule):
    threshold: Score = 6.5
    deadband: NotNegative = 0.5


class RiskRising(AlertRule):
    threshold: Positive = 1.5
    deadband: NotNegative = 0.5
    on_delay_s: NotNegative = 600
    off_delay_s: NotNegative = 600
    window_h: Window = 8


class FailureChance(LevelRule):
    threshold: Share = 0.5
    deadband: Share = 0.1
    on_delay_s: NotNegative = 600
    off_delay_s: NotNegative = 1800


class Availability(LevelRule):
    threshold: Share = 0.8
    deadband: Share = 0.02
    on_delay_s: NotNegative = 600
    off_delay_s: NotNegative = 1800
    window: Literal["shift", "24h", "7d", "30d"] = "7d"


class LongStop(AlertRule):
    threshold: Positive = 2
    on_delay_s: NotNegative = 60
    off_delay_s: NotNegative = 300


class RepeatFailure(AlertRule):
    threshold: Positive = 8
    on_delay_s: NotNegative = 60
    off_delay_s: NotNegative = 300
    shortest_stop_s: NotNegative = 60


class SignalLimit(AlertRule):
    deadband: Share = 0.03
    on_delay_s: NotNegative = 30
    off_delay_s: NotNegative = 600


class SignalTrend(AlertRule):
    threshold: Positive = 8
    deadband: NotNegative = 8
    on_delay_s: NotNegative = 600
    off_delay_s: NotNegative = 1800
    window_h: Window = 6


class SilentSignal(AlertRule):
    threshold: Annotated[Positive, Field(ge=600)] = 1800
    off_delay_s: NotNegative = 300


class StuckSignal(AlertRule):
    threshold: Annotated[Positive, Field(le=LONGEST_WINDOW_H / 2)] = 4
    off_delay_s: NotNegative = 600


class Silence(AlertRule):
    threshold: NotNegative = 300


class PlannedWork(Section):
    """Planned work holds a machine's messages back for at most `longest_h` hours."""

    longest_h: Annotated[NotNegative, Field(le=24 * 365)] = 24


class Alerts(Section):
    risk_level: RiskLevel = RiskLevel()
    risk_rising: RiskRising = RiskRising()
    failure_chance: FailureChance = FailureChance()
    availability: Availability = Availability()
    long_stop: LongStop = LongStop()
    repeat_failure: RepeatFailure = RepeatFailure()
    signal_limit: SignalLimit = SignalLimit()
    signal_trend: SignalTrend = SignalTrend()
    silent_signal: SilentSignal = SilentSignal()
    stuck_signal: StuckSignal = StuckSignal()
    silent_machine: Silence = Silence()
    silent_gateway: Silence = Silence()
    planned_work: PlannedWork = PlannedWork()

"""The charts on a machine's page."""

import numpy as np
from markupsafe import Markup

from pitwatch._charts.axes import Axis
from pitwatch._charts.colours import AMBER, BLUE, GREY, INK, RED, VIOLET
from pitwatch._charts.svg import Series, plot
from pitwatch._listings.wording import words
from pitwatch._monitor.mode_risk import ModeRisk
from pitwatch._monitor.present import MachinePresent
from pitwatch._monitor.signals import number_text, value_text
from pitwatch._monitor.windows import LONGEST_MS
from pitwatch._site.machines import Signal
from pitwatch._time import DAY
from pitwatch._web.trends import Points, Trends
from pitwatch.methods.live_risk import FuzzyNumber

_HEIGHT = 230
# A forecast's curve ends soon after it passes this chance, but never has fewer points than the least.
_HIGHEST_CHANCE = 0.9
_LEAST_CURVE_POINTS = 40
_MEMBERSHIP_AT_CORNERS = (0, 1, 1, 0)


def trend_charts(machine: MachinePresent, trends: Trends) -> list[Markup]:
    signal_charts = [_signal_chart(machine, name, readings) for name, readings in trends.signals.items()]
    return [_risk_chart(machine, trends.risk), _availability_chart(machine), *signal_charts]


def mode_charts(machine: MachinePresent, mode: ModeRisk) -> list[Markup]:
    return [_fuzzy_chart(mode), _forecast_chart(machine, mode)]


def _risk_chart(machine: MachinePresent, scores: Points) -> Markup:
    start_ms = machine.now_ms - 7 * DAY
    threshold = machine.site.alerts_of(machine.name).risk_level.threshold
    series = [
        Series("Score", scores, colour=INK),
        Series("Alert", [(start_ms, threshold), (machine.now_ms, threshold)], "dashed", AMBER),
    ]
    return plot("Risk, 7 days", _time_axis(machine, start_ms), Axis(low=1, high=10), series, _HEIGHT)


def _availability_chart(machine: MachinePresent) -> Markup:
    days: Points = []
    for end_ms in range(machine.now_ms - 29 * DAY, machine.now_ms + 1, DAY):
        availability = machine.timeline.picture(end_ms - DAY, end_ms).operational
        if availability is not None:
            days.append((end_ms, availability))
    series = [Series("Each day", days, "dots", GREY), Series("", days, colour=GREY)]
    time_axis = _time_axis(machine, machine.now_ms - LONGEST_MS)
    return plot("Availability, 30 days", time_axis, _percent_axis(""), series, _HEIGHT)


def _signal_chart(machine: MachinePresent, name: str, readings: Points) -> Markup:
    start_ms = machine.now_ms - DAY
    settings = machine.site.machine(machine.name)
    signal = settings.signals.get(name, Signal())
    title = f"{settings.label_of(name)}: {value_text(signal, machine.readings[name].value)}"
    if not readings:
        title += " (over a day old)"
    series = [Series("", readings, colour=INK), *_limit_lines(signal, start_ms, machine.now_ms)]
    return plot(title, _time_axis(machine, start_ms), Axis(), series, _HEIGHT)


def _limit_lines(signal: Signal, start_ms: int, end_ms: int) -> list[Series]:
    lines = []
    for setting, value in signal:
        if setting.endswith(("_above", "_below")) and value is not None:
            name = f"{words(setting).capitalize()} {number_text(value)}"
            colour = RED if "danger" in setting else AMBER
            lines.append(Series(name, [(start_ms, value), (end_ms, value)], "dashed", colour))
    return lines


def _fuzzy_chart(mode: ModeRisk) -> Markup:
    series = [
        _trapezoid("Occurrence", mode.occurrence.number, BLUE, dashed=True),
        _trapezoid("Severity", mode.severity.number, AMBER, dashed=True),
        _trapezoid("Detection", mode.detection.number, VIOLET, dashed=True),
        _trapezoid("Risk", mode.number, INK, dashed=False),
    ]
    class_axis = Axis("Class", low=1, high=10, ticks=range(1, 11))
    membership_axis = Axis(low=0, high=1.05, ticks=(0, 0.5, 1))
    return plot("As fuzzy numbers", class_axis, membership_axis, series, _HEIGHT)


def _trapezoid(name: str, number: FuzzyNumber, colour: str, *, dashed: bool) -> Series:
    corners = list(zip(number.corners, _MEMBERSHIP_AT_CORNERS, strict=True))
    return Series(f"{name} {number.centre:.1f}", corners, "dashed" if dashed else "line", colour)


def _forecast_chart(machine: MachinePresent, mode: ModeRisk) -> Markup:
    ahead_h = np.geomspace(0.1, 20_000, num=160)
    chances = machine.risk.chance_curve(mode.failure_mode, ahead_h)
    curve = [(0, 0), *zip(ahead_h.tolist(), chances.tolist(), strict=True)]
    # The two further points are the origin and the first point at or above the highest chance.
    shown_count = max(_LEAST_CURVE_POINTS, int((chances < _HIGHEST_CHANCE).sum()) + 2)
    return plot(
        f"Weibull forecast: shape {mode.mean_shape:.2f}, at age {mode.age_h:,.0f} h",
        Axis("Operating hours from now", low=0),
        _percent_axis("Chance of failure"),
        [Series("", curve[:shown_count], colour=INK)],
        _HEIGHT,
    )


def _time_axis(machine: MachinePresent, start_ms: int) -> Axis:
    return Axis(low=start_ms, high=machine.now_ms, zone=machine.site.timezone)


def _percent_axis(label: str) -> Axis:
    return Axis(label, low=0, high=1, text="{:.0%}".format)

"""A fit drawn on Weibull paper: ln(−ln(1 − F)) against ln t, where a Weibull is a straight line."""

import math
from collections.abc import Sequence
from itertools import cycle

from markupsafe import Markup

from pitwatch._charts.axes import Axis
from pitwatch._charts.colours import AMBER, BLUE, GREY, INK, RED, VIOLET
from pitwatch._charts.svg import Series, plot
from pitwatch._sheets.life_units import HOURS
from pitwatch.methods.weibull import Lives, Weibull

# Whatever the shape, this share of the units has failed at the age that equals the scale.
SCALE_SHARE = 1 - 1 / math.e

_TICK_SHARES = (0.0001, 0.001, 0.01, 0.05, 0.1, 0.2, 0.4, SCALE_SHARE, 0.9, 0.99)
_MOST_DOTS = 400
_LINE_STEPS = 24
# The lines reach down to this share at least, and further if a failure lies near or below it.
_BOTTOM_SHARE = 0.05
_TOP_SHARE = 0.995
_GROUP_COLOURS = (BLUE, AMBER, INK, VIOLET, RED, GREY)


def probability_plot(name: str, lives: Lives, weibull: Weibull, confidence: float, unit: str) -> Markup:
    line_shares = _line_shares([lives])
    fit_line = []
    lower_line = []
    upper_line = []
    for share in line_shares:
        lower_h, upper_h = weibull.life_bounds(share, confidence)
        fit_line.append((weibull.life_h(share), _height(share)))
        lower_line.append((lower_h, _height(share)))
        upper_line.append((upper_h, _height(share)))

    series = [
        Series("Failures", _dots(lives), "dots"),
        Series("Fit", fit_line, "line", INK),
        Series(f"{confidence:.0%} bounds", lower_line, "dashed", GREY),
        Series("", upper_line, "dashed", GREY),
    ]
    title = f"{name}: shape {weibull.shape:.2f}, scale {weibull.scale_h:,.0f} {unit}"
    return _on_weibull_paper(title, series, line_shares, unit)


def joint_probability_plot(named_fits: Sequence[tuple[str, Lives, Weibull]], unit: str) -> Markup:
    """Several fits on one sheet of paper. Their bounds would hide each other, so they are not drawn."""
    line_shares = _line_shares([lives for _, lives, _ in named_fits])
    series = []
    for (name, lives, weibull), colour in zip(named_fits, cycle(_GROUP_COLOURS)):
        line = [(weibull.life_h(share), _height(share)) for share in line_shares]
        series += [Series(name, line, "line", colour), Series("", _dots(lives), "dots", colour)]
    return _on_weibull_paper("Weibull fits", series, line_shares, unit)


def _on_weibull_paper(title: str, series: list[Series], line_shares: list[float], unit: str) -> Markup:
    share_axis = Axis(
        "Share failed",
        low=_height(line_shares[0]),
        high=_height(line_shares[-1]),
        text=_percentage_at,
        ticks=[_height(share) for share in _TICK_SHARES],
    )
    return plot(title, Axis("Hours" if unit == HOURS else f"Life in {unit}", log=True), share_axis, series)


def _dots(lives: Lives) -> list[tuple[float, float]]:
    hours, shares = lives.median_ranks
    stride = 1 + len(hours) // _MOST_DOTS
    return list(zip(hours[::stride].tolist(), map(_height, shares[::stride].tolist()), strict=True))


def _line_shares(samples: Sequence[Lives]) -> list[float]:
    """The shares at which the lines are worked out. They rise by equal ratios from below the lowest dot."""
    lowest_shares = [share for lives in samples for share in lives.median_ranks[1][:1].tolist()]
    bottom = min([_BOTTOM_SHARE, *(share / 2 for share in lowest_shares)])
    return [bottom * (_TOP_SHARE / bottom) ** (step / _LINE_STEPS) for step in range(_LINE_STEPS + 1)]


def _height(share: float) -> float:
    return math.log(-math.log1p(-share))


def _percentage_at(height: float) -> str:
    return f"{-100 * math.expm1(-math.exp(height)):.3g}%"

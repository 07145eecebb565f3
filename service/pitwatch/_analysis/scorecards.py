"""Scoring forecasts against what happened, and showing the scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from pitwatch import InputError
from pitwatch._charts.axes import Axis
from pitwatch._charts.colours import AMBER, BLUE, GREY, INK
from pitwatch._charts.svg import Series, plot
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import Document
from pitwatch.methods._arrays import Floats
from pitwatch.methods.backtest import Replay, brier, calibration, log_loss

# The chart's axes end at this multiple of the highest point that must be shown.
_CHART_HEADROOM = 1.5


class Forecaster(NamedTuple):
    """`key` is its name in JSON. One with no colour is left out of the chart."""

    key: str
    title: str
    colour: str | None = None


PITWATCH = Forecaster("pitwatch", "Pitwatch", BLUE)
CONSTANT_RATE = Forecaster("constant_rate", "Constant rate", INK)
WEIBULL_MLE = Forecaster("weibull_mle", "Weibull MLE, refitted", AMBER)
FLEET_AVERAGE = Forecaster("fleet_average", "Fleet’s average rate")
WITHOUT_SISTERS = Forecaster("alone", "Pitwatch without sisters")


class Scorecard(NamedTuple):
    """`pitwatch_gain` is the share of a baseline's log loss that Pitwatch avoids."""

    log_loss: float
    brier: float
    pitwatch_gain: float | None
    calibration: list[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Forecasts:
    """For each window, whether a failure fell in it, and the chance that each forecaster gave to that."""

    failed: Floats
    chances: Mapping[Forecaster, Floats]

    @classmethod
    def of(cls, windows: Replay) -> "Forecasts":
        chances = {
            PITWATCH: windows.pitwatch,
            CONSTANT_RATE: windows.constant_rate,
            WEIBULL_MLE: windows.weibull_mle,
        }
        return cls(windows.failed, chances)

    @classmethod
    def joined(cls, parts: Sequence["Forecasts"]) -> "Forecasts":
        parts = [part for part in parts if part.windows]
        if not parts:
            return cls(np.zeros(0), {PITWATCH: np.zeros(0)})
        chances = {
            forecaster: np.concatenate([part.chances[forecaster] for part in parts])
            for forecaster in parts[0].chances
        }
        return cls(np.concatenate([part.failed for part in parts]), chances)

    def only(self, chosen: NDArray[np.bool_]) -> "Forecasts":
        chances = {forecaster: chances[chosen] for forecaster, chances in self.chances.items()}
        return Forecasts(self.failed[chosen], chances)

    @property
    def windows(self) -> int:
        return len(self.failed)

    @property
    def failures(self) -> int:
        """How many windows had a failure."""
        return int(self.failed.sum())

    @property
    def forecast_failures(self) -> float:
        """How many windows Pitwatch expected to have a failure."""
        return float(self.chances[PITWATCH].sum())

    @property
    def forecast_to_seen(self) -> float | None:
        return self.forecast_failures / self.failures if self.failures else None

    @cached_property
    def scorecards(self) -> dict[Forecaster, Scorecard]:
        if not self.windows:
            return {}
        own_loss = log_loss(self.chances[PITWATCH], self.failed)
        scorecards = {}
        for forecaster, chances in self.chances.items():
            loss = log_loss(chances, self.failed)
            scorecards[forecaster] = Scorecard(
                log_loss=loss,
                brier=brier(chances, self.failed),
                pitwatch_gain=1 - own_loss / loss if forecaster is not PITWATCH and loss else None,
                calibration=calibration(chances, self.failed),
            )
        return scorecards

    def document(self) -> Document:
        return {
            "windows": self.windows,
            "failures": self.failures,
            "forecast_failures": self.forecast_failures,
            "forecast_to_seen": self.forecast_to_seen,
            "models": {forecaster.key: card._asdict() for forecaster, card in self.scorecards.items()},
        }

    def title(self, horizon_h: float) -> str:
        return f"{self.windows:,} windows of {horizon_h:g} h, {self.failures:,} with a failure"

    def scores_listing(self, title: str, note: str) -> Listing:
        columns = ("Model", ">Log loss:.5f", ">Brier:.5f", ">Pitwatch’s gain:+.1%")
        rows = [
            (forecaster.title, card.log_loss, card.brier, card.pitwatch_gain)
            for forecaster, card in self.scorecards.items()
        ]
        return Listing(title, columns, rows, note)

    def calibration_listing(self, title: str) -> Listing:
        return Listing(title, (">Forecast:.1%", ">Happened:.1%"), self.scorecards[PITWATCH].calibration)

    def calibration_chart(self, title: str) -> Markup:
        scorecards = self.scorecards
        if not scorecards:
            raise InputError("--chart: there is no window of a failure mode to draw")
        # The refitted Weibull can be wildly wrong. It may run off the chart, so that it does not squeeze the
        # other two into a corner.
        points_to_show = [*scorecards[PITWATCH].calibration, *scorecards[CONSTANT_RATE].calibration]
        top = _CHART_HEADROOM * max(max(point) for point in points_to_show)
        series = [Series("Perfect", [(0, 0), (top, top)], "dashed", GREY)]
        for forecaster, card in scorecards.items():
            if forecaster.colour:
                points = [point for point in card.calibration if max(point) <= top]
                series.append(Series(forecaster.title, points, "line", forecaster.colour))
                series.append(Series("", points, "dots", forecaster.colour))
        forecast_axis = Axis("Forecast", low=0, high=top, text="{:.1%}".format)
        happened_axis = Axis("Happened", low=0, high=top, text="{:.1%}".format)
        return plot(f"Calibration: {title}", forecast_axis, happened_axis, series)

"""Replaying history through the forecaster, and scoring it against two baselines."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from markupsafe import Markup

from pitwatch import InputError
from pitwatch._analysis.inputs import StoredMachines, TableFile
from pitwatch._analysis.results import AnalysisResult
from pitwatch._charts.axes import Axis
from pitwatch._charts.colours import AMBER, BLUE, GREY, INK
from pitwatch._charts.svg import Series, plot
from pitwatch._listings.listing import Listing
from pitwatch._monitor.documents import Document
from pitwatch._monitor.scoring import prior_mean_life_h
from pitwatch._sheets.meters import METER_ROLES, MachineMode, read_meters
from pitwatch._sheets.outcome_words import Outcome
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch.methods._arrays import Floats
from pitwatch.methods.backtest import Replay, brier, calibration, log_loss, replay

# The chart's axes end at this multiple of the highest point that must be shown.
_CHART_HEADROOM = 1.5


@dataclass(frozen=True)
class _Forecaster:
    """`key` is its name in JSON, and the field of a `Replay` that holds its forecasts."""

    key: str
    title: str
    colour: str


_PITWATCH = _Forecaster("pitwatch", "Pitwatch", BLUE)
_CONSTANT_RATE = _Forecaster("constant_rate", "Constant rate", INK)
_WEIBULL_MLE = _Forecaster("weibull_mle", "Weibull MLE, refitted", AMBER)


@dataclass(frozen=True)
class _Scorecard:
    """`pitwatch_gain` is the share of a baseline's log loss that Pitwatch avoids."""

    log_loss: float
    brier: float
    pitwatch_gain: float | None
    calibration: list[tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class BacktestResult(AnalysisResult):
    replays: dict[MachineMode, Replay]

    def forecasts_csv(self) -> bytes:
        """Pitwatch's forecast for every window. The last column is left out if no failure mode is named."""
        columns = ["machine", "hours", "probability"]
        if any(key.failure_mode for key in self.replays):
            columns.append("failure_mode")
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        for key, windows in self.replays.items():
            machine = _never_a_formula(key.machine)
            failure_mode = _never_a_formula(key.failure_mode)
            for start_h, chance in zip(windows.starts_h.tolist(), windows.pitwatch.tolist(), strict=True):
                row = [machine, f"{start_h:.12g}", chance, failure_mode]
                writer.writerow(row[: len(columns)])
        return text.getvalue().encode()


def backtest_forecasts(
    source: TableFile | StoredMachines, *, horizon_h: float, outcomes: Mapping[str, Outcome]
) -> BacktestResult:
    """Cut each failure mode's history into windows of `horizon_h` operating hours, and forecast each one."""
    remarks = SheetRemarks()
    of_sheet: Document = {}
    if isinstance(source, TableFile):
        meters, unused_columns = read_meters(source.read(METER_ROLES), outcomes, remarks)
        of_sheet = remarks.document() | {"unused_columns": unused_columns}
        replays = {key: replay(renewals, horizon_h) for key, renewals in meters.items()}
    else:
        replays = _replay_stored(source, horizon_h)
    if not any(len(windows.failed) for windows in replays.values()):
        raise InputError(f"no failure mode was observed for one whole window of {horizon_h:g} h")
    failed = np.concatenate([windows.failed for windows in replays.values()])
    scorecards = _score(list(replays.values()), failed)
    failure_count = int(failed.sum())
    title = f"{len(failed):,} windows of {horizon_h:g} h, {failure_count:,} with a failure"
    return BacktestResult(
        document={
            "horizon_h": horizon_h,
            "windows": len(failed),
            "failures": failure_count,
            "models": {forecaster.key: _document(card) for forecaster, card in scorecards.items()},
            **of_sheet,
        },
        listings=_listings(title, scorecards, remarks.notes),
        warnings=remarks.warnings,
        draw_chart=partial(_calibration_chart, title, scorecards),
        replays=replays,
    )


def _replay_stored(stored: StoredMachines, horizon_h: float) -> dict[MachineMode, Replay]:
    """Each mode is forecast with the prior and the forgetting that the service uses for it."""
    replays = {}
    with stored.records() as records:
        for record in records:
            risk = record.site.risk
            listed_modes = record.site.machine(record.name).modes
            for mode, renewals in record.renewals(stored.now_ms).items():
                prior_h = prior_mean_life_h(risk.scales, listed_modes.get(mode))
                replays[MachineMode(record.name, mode)] = replay(
                    renewals, horizon_h, prior_h, risk.forgetting
                )
    return replays


def _score(replays: list[Replay], failed: Floats) -> dict[_Forecaster, _Scorecard]:
    scorecards: dict[_Forecaster, _Scorecard] = {}
    for forecaster in (_PITWATCH, _CONSTANT_RATE, _WEIBULL_MLE):
        chances = np.concatenate([getattr(windows, forecaster.key) for windows in replays])
        loss = log_loss(chances, failed)
        gain = None
        if forecaster is not _PITWATCH and loss:
            gain = 1 - scorecards[_PITWATCH].log_loss / loss
        scorecards[forecaster] = _Scorecard(
            log_loss=loss,
            brier=brier(chances, failed),
            pitwatch_gain=gain,
            calibration=calibration(chances, failed),
        )
    return scorecards


def _document(card: _Scorecard) -> Document:
    return {
        "log_loss": card.log_loss,
        "brier": card.brier,
        "pitwatch_gain": card.pitwatch_gain,
        "calibration": card.calibration,
    }


def _listings(title: str, scorecards: dict[_Forecaster, _Scorecard], notes: list[str]) -> list[Listing]:
    columns = ("Model", ">Log loss:.5f", ">Brier:.5f", ">Pitwatch’s gain:+.1%")
    rows = [
        (forecaster.title, card.log_loss, card.brier, card.pitwatch_gain)
        for forecaster, card in scorecards.items()
    ]
    curve = scorecards[_PITWATCH].calibration
    return [
        Listing(title, columns, rows, " ".join(["Lower scores are better.", *notes])),
        Listing("Pitwatch’s calibration", (">Forecast:.1%", ">Happened:.1%"), curve),
    ]


def _calibration_chart(title: str, scorecards: dict[_Forecaster, _Scorecard]) -> Markup:
    # The refitted Weibull can be wildly wrong. It may run off the chart, so that it does not squeeze the
    # other two into a corner.
    points_to_show = [*scorecards[_PITWATCH].calibration, *scorecards[_CONSTANT_RATE].calibration]
    top = _CHART_HEADROOM * max(max(point) for point in points_to_show)
    series = [Series("Perfect", [(0, 0), (top, top)], "dashed", GREY)]
    for forecaster, card in scorecards.items():
        points = [point for point in card.calibration if max(point) <= top]
        series.append(Series(forecaster.title, points, "line", forecaster.colour))
        series.append(Series("", points, "dots", forecaster.colour))
    forecast_axis = Axis("Forecast", low=0, high=top, text="{:.1%}".format)
    happened_axis = Axis("Happened", low=0, high=top, text="{:.1%}".format)
    return plot(f"Calibration: {title}", forecast_axis, happened_axis, series)


def _never_a_formula(name: str) -> str:
    """A leading apostrophe makes a spreadsheet take the cell for text."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name

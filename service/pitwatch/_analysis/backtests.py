"""Replaying history through the forecaster, and scoring it against baselines."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from pitwatch import InputError
from pitwatch._analysis.inputs import StoredMachines, TableFile
from pitwatch._analysis.results import AnalysisResult
from pitwatch._analysis.scorecards import FLEET_AVERAGE, WITHOUT_SISTERS, Forecasts
from pitwatch._analysis.sheet_replay import SheetReplay, replay_sheet
from pitwatch._analysis.trust.replay import replay_store
from pitwatch._analysis.trust.showing import trust_document, trust_listings
from pitwatch._sheets.meters import METER_ROLES, MachineMode, read_meters
from pitwatch._sheets.outcome_words import Outcome
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch._time import iso
from pitwatch.methods.backtest import Replay

_HINDSIGHT_NOTE = (
    "These are the failure modes that each machine has had, even in windows before it had them. "
    "That choice uses hindsight, so judge by the tables below."
)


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


def backtest_sheet(file: TableFile, *, horizon_h: float, outcomes: Mapping[str, Outcome]) -> BacktestResult:
    """Cut each failure mode's history into windows of `horizon_h` operating hours, and forecast each one."""
    remarks = SheetRemarks()
    sheet = read_meters(file.read(METER_ROLES), outcomes, remarks)
    sheet_replays = replay_sheet(sheet, horizon_h, remarks)
    replays = {key: replayed.windows for key, replayed in sheet_replays.items()}
    has_fleet = len({key.machine for key in replays}) > 1
    forecasts = Forecasts.joined(
        [
            _with_fleet(replayed) if has_fleet else Forecasts.of(replayed.windows)
            for replayed in sheet_replays.values()
        ]
    )
    if not forecasts.windows:
        raise _no_window_error(horizon_h)
    result = _result(replays, forecasts, horizon_h, remarks.notes)
    document = result.document | remarks.document() | {"unused_columns": sheet.unused_columns}
    return replace(result, document=document, warnings=remarks.warnings)


def backtest_store(
    stored: StoredMachines, *, horizon_h: float, start: str | None = None, end: str | None = None
) -> BacktestResult:
    """Score what the service would have said from `start` to `end`, which are as the user wrote them."""
    with stored.selected() as (db, sites, selection):
        span = selection.time_range(start or iso(0), end, None, {}, stored.now_ms)
        trust, modes = replay_store(db, sites, selection.keys, span, horizon_h)
    # A short stretch may hold a shift or a stop, but no whole window of a mode.
    is_short_stretch = bool(start or end) and not trust.is_empty
    if not (modes.had.windows or modes.known.windows or is_short_stretch):
        raise _no_window_error(horizon_h)
    result = _result(modes.replays, modes.had, horizon_h, [_HINDSIGHT_NOTE])
    return replace(
        result,
        document=result.document | trust_document(trust, modes.known),
        listings=[*result.listings, *trust_listings(trust, modes.known)],
    )


def _with_fleet(replayed: SheetReplay) -> Forecasts:
    own = Forecasts.of(replayed.windows)
    baselines = {FLEET_AVERAGE: replayed.fleet_average, WITHOUT_SISTERS: replayed.alone}
    return Forecasts(own.failed, {**own.chances, **baselines})


def _result(
    replays: dict[MachineMode, Replay], forecasts: Forecasts, horizon_h: float, notes: list[str]
) -> BacktestResult:
    title = forecasts.title(horizon_h)
    listings = []
    if forecasts.windows:
        listings.append(forecasts.scores_listing(title, " ".join(["Lower scores are better.", *notes])))
        listings.append(forecasts.calibration_listing("Pitwatch’s calibration"))
    return BacktestResult(
        document={"horizon_h": horizon_h, **forecasts.document()},
        listings=listings,
        draw_chart=partial(forecasts.calibration_chart, title),
        replays=replays,
    )


def _no_window_error(horizon_h: float) -> InputError:
    return InputError(f"no failure mode was observed for one whole window of {horizon_h:g} h")


def _never_a_formula(name: str) -> str:
    """A leading apostrophe makes a spreadsheet take the cell for text."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name

"""Where a period's downtime went: the Pareto, the jack-knife chart and the bad actors.

Failures that come from work orders have no length. A period is `timed` if any of its failures has one.
If none has, failures are ranked by their count instead of their downtime.
A mode may have downtime and no failure, if it only took part in the stoppages of other modes.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from markupsafe import Markup

from pitwatch._analysis.inputs import machine_label
from pitwatch._charts.axes import Axis
from pitwatch._charts.colours import GREY, RED
from pitwatch._charts.svg import BarRow, Series, bars, plot
from pitwatch._listings.listing import Listing
from pitwatch._reports.period import Period
from pitwatch._reports.sections.reconciliation import reconciling_remark
from pitwatch._reports.sections.section import ReviewSection
from pitwatch._site.model import Site
from pitwatch._time import HOUR

_TITLE = "Where the time went"
_UNTIMED_REMARK = (
    "These failures have no recorded length, so they are ranked by count, with no jack-knife chart."
)
_SHARED_REMARK = (
    "In a stoppage with several failure modes, each has its own hours, and the one with most has the failure."
)
_MOST_BARS = 15
_MOST_PARETO_ROWS = 40
_MOST_BAD_ACTORS = 10
_MOST_LABELLED_DOTS = 10


class Loss(NamedTuple):
    machine: str
    mode: str
    failures: int
    downtime_h: float
    # The failures that have a length, and the part of `downtime_h` that is theirs.
    repairs: int
    repair_h: float


@dataclass
class _ModeTotal:
    """One failure mode's losses, summed over all machines."""

    mode: str
    failures: int = 0
    downtime_h: float = 0
    repairs: int = 0
    repair_h: float = 0

    def size(self, timed: bool) -> float:
        return self.downtime_h if timed else self.failures


def losses_by_machine_and_mode(period: Period) -> list[Loss]:
    return [
        Loss(machine.name, mode, loss.failures, loss.lost_ms / HOUR, loss.repairs, loss.repair_ms / HOUR)
        for machine in period.machines
        for mode, loss in machine.by_mode.items()
    ]


def losses_section(site: Site, now: Period, before: Period) -> ReviewSection:
    losses = losses_by_machine_and_mode(now)
    if not losses:
        return ReviewSection(_TITLE, text=_why_there_are_no_losses(now))
    timed = any(loss.downtime_h for loss in losses)
    totals = _ranked_mode_totals(losses)
    shares = _running_shares([total.size(timed) for total in totals])
    pareto = _pareto_listing(totals, shares, reconciling_remark(now) if timed else "")
    listings = [_bad_actors_listing(site, losses, before), pareto]
    if len(totals) == 1:
        charts = [_machines_chart(now, timed)]
    elif timed:
        charts = [_pareto_chart(totals, shares, timed), _jack_knife_chart(totals)]
    else:
        charts = [_pareto_chart(totals, shares, timed), _machines_chart(now, timed)]
    return ReviewSection(_TITLE, listings, charts, "" if timed else _UNTIMED_REMARK)


def _why_there_are_no_losses(period: Period) -> str:
    if not period.has_data:
        return "No state is recorded in this period, so its failures are not known."
    if any(machine.picture.corrective_h for machine in period.machines):
        return (
            "No failure started in this period. Its unplanned downtime is of stops that began earlier, "
            "or were too short to count."
        )
    is_partly_unknown = any(machine.picture.no_data for machine in period.machines)
    return (
        "No failure was recorded in the time that has data."
        if is_partly_unknown
        else "There were no failures."
    )


def _ranked_mode_totals(losses: list[Loss]) -> list[_ModeTotal]:
    totals: dict[str, _ModeTotal] = {}
    for loss in losses:
        total = totals.setdefault(loss.mode, _ModeTotal(loss.mode))
        total.failures += loss.failures
        total.downtime_h += loss.downtime_h
        total.repairs += loss.repairs
        total.repair_h += loss.repair_h
    return sorted(totals.values(), key=lambda total: (-total.downtime_h, -total.failures))


def _running_shares(sizes: list[float]) -> list[float]:
    whole = sum(sizes)
    return [so_far / whole for so_far in accumulate(sizes)]


def _bad_actors_listing(site: Site, losses: list[Loss], before: Period) -> Listing:
    failures_before = {
        (loss.machine, loss.mode): loss.failures for loss in losses_by_machine_and_mode(before)
    }
    known_before = {machine.name for machine in before.machines if machine.has_data}
    rows = []
    for loss in sorted(losses, key=lambda loss: (-loss.downtime_h, -loss.failures))[:_MOST_BAD_ACTORS]:
        cost = loss.downtime_h * (site.cost_per_hour_of(loss.machine) or 0)
        rows.append(
            (
                machine_label(site, loss.machine),
                loss.mode,
                loss.failures,
                failures_before.get((loss.machine, loss.mode), 0) if loss.machine in known_before else None,
                loss.downtime_h or None,
                cost or None,
            )
        )
    columns = ("Machine", "Failure mode", ">Failures", ">before", ">Downtime h:,.1f", ">Cost:,.0f")
    return Listing("Bad actors", columns, rows)


def _pareto_listing(totals: list[_ModeTotal], shares: list[float], remark: str) -> Listing:
    rows = [
        (total.mode, total.failures, total.downtime_h or None, share)
        for total, share in zip(totals, shares, strict=True)
    ]
    columns = ("Failure mode", ">Failures", ">Downtime h:,.1f", ">Running share:.0%")
    if len(rows) > _MOST_PARETO_ROWS:
        rest = totals[_MOST_PARETO_ROWS - 1 :]
        failures = sum(total.failures for total in rest)
        downtime_h = sum(total.downtime_h for total in rest)
        rows[_MOST_PARETO_ROWS - 1 :] = [(f"{len(rest):,} other modes", failures, downtime_h or None, 1.0)]
    has_shared_stops = any(total.downtime_h != total.repair_h for total in totals)
    note = f"{remark} {_SHARED_REMARK}".strip() if has_shared_stops else remark
    return Listing("Pareto of failure modes", columns, rows, note)


def _pareto_chart(totals: list[_ModeTotal], shares: list[float], timed: bool) -> Markup:
    rows = []
    for total, share in zip(totals, shares, strict=True):
        size = total.size(timed)
        rows.append(BarRow(total.mode, [size], f"{_size_text(size, timed)} · {share:.0%}"))
    return bars(f"{_size_name(timed)} by mode, with the running share", rows[:_MOST_BARS])


def _machines_chart(period: Period, timed: bool) -> Markup:
    rows = []
    for machine in period.machines:
        size = machine.picture.failure_downtime_h if timed else machine.picture.failures
        if size:
            rows.append(BarRow(machine.label, [size], _size_text(size, timed)))
    rows.sort(key=lambda row: -sum(row.values))
    return bars(f"{_size_name(timed)} by machine", rows[:_MOST_BARS])


def _jack_knife_chart(totals: list[_ModeTotal]) -> Markup:
    """Above the mean repair time a mode is acute. To the right of the mean count it is chronic."""
    # A mode with no failure, or none that has a length, has no place on logarithmic axes.
    plotted = [total for total in totals if total.repairs]
    counts = [float(total.failures) for total in plotted]
    repairs_h = [total.repair_h / total.repairs for total in plotted]
    failures = sum(total.failures for total in plotted)
    mean_count = failures / len(plotted)
    mean_repair_h = sum(total.repair_h for total in plotted) / sum(total.repairs for total in plotted)
    acute_line = [(min(counts), mean_repair_h), (max(counts), mean_repair_h)]
    chronic_line = [(mean_count, min(repairs_h)), (mean_count, max(repairs_h))]
    labels = [total.mode for total in plotted[:_MOST_LABELLED_DOTS]]
    series = [
        Series("Chronic to the right, acute above", acute_line, "dashed", GREY),
        Series("", chronic_line, "dashed", GREY),
        Series("", list(zip(counts, repairs_h, strict=True)), "dots", RED, labels),
    ]
    return plot(
        "Jack-knife: how often, and how long",
        Axis("Failures", log=True),
        Axis("Mean downtime, h", log=True),
        series,
    )


def _size_name(timed: bool) -> str:
    return "Downtime" if timed else "Failures"


def _size_text(size: float, timed: bool) -> str:
    return f"{size:,.1f} h" if timed else f"{size:,.0f}"

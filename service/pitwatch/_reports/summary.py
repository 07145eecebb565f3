"""A period in brief: a table for each site, and one for the failure modes of a machine."""

from collections.abc import Iterable, Iterator

from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import local_time, marked_if_safety_critical, number, percent, words
from pitwatch._monitor.documents import known_mtbf_h
from pitwatch._monitor.mode_losses import ModeLoss
from pitwatch._monitor.risk import GroupRisk
from pitwatch._reports.absence import no_data_remark
from pitwatch._reports.period import LinePeriod, MachinePeriod, Period
from pitwatch._site.model import Site
from pitwatch._time import HOUR

_SITE_COLUMNS = (
    "Machine",
    ">Up h",
    ">Down h",
    ">Avail.",
    ">Cover.",
    ">Failures",
    ">MTBF h",
    ">MTTR h",
    "Risk",
    "Worst",
)


def site_listings(period: Period, sites: Iterable[Site]) -> Iterator[Listing]:
    """Each site's machines and lines. A site that has none gets no table."""
    for site in sites:
        machines = [machine for machine in period.machines if machine.site.name == site.name]
        lines = [line for line in period.lines if line.site.name == site.name]
        rows = [_row(machine, machine.risk.overall) for machine in machines]
        rows += [_row(line, line.risk) for line in lines]
        if rows:
            yield Listing(_title(site, period), _SITE_COLUMNS, rows, _note(site, machines))


def modes_listing(machine: MachinePeriod) -> Listing:
    rows = []
    for mode in machine.risk.modes:
        loss = machine.by_mode.get(mode.failure_mode, ModeLoss())
        rows.append(
            (
                marked_if_safety_critical(mode.failure_mode, mode.safety_critical),
                loss.failures if machine.has_data else None,
                loss.lost_ms / HOUR if machine.picture.coverage else None,
                f"{mode.score:.1f} {words(mode.level)}",
                mode.explanation,
            )
        )
    return Listing(machine.name, ("Failure mode", ">Failures", ">Downtime h:,.1f", "Risk", "Why"), rows)


def _title(site: Site, period: Period) -> str:
    start = local_time(period.start_ms, site.timezone)
    end = local_time(period.end_ms, site.timezone)
    return f"{site.name}, {start} to {end} ({site.timezone})"


def _row(subject: MachinePeriod | LinePeriod, risk: GroupRisk) -> list[object]:
    picture = subject.picture
    return [
        subject.label,
        number(picture.up_h if picture.coverage else None),
        number(picture.downtime_h if picture.coverage else None),
        percent(picture.operational),
        percent(picture.coverage),
        picture.failures if subject.has_data else None,
        number(known_mtbf_h(picture)),
        number(picture.mttr_h),
        f"{risk.score:.1f} {words(risk.level)}",
        marked_if_safety_critical(risk.worst, risk.safety_critical),
    ]


def _note(site: Site, machines: list[MachinePeriod]) -> str:
    sentences = ["Avail. is up / (up + down). Cover. is the share of time with data. Risk is as at the end."]
    assumed = [machine for machine in machines if machine.assumed_h]
    machines_by_remark = {
        "Operating time is assumed, from imported logs, for": [
            machine for machine in assumed if machine.picture.up_h
        ],
        "Work orders give failures but no hours for": [
            machine for machine in assumed if not machine.picture.up_h
        ],
        "Only stops are known, so 0% may not be the true availability of": [
            machine for machine in machines if machine.is_seen_only_stopped
        ],
    }
    for remark, members in machines_by_remark.items():
        if members:
            sentences.append(f"{remark} {', '.join(machine.name for machine in members)}.")
    if absence := no_data_remark(machines, site.timezone):
        sentences.append(absence)
    return " ".join(sentences)

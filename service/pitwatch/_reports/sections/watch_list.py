"""The machines that are most likely to fail in the shift after a period, and those that are not ranked."""

from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import local_time
from pitwatch._monitor.watch_list import WatchEntry, WatchList
from pitwatch._monitor.watch_wording import (
    UNRANKED_WORDS,
    against_own_past,
    against_sisters,
    assumption_remarks,
    label_of,
    limit_remarks,
    watch_notes,
)
from pitwatch._reports.sections.section import ReviewSection
from pitwatch_edge._shared.text import some_of

_MOST_IN_A_HANDOVER = 5
_MOST_IN_A_REVIEW = 10
_COLUMNS = (
    ">Rank",
    "Machine",
    ">Chance:.1%",
    ">Downtime h:,.1f",
    ">Cost:,.0f",
    "Against its sisters",
    "Against its past",
    "Likeliest failure",
    ">Failures in 30 d",
    "Remarks",
)


def watch_section(watch: WatchList, *, is_handover: bool) -> ReviewSection:
    top = _MOST_IN_A_HANDOVER if is_handover else _MOST_IN_A_REVIEW
    return ReviewSection("Watch list", watch_listings(watch.cut(top)))


def watch_listings(watch: WatchList) -> list[Listing]:
    title = f"Most likely to fail in {watch.site.name}’s shift {watch.shift.label}"
    rows = [_row(entry) for entry in watch.shown]
    ranking = Listing(title, _COLUMNS, rows, " ".join(watch_notes(watch)))
    return [ranking, _unranked_listing(watch)] if watch.unranked else [ranking]


def _row(entry: WatchEntry) -> tuple[object, ...]:
    machine = entry.machine
    remarks = [*limit_remarks(machine), *assumption_remarks(entry)]
    if machine.records_end_ms is not None:
        remarks.append(f"records end {local_time(machine.records_end_ms, machine.site.timezone, '%Y-%m-%d')}")
    return (
        entry.rank,
        label_of(machine),
        entry.probability,
        entry.outlook.downtime_h,
        entry.expected_cost,
        against_sisters(entry.times_sisters),
        against_own_past(entry.times_own_past),
        entry.likeliest_mode,
        entry.recent_failures,
        "; ".join(remarks),
    )


def _unranked_listing(watch: WatchList) -> Listing:
    rows = []
    for why, text in UNRANKED_WORDS.items():
        if names := [label_of(other.machine) for other in watch.unranked if other.why is why]:
            rows.append((text.capitalize(), len(names), some_of(names)))
    return Listing("Not ranked", ("Reason", ">Count", "Machines"), rows)

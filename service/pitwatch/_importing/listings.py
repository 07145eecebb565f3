"""An import's result as sentences and tables, for a terminal or a page."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import islice

from pitwatch._importing.results import ImportResult, RejectedRow
from pitwatch._importing.summary import Figures, ImportSummary
from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import local_time, percent, words
from pitwatch._monitor.states import State
from pitwatch_edge._shared.text import count_of, some_of

_MOST_MACHINES_SHOWN = 200
_MOST_SIGNALS_SHOWN = 50
_MOST_ROWS_SHOWN = 30
_MOST_NAMES_SHOWN = 40


def summary_lines(result: ImportResult) -> Iterator[str]:
    summary = result.summary
    if summary and summary.machines:
        yield _extent(summary, result.zone)
        if summary.types:
            yield _types(summary)
        total = summary.total
        if total.hours:
            labels = [state.label for state in reversed(State) if total.hours[state.label]]
            spent = [f"{total.hours[label]:,.1f} {words(label)}" for label in labels]
            yield f"Hours: {', '.join(spent)}."
        if summary.figures:
            known = total.availability is not None
            availability = f"availability {percent(total.availability)}" if known else "no availability"
            yield f"{count_of(total.failures, 'failure')}, and {availability}."
    for what, names in (("Sheets", result.unused_sheets), ("Columns", result.unused_columns)):
        if names:
            others = f", and {len(names) - _MOST_NAMES_SHOWN} more" if len(names) > _MOST_NAMES_SHOWN else ""
            yield f"{what} not used: {', '.join(map(repr, names[:_MOST_NAMES_SHOWN]))}{others}."


def listings_of(result: ImportResult) -> list[Listing]:
    """Only those that have rows."""
    listings = []
    if summary := result.summary:
        listings += [_machines(summary, result.zone), _longest_stops(summary, result.zone), _signals(summary)]
    listings.append(_rows("Left out, because they are not data", result.left_out, len(result.left_out)))
    listings.append(_rows("Rejected", result.rejected.listed, result.rejected.count))
    return [listing for listing in listings if listing.rows]


def _extent(summary: ImportSummary, zone: tzinfo) -> str:
    text = count_of(len(summary.machines), "machine")
    if summary.signals:
        text += f", {count_of(sum(signal.readings for signal in summary.signals), 'reading')}"
    if summary.first_ms is not None:
        text += f", from {local_time(summary.first_ms, zone)} to {local_time(summary.last_ms, zone)} ({zone})"
    return f"The file comes to {text}."


def _types(summary: ImportSummary) -> str:
    counts = [f"{name} ({count_of(count, 'machine')})" for name, count in summary.machines_by_type.items()]
    untyped = len(summary.machines) - len(summary.types)
    without = f" No type: {count_of(untyped, 'machine')}." if untyped else ""
    return f"Types: {some_of(counts, _MOST_NAMES_SHOWN)}.{without}"


def _machines(summary: ImportSummary, zone: tzinfo) -> Listing:
    rows = []
    for machine in summary.machines[:_MOST_MACHINES_SHOWN]:
        figures = summary.figures.get(machine.machine, Figures())
        rows.append(
            (
                machine.machine,
                summary.types.get(machine.machine),
                machine.rows,
                local_time(machine.first_ms, zone) if machine.first_ms else None,
                local_time(machine.last_ms, zone) if machine.last_ms else None,
                figures.downtime_h if figures.hours else None,
                figures.failures if summary.figures else None,
                figures.availability,
            )
        )
    columns = (
        "Machine",
        "Type",
        ">Rows:,",
        "From",
        "To",
        ">Downtime h:,.1f",
        ">Failures:,",
        ">Availability:.1%",
    )
    return Listing("Machines", columns, rows, _rest(len(summary.machines), len(rows))).trimmed()


def _longest_stops(summary: ImportSummary, zone: tzinfo) -> Listing:
    rows = [
        (stop.machine, local_time(stop.start_ms, zone), stop.hours, "yes" if stop.is_failure else "no")
        for stop in summary.longest_stops
    ]
    return Listing("The longest stops", ("Machine", "Start", ">Hours:,.1f", "Failure"), rows)


def _signals(summary: ImportSummary) -> Listing:
    rows = summary.signals[:_MOST_SIGNALS_SHOWN]
    columns = ("Machine", "Signal", ">Readings:,", ">Lowest:g", ">Highest:g")
    return Listing("Signals", columns, rows, _rest(len(summary.signals), len(rows)))


def _rows(title: str, listed: list[RejectedRow], count: int) -> Listing:
    """Rows with the same cause share a line, so that a common cause does not hide the others."""
    places: dict[str, list[str]] = {}
    for row in listed:
        places.setdefault(row.reason, []).append(row.place)
    rows = [(some_of(places[cause]), cause) for cause in islice(places, _MOST_ROWS_SHOWN)]
    is_cut = count > len(listed) or len(places) > len(rows)
    note = f"There are {count:,}. --json lists {len(listed):,}." if is_cut else ""
    return Listing(title, (">Row", "Cause"), rows, note)


def _rest(count: int, shown: int) -> str:
    return f"--json lists all {count:,}." if count > shown else ""

"""One file's import, from finding what kind it is to the commit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from pitwatch import InputError
from pitwatch._importing.choices import ImportChoices, Kind
from pitwatch._importing.labels import settle_state_column
from pitwatch._importing.request import ImportRequest
from pitwatch._importing.results import ImportResult
from pitwatch._importing.rows import RowReader
from pitwatch._importing.vocabulary import LOG_ROLES, ROLES, Spellings
from pitwatch._monitor.claims import Origin
from pitwatch._sheets import fmea
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import MAX_MACHINES
from pitwatch._store.merging import merge_staged
from pitwatch._store.selection import only_site
from pitwatch._store.staging import LogPeriod, Staging, stored_machine_names, stored_mode_names
from pitwatch._tables.names import match_roles
from pitwatch._tables.table import Layout, Row, RowError, Table
from pitwatch._time import Clock
from pitwatch_edge._shared.text import count_of

_MOST_NEW_MODES = 5000
_MOST_GUESSES_LISTED = 100
_MOST_MACHINES_NAMED = 10
_ROWS_THAT_DECIDE_KIND = 5000
_PROGRESS_EVERY_ROWS = 20_000
# Each finishes a warning that starts with a count of rows.
_ODDITIES = {
    "instant": "with no length: kept, but neither downtime nor failures",
    "brief": "under a minute long. If they only mark a job as closed, leave them out with --shortest 60",
    "disagree": "whose duration disagrees with their start and end, which are used",
    "laid": "with a date but no clock time, laid end to end from the start of their day",
}

_Staged = TypeVar("_Staged")


def run_import(
    db: Database, sites: Sites, request: ImportRequest, clock: Clock, show_progress: Callable[[int], None]
) -> ImportResult:
    """`show_progress` is called now and then, with how many rows have been read."""
    choices = request.choices
    site = only_site(db, sites, request.site)
    now_ms = clock()
    zone = choices.stated_zone() or site.timezone
    period = request.period(zone, now_ms)
    table = _open_table(request.path, choices)
    reader = RowReader(
        table, choices, site, now_ms, machines=_machine_spellings(db, site), modes=_mode_spellings(db, site)
    )
    try:
        kind = choices.kind or _kind_of(reader)
        result = ImportResult(site.name, zone, dry_run=request.dry_run, kind=kind, settled_choices=choices)
        staging = Staging(db)
        _Stager(reader, staging, period, result, show_progress).stage()
    except OverflowError as error:
        raise InputError(f"{request.path}: {error}") from None
    result.machines = staging.rows_by_machine()
    merged = merge_staged(
        db,
        staging,
        site.name,
        author=request.author,
        description=request.path.name,
        now_ms=now_ms,
        dry_run=request.dry_run,
    )
    result.number = merged.edit
    result.imported = merged.new_rows
    result.duplicates = sum(machine.rows for machine in result.machines) - merged.new_rows
    result.guesses = _guesses(reader)
    result.warnings = _warnings(reader, kind, merged.clashes)
    result.settled_choices = _settled_choices(reader, kind)
    return result


@dataclass
class _Stager:
    """Puts a table's good rows into staging, and notes the rejected ones in the result."""

    reader: RowReader
    staging: Staging
    period: LogPeriod
    result: ImportResult
    show_progress: Callable[[int], None]

    def stage(self) -> None:
        reader = self.reader
        kind = self.result.kind
        if kind == "fmea":
            self.staging.add_grades(self._accepted(reader.grades))
            return
        # The timing is worked out before any row is read, so that no row is blamed for a fault of the file.
        timing = reader.timing
        if kind == "readings":
            self.staging.add_readings(self._accepted(reader.readings))
            return
        settle_state_column(reader.table, timing.sample, reader.stated, reader.notes, reader.warnings)
        if not reader.choices.machine:
            reader.table.require("machine")
        if kind == "states":
            self._stage_states()
        elif kind == "work-orders":
            self._stage_work_orders()
        else:
            self._stage_downtime()

    def _stage_states(self) -> None:
        self.reader.table.require("state")
        self.staging.add_spans(self._accepted(self.reader.state_change))
        self.staging.end_each_at_the_next()

    def _stage_work_orders(self) -> None:
        self.staging.add_spans(self._accepted(self.reader.work_order))
        self.staging.fill_gaps(Origin.CALENDAR, "no_data", self.period)
        self.reader.notes.append(
            "work orders have no length, so there is no availability, and parts age by the calendar"
        )

    def _stage_downtime(self) -> None:
        reader = self.reader
        self.staging.add_spans(self._accepted(reader.downtime))
        if reader.choices.gaps == "no_data":
            return
        # If the log also records when a machine ran, a gap in it does not mean that the machine was running.
        left_unknown = set() if reader.choices.gaps == "operating" else reader.seen_running
        if self.staging.fill_gaps(Origin.ASSUMED, "operating", self.period, except_for=left_unknown):
            reader.notes.append(
                "the time between stops is assumed to be operating (--gaps no_data says otherwise)"
            )
        if left_unknown:
            machines = ", ".join(sorted(left_unknown)[:_MOST_MACHINES_NAMED])
            reader.notes.append(
                f"the time between rows is no data for {machines}, "
                "whose running is logged too (--gaps operating says otherwise)"
            )

    def _accepted(self, read_row: Callable[[Row], Iterable[_Staged]]) -> Iterator[_Staged]:
        table = self.reader.table
        rows_read = 0
        for rows_read, row in enumerate(table.rows(), 1):
            try:
                row.check_shape()
                yield from read_row(row)
            except RowError as error:
                self.result.reject(error.row, error.cause)
            if rows_read % _PROGRESS_EVERY_ROWS == 0:
                self.show_progress(rows_read)
        if not rows_read:
            raise InputError(f"{table.source} has headers but no rows")


def _open_table(path: Path, choices: ImportChoices) -> Table:
    """The headers are first searched for a log's columns and for ratings. Ratings show an FMEA sheet."""
    layout = Layout(
        columns=choices.columns,
        sheet=choices.sheet,
        header_row=choices.header_row,
        encoding=choices.encoding,
        decimal=choices.decimal,
    )
    named_fmea_roles = {role: "" for role in choices.columns if role in fmea.ROLES and role not in ROLES}
    table = Table(path, ROLES | named_fmea_roles, layout, joins_sheets=True)
    has_ratings = match_roles(table.headers, ROLES).keys() | choices.columns.keys() >= set(fmea.RATINGS)
    is_fmea = choices.kind == "fmea" if choices.kind else has_ratings
    table.assign(fmea.ROLES if is_fmea else LOG_ROLES)
    return table


def _has_ratings(table: Table) -> bool:
    return all(rating in table for rating in fmea.RATINGS)


def _kind_of(reader: RowReader) -> Kind:
    table = reader.table
    if _has_ratings(table):
        return "fmea"
    if "value" in table:
        return "readings"
    if any(role in table for role in ("end", "end_date", "duration")):
        return "downtime"
    if "state" in table:
        states = {reader.state_of(row.text("state")) for row in islice(table.rows(), _ROWS_THAT_DECIDE_KIND)}
        if states & {"operating", "standby", "delay"} and not reader.timing.dates_only:
            return "states"
        return "work-orders"
    return "work-orders" if "reason" in table or "failure_mode" in table else "readings"


def _machine_spellings(db: Database, site: Site) -> Spellings:
    return Spellings([*site.machines, *stored_machine_names(db, site.name)], MAX_MACHINES, "machines")


def _mode_spellings(db: Database, site: Site) -> Spellings:
    modes = [mode for machine in site.machines for mode in site.machine(machine).modes]
    modes += stored_mode_names(db, site.name)
    return Spellings(
        modes,
        len(set(modes)) + _MOST_NEW_MODES,
        "failure modes. If that column is free text, give --column failure_mode= to leave it out",
    )


def _states_by_label(reader: RowReader) -> dict[str, str]:
    """A label whose meaning is unknown is left out."""
    return {label: state for label, state in reader.states.items() if state}


def _guesses(reader: RowReader) -> list[str]:
    guessed_states = [
        f"{label!r} is {state}"
        for label, state in _states_by_label(reader).items()
        if label != state and label not in reader.choices.states
    ]
    respelt = reader.machines.merged | reader.modes.merged
    guessed_names = [f"{name!r} is {spelling!r}" for name, spelling in respelt.items()]
    return [
        *reader.table.notes,
        *reader.notes,
        *guessed_states[:_MOST_GUESSES_LISTED],
        *guessed_names[:_MOST_GUESSES_LISTED],
    ]


def _warnings(reader: RowReader, kind: Kind, clashes: dict[int, int]) -> list[str]:
    warnings = list(reader.warnings)
    for oddity, count in reader.oddities.items():
        if count:
            warnings.append(f"{count_of(count, 'row')} {_ODDITIES[oddity]}")
    if kind != "fmea" and reader.timing.repeated_hour:
        times = count_of(reader.timing.repeated_hour, "time")
        warnings.append(f"{times} in the hour when the clocks changed: the old offset is used")
    for number, count in clashes.items():
        warnings.append(
            f"import {number} says otherwise of {count_of(count, 'row')}. Both stand, and the more serious "
            f"state wins. To keep only this file's word: pitwatch imports --undo {number}"
        )
    return warnings


def _settled_choices(reader: RowReader, kind: Kind) -> ImportChoices:
    table = reader.table
    headers = {role: table.headers[column] for role, column in table.columns.items()}
    return reader.choices.model_copy(
        update={"kind": kind, "columns": reader.choices.columns | headers, "states": _states_by_label(reader)}
    )

"""Turning a log's rows into spans and readings."""

import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from pitwatch._importing.choices import ImportChoices
from pitwatch._importing.columns.signals import SignalColumn, is_good_quality
from pitwatch._importing.columns.survey import NOTHING
from pitwatch._importing.decisions import Decisions
from pitwatch._importing.spellings import Spellings
from pitwatch._importing.states.headed import is_marked, is_of_operating
from pitwatch._importing.states.verdicts import SKIP, VerdictTally
from pitwatch._monitor.claims import Origin
from pitwatch._sheets.remarks import has_digit
from pitwatch._site.model import Site
from pitwatch._store.journal import MAX_AHEAD_MS, MAX_SIGNALS
from pitwatch._store.staging import OpenRow, StagedReading, StagedSpan
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.questions import FlagAnswer
from pitwatch._tables.table import LONGEST_NAME_CHARS, Row, RowError
from pitwatch._time import DAY, EARLIEST, MINUTE, SECOND
from pitwatch_edge._shared.text import count_of, did_you_mean

_LONGEST_REASON = 2000
_LONGEST_QUOTED_LABEL = 60
_MOST_CELLS_REMEMBERED = 50_000
_DETECTION_LIMIT = re.compile(r" *(?:[<>]=?|[≤≥])(.+)")
# Each finishes a warning that starts with a count.
_ODDITIES = {
    "instant": "with no length: kept, but neither downtime nor failures (--kind work-orders counts them)",
    "brief": "under a minute long. If they only mark a job as closed, leave them out with --shortest 60",
    "laid": "with a date but no clock time, laid end to end from the start of their day",
    "limit": 'with a value beyond what the instrument can tell, such as "<1", which is stored as that limit',
}


class ExpectedRowError(RowError):
    """The row was understood, and cannot be used. So it is no sign that the file is being misread."""


class UnknownLabelError(ExpectedRowError):
    """The row waits for an answer about its label."""


@dataclass
class RowReader:
    """Each public method yields what one row holds, or raises the cause of its rejection."""

    decisions: Decisions
    choices: ImportChoices
    site: Site
    now_ms: int
    machines: Spellings
    modes: Spellings
    seen_running: set[str] = field(default_factory=set)
    open_rows: list[OpenRow] = field(default_factory=list)
    _oddities: Counter[str] = field(default_factory=Counter)
    _laid_until_ms: dict[tuple[str, int], int] = field(default_factory=dict)
    _machines_by_cell: dict[Cell, str] = field(default_factory=dict)
    _modes_by_cell: dict[Cell, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._timing = self.decisions.timing
        self._states = self.decisions.states
        self._columns = self.decisions.survey.table.columns

    @property
    def warnings(self) -> list[str]:
        warnings = [f"{count_of(count, 'row')} {_ODDITIES[name]}" for name, count in self._oddities.items()]
        if self._timing.repeated_hour:
            times = count_of(self._timing.repeated_hour, "time")
            warnings.append(f"{times} in the hour when the clocks changed: the old offset is used")
        return warnings

    def downtime(self, row: Row) -> Iterator[StagedSpan]:
        tally = self._unless_skipped(row, self._states.tally(row))
        machine = self._machine(row)
        start_ms = self._start_ms(row)
        end_ms = self._timing.end_ms(row, start_ms)
        if end_ms is None:
            self.open_rows.append(OpenRow(machine, start_ms, row.text("id")))
            raise _expected(row.fault("has no end. If the stop is still open, import it once it is closed"))
        if end_ms < start_ms:
            raise row.fault("is before the start", "end")
        if end_ms > self.now_ms + MAX_AHEAD_MS:
            raise row.fault("ends in the future")
        length_ms = end_ms - start_ms
        if length_ms < self.choices.shortest_s * SECOND:
            raise _expected(row.fault(f"lasts {length_ms / SECOND:g} s, which is under --shortest"))
        if length_ms < MINUTE:
            self._oddities["brief" if length_ms else "instant"] += 1
        if self._timing.dates_only and not self._timing.has_ends:
            start_ms = self._lay(machine, start_ms, length_ms + SECOND)
            self._oddities["laid"] += 1
        yield self._span(row, tally, machine, start_ms, start_ms + length_ms, Origin.OBSERVED)

    def hours_by_state(self, row: Row) -> Iterator[StagedSpan]:
        """A row of a daily table. If it leaves out the operating hours, they are the rest of its day."""
        if cancelled := self._states.tally_if_cancelled(row):
            self._unless_skipped(row, cancelled)
        machine, day_ms = self._machine(row), self._start_ms(row)
        columns = self.decisions.hours
        gap_ms = 0 if is_of_operating(columns[0].column) else SECOND
        spans = []
        for hours in columns:
            tally = self._states.tally_of_title(hours.column.header)
            if tally.verdict.state != SKIP and is_marked(row.cell(hours.column.index)):
                length_ms = hours.length_ms(row)
                start_ms = self._lay(machine, day_ms, length_ms + gap_ms)
                spans.append(self._span(row, tally, machine, start_ms, start_ms + length_ms, Origin.OBSERVED))
        self._oddities["laid"] += 1
        if gap_ms and self._timing.dates_only:
            # A span of no length makes the log cover the whole day, even one with no stop.
            end_ms = min(day_ms + DAY, self.now_ms)
            spans.append(StagedSpan(machine, end_ms, end_ms, Origin.OBSERVED, "operating"))
        yield from spans

    def state_change(self, row: Row) -> Iterator[StagedSpan]:
        tally = self._unless_skipped(row, self._states.tally(row))
        start_ms = self._start_ms(row)
        yield self._span(row, tally, self._machine(row), start_ms, start_ms, Origin.OBSERVED)

    def work_order(self, row: Row) -> Iterator[StagedSpan]:
        tally = self._unless_skipped(row, self._states.tally(row))
        start_ms = self._start_ms(row)
        span = self._span(row, tally, self._machine(row), start_ms, start_ms, Origin.ORDER)
        if span.state not in ("repair", "down", "preventive"):
            cause = f"a work order must be repair or preventive, not {span.state}"
            raise _expected(row.fault(cause, "state"))
        yield span._replace(variant=1 + zlib.crc32(repr(row.cells).encode()))

    def readings(self, row: Row) -> Iterator[StagedReading]:
        """A cell that is not a number rejects only itself, so its fault is raised after the good cells."""
        signals, tags = self.decisions.signals, self.decisions.tags
        machine = "" if tags else self._machine(row)
        time_ms = self._start_ms(row) if signals[0].time_column is None else 0
        if "quality" in self._columns and not is_good_quality(quality := row.text("quality")):
            raise _expected(row.fault(f"is {quality[:_LONGEST_QUOTED_LABEL]!r}", "quality"))
        compartment = row.text("compartment")
        fault = None
        for source in signals:
            if len(signals) > 1 and not row.text(source.column):
                continue
            try:
                name = source.signal or row.name("signal")
                if tags:
                    machine, name = self._tagged(row, name)
                if source.time_column is not None:
                    time_ms = self._in_range(row, self._timing.time_ms(row, source.time_column))
                signal = self._signals(f"{compartment}/{name}"[:LONGEST_NAME_CHARS] if compartment else name)
                yield machine, signal, time_ms, self._value(row, source)
            except RowError as error:
                fault = fault or error
        if fault:
            raise fault

    def _value(self, row: Row, source: SignalColumn) -> float:
        cell = row.cells[source.column]
        try:
            return row.parse(cell)
        except ValueError:
            limit = _DETECTION_LIMIT.fullmatch(cell) if isinstance(cell, str) else None
        try:
            with row.blaming(source.column):
                value = row.parse(limit[1] if limit else cell)
        except RowError as error:
            # A historian writes a word, such as Bad, where it has no reading.
            raise (error if has_digit(text_of(cell)) else _expected(error)) from None
        self._oddities["limit"] += 1
        return value

    def _lay(self, machine: str, day_ms: int, length_ms: int) -> int:
        """Return the start of a span that follows those of the same machine and day."""
        start_ms = self._laid_until_ms.get((machine, day_ms), day_ms)
        self._laid_until_ms[machine, day_ms] = start_ms + length_ms
        return start_ms

    def _unless_skipped(self, row: Row, tally: VerdictTally) -> VerdictTally:
        if tally.verdict.state == SKIP:
            tally.rows += 1
            raise _expected(row.fault(f"{tally.verdict.label[:_LONGEST_QUOTED_LABEL]!r} is skipped"))
        return tally

    def _span(
        self, row: Row, tally: VerdictTally, machine: str, start_ms: int, end_ms: int, origin: Origin
    ) -> StagedSpan:
        tally.rows += 1
        state, label = tally.verdict.state, tally.verdict.label[:_LONGEST_QUOTED_LABEL]
        if state is None:
            flag = FlagAnswer(("--state", f"{label}=STATE")).pasteable
            raise _expected(
                row.fault(f"{label!r} is no known state: give {flag}", "state"), UnknownLabelError
            )
        # In a log of alarms, "ok" only marks one that did not stop the machine.
        if state == "operating" and label.lower() != "ok":
            self.seen_running.add(machine)
        reason = row.text("reason")[:_LONGEST_REASON] if "reason" in self._columns else ""
        key = row.text("id")[:LONGEST_NAME_CHARS] if "id" in self._columns else ""
        return StagedSpan(machine, start_ms, end_ms, origin, state, self._mode(row, machine), reason, 0, key)

    def _mode(self, row: Row, machine: str) -> str:
        cell = row.cell("failure_mode")
        mode = self._modes_by_cell.get(cell)
        if mode is None:
            text = text_of(cell)
            mode = "" if text.lower() in NOTHING else self.modes(text[:LONGEST_NAME_CHARS].strip())
            if len(self._modes_by_cell) < _MOST_CELLS_REMEMBERED:
                self._modes_by_cell[cell] = mode
        if mode and not self.site.accept_unlisted:
            listed = self.site.machine(machine).modes
            if mode not in listed:
                raise row.fault(
                    f"{mode!r} is not in the site file. {did_you_mean(mode, listed)}", "failure_mode"
                )
        return mode

    def _machine(self, row: Row) -> str:
        if self.decisions.only_machine or "machine" not in self._columns:
            return self._listed(row, self.decisions.only_machine or row.sheet or "")
        cell = row.cell("machine")
        name = self._machines_by_cell.get(cell)
        if name is None:
            if (written := row.name("machine")).lower() in NOTHING:
                raise row.fault(f"{written!r} is not a name", "machine")
            name = self._listed(row, written)
            if len(self._machines_by_cell) < _MOST_CELLS_REMEMBERED:
                self._machines_by_cell[cell] = name
        return name

    def _tagged(self, row: Row, tag: str) -> tuple[str, str]:
        parts = (self.decisions.tags or {}).get(tag)
        if parts is None:
            raise row.fault(f"{tag!r} names no machine", "signal")
        return self._listed(row, parts.machine), parts.signal

    def _listed(self, row: Row, written: str) -> str:
        name = self.machines(written)
        if not self.site.accept_unlisted and name not in self.site.machines:
            cause = f"{name!r} is not in the site file. {did_you_mean(name, self.site.machines)}"
            raise _expected(row.fault(cause))
        return name

    def _start_ms(self, row: Row) -> int:
        return self._in_range(row, self._timing.start_ms(row))

    def _in_range(self, row: Row, time_ms: int) -> int:
        if not EARLIEST <= time_ms <= self.now_ms + MAX_AHEAD_MS:
            role = next((role for role in ("date", "year", "start") if role in self._columns), None)
            raise row.fault("is before 1990" if time_ms < EARLIEST else "is in the future", role)
        return time_ms

    @cached_property
    def _signals(self) -> Spellings:
        known = [name for machine in self.site.machines for name in self.site.machine(machine).signals]
        known += [name for machine_type in self.site.types.values() for name in machine_type.signals]
        return Spellings(known, len(known) + MAX_SIGNALS, "signals")


def _expected(error: RowError, kind: type[ExpectedRowError] = ExpectedRowError) -> ExpectedRowError:
    return kind("", error.row, error.cause, error.sheet)

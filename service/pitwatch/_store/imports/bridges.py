"""The time that a site's imports cover together: their own periods, and the bridges between them.

It depends only on which imports stand, and not on the order in which they came.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta, timezone
from typing import Literal, NamedTuple

from pitwatch._store.imports.files import Cover, ImportedFile
from pitwatch._store.imports.open_stops import LastOpenStop, last_open_stops
from pitwatch._store.imports.stretches import TimeStretch, joined, within, without
from pitwatch._time import DAY, to_datetime, to_ms

# A log with rows in fewer hours than this says too little of how long it can be quiet.
_LEAST_BUSY_HOURS = 20
# Rows at random times leave a gap where this many were expected about once in 20,000 times.
_MOST_BUSY_HOURS_MISSED = 10
# Real logs have weekends and shutdowns, so a gap must also be this many times their longest quiet spell.
_QUIET_MARGIN = 1.5

Obstacle = Literal["stated", "month", "quiet", "earlier format"]


class ExportGap(NamedTuple):
    """The time between the periods of two files."""

    before: ImportedFile
    after: ImportedFile

    @property
    def stretch(self) -> TimeStretch:
        return TimeStretch(self.before.end_ms, self.after.start_ms)

    @property
    def obstacle(self) -> Obstacle | None:
        """Why the gap is not bridged, if it is not."""
        if self.before.is_of_earlier_format and self.after.is_of_earlier_format:
            return "earlier format"
        if self.before.stated.until_ms and self.after.stated.since_ms:
            return "stated"
        if self._next_month_ms(self.month_start_ms + 1) <= self.stretch.end_ms:
            return "month"
        return "quiet" if self._is_too_quiet() else None

    @property
    def month_start_ms(self) -> int:
        return self._next_month_ms(self.stretch.start_ms)

    def _next_month_ms(self, time_ms: int) -> int:
        """The first start of a calendar month that is not before this time."""
        zoned = self.after if self.before.is_of_earlier_format else self.before
        moment = to_datetime(time_ms - 1, timezone(timedelta(milliseconds=zoned.utc_offset_ms)))
        first_day = moment.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
        return to_ms((first_day + timedelta(days=31)).replace(day=1))

    def _is_too_quiet(self) -> bool:
        length_ms = self.stretch.end_ms - self.stretch.start_ms
        busy_hours = sum(file.busy_hours for file in self)
        logged_ms = sum(file.end_ms - file.start_ms for file in self)
        return (
            busy_hours >= _LEAST_BUSY_HOURS
            and busy_hours * length_ms > _MOST_BUSY_HOURS_MISSED * logged_ms
            and length_ms > max(DAY, *(_QUIET_MARGIN * file.longest_quiet_ms for file in self))
        )


class FileCover(NamedTuple):
    file: ImportedFile
    cover: Cover


class Coverage:
    """`watched` is the time in which each machine had a gateway. No bridge hides its silence.

    Nor does a bridge lead on from a stop that is still open.
    """

    def __init__(self, files: list[ImportedFile], watched: Mapping[str, TimeStretch]) -> None:
        self._watched = watched
        uncovered = {
            (number, machine)
            for file in files
            for number, machines in file.uncovers.items()
            for machine in machines
        }
        self.files = [
            file for file in files if any((file.number, name) not in uncovered for name in file.machines)
        ]
        stops = [stop for stop in last_open_stops(files) if (stop.file.number, stop.machine) not in uncovered]
        self.open_stops: dict[str, list[LastOpenStop]] = defaultdict(list)
        for stop in stops:
            if not stop.is_outdated:
                self.open_stops[stop.machine].append(stop)
        self.own = [
            FileCover(file, Cover(cover.machine, *stretch))
            for file in self.files
            for cover in file.covers
            if (file.number, cover.machine) not in uncovered
            for stretch in self._outside_open_stops(file, cover)
        ]
        self.bridges: list[FileCover] = []
        # The gaps that lie in some machine's way, by the numbers of the files on each side.
        self.gaps: dict[tuple[int, int], ExportGap] = {}
        # Each machine whose time is covered through exports that lack it, and the files that bear on that.
        self.returned: dict[str, set[int]] = defaultdict(set)
        self._bridged: dict[tuple[int, int], set[str]] = defaultdict(set)
        self._between: dict[tuple[int, int], list[ImportedFile]] = {}
        for covers in _by_kind_and_machine(self.own).values():
            for earlier, later in _holes(covers):
                self._bridge(earlier, later)
        for gap in self.gaps.values():
            if not gap.obstacle:
                self._reach_the_months_edge(gap)
        for stop in stops:
            if stop.is_outdated:
                self._add(stop.file, stop.machine, stop.stretch, [stop.stretch])

    def runs(self) -> dict[tuple[str, str], list[TimeStretch]]:
        """The unbroken stretches that are covered, for each kind of log and each machine."""
        return {
            key: joined(TimeStretch(cover.start_ms, cover.end_ms) for _, cover in covers)
            for key, covers in _by_kind_and_machine(self.own + self.bridges).items()
        }

    def _outside_open_stops(self, file: ImportedFile, cover: Cover) -> list[TimeStretch]:
        held = [stop.stretch for stop in self.open_stops.get(cover.machine, ()) if stop.holds_back(file)]
        return without([TimeStretch(cover.start_ms, cover.end_ms)], held)

    def _bridge(self, earlier: FileCover, later: FileCover) -> None:
        """Cover as much of a hole in one machine's time as its log covered for other machines."""
        before, after = earlier.file, later.file
        machine = earlier.cover.machine
        hole = TimeStretch(earlier.cover.end_ms, later.cover.start_ms)
        left = machine in before.partly_covered and hole.start_ms < before.end_ms
        joins = machine in after.partly_covered and hole.end_ms > after.start_ms
        if before is after or left or joins or (before.is_of_earlier_format and after.is_of_earlier_format):
            return
        between = self._files_between(before, after)
        lacking = [file for file in between if machine not in file.machines]
        chain = [before, *lacking, after]
        logged = [_period(file) for file in chain]
        for gap in _gaps(chain):
            if not any(within([gap.stretch], _period(file)) for file in between):
                self.gaps[gap.before.number, gap.after.number] = gap
            if not gap.obstacle:
                logged.append(gap.stretch)
                self._bridged[gap.before.number, gap.after.number].add(machine)
        # A file that has the machine, and yet leaves this time uncovered, was meant to.
        refused = [_period(file) for file in between if machine in file.machines]
        stretches = without(within(joined(logged), hole), refused)
        if self._add(after, machine, hole, stretches) and lacking:
            self.returned[machine].update(file.number for file in chain)

    def _files_between(self, before: ImportedFile, after: ImportedFile) -> list[ImportedFile]:
        """Headers alone do not show the same log here, because each fleet may have a file of its own."""
        key = (before.number, after.number)
        if key not in self._between:
            self._between[key] = [
                file
                for file in self.files
                if file.start_ms < after.start_ms
                and file.end_ms > before.end_ms
                and file.kind == before.kind
                and any(
                    file.machines & side.machines and file.may_share_headers(side) for side in (before, after)
                )
            ]
        return self._between[key]

    def _reach_the_months_edge(self, gap: ExportGap) -> None:
        """A machine that is on one side of a bridge only is still covered for the whole of its own month."""
        start_ms, end_ms = gap.stretch
        edge_ms = gap.month_start_ms
        if edge_ms > end_ms:
            return
        bridged = self._bridged[gap.before.number, gap.after.number]
        for cover in gap.before.covers:
            if cover.machine not in bridged and cover.end_ms == start_ms < edge_ms:
                self._add(gap.before, cover.machine, gap.stretch, [TimeStretch(start_ms, edge_ms)])
        for cover in gap.after.covers:
            if cover.machine not in bridged and cover.start_ms == end_ms > edge_ms:
                self._add(gap.after, cover.machine, gap.stretch, [TimeStretch(edge_ms, end_ms)])

    def _add(self, file: ImportedFile, machine: str, hole: TimeStretch, stretches: list[TimeStretch]) -> bool:
        """Cover these stretches of a hole in a machine's time. Return whether anything was added."""
        held = [
            TimeStretch(stop.start_ms, hole.end_ms)
            for stop in self.open_stops.get(machine, ())
            if stop.file.kind == file.kind
            and stop.start_ms < hole.end_ms
            and hole.start_ms <= stop.stretch.end_ms
        ]
        stretches = within(without(stretches, held), hole)
        if machine in self._watched:
            stretches = without(stretches, [self._watched[machine]])
        self.bridges += [FileCover(file, Cover(machine, *stretch)) for stretch in stretches]
        return bool(stretches)


def _period(file: ImportedFile) -> TimeStretch:
    return TimeStretch(file.start_ms, file.end_ms)


def _by_kind_and_machine(covers: list[FileCover]) -> dict[tuple[str, str], list[FileCover]]:
    groups = defaultdict(list)
    for each in covers:
        groups[each.file.kind, each.cover.machine].append(each)
    return groups


def _holes(covers: list[FileCover]) -> Iterator[tuple[FileCover, FileCover]]:
    """The covers on each side of each hole in one machine's time."""
    furthest, *others = sorted(covers, key=lambda each: each.cover)
    for each in others:
        if each.cover.start_ms > furthest.cover.end_ms:
            yield furthest, each
        if each.cover.end_ms >= furthest.cover.end_ms:
            furthest = each


def _gaps(files: list[ImportedFile]) -> Iterator[ExportGap]:
    furthest, *others = sorted(files, key=_period)
    for file in others:
        if file.start_ms > furthest.end_ms:
            yield ExportGap(furthest, file)
        if file.end_ms >= furthest.end_ms:
            furthest = file

"""What an import says of the rows that it replaced and of the time between exports."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import tzinfo

from pitwatch._listings.wording import local_time
from pitwatch._store.imports.bridges import Coverage, ExportGap
from pitwatch._store.imports.files import ImportedFile, RowCounts
from pitwatch._store.imports.plan import ReplacementPlan
from pitwatch._time import duration_text, iso
from pitwatch_edge._shared.text import count_of

_MOST_NAMED = 20
_OBSTACLES = {
    "stated": "--from and --to leave it out",
    "month": "a whole month seems to be missing",
    "quiet": "that is too long for this log to have no row",
}


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def imports_named(files: Sequence[ImportedFile]) -> str:
    named = some_of([f"{file.number} ({file.name})" for file in files])
    return f"import {named}" if len(files) == 1 else f"imports {named}"


def counts_text(counts: RowCounts) -> str:
    text = (
        f"{counts.changed:,} changed, {counts.moved:,} moved, {counts.closed:,} closed, "
        f"{counts.deleted:,} deleted, {counts.new:,} new, {counts.unchanged:,} unchanged"
    )
    return f"{text}, {counts.outdated:,} outdated" if counts.outdated else text


def kept_row_notes(plan: ReplacementPlan, zone: tzinfo) -> Iterator[str]:
    if kept := plan.kept_rows("before"):
        yield (
            f"the file does not seem to cover all of its first days, so it leaves {_earlier_rows(kept.rows)} "
            f"there. If the log has lost them, give --from {iso(kept.first_ms, zone)}"
        )


def kept_row_warnings(plan: ReplacementPlan, zone: tzinfo) -> Iterator[str]:
    if kept := plan.kept_rows("after"):
        yield (
            f"the file leaves {_earlier_rows(kept.rows)} after its own last row. "
            f"If the log has lost them, give --to {iso(kept.last_ms, zone)}"
        )
    if kept := plan.kept_rows("beside"):
        yield (
            f"the file has no row of {some_of(kept.machines)}, and leaves {_earlier_rows(kept.rows)} in its "
            f"period. If the log has lost them, give {_with_machines(kept.machines)}"
        )


def bridge_notes(file: ImportedFile, coverage: Coverage, zone: tzinfo) -> Iterator[str]:
    for gap in _gaps_beside(file, coverage):
        if not gap.obstacle:
            yield f"{_gap_text(file, gap, zone)} is covered too, as the two exports follow each other"
    if returned := sorted(name for name, numbers in coverage.returned.items() if file.number in numbers):
        yield f"exports that lack {some_of(returned)} cover them too, as the log has them before and after"
    if absent := _absent_machines(file, coverage):
        yield (
            f"the file has no row of {some_of(absent)}, which the export before it had, so their time is "
            f"no data until a later export has them. If they had no stop, give {_with_machines(absent)}"
        )


def gap_warnings(file: ImportedFile, coverage: Coverage, zone: tzinfo) -> Iterator[str]:
    for gap in _gaps_beside(file, coverage):
        if gap.obstacle:
            start_ms, end_ms = gap.stretch
            flag = f"--from {iso(start_ms, zone)}" if gap.after is file else f"--to {iso(end_ms, zone)}"
            remedy = "" if file.kind == "states" else f" If the log has no row there, give {flag}"
            yield f"{_gap_text(file, gap, zone)} is no data, because {_OBSTACLES[gap.obstacle]}.{remedy}"


def _gaps_beside(file: ImportedFile, coverage: Coverage) -> list[ExportGap]:
    return [gap for numbers, gap in coverage.gaps.items() if file.number in numbers]


def _gap_text(file: ImportedFile, gap: ExportGap, zone: tzinfo) -> str:
    start_ms, end_ms = gap.stretch
    other = imports_named([gap.before if gap.after is file else gap.after])
    times = f"{local_time(start_ms, zone)} to {local_time(end_ms, zone)}, {duration_text(end_ms - start_ms)}"
    return f"the time between this file and {other} ({times})"


def _absent_machines(file: ImportedFile, coverage: Coverage) -> list[str]:
    """The machines of the export before this one that nothing covers at the end of this one."""
    earlier = [
        other
        for other in coverage.files
        if other.kind == file.kind != "states"
        and other.end_ms < file.end_ms
        and other.machines & file.machines
        and other.may_share_headers(file)
    ]
    if not earlier or not file.covers:
        return []
    runs = coverage.runs()
    previous = max(earlier, key=lambda other: other.end_ms)
    return [
        machine
        for machine in sorted(previous.machines - file.machines)
        if (file.kind, machine) in runs
        and not any(run.start_ms <= file.end_ms <= run.end_ms for run in runs[file.kind, machine])
    ]


def _earlier_rows(rows: int) -> str:
    return f"{count_of(rows, 'row')} of earlier exports in place"


def _with_machines(machines: list[str]) -> str:
    return shlex.join(word for machine in machines[:_MOST_NAMED] for word in ("--with-machine", machine))

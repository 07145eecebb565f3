"""What the journal remembers of each imported file, and which files are exports of one log."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pydantic import TypeAdapter

from pitwatch._store.database import LARGEST_ID, Database
from pitwatch._store.staging import UNSTATED, LogPeriod, OpenRow

# The number of a file that is not stored yet. It sorts after every other.
UNNUMBERED = LARGEST_ID


class Cover(NamedTuple):
    """A stretch of one machine's time for which a log speaks, whether or not it has a row there."""

    machine: str
    start_ms: int
    end_ms: int


class ExportWindow(NamedTuple):
    """The rows that an export would surely hold, if its log still had them.

    An export may select rows by their start or by their end, so a row must be inside by both.
    """

    first_start_ms: int
    first_end_ms: int
    last_start_ms: int
    last_end_ms: int

    @property
    def sql(self) -> str:
        starts = f"start_ms BETWEEN {self.first_start_ms} AND {self.last_start_ms}"
        return f"({starts} AND end_ms BETWEEN {self.first_end_ms} AND {self.last_end_ms})"


@dataclass
class RowCounts:
    """What an import did to the record. `outdated` rows are left out for a newer export's."""

    changed: int = 0
    moved: int = 0
    closed: int = 0
    deleted: int = 0
    new: int = 0
    unchanged: int = 0
    outdated: int = 0


@dataclass
class ImportedFile:
    """It is stored as JSON, so its fields are part of the journal's format."""

    name: str
    kind: str
    number: int = UNNUMBERED
    # A file that was imported in format 1 or 2 has no headers and no digest.
    headers: list[str] | None = None
    digest: str | None = None
    # The column and the stated signal that pick its readings out of the file.
    value_choice: tuple[str | None, str | None] = (None, None)
    # The header of the column that gave the machines' types, in plain form.
    type_header: str = ""
    rows: int = 0
    # Each is a machine and a signal. The signal is empty for a machine's states.
    streams: list[tuple[str, str]] = field(default_factory=list)
    open_rows: list[OpenRow] = field(default_factory=list)

    first_ms: int = 0
    last_start_ms: int = 0
    last_ms: int = 0
    stated: LogPeriod = UNSTATED
    utc_offset_ms: int = 0
    # It is None if the file holds only some of its period's rows.
    window: ExportWindow | None = None
    covers: list[Cover] = field(default_factory=list)
    partly_covered: list[str] = field(default_factory=list)
    # For each covered machine whose last row is an open stop, when that stop began.
    open_since_ms: dict[str, int] = field(default_factory=dict)
    # In how many hours of the clock a row starts, and the longest time between two such hours.
    busy_hours: int = 0
    longest_quiet_ms: int = 0

    # The imports before this one that are of the same log, and those of them that are newer exports.
    same_log: list[int] = field(default_factory=list)
    newer: list[int] = field(default_factory=list)
    # The imports that the user has said are of another log.
    other_logs: list[int] = field(default_factory=list)
    # For each earlier import, the machines whose time it does not cover while this one stands.
    uncovers: dict[int, list[str]] = field(default_factory=dict)
    # The rows from just outside its window that it gave another date, each with its new start.
    redated_starts_ms: dict[int, int] = field(default_factory=dict)
    replaces: list[int] = field(default_factory=list)
    counts: RowCounts | None = None

    @cached_property
    def machines(self) -> frozenset[str]:
        return frozenset(machine for machine, _ in self.streams)

    @cached_property
    def signals(self) -> frozenset[str]:
        return frozenset(signal for _, signal in self.streams if signal)

    @property
    def has_spans(self) -> bool:
        return self.kind != "readings"

    @property
    def start_ms(self) -> int:
        return min(self.first_ms, self.stated.since_ms or self.first_ms)

    @property
    def end_ms(self) -> int:
        return max(self.last_ms, self.stated.until_ms or self.last_ms)

    @property
    def is_of_earlier_format(self) -> bool:
        return self.headers is None

    def is_twin_of(self, other: "ImportedFile") -> bool:
        """Whether both were read from the same part of one file. Another column of values is another part."""
        are_other_readings = (
            self.signals
            and other.signals
            and self.signals != other.signals
            and self.value_choice != other.value_choice
        )
        return self.digest == other.digest and not are_other_readings

    def was_exported_after(self, other: "ImportedFile") -> bool:
        """Both must be of one log."""
        return self.number in other.newer or (self.number > other.number and other.number not in self.newer)

    def may_share_headers(self, other: "ImportedFile") -> bool:
        """A report that has gained or lost some columns is still the same report."""
        if self.headers is None or other.headers is None:
            return True
        return set(self.headers) <= set(other.headers) or set(other.headers) <= set(self.headers)


_AS_JSON = TypeAdapter(ImportedFile)


def save_file(db: Database, file: ImportedFile) -> None:
    db.execute("INSERT INTO imports VALUES (?, ?)", (file.number, _AS_JSON.dump_json(file).decode()))


def all_files(db: Database) -> dict[int, ImportedFile]:
    """By their numbers, with those that are undone."""
    return {file.number: file for file in _read(db.execute("SELECT edit, file FROM imports"))}


def standing_files(db: Database, site: str) -> list[ImportedFile]:
    """The site's imports that are not undone. The oldest comes first."""
    query = """SELECT edit, file FROM imports JOIN edits ON id = edit
               WHERE site = ? AND undone_ms IS NULL ORDER BY edit"""
    return _read(db.execute(query, (site,)))


def _read(rows: Iterable[tuple[int, str]]) -> list[ImportedFile]:
    files = []
    for number, text in rows:
        files.append(_AS_JSON.validate_json(text))
        files[-1].number = number
    return files


def logs_of(files: list[ImportedFile]) -> list[list[ImportedFile]]:
    """Group the files by their log. In each group the oldest import comes first."""
    logs: list[list[ImportedFile]] = []
    for file in files:
        joined = [file]
        for log in [log for log in logs if any(earlier.number in file.same_log for earlier in log)]:
            logs.remove(log)
            joined += log
        logs.append(sorted(joined, key=lambda member: member.number))
    return logs


def numbers_sql(files: Iterable[ImportedFile]) -> str:
    """The files' numbers, as the right side of `IN`."""
    return f"({', '.join(str(file.number) for file in files)})"

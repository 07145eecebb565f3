"""The stops that were open at the end of an export, and of which no later export has told since."""

from collections.abc import Iterator
from typing import NamedTuple

from pitwatch._store.imports.files import ImportedFile, logs_of
from pitwatch._store.imports.stretches import TimeStretch


class LastOpenStop(NamedTuple):
    """An open stop that is its machine's last row in `file`. `newer` are the later exports of that log."""

    file: ImportedFile
    machine: str
    start_ms: int
    newer: list[ImportedFile]

    @property
    def stretch(self) -> TimeStretch:
        """The time in which the file shows the stop to be open."""
        return TimeStretch(self.start_ms, max(self.start_ms, self.file.end_ms))

    @property
    def is_outdated(self) -> bool:
        """A later export that reaches back to the stop has closed it, deleted it or repeated it."""
        return any(self.machine in file.machines and file.start_ms <= self.start_ms for file in self.newer)

    def holds_back(self, file: ImportedFile) -> bool:
        """Whether this file may not assume that the machine was operating during the stop."""
        return file.kind == self.file.kind and all(file is not later for later in self.newer)


def last_open_stops(files: list[ImportedFile]) -> Iterator[LastOpenStop]:
    for log in logs_of(files):
        for file in log:
            for machine, start_ms in file.open_since_ms.items():
                newer = [other for other in log if other.was_exported_after(file)]
                yield LastOpenStop(file, machine, start_ms, newer)

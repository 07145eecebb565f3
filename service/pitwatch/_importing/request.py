"""What a user asks of an import: which file, into which site, and over what time."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

from pitwatch._importing.choices import ImportChoices
from pitwatch._importing.monthly.kinship import ReplacingFlags
from pitwatch._store.database import FILE_NAME
from pitwatch._store.staging import LogPeriod
from pitwatch._time import parse_time


@dataclass(frozen=True)
class ImportRequest:
    """`start` and `end` are the time that a log covers, as the user wrote it."""

    path: Path
    choices: ImportChoices
    author: str
    site: str | None = None
    start: str | None = None
    end: str | None = None
    dry_run: bool = False
    flags: ReplacingFlags = field(default_factory=ReplacingFlags)

    def period(self, zone: tzinfo, now_ms: int) -> LogPeriod:
        """It never runs past now, because a log cannot vouch for the future."""
        since_ms = parse_time(self.start, zone, "--from") if self.start else None
        until_ms = min(now_ms, parse_time(self.end, zone, "--to")) if self.end else None
        return LogPeriod(since_ms, until_ms)

    @contextmanager
    def journal_folder(self, data: Path) -> Iterator[Path]:
        """A dry run must leave nothing behind, so if `data` has no journal yet, it uses a temporary one."""
        if self.dry_run and not (data / FILE_NAME).exists():
            with tempfile.TemporaryDirectory() as scratch:
                yield Path(scratch)
        else:
            yield data

"""The last step of an import: comparing the staged rows with the journal, and storing them."""

import hashlib
from datetime import timedelta

from pitwatch import InputError
from pitwatch._importing.monthly import wording
from pitwatch._importing.monthly.empty_months import empty_month_warnings
from pitwatch._importing.monthly.kinship import KinshipJudge, is_named
from pitwatch._importing.monthly.stored import Stored, StoreRequest
from pitwatch._importing.monthly.windows import find_deletions
from pitwatch._store.database import Database
from pitwatch._store.imports.bridges import Coverage
from pitwatch._store.imports.comparison import LogComparison
from pitwatch._store.imports.file_rows import (
    describe_rows,
    find_stored_rows,
    gather_rows,
    imports_with_redated_rows,
)
from pitwatch._store.imports.files import ImportedFile, logs_of, standing_files
from pitwatch._store.imports.fillers import watched_time
from pitwatch._store.imports.machine_types import plan_types
from pitwatch._store.imports.merging import Merger, count_new_grades, edits_version
from pitwatch._store.imports.plan import ReplacementPlan
from pitwatch._store.journal import STATE_STREAM
from pitwatch._store.staging import Staging
from pitwatch._tables.names import plain
from pitwatch._tables.questions import Question
from pitwatch._time import to_datetime
from pitwatch_edge._shared.text import count_of


def store_staged(db: Database, staging: Staging, request: StoreRequest) -> Stored:
    """Either every row goes in or none does. Nothing is stored in a dry run, or if there is a question.

    The comparison is made without the write lock, so that a running service waits only for the writing.
    """
    digest = _digest(request)
    with db.reading():
        version = edits_version(db)
        review = _Review(db, staging, request, digest)
    if request.dry_run or not review.merger:
        return review.stored
    with db.writing():
        if edits_version(db) != version:
            review = _Review(db, staging, request, digest)
        if review.merger:
            review.stored.number = review.merger.merge(request.author, request.now_ms)
    return review.stored


def _digest(request: StoreRequest) -> str:
    try:
        with request.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"cannot read {request.path}: {error.strerror}") from None
    digest.update(repr(list(request.part)).encode())
    return digest.hexdigest()


class _Review:
    """What the file would do to the journal as it is now. `merger` is None if there is nothing to store."""

    def __init__(self, db: Database, staging: Staging, request: StoreRequest, digest: str) -> None:
        self._db = db
        self._request = request
        self._files = standing_files(db, request.site)
        self._check_named_imports()
        self._file = file = self._describe(staging, digest)
        self._with_redated_rows = imports_with_redated_rows(db, request.site, file)
        self._plan = ReplacementPlan(db, file)
        self._added_beside: list[ImportedFile] = []
        self._read_otherwise: list[ImportedFile] = []
        self.stored = stored = Stored()
        self.merger: Merger | None = None
        if file.rows:
            self._compare_with_logs()
        file.counts = stored.counts = self._plan.counts()
        new_grades = count_new_grades(db, request.site)
        stored.counts.new += new_grades
        stored.counts.unchanged += (
            db.value("SELECT count(*) FROM (SELECT DISTINCT * FROM staged_grades)") - new_grades
        )
        if stored.questions:
            return
        self._tell_of_rows()
        covers_other_time = self._tell_of_time()
        known_open = {row for earlier in self._files for row in earlier.open_rows}
        has_new_open_rows = not file.newer and not known_open.issuperset(file.open_rows)
        stored.types = plan_types(db, request.site, request.types, file, self._files)
        changes_rows = stored.imported or self._plan.changes_rows()
        if changes_rows or covers_other_time or has_new_open_rows or stored.types.changes:
            self.merger = Merger(db, request.site, file, stored.types.rows)

    def _check_named_imports(self) -> None:
        standing = {file.number: file for file in self._files}
        for number in self._request.flags.replace:
            if number not in standing:
                raise InputError(
                    f"--replace: site {self._request.site} has no import {number} that is not undone. "
                    "`pitwatch imports` lists them"
                )
            if not standing[number].rows:
                raise InputError(f"--replace: import {number} is not a log. Undo it instead")

    def _describe(self, staging: Staging, digest: str) -> ImportedFile:
        request = self._request
        file = ImportedFile(
            request.path.name,
            kind="fmea",
            headers=sorted({plain(header) for header in request.headers} - {""}),
            digest=digest,
            value_choice=request.value_choice,
            type_header=request.types.header,
            streams=[(machine, STATE_STREAM) for machine in request.flags.with_machines],
            stated=request.period,
        )
        gather_rows(self._db)
        describe_rows(self._db, staging, file)
        find_stored_rows(self._db, request.site, file)
        offset = to_datetime(file.last_ms, request.zone).utcoffset() or timedelta()
        file.utc_offset_ms = offset // timedelta(milliseconds=1)
        return file

    def _compare_with_logs(self) -> None:
        flags = self._request.flags
        doubts: list[tuple[list[ImportedFile], Question]] = []
        windows = []
        # The surest come first, because they may show that the user has told another log apart from this one.
        for log in sorted(logs_of(self._files), key=self._sureness, reverse=True):
            if not is_named(log, flags):
                if not any(map(self._may_bear_on, log)) or self._is_told_apart(log):
                    continue
                if flags.add and not any(map(self._is_read_alike, log)):
                    self._file.other_logs += [earlier.number for earlier in log]
                    continue
            comparison = LogComparison(self._db, self._file, log)
            deletions = find_deletions(comparison, self._request.zone)
            kinship = KinshipJudge(comparison, deletions, flags).judge()
            if kinship.question:
                doubts.append((log, kinship.question))
            elif kinship.is_same_log:
                window = None if flags.partial else deletions.window
                self._plan.replace(
                    comparison,
                    window,
                    wholly=kinship.wholly,
                    newer=kinship.newer,
                    of_any_sort=is_named(log, flags),
                )
                windows.append(deletions.window)
            elif deletions.rows or comparison.has_pairs():
                self._added_beside.append(log[-1])
            if comparison.is_same_file and not is_named(log, flags) and comparison.has_rows_of_other_sort():
                self._read_otherwise += list(filter(self._file.is_twin_of, log))[-1:]
        self._file.window = None if flags.partial else max(windows, default=self._file.window)
        self.stored.questions = [
            self._keeping_sure_logs(question) for log, question in doubts if not self._is_told_apart(log)
        ]

    def _keeping_sure_logs(self, question: Question) -> Question:
        """`--add` replaces only the logs that are named, so that answer must name those beyond doubt."""
        own = [log[-1].number for log in logs_of(self._files) if log[-1].number in self._file.same_log]
        named = [word for number in own for word in ("--replace", str(number))]
        if self._file.newer:
            named.append("--older")
        answers = [
            answer._replace(flags=(*named, *answer.flags)) if "--add" in answer.flags else answer
            for answer in question.answers
        ]
        return question._replace(answers=answers)

    def _sureness(self, log: list[ImportedFile]) -> tuple[bool, bool, int]:
        has_this_file = any(map(self._file.is_twin_of, log))
        return is_named(log, self._request.flags), has_this_file, log[-1].number

    def _may_bear_on(self, earlier: ImportedFile) -> bool:
        file = self._file
        if file.is_twin_of(earlier) or earlier.number in self._with_redated_rows:
            return True
        is_same_kind = (earlier.kind == "work-orders") == (file.kind == "work-orders")
        return (
            is_same_kind
            and earlier.start_ms <= max(file.end_ms, file.last_start_ms)
            and file.start_ms <= max(earlier.end_ms, earlier.last_start_ms)
            and not set(earlier.streams).isdisjoint(file.streams)
        )

    def _is_read_alike(self, earlier: ImportedFile) -> bool:
        """One file may hold two logs of different kinds, but not two of the same kind."""
        return self._file.is_twin_of(earlier) and earlier.kind == self._file.kind

    def _is_told_apart(self, log: list[ImportedFile]) -> bool:
        """Whether `--add` once set this log apart from one that the file has turned out to be of."""
        own = [earlier for earlier in self._files if earlier.number in self._file.same_log]
        return any(
            one.number in other.other_logs or other.number in one.other_logs for one in own for other in log
        )

    def _tell_of_rows(self) -> None:
        file, stored, zone = self._file, self.stored, self._request.zone
        stored.replaces = file.replaces = sorted(file.replaces)
        flags = self._request.flags
        same_log = [earlier for earlier in self._files if earlier.number in file.same_log]
        stored.notes += wording.same_log_notes(file, same_log, stored.counts)
        if newer := [earlier for earlier in same_log if earlier.number in file.newer]:
            text = f"the file is an older export than {wording.imports_named(newer)}, whose rows stay"
            if stored.counts.outdated and not flags.older:
                stored.warnings.append(
                    f"{text}. That leaves out {count_of(stored.counts.outdated, 'outdated row')}. "
                    f"To go back to this file's rows, give --replace {newer[-1].number}"
                )
            else:
                stored.notes.append(text)
        stored.notes += wording.other_log_notes(file, self._added_beside, self._read_otherwise)
        stored.notes += wording.kept_row_notes(self._plan, zone)
        stored.warnings += wording.kept_row_warnings(self._plan, zone)
        is_confirmed = bool(flags.replace) or any(map(file.is_twin_of, same_log))
        stored.warnings += wording.deletion_warnings(
            stored.counts, self._request.rejected_rows, is_confirmed=is_confirmed
        )

    def _tell_of_time(self) -> bool:
        """Return whether the file changes which time is covered."""
        file, zone = self._file, self._request.zone
        watched = watched_time(self._db, self._request.site)
        coverage = Coverage([*self._files, file], watched)
        self.stored.warnings += wording.open_stop_warnings(file, coverage, zone)
        self.stored.warnings += empty_month_warnings(self._db, file, self._files)
        if coverage.runs() == Coverage(self._files, watched).runs():
            return False
        self.stored.notes += wording.bridge_notes(file, coverage, zone)
        self.stored.warnings += wording.gap_warnings(file, coverage, zone)
        return True

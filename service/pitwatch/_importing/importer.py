"""One file's import: read it, decide what it is, check what it comes to, and only then store it."""

from collections.abc import Callable
from dataclasses import replace

from pitwatch import InputError
from pitwatch._importing.checks import SenseChecks
from pitwatch._importing.choices import TYPE_ROLE
from pitwatch._importing.columns.survey import Survey
from pitwatch._importing.columns.vocabulary import ROLES
from pitwatch._importing.decisions import Decider, Decisions
from pitwatch._importing.grades import GradeReader
from pitwatch._importing.machine_types.reader import TypeReader
from pitwatch._importing.monthly.covering import cover_period
from pitwatch._importing.monthly.stored import StoreRequest
from pitwatch._importing.monthly.storing import store_staged
from pitwatch._importing.request import ImportRequest
from pitwatch._importing.results import ImportResult, RejectedRow
from pitwatch._importing.rows import RowReader
from pitwatch._importing.spellings import Spellings
from pitwatch._importing.stager import Stager
from pitwatch._importing.states.doubts import report_states
from pitwatch._importing.summary import ImportSummary
from pitwatch._sheets import fmea
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.imports.machine_types import FileTypes
from pitwatch._store.journal import MAX_MACHINES
from pitwatch._store.selection import only_site
from pitwatch._store.staged import StagedRows
from pitwatch._store.staging import Staging, stored_machine_names, stored_mode_names
from pitwatch._tables.names import match_roles
from pitwatch._tables.questions import FlagAnswer, OpenQuestionsError
from pitwatch._tables.table import Table
from pitwatch._time import Clock
from pitwatch_edge._shared.text import some_of

_MOST_NEW_MODES = 5000
_MOST_NAMES_LISTED = 100
# In a long list of work orders, a stray cell may land among the types. That is a broken row, not a label.
_SHARE_OF_BROKEN_ROWS = 0.001


def run_import(
    db: Database, sites: Sites, request: ImportRequest, clock: Clock, show_progress: Callable[[int], None]
) -> ImportResult:
    """If the result has questions, nothing was stored. `show_progress` is given the rows read so far."""
    job = _Import(db, only_site(db, sites, request.site), request, clock(), show_progress)
    try:
        job.run()
    except OverflowError as error:
        raise InputError(f"{request.path}: {error}") from None
    except OpenQuestionsError as doubt:
        job.result.remarks.questions += doubt.questions
    return job.result


class _Import:
    def __init__(
        self,
        db: Database,
        site: Site,
        request: ImportRequest,
        now_ms: int,
        show_progress: Callable[[int], None],
    ) -> None:
        self._db = db
        self._site = site
        self._request = request
        self._choices = choices = request.choices
        self._now_ms = now_ms
        self._show_progress = show_progress
        self.result = ImportResult(
            site.name, choices.stated_zone() or site.timezone, request.dry_run, choices
        )
        self._remarks = self.result.remarks
        self._period = request.period(self.result.zone, now_ms)
        self._staging = Staging(db)
        self._machines = Spellings(
            [*site.machines, *stored_machine_names(db, site.name)], MAX_MACHINES, "machines", choices.names
        )
        self._modes = _mode_spellings(db, site)
        self._flags = replace(
            request.flags, with_machines=tuple(map(self._machines, request.flags.with_machines))
        )

    def run(self) -> None:
        table = self._open_table()
        types = TypeReader(self._db, self._site, table, self._remarks)
        stager = Stager(table, self._staging, self.result.rejected, types, self._show_progress)
        if self._is_fmea(table):
            self._read_fmea(table, stager)
        else:
            decisions = Decider(
                Survey(table), self._choices, self._site, self._machines, self._remarks
            ).decide()
            if decisions is None:
                return
            self._read_log(decisions, stager)
            self._check(decisions)
        self._remark_on(table)
        # Rows that are in doubt would look moved or deleted, so the journal's questions wait for the file's.
        if not self._remarks.questions:
            self._store(table, types.types)
        if summary := self.result.summary:
            summary.types = types.conclude(
                self.result.stored.types, [rows.machine for rows in summary.machines]
            )

    def _open_table(self) -> Table:
        columns = self._choices.columns
        named_fmea_roles = {role: "" for role in columns if role in fmea.ROLES and role not in ROLES}
        roles = ROLES | named_fmea_roles
        # Every role helps to find the sheet and the headers, where a list of machines must not rival the log.
        if columns.keys() - roles.keys():
            roles[TYPE_ROLE] = ""
        layout = self._choices.layout()
        return Table(self._request.path, roles, layout, joins_sheets=True, on_doubt=self._remarks.ask)

    def _is_fmea(self, table: Table) -> bool:
        if self._choices.kind:
            return self._choices.kind == "fmea"
        return match_roles(table.headers, ROLES).keys() | self._choices.columns.keys() >= set(fmea.RATINGS)

    def _read_fmea(self, table: Table, stager: Stager) -> None:
        self.result.kind = "fmea"
        table.assign(fmea.ROLES)
        stager.stage_grades(
            GradeReader(table, self._choices, self._site, self._machines, self._modes, self._remarks)
        )
        self._summarise()
        self._settle(table, set(table.columns.values()), {})

    def _read_log(self, decisions: Decisions, stager: Stager) -> None:
        self.result.kind = decisions.kind
        if zone := decisions.timing.named_zone:
            self.result.zone = zone
            self._period = self._request.period(zone, self._now_ms)
        reader = RowReader(decisions, self._choices, self._site, self._now_ms, self._machines, self._modes)
        stager.stage_log(reader)
        self._cover(reader)
        self._summarise()
        self._remarks.warnings += reader.warnings
        self._report_labels(decisions, stager)
        if decisions.kind == "downtime" and decisions.timing.durations:
            decisions.timing.durations.check()
        self._settle(decisions.survey.table, decisions.used_columns, decisions.states.settled_labels)

    def _cover(self, reader: RowReader) -> None:
        """Say what the time between the rows was."""
        kind, gaps, guesses = reader.decisions.kind, self._choices.gaps, self._remarks.guesses
        if kind not in ("downtime", "work-orders") or (kind, gaps) == ("downtime", "no_data"):
            return
        # If the log also records when a machine ran, a gap in it does not mean that the machine was running.
        left_unknown = reader.seen_running if (kind, gaps) == ("downtime", None) else set()
        covered = cover_period(
            self._db,
            self._staging,
            self._site.name,
            "downtime" if kind == "downtime" else "work-orders",
            self._period,
            cover=self._choices.cover,
            except_for=left_unknown,
            with_machines=self._flags.with_machines,
        )
        if kind == "work-orders":
            guesses.append(
                "work orders have no length, so there is no availability, and parts age by the calendar"
            )
        elif covered.machines:
            guesses.append(
                "the time between stops is assumed to be operating (--gaps no_data says otherwise)"
            )
        if left_unknown:
            guesses.append(
                f"the time between rows is no data for {some_of(sorted(left_unknown))}, "
                "whose running is logged too (--gaps operating says otherwise)"
            )
        guesses += covered.notes
        self._remarks.warnings += covered.warnings

    def _report_labels(self, decisions: Decisions, stager: Stager) -> None:
        unlabelled = stager.unlabelled
        are_few = unlabelled.count <= _SHARE_OF_BROKEN_ROWS * decisions.survey.row_count
        are_broken_rows = decisions.kind == "work-orders" and are_few
        if are_broken_rows:
            for row in unlabelled.listed:
                self.result.rejected.add(row)
        if decisions.kind != "readings" or decisions.has_states:
            report_states(decisions.states, self._remarks, asks_of_labels=not are_broken_rows)

    def _summarise(self) -> None:
        machines = self._staging.rows_by_machine()
        self.result.summary = ImportSummary.of(StagedRows(self._db), machines, self._site)

    def _check(self, decisions: Decisions) -> None:
        """While the columns or the kind are in doubt, a strange result is only what is to be expected."""
        summary = self.result.summary
        if summary and not any(map(self._remarks.has_asked, ("column", "kind"))):
            checks = SenseChecks(decisions, summary, self.result.rejected, StagedRows(self._db).rows_by_day())
            self._remarks.questions += checks.questions(self._choices.accept)

    def _settle(self, table: Table, used_columns: set[int], states: dict[str, str] | None) -> None:
        """Note what was not used, and write the guesses into choices that can be saved.

        `states` is None if several columns have a say in the state. The next file then decides that afresh.
        """
        self.result.unused_columns = [
            header for column, header in enumerate(table.headers) if header and column not in used_columns
        ]
        headers = {
            role: table.name_of(column)
            for role, column in table.columns.items()
            if role != "state" or states is not None
        }
        self.result.settled_choices = self._choices.model_copy(
            update={
                "kind": self.result.kind,
                "columns": self._choices.columns | headers,
                "states": (states or {}) | self._choices.states,
            }
        )

    def _remark_on(self, table: Table) -> None:
        remarks = self._remarks
        self.result.unused_sheets = table.unused_sheets
        self.result.left_out = list(map(RejectedRow.of, table.left_out))
        remarks.guesses[:0] = table.notes
        respelt = list((self._machines.merged | self._modes.merged).items())
        remarks.guesses += [f"{name!r} is {spelling!r}" for name, spelling in respelt[:_MOST_NAMES_LISTED]]
        for name, known in self._machines.close_pairs():
            flag = FlagAnswer(("--rename", f"{name}={known}")).pasteable
            remarks.warnings.append(
                f"the new machine {name!r} has a name close to {known!r}. If they are one, give {flag}"
            )

    def _store(self, table: Table, types: FileTypes) -> None:
        request, choices, remarks = self._request, self._choices, self._remarks
        value_column = table.name_of(table.columns["value"]) if "value" in table.columns else None
        store_request = StoreRequest(
            site=self._site.name,
            path=request.path,
            headers=table.headers[: table.heading_column],
            part=(choices.machine, *table.sheets),
            value_choice=(value_column, choices.signal),
            types=types,
            zone=self.result.zone,
            period=self._period,
            flags=self._flags,
            rejected_rows=self.result.rejected.count - len(self._staging.open_rows),
            author=request.author,
            now_ms=self._now_ms,
            dry_run=request.dry_run,
        )
        stored = store_staged(self._db, self._staging, store_request)
        remarks.questions += stored.questions
        if not remarks.questions:
            self.result.stored = stored
            remarks.guesses += stored.notes
            remarks.warnings += stored.warnings


def _mode_spellings(db: Database, site: Site) -> Spellings:
    modes = [mode for machine in site.machines for mode in site.machine(machine).modes]
    # A machine may get its type, and so that type's failure modes, from this very file.
    modes += [mode for machine_type in site.types.values() for mode in machine_type.modes]
    modes += stored_mode_names(db, site.name)
    return Spellings(
        modes,
        len(set(modes)) + _MOST_NEW_MODES,
        "failure modes. If that column is free text, give --column failure_mode= to leave it out",
    )

"""All that is decided of a log before its rows are read, in the order in which it is decided."""

from dataclasses import dataclass, field
from pathlib import Path

from pitwatch import InputError
from pitwatch._importing.choices import ImportChoices, Kind
from pitwatch._importing.columns.blanks import columns_to_fill
from pitwatch._importing.columns.machines import ask_for_machine, decide_machine, sheets_name_machines
from pitwatch._importing.columns.signals import (
    SignalColumn,
    Tag,
    decide_long_form,
    decide_signals,
    doubt_about_shared_instants,
    split_tags,
)
from pitwatch._importing.columns.survey import Holds, LogColumn, Survey
from pitwatch._importing.columns.vocabulary import LOG_ROLES, Idea
from pitwatch._importing.kinds import (
    KindDecision,
    decide_kind,
    evidence_of_sensors,
    marks_failures,
    repeats_states,
)
from pitwatch._importing.remarks import Remarks
from pitwatch._importing.spellings import Spellings
from pitwatch._importing.states.headed import columns_of_hours, marking_columns
from pitwatch._importing.states.labels import LabelColumn, meaning_of
from pitwatch._importing.states.roles import StateColumns, find_state_columns
from pitwatch._importing.states.stated import StatedLabels
from pitwatch._importing.states.verdicts import RowStates
from pitwatch._importing.times.duration_roles import decide_duration, prefer_durations_to_dates
from pitwatch._importing.times.durations import Durations
from pitwatch._importing.times.roles import (
    END_ROLES,
    ask_for_end,
    ask_for_start,
    decide_times,
    doubt_about_date,
    doubt_about_end,
    doubt_about_end_date,
    has_side,
    lacks_dates,
)
from pitwatch._importing.times.spacing import RowSpacing
from pitwatch._importing.times.timing import Timing
from pitwatch._monitor.states import State
from pitwatch._site.model import Site
from pitwatch._tables.names import match_roles, plain
from pitwatch._tables.questions import FlagAnswer, Question

_LONGEST_NAME = 200
_ROLES_OF_EVENTS = ("failure_mode", "reason", "id", "state", "state_detail")


@dataclass
class Decisions:
    """The roles of the columns are in `survey`.

    With no column for the machine, it is `only_machine`, or comes from `tags`, or else is the row's sheet.
    """

    survey: Survey
    kind: Kind
    timing: Timing
    spacing: RowSpacing
    states: RowStates
    # A sensor log may also give the machine's state at each reading.
    has_states: bool = False
    # A daily table has a column of hours for each state.
    hours: list[Durations] = field(default_factory=list)
    signals: list[SignalColumn] = field(default_factory=list)
    only_machine: str | None = None
    tags: dict[str, Tag] | None = None
    # In these columns, a blank cell takes the value above it.
    filled_down: list[int] = field(default_factory=list)

    @property
    def used_columns(self) -> set[int]:
        used = set(self.survey.table.columns.values())
        for signal in self.signals:
            used |= {signal.column} if signal.time_column is None else {signal.column, signal.time_column}
        used |= {hours.column.index for hours in self.hours}
        if self.kind != "readings" or self.has_states:
            used |= {column.index for column in (*self.states.marking, *self.states.cancelling)}
            used |= {source.column.index for source in (*self.states.classes, *self.states.heard)}
        return used


@dataclass
class Decider:
    survey: Survey
    choices: ImportChoices
    site: Site
    machines: Spellings
    remarks: Remarks

    def decide(self) -> Decisions | None:
        """None if too little is known to read the rows. The questions then say what is missing."""
        survey, choices = self.survey, self.choices
        doubts_of_a_log = decide_times(survey)
        is_daily = choices.kind in (None, "downtime") and not (
            has_side(survey, "end") or survey.is_settled("duration")
        )
        hours = columns_of_hours(survey) if is_daily else []
        if choices.kind in (None, "downtime") and not hours:
            doubts_of_a_log += doubt_about_end(survey, assumes_one=not evidence_of_sensors(survey))
            doubts_of_a_log += doubt_about_end_date(survey)
            doubts_of_a_log += decide_duration(survey, marking_columns(survey))
            prefer_durations_to_dates(survey)
        if choices.kind in (None, "readings") and not has_side(survey, "end") and not hours:
            decide_long_form(survey)
        if not choices.machine and not choices.sheets_are_machines:
            self.remarks.questions += decide_machine(survey, self.machines)
        if not has_side(survey, "start"):
            self.remarks.ask(ask_for_start(survey))
            return None
        self.remarks.questions += doubt_about_date(survey)
        if lacks_dates(survey):
            return None
        self._give_descriptions()
        timing = Timing(survey, choices, self.site, self.remarks)
        spacing = RowSpacing.of(survey, timing)
        states, doubts_of_states = self._decide_states(spacing, hours)
        if hours:
            kind = KindDecision("downtime")
        else:
            kind = (
                KindDecision(choices.kind) if choices.kind else decide_kind(survey, timing, states, spacing)
            )
        decisions = Decisions(survey, kind.kind, timing, spacing, states)
        decisions.hours = [Durations(survey, column, choices.duration_unit, self.remarks) for column in hours]
        self.remarks.questions += [kind.doubt] if kind.doubt else []
        if kind.kind != "downtime":
            survey.take_back(*END_ROLES, "duration")
        if kind.kind == "readings":
            self._finish_readings(decisions)
        else:
            self.remarks.questions += doubts_of_a_log + doubts_of_states
            if not self._finish_log(decisions):
                return None
        decisions.filled_down = columns_to_fill(survey, choices.blanks, self.remarks)
        self._say_roles(decisions)
        return decisions

    def _give_descriptions(self) -> None:
        """These roles change how failures are named and matched, and not how many there are."""
        survey = self.survey
        free = {column.index for column in survey.free() if not column.is_flag}
        headers = [column.header if column.index in free else "" for column in survey.columns]
        roles = {role: LOG_ROLES[role] for role in ("failure_mode", "reason") if not survey.is_settled(role)}
        survey.table.columns |= match_roles(headers, roles)
        ids = [column for column in survey.free(Holds.NUMBERS, Holds.TEXT) if _identifies_rows(column)]
        if ids and not survey.is_settled("id"):
            survey.give("id", ids[0])

    def _decide_states(self, spacing: RowSpacing, hours: list[LogColumn]) -> tuple[RowStates, list[Question]]:
        survey = self.survey
        stated = StatedLabels(self.choices.states, self.site)
        if hours:
            columns = StateColumns(titles=LabelColumn.of_titles([column.header for column in hours]))
        else:
            columns = find_state_columns(survey, stated, is_continuous=spacing.is_continuous)
        if columns.classes:
            survey.give("state", columns.classes[0].column)
        default = State.DOWN
        # A column of "planned downtime" says what its hours are. But a plant calls any stop a "delay".
        if "duration" in survey and not survey.is_settled("state"):
            by_header = meaning_of(survey["duration"].header).state
            default = by_header if by_header and by_header in (State.PREVENTIVE, State.STANDBY) else default
        states = RowStates(columns, stated, has_chosen_detail="state_detail" in survey, default=default.label)
        return states, columns.doubts

    def _finish_log(self, decisions: Decisions) -> bool:
        survey = self.survey
        self._find_machine(decisions)
        has_lengths = has_side(survey, "end") or "duration" in survey or decisions.hours
        if decisions.kind == "downtime" and not has_lengths:
            self.remarks.ask(ask_for_end(survey))
            return False
        if decisions.states.is_assumed:
            if decisions.kind == "states":
                answers = [column.offered_as("state") for column in survey.free(Holds.TEXT, Holds.NUMBERS)]
                answers.append(FlagAnswer(("--kind", "work-orders"), "none does, and each row is a failure"))
                self.remarks.ask(
                    Question("column", "Which column holds the state?", answers, survey.row_count)
                )
                return False
            taken_as = "a failure" if decisions.states.default == "down" else decisions.states.default
            self.remarks.guesses.append(
                f"no column holds a state, so every row is {taken_as} (--column state=HEADER names one)"
            )
        return True

    def _finish_readings(self, decisions: Decisions) -> None:
        survey = self.survey
        decisions.has_states = repeats_states(survey, decisions.timing, decisions.states)
        survey.take_back(*(role for role in _ROLES_OF_EVENTS if role != "state" or not decisions.has_states))
        decisions.signals, doubts = decide_signals(survey, self.choices.signal)
        self.remarks.questions += doubts
        self._find_machine(decisions)
        if decisions.tags:
            # The states belong to the tags' machine only if there is just one.
            machines = {tag.machine for tag in decisions.tags.values()}
            decisions.has_states &= len(machines) == 1
            decisions.only_machine = machines.pop() if decisions.has_states else None
        if not decisions.has_states:
            survey.take_back("state")
            self.remarks.warnings += [
                f"{column.header!r} marks failures, which a log of readings does not count. To count them, "
                f"import the file again with --add --kind states {column.offered_as('state').pasteable}"
                for column in survey.free()
                if marks_failures(column)
            ]
        if decisions.signals and not self.remarks.has_asked("column"):
            self.remarks.questions += doubt_about_shared_instants(survey, decisions.signals)

    def _find_machine(self, decisions: Decisions) -> None:
        """Without a column for it, the machine may be named by the user, the sheets, the tags or the file."""
        survey, guesses = self.survey, self.remarks.guesses
        sheets = survey.table.sheets
        decisions.only_machine = self.choices.machine
        if decisions.only_machine or "machine" in survey:
            return
        if self.choices.sheets_are_machines or sheets_name_machines(sheets, self.machines):
            if not sheets:
                raise InputError(f"--sheets-are-machines: {survey.table.source} is not a workbook")
            decisions.only_machine = sheets[0] if len(sheets) == 1 else None
            guesses.append("each sheet is of the machine that it is named for")
            return
        tags = (
            survey["signal"].values
            if "signal" in survey
            else [signal.signal or "" for signal in decisions.signals]
        )
        file_name = Path(survey.table.source).stem.strip()[:_LONGEST_NAME] or "machine"
        # A machine that already has the file's name keeps its signals.
        if not self.machines.knows(file_name) and (split := split_tags(tags, self.machines)):
            decisions.tags = split
            tag, (machine, signal) = next(iter(split.items()))
            guesses.append(f"{tag!r} is signal {signal!r} of machine {machine!r} (--machine says otherwise)")
            return
        decisions.only_machine = file_name
        used = decisions.used_columns
        texts = [column for column in survey.free(Holds.TEXT, Holds.NUMBERS) if column.index not in used]
        if decisions.kind == "readings":
            texts = [column for column in texts if _may_name_machines(column)]
            if "signal" in survey and survey["signal"].says_only(Idea.TAG):
                self._ask_about_tags(decisions.only_machine)
                return
            if not texts and len(sheets) <= 1:
                guesses.append(
                    f"the machine is called {decisions.only_machine!r}, after the file (--machine names it)"
                )
                return
        self.remarks.ask(ask_for_machine(survey, texts, [decisions.only_machine]))

    def _ask_about_tags(self, file_name: str) -> None:
        tags = self.survey["signal"]
        answers = [
            FlagAnswer(("--machine", file_name), "signals, all of one machine of any name"),
            FlagAnswer(("--column", f"machine={tags.name}"), "machines"),
        ]
        text = f"Does {tags.header!r} name signals or machines?"
        self.remarks.ask(
            Question("column", text, answers, self.survey.row_count, tags.samples, ("--machine", ""))
        )

    def _say_roles(self, decisions: Decisions) -> None:
        survey = self.survey
        roles = [
            f"{role} from {survey[role].header!r}"
            for role in sorted(survey.table.columns, key=survey.table.columns.__getitem__)
            if not survey.is_settled(role) and plain(survey[role].header) != plain(role)
        ]
        if "state" in survey:
            roles += [f"state also from {source.column.header!r}" for source in decisions.states.classes[1:]]
        self.remarks.guesses[:0] = roles


def _identifies_rows(column: LogColumn) -> bool:
    is_named = column.says_only(Idea.ID, Idea.ORDER, Idea.EVENT, Idea.DOWN, Idea.STOP, Idea.MAINTENANCE)
    # A row's place in a list, under "No." or "Index", is different in every export.
    is_a_place = not column.suggests(Idea.ORDER, Idea.EVENT) and "id" not in column.words
    filled = [text for text in column.texts if any(map(str.isdigit, text))]
    return is_named and not is_a_place and len(set(filled)) > len(column.texts) / 2


def _may_name_machines(column: LogColumn) -> bool:
    is_unexplained = column.suggests(Idea.ID, Idea.NAME, Idea.PLACE) or column.is_unexplained
    return is_unexplained and column.looks_like_codes and len(column.values) <= len(column.texts) / 2

"""Checking what a file comes to against sense. A result that makes none stops the import."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC
from itertools import accumulate, chain, pairwise
from pathlib import Path

from pitwatch._importing.choices import Check
from pitwatch._importing.columns.machines import holds_units_of_measure, names_each_row
from pitwatch._importing.columns.survey import Holds, LogColumn
from pitwatch._importing.columns.vocabulary import Idea
from pitwatch._importing.decisions import Decisions
from pitwatch._importing.kinds import evidence_of_sensors
from pitwatch._importing.results import RejectedRows
from pitwatch._importing.states import words
from pitwatch._importing.states.labels import meaning_of
from pitwatch._importing.states.words import FAILURE_STATES
from pitwatch._importing.summary import ImportSummary
from pitwatch._importing.times.conventions import has_swapped_dates
from pitwatch._listings.wording import local_time
from pitwatch._monitor.states import State
from pitwatch._tables.questions import FlagAnswer, Question, samples_of
from pitwatch._time import DAY

_FAILURE_LABELS = {state.label for state in FAILURE_STATES}
# With fewer rows than this, a share says little.
_ENOUGH_ROWS = 10
_MOST_UNREADABLE_SHARE = 0.1
_LEAST_AVAILABILITY = 0.1
_STRAY_SHARE = 0.02
_STRAY_AFTER_MS = 180 * DAY


@dataclass
class SenseChecks:
    """Each check yields a question, whose last answer lets the result stand."""

    decisions: Decisions
    summary: ImportSummary
    rejected: RejectedRows
    rows_by_day: dict[int, int]

    def __post_init__(self) -> None:
        self._survey = self.decisions.survey

    def questions(self, accepted: list[Check]) -> list[Question]:
        checks: dict[Check, Iterator[Question]] = {
            "machines": self._machines(),
            "rejected": self._many_rejected(),
            "dates": self._dates(),
            "no-failures": self._no_failures(),
            "all-failures": chain(self._all_failures(), self._assumed_failures()),
        }
        return [
            question._replace(
                answers=[*question.answers, FlagAnswer(("--accept", name), "import it as it is")]
            )
            for name, questions in checks.items()
            if name not in accepted
            for question in questions
        ]

    def _machines(self) -> Iterator[Question]:
        column = self._survey.get("machine")
        if column is None or self.decisions.only_machine:
            return
        if holds_units_of_measure(column):
            cause = "holds units of measure"
        elif _holds_serial_numbers(column) and len(self.summary.machines) > 0.9 * self._survey.row_count:
            cause = "is different in nearly every row, as the number of an order is"
        else:
            return
        answers = [other.offered_as("machine") for other in self._survey.free(Holds.TEXT) if other.header]
        answers.append(
            FlagAnswer(("--machine", Path(self._survey.table.source).stem), "one machine, of any name")
        )
        text = f"{column.header!r} is taken for the machine, but it {cause}."
        yield Question("machines", text, answers, self._survey.row_count, column.samples, ("--machine", ""))

    def _many_rejected(self) -> Iterator[Question]:
        unreadable = self.rejected.unreadable
        has_enough = unreadable >= max(_ENOUGH_ROWS, _MOST_UNREADABLE_SHARE * self._survey.row_count)
        if has_enough and self.summary.machines:
            text = "Many rows cannot be read, so the figures would be of only a part of the file."
            yield Question("rejected", text, [], unreadable, self.rejected.examples)

    def _dates(self) -> Iterator[Question]:
        for column in filter(None, map(self._survey.get, ("date", "start"))):
            if has_swapped_dates(column):
                text = (
                    f"In {column.header!r}, dates up to the 12th are converted and later ones are text. "
                    "The spreadsheet has probably swapped their day and month, so export it again."
                )
                yield Question("swapped-dates", text, [], self._survey.row_count, column.samples)
        yield from self._stray_dates()

    def _stray_dates(self) -> Iterator[Question]:
        """A mistyped year stretches the time that the log covers, for every machine in it."""
        days = list(self.rows_by_day)
        total = sum(self.rows_by_day.values())
        for (before, after), earlier in zip(
            pairwise(days), accumulate(self.rows_by_day.values()), strict=False
        ):
            is_early = earlier <= total - earlier
            strays = min(earlier, total - earlier)
            rest_ms = days[-1] - after if is_early else before - days[0]
            is_far = after - before > max(_STRAY_AFTER_MS, rest_ms)
            if is_far and strays <= max(1, _STRAY_SHARE * total) and total - strays >= _ENOUGH_ROWS:
                text = (
                    f"A few rows lie {(after - before) // DAY:,} days from the others, and all that time "
                    "would count as working time. A year may be mistyped."
                )
                dates = [day for day in days if (day <= before) == is_early]
                samples = samples_of(local_time(day, UTC, "%Y-%m-%d") for day in dates)
                yield Question("stray-dates", text, [], strays, samples)

    def _no_failures(self) -> Iterator[Question]:
        if self.decisions.kind == "readings" or self.summary.total.failures or not self.summary.machines:
            return
        verdicts = self.decisions.states.rows_by_verdict
        if any(verdict.state is None for verdict in verdicts):
            return
        overruled = {
            verdict.label: rows
            for verdict, rows in verdicts.items()
            if verdict.state == "unscheduled" and meaning_of(verdict.label).state in FAILURE_STATES
        }
        if overruled:
            text = "There are no failures, because stops that read as breakdowns are said to be not rostered."
            flags = tuple(flag for label in overruled for flag in ("--state", f"{label}=down"))
            answers = [FlagAnswer(flags, "they are failures")]
            yield Question("no-failures", text, answers, sum(overruled.values()), samples_of(overruled))
        elif any(verdict.state in _FAILURE_LABELS for verdict in verdicts):
            if self.decisions.kind == "downtime" and not self.summary.total.downtime_h:
                text = "There are no failures, because no breakdown has a length. Its times may be elsewhere."
                answers = [FlagAnswer(("--kind", "work-orders"), "count the failures, with no availability")]
                yield Question("no-failures", text, answers, self._survey.row_count)
        elif not any(verdict.is_stated for verdict in verdicts) and (title := self._title_of_breakdowns()):
            text = f"{title!r} says that this is a log of breakdowns, but no row is read as a failure."
            answers = [FlagAnswer(("--column", "state="), "every row is a failure")]
            samples = samples_of(f"{verdict.label} is {verdict.state}" for verdict in verdicts)
            yield Question("no-failures", text, answers, self._survey.row_count, samples)

    def _title_of_breakdowns(self) -> str | None:
        headers = [self._survey[role].header for role in ("start", "duration") if role in self._survey]
        return next(
            (text for text in self._titles + headers if words.FAILURE in meaning_of(text).senses), None
        )

    @property
    def _titles(self) -> list[str]:
        return [Path(self._survey.table.source).stem, *self._survey.table.sheets]

    def _assumed_failures(self) -> Iterator[Question]:
        states = self.decisions.states
        is_said = self._survey.is_settled("state") or any(
            verdict.is_stated for verdict in states.rows_by_verdict
        )
        if not states.is_assumed or is_said or not self.summary.total.failures:
            return
        if alarms := next((column for column in self._survey.columns if column.suggests(Idea.ALARM)), None):
            text = (
                f"Every row is taken as a failure, but {alarms.header!r} suggests a list of alarms. "
                "An alarm need not stop its machine."
            )
            yield Question(
                "all-failures", text, self._offers_of_states(), self._survey.row_count, alarms.samples
            )
            return
        for title in self._titles:
            # A file may be called "test", or be named for the time of its export, such as 3 PM.
            meaning = meaning_of(re.sub(r"(?i)\d\W?pm", "", title))
            if meaning.state in (State.PREVENTIVE, State.STANDBY) and State.DOWN not in meaning.allowed:
                text = f"Every row is taken as a failure, but {title!r} suggests that they are not."
                answers = [
                    FlagAnswer(("--state", f"={meaning.allowed[0].label}"), "every row is in this state")
                ]
                yield Question("all-failures", text, answers, self._survey.row_count)
                return

    def _all_failures(self) -> Iterator[Question]:
        decisions, rows = self.decisions, self._survey.row_count
        verdicts = decisions.states.rows_by_verdict
        if decisions.kind == "readings" or any(verdict.state not in _FAILURE_LABELS for verdict in verdicts):
            return
        sensors = [
            column.header for column in evidence_of_sensors(self._survey) if column.suggests(Idea.MEASURE)
        ]
        availability = self.summary.total.availability
        if decisions.kind == "work-orders" and sensors and decisions.spacing.is_regular:
            text = (
                "Every row is a failure, but they come at a fixed interval with readings, as in a sensor log."
            )
            yield Question(
                "all-failures", text, [FlagAnswer(("--kind", "readings"))], rows, samples_of(sensors)
            )
        elif availability is not None and availability < _LEAST_AVAILABILITY and rows >= _ENOUGH_ROWS:
            if not decisions.states.is_assumed:
                return
            text = (
                f"Every row is taken as a failure, and the machines would be available {availability:.0%} of "
                "the time. The rows may be shifts or trips, or a column may hold their states."
            )
            yield Question("all-failures", text, self._offers_of_states(), rows)

    def _offers_of_states(self) -> list[FlagAnswer]:
        return [column.offered_as("state") for column in self._survey.free(Holds.TEXT)]


def _holds_serial_numbers(column: LogColumn) -> bool:
    """In a short log of a large fleet each machine may have one row too, but its name is shorter."""
    return names_each_row(column) and all(re.search(r"\d{5}", value) for value in column.samples)

"""From all that was reported of a machine to its one state at each instant."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from pitwatch._monitor.states import BY_LABEL, DOWNTIME, State
from pitwatch._site.model import Site


class Origin(IntEnum):
    """Where a claim comes from. The numbers are stored."""

    OBSERVED = 0  # A gateway's event, or a row of an imported log.
    CORRECTED = 1  # A person has corrected the state.
    CLASSIFIED = 2  # A person has named the failure mode, and left the state as it was.
    ASSUMED = 3  # Between the rows of a log of stops, the machine is taken to be operating.
    CALENDAR = 4  # Between work orders the state is unknown, and parts age by the calendar.
    ORDER = 5  # A work order, which has a date and no length.


class Change(NamedTuple):
    """A machine's state from `time_ms` until the next change. Checkpoints store the fields in this order."""

    time_ms: int
    state: State
    failure_mode: str | None = None
    reason: str | None = None
    origin: Origin = Origin.OBSERVED

    def repeats(self, other: "Change") -> bool:
        """Whether the two are equal in everything but their time."""
        return (
            self.state == other.state
            and self.failure_mode == other.failure_mode
            and self.reason == other.reason
            and self.origin == other.origin
        )


class Claim(NamedTuple):
    """One source's report that a machine was in a state. Claims may overlap and disagree.

    An event's claim holds until the machine's next event, or until `until_ms` if that is sooner. A span
    comes from an import or a correction, and its claim holds until `until_ms` whatever follows.
    `row` is the span's id in the store. It is 0 for an event.
    """

    start_ms: int
    until_ms: int
    state: State
    failure_mode: str | None = None
    reason: str | None = None
    origin: Origin = Origin.OBSERVED
    row: int = 0

    def as_change(self, time_ms: int) -> Change:
        """The change by which this claim takes effect at `time_ms`."""
        return Change(time_ms, self.state, self.failure_mode, self.reason, self.origin)


# A look-up in this list is faster than a call of `Origin`.
_ORIGINS = list(Origin)
_SILENCE = Claim(0, 0, State.NO_DATA)


def interpret(
    site: Site,
    start_ms: int,
    until_ms: int,
    state: str,
    failure_mode: str | None,
    reason: str | None,
    origin: int = 0,
    row: int = 0,
) -> Claim:
    """Make a claim of a stored event or span, with the meaning that the site gives to its reason code."""
    if reason and state not in ("operating", "no_data"):
        meaning = site.reasons.get(reason)
        if meaning:
            state = meaning.state or state
            failure_mode = failure_mode or meaning.failure_mode
    return Claim(start_ms, until_ms, BY_LABEL[state], failure_mode, reason, _ORIGINS[origin], row)


class Sweep:
    """Moves forward through one machine's claims, and turns them into changes of state.

    Claims must come in time order. Events at the same instant must be ordered by gateway, and then by id.
    A claim "lapses" when it reaches its `until_ms`.
    """

    def __init__(self, time_ms: int = -1, in_force: Iterable[Claim] = ()) -> None:
        self._latest_event = _SILENCE
        self._spans: list[Claim] = []
        self._move_to(time_ms, list(in_force))

    def run(self, claims: Iterable[Claim]) -> Iterator[list[Change]]:
        """Yield a list for each instant that has claims: the lapses before it, and then its own changes."""
        for time_ms, group in groupby(claims, attrgetter("start_ms")):
            starting = list(group)
            first = starting[0]
            # The usual case is one event that comes before the last has lapsed, with no span in force.
            is_lone_event = len(starting) == 1 and not first.row and not self._spans
            if is_lone_event and self._latest_event.until_ms >= time_ms:
                self._time_ms = time_ms
                self._latest_event = first
                yield [first.as_change(time_ms)]
                continue
            changes = self.lapses(time_ms - 1)
            spans_before = self._spans
            self._move_to(time_ms, starting)
            changes += self._changes_at(time_ms, spans_before)
            changes += _naming_covered_rows(starting, changes[-1])
            changes += [claim.as_change(time_ms) for claim in starting if claim.origin is Origin.ORDER]
            yield changes

    def lapses(self, until_ms: int) -> list[Change]:
        """The changes up to `until_ms` if no more claims come. The sweep does not move."""
        in_force = (self._latest_event, *self._spans)
        ends_ms = {claim.until_ms for claim in in_force if self._time_ms < claim.until_ms <= until_ms}
        changes = []
        for end_ms in sorted(ends_ms):
            changes += self._changes_at(end_ms, self._spans)
        return changes

    def changes(self, claims: Iterable[Claim], until_ms: int) -> Iterator[Change]:
        for changes in self.run(claims):
            yield from changes
        yield from self.lapses(until_ms)

    def _move_to(self, time_ms: int, claims: list[Claim]) -> None:
        self._time_ms = time_ms
        if events := [claim for claim in claims if not claim.row]:
            self._latest_event = _strongest(events)
        self._spans = [claim for claim in (*claims, *self._spans) if claim.row and claim.until_ms > time_ms]

    def _changes_at(self, time_ms: int, spans_before: list[Claim]) -> list[Change]:
        event = self._latest_event if self._latest_event.until_ms > time_ms else _SILENCE
        spans = [span for span in self._spans if span.until_ms > time_ms]
        winner = _resolve(event, spans) if spans else event
        change = winner.as_change(time_ms)
        if change.state is State.NO_DATA and _log_ends_at(time_ms, spans_before):
            # A log of stops does not say what came after it, but it does say that its last stop ended.
            return [Change(time_ms, State.OPERATING, origin=Origin.ASSUMED), change]
        return [change]


def _log_ends_at(time_ms: int, spans: list[Claim]) -> bool:
    return any(span.origin is Origin.ASSUMED and span.until_ms == time_ms for span in spans)


def _resolve(event: Claim, spans: list[Claim]) -> Claim:
    """Choose among the claims in force.

    A person's latest correction wins. After it comes the observed state of highest precedence. What is
    only assumed counts when nothing was observed.
    """
    observed = [span for span in spans if span.origin is Origin.OBSERVED]
    if observed:
        winner = _merged(observed) if len(observed) > 1 else observed[0]
        if event is not _SILENCE:
            winner = _strongest([winner, event])
    elif event.state is State.NO_DATA:
        assumed = [span for span in spans if span.origin >= Origin.ASSUMED]
        winner = min(assumed, key=attrgetter("origin"), default=event)
    else:
        winner = event
    corrections = [span for span in spans if Origin.CORRECTED <= span.origin <= Origin.CLASSIFIED]
    for correction in sorted(corrections, key=attrgetter("row")):
        winner = _corrected(winner, correction)
    return winner


def _merged(rows: list[Claim]) -> Claim:
    """Imported rows that overlap have the state of highest precedence, and the mode of the longest row.

    So neither a child order nor an alarm takes the failure from the repair that it lies in.
    """
    longest_first = sorted(rows, key=_longest_first)
    return _with_first_mode(min(longest_first, key=attrgetter("state")), longest_first)


def _longest_first(row: Claim) -> tuple[int, int, str, str]:
    """Ties go by content, so that the order in which the rows were imported does not matter."""
    return row.start_ms - row.until_ms, row.start_ms, row.failure_mode or "", row.reason or ""


def _naming_covered_rows(starting: list[Claim], change: Change) -> list[Change]:
    """Changes of no length that name the modes of rows whose time goes to a longer row.

    Those modes get no hours, but they are listed, and their parts count as renewed.
    """
    covered = [
        change._replace(failure_mode=claim.failure_mode)
        for claim in starting
        if claim.failure_mode != change.failure_mode
        and claim.row
        and claim.origin is change.origin is Origin.OBSERVED
        and _can_name(claim, change.state)
    ]
    return [*covered, change] if covered else covered


def _corrected(claim: Claim, correction: Claim) -> Claim:
    if correction.origin is Origin.CLASSIFIED:
        if claim.state not in DOWNTIME:
            return claim
        return claim._replace(failure_mode=correction.failure_mode, origin=Origin.CLASSIFIED)
    if claim.state in DOWNTIME and correction.state in DOWNTIME:
        # Only the phase of the stop changes, so it keeps its failure mode and its reason.
        return claim._replace(state=correction.state)
    return correction


def _strongest(claims: list[Claim]) -> Claim:
    """The claim whose state has the highest precedence.

    If it names no failure mode, it takes one from a stop that it beat.
    """
    if len(claims) == 1:
        return claims[0]
    ranked = sorted(claims, key=attrgetter("state"))
    return _with_first_mode(ranked[0], ranked)


def _with_first_mode(winner: Claim, claims: list[Claim]) -> Claim:
    for claim in claims:
        if _can_name(claim, winner.state):
            return winner._replace(failure_mode=claim.failure_mode)
    return winner


def _can_name(claim: Claim, state: State) -> bool:
    """Whether time in this state can have the claim's mode. Preventive work and other stops share none."""
    is_same_work = (claim.state is State.PREVENTIVE) == (state is State.PREVENTIVE)
    return bool(claim.failure_mode) and claim.state in DOWNTIME and is_same_work

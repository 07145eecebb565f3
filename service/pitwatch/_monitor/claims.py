"""From what was said of a machine to its one state at each instant."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from pitwatch._monitor.states import BY_LABEL, DOWNTIME, State
from pitwatch._site.model import Site


class Origin(IntEnum):
    """On whose word a claim rests. The numbers are stored."""

    OBSERVED = 0  # a gateway's event, or a row of a log
    CORRECTED = 1  # a person's word on the state
    CLASSIFIED = 2  # a person's word on the failure mode alone
    ASSUMED = 3  # operating, between the rows of a log of stops
    CALENDAR = 4  # between work orders: the state is unknown, and parts age by the calendar
    ORDER = 5  # a work order, which has a date and no length


class Claim(NamedTuple):
    """A gateway's holds until its next or `until_ms`. A span's, which has a `row`, holds whatever follows."""

    start_ms: int
    until_ms: int
    state: State
    failure_mode: str | None = None
    reason: str | None = None
    origin: Origin = Origin.OBSERVED
    row: int = 0


class Change(NamedTuple):
    """The state that won, from `time_ms` until the next change."""

    time_ms: int
    state: State
    failure_mode: str | None = None
    reason: str | None = None
    origin: Origin = Origin.OBSERVED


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
    """A stored event or span, read with the site's meaning of its reason code."""
    if reason and state not in ("operating", "no_data") and (meaning := site.reasons.get(reason)):
        state = meaning.state or state
        failure_mode = failure_mode or meaning.failure_mode
    return Claim(start_ms, until_ms, BY_LABEL[state], failure_mode, reason, _ORIGINS[origin], row)


class Sweep:
    """Moves forward through one machine's claims. Those that share an instant come by gateway, then id."""

    def __init__(self, time_ms: int = -1, in_force: Iterable[Claim] = ()) -> None:
        self._held = _SILENCE
        self._spans: list[Claim] = []
        self._take(time_ms, list(in_force))

    def run(self, claims: Iterable[Claim]) -> Iterator[list[Change]]:
        """For each instant with claims: the changes that lapses made before it, and those at it."""
        for time_ms, group in groupby(claims, attrgetter("start_ms")):
            said = list(group)
            # The usual case: one gateway's next word, in time, with no imports or corrections about.
            if len(said) == 1 and not (self._spans or said[0].row) and self._held.until_ms >= time_ms:
                self._time_ms, self._held = time_ms, said[0]
                yield [Change._make((time_ms, *said[0][2:6]))]
                continue
            changes = self.lapses(time_ms - 1)
            ending = self._spans
            self._take(time_ms, said)
            changes += self._changes_at(time_ms, ending)
            changes += (Change(time_ms, *claim[2:6]) for claim in said if claim.origin is Origin.ORDER)
            yield changes

    def lapses(self, until_ms: int) -> list[Change]:
        """What changes up to `until_ms` if nothing more is said. The sweep does not move."""
        ends = {it.until_ms for it in (self._held, *self._spans) if self._time_ms < it.until_ms <= until_ms}
        return [change for end_ms in sorted(ends) for change in self._changes_at(end_ms, self._spans)]

    def changes(self, claims: Iterable[Claim], until_ms: int) -> Iterator[Change]:
        for changes in self.run(claims):
            yield from changes
        yield from self.lapses(until_ms)

    def _take(self, time_ms: int, claims: list[Claim]) -> None:
        self._time_ms = time_ms
        if events := [claim for claim in claims if not claim.row]:
            self._held = _strongest(events)
        self._spans = [claim for claim in (*claims, *self._spans) if claim.row and claim.until_ms > time_ms]

    def _changes_at(self, time_ms: int, before: list[Claim]) -> list[Change]:
        held = self._held if self._held.until_ms > time_ms else _SILENCE
        spans = [span for span in self._spans if span.until_ms > time_ms]
        change = Change(time_ms, *(_resolve(held, spans) if spans else held)[2:6])
        if change.state is State.NO_DATA and any(
            it.origin is Origin.ASSUMED and it.until_ms == time_ms for it in before
        ):
            # A log of stops says that its last one ended, though not what came next.
            return [Change(time_ms, State.OPERATING, origin=Origin.ASSUMED), change]
        return [change]


def _resolve(held: Claim, spans: list[Claim]) -> Claim:
    """A person's latest word wins, then the state of highest precedence, then what is assumed."""
    observed = [span for span in spans if span.origin is Origin.OBSERVED]
    if len(observed) > 1:
        # By content, so that the order of import does not matter.
        observed.sort(key=lambda span: (-span.start_ms, span.failure_mode or "", span.reason or ""))
    winner = _strongest([*observed, held] if held is not _SILENCE or not observed else observed)
    if winner.state is State.NO_DATA and not observed:
        winner = min(
            (it for it in spans if it.origin >= Origin.ASSUMED), key=attrgetter("origin"), default=winner
        )
    personal = [span for span in spans if Origin.CORRECTED <= span.origin <= Origin.CLASSIFIED]
    for span in sorted(personal, key=attrgetter("row")):
        if span.origin is Origin.CORRECTED:
            winner = winner._replace(state=span.state) if {span.state, winner.state} <= DOWNTIME else span
        elif winner.state in DOWNTIME:
            winner = winner._replace(failure_mode=span.failure_mode, origin=Origin.CLASSIFIED)
    return winner


def _strongest(claims: list[Claim]) -> Claim:
    """The winner of a tie. If it names no failure mode, it takes one from a stop that it beat."""
    if len(claims) == 1:
        return claims[0]
    ranked = sorted(claims, key=attrgetter("state"))
    winner = ranked[0]
    for claim in ranked:
        same_work = (claim.state is State.PREVENTIVE) == (winner.state is State.PREVENTIVE)
        if claim.failure_mode and claim.state in DOWNTIME and same_work:
            return winner._replace(failure_mode=claim.failure_mode)
    return winner

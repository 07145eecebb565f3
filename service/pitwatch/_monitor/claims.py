"""From what was said of a machine to its one state at each instant."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from pitwatch._monitor.states import BY_LABEL, DOWNTIME, State
from pitwatch._site.model import Site


class Claim(NamedTuple):
    """A gateway's word that a machine is in a state, until its next word or `until_ms`."""

    start_ms: int
    until_ms: int
    state: State
    failure_mode: str | None = None
    reason: str | None = None


class Change(NamedTuple):
    """The state that won, from `time_ms` until the next change."""

    time_ms: int
    state: State
    failure_mode: str | None = None
    reason: str | None = None


def interpret(
    site: Site, start_ms: int, until_ms: int, state: str, failure_mode: str | None, reason: str | None
) -> Claim:
    """A stored event, read with the site's meaning of its reason code."""
    if reason and state not in ("operating", "no_data") and (meaning := site.reasons.get(reason)):
        state = meaning.state or state
        failure_mode = failure_mode or meaning.failure_mode
    return Claim(start_ms, until_ms, BY_LABEL[state], failure_mode, reason)


class Sweep:
    """Moves forward through one machine's claims. Those that share an instant come by gateway, then id."""

    def __init__(self, in_force: Iterable[Claim] = ()) -> None:
        self._held: Claim | None = None
        for _ in self.run(in_force):
            pass

    def run(self, claims: Iterable[Claim]) -> Iterator[tuple[list[Change], Change]]:
        """For each instant with claims: the changes that lapses made before it, and the change at it."""
        for time_ms, group in groupby(claims, attrgetter("start_ms")):
            lapses = self.lapses(time_ms - 1)
            self._held = held = _strongest(list(group))
            yield lapses, Change(time_ms, held.state, held.failure_mode, held.reason)

    def lapses(self, until_ms: int) -> list[Change]:
        """What changes up to `until_ms` if nothing more is said. The sweep does not move."""
        if self._held is not None and self._held.until_ms <= until_ms:
            return [Change(self._held.until_ms, State.NO_DATA)]
        return []

    def changes(self, claims: Iterable[Claim], until_ms: int) -> Iterator[Change]:
        for lapses, change in self.run(claims):
            yield from lapses
            yield change
        yield from self.lapses(until_ms)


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

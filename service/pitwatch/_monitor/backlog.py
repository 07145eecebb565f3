"""Telling a machine's present from the middle of its backlog.

Halfway through a backlog, a stop that ended hours ago looks as if it were still going on. So the
machine's alerts wait until the rest of the backlog has had a chance to arrive.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from pitwatch._monitor.gateways import GatewayKey
from pitwatch._monitor.machine import MachineKey, MachineMonitor
from pitwatch._monitor.states import UP
from pitwatch._time import MINUTE, SECOND

# An event that is older than this when it arrives may be part of a backlog.
OLD_MS = MINUTE
# The wait after a message which says that more of a backlog follows.
_ANNOUNCED_WAIT_MS = 5 * SECOND
# The wait after old news of a stop, from a sender that does not say whether more follows.
_SUSPECTED_WAIT_MS = SECOND
# However long old events keep coming, alerts wait no longer than this in all.
LONGEST_WAIT_MS = 30 * MINUTE


class EndlessBacklog(NamedTuple):
    """`sender` is the gateway that announced it, if one did."""

    sender: GatewayKey | None
    machines: set[MachineKey]


@dataclass
class _Wait:
    """A wait that has been given up is kept until its backlog ends, so that it does not begin again."""

    since_ms: int
    until_ms: int = 0
    machines: set[MachineKey] = field(default_factory=set)
    given_up: bool = False

    def extend(self, machines: Iterable[MachineKey], now_ms: int, for_ms: int) -> None:
        self.machines.update(machines)
        # The clock may have been put back.
        self.since_ms = min(self.since_ms, now_ms)
        self.until_ms = now_ms + for_ms


class Backlogs:
    def __init__(self) -> None:
        # A backlog that was announced is under its gateway, and one that is suspected under its machine.
        self._announced: dict[GatewayKey, _Wait] = {}
        self._suspected: dict[MachineKey, _Wait] = {}

    @property
    def waiting(self) -> set[MachineKey]:
        waits = (*self._announced.values(), *self._suspected.values())
        return {key for wait in waits if not wait.given_up for key in wait.machines}

    def note_message(
        self, sender: GatewayKey, with_old_events: Iterable[MachineKey], more_follows: bool, now_ms: int
    ) -> None:
        if more_follows:
            wait = self._announced.setdefault(sender, _Wait(now_ms))
            wait.extend(with_old_events, now_ms, _ANNOUNCED_WAIT_MS)
        elif sender in self._announced:
            self._announced[sender].until_ms = now_ms

    def suspect(self, machine: MachineMonitor, now_ms: int) -> None:
        """A machine has changed with no word of a backlog. It waits if its latest state is an old stop."""
        is_old = 0 <= machine.history.latest_ms < now_ms - OLD_MS
        if is_old and machine.scored.ledger.current.state not in UP:
            wait = self._suspected.setdefault(machine.key, _Wait(now_ms))
            wait.extend([machine.key], now_ms, _SUSPECTED_WAIT_MS)
        else:
            self._suspected.pop(machine.key, None)

    def release(self, now_ms: int) -> set[MachineKey]:
        """End the waits that are over, and return their machines."""
        released = {key for key, wait in self._suspected.items() if _is_over(wait.until_ms, now_ms)}
        for key in released:
            del self._suspected[key]
        for sender, wait in list(self._announced.items()):
            if _is_over(wait.until_ms, now_ms):
                released |= wait.machines
                del self._announced[sender]
        return released

    def give_up(self, now_ms: int) -> list[EndlessBacklog]:
        """Stop waiting for the backlogs that have gone on too long. Each is returned once."""
        endless = []
        for sender, wait in (*self._announced.items(), *((None, wait) for wait in self._suspected.values())):
            if wait.machines and not wait.given_up and now_ms - wait.since_ms >= LONGEST_WAIT_MS:
                wait.given_up = True
                endless.append(EndlessBacklog(sender, wait.machines))
        return endless


def _is_over(until_ms: int, now_ms: int) -> bool:
    # If more than the longest wait seems to be left, the clock has been put back.
    return until_ms <= now_ms or until_ms > now_ms + _ANNOUNCED_WAIT_MS

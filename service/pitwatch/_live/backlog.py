"""Telling a machine's present from the middle of its backlog.

Halfway through a backlog, a stop that ended hours ago looks as if it were still going on.
Alerts wait until the rest has had its chance to arrive.
"""

from collections.abc import Iterable

from pitwatch._monitor.fleet import LiveMachine, MachineKey
from pitwatch._monitor.states import UP
from pitwatch._time import MINUTE, SECOND

OLD_MS = MINUTE
# After a message that says `more`, and after old news of a stop from a sender that never says so.
_ANNOUNCED_WAIT_MS = 5 * SECOND
_SUSPECTED_WAIT_MS = SECOND


class Backlogs:
    def __init__(self) -> None:
        self._by_gateway: dict[tuple[str, str], tuple[set[MachineKey], int]] = {}
        self._suspected: dict[MachineKey, int] = {}

    def heard(self, sender: tuple[str, str], old: Iterable[MachineKey], more: bool, now_ms: int) -> None:
        """A message arrived from a site's gateway, with old events of these machines."""
        if more:
            machines, _ = self._by_gateway.get(sender, (set(), 0))
            self._by_gateway[sender] = (machines.union(old), now_ms + _ANNOUNCED_WAIT_MS)
        elif sender in self._by_gateway:
            self._by_gateway[sender] = (self._by_gateway[sender][0], now_ms)

    def suspect(self, key: MachineKey, machine: LiveMachine, now_ms: int) -> None:
        """A machine has changed, on the word of a sender that does not announce its backlog."""
        if 0 <= machine.history.latest_ms < now_ms - OLD_MS and machine.status.ledger.current.state not in UP:
            self._suspected[key] = now_ms + _SUSPECTED_WAIT_MS
        else:
            self._suspected.pop(key, None)

    def release(self, now_ms: int) -> set[MachineKey]:
        """The machines that have waited long enough."""
        released = {key for key, until_ms in self._suspected.items() if _is_over(until_ms, now_ms)}
        for key in released:
            del self._suspected[key]
        for sender, (machines, until_ms) in list(self._by_gateway.items()):
            if _is_over(until_ms, now_ms):
                released |= machines
                del self._by_gateway[sender]
        return released

    @property
    def waiting(self) -> set[MachineKey]:
        return set(self._suspected).union(*(machines for machines, _ in self._by_gateway.values()))


def _is_over(until_ms: int, now_ms: int) -> bool:
    """A longer wait than any can only be a clock that was put back."""
    return not now_ms < until_ms <= now_ms + _ANNOUNCED_WAIT_MS

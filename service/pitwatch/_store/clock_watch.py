"""Which machines the live fleet must read again because of the clock, and what it says of them."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

from pitwatch._alerts.phrases import listed
from pitwatch._monitor.machine import MachineKey
from pitwatch._store.journal import MAX_AHEAD_MS
from pitwatch._time import FOREVER, SECOND, duration_text, iso

log = logging.getLogger(__name__)

# While the clock passes through a run of misdated events, machines are read again only this often.
_READ_AGAIN_EVERY_MS = 5 * SECOND


class LeftOut(NamedTuple):
    """The part of a machine's record that lies in the future. Some of it becomes the present at `due_ms`."""

    first_ms: int
    last_ms: int
    due_ms: int


class ClockWatch:
    """One thread changes it. Any thread may read `fault`."""

    def __init__(self, now_ms: int) -> None:
        # The latest time that the clock has shown since it was last put back.
        self.reached_ms = now_ms
        self.left_out: dict[MachineKey, LeftOut] = {}
        self._next_due_ms = FOREVER
        self._last_due_ms = 0
        # The machines that the log has named, each with whether it has also said that their date has come.
        self._logged: dict[MachineKey, bool] = {}

    @property
    def fault(self) -> str | None:
        misdated = self._misdated()
        if not misdated:
            return None
        last_ms = max(left_out.last_ms for left_out in misdated.values())
        return (
            f"the record of {_names(misdated)} runs into the future, up to {iso(last_ms)}, and that part is "
            "left out of the present. This clock is behind, or has been ahead: run `pitwatch doctor`"
        )

    def note_time(self, now_ms: int) -> int:
        self.reached_ms = max(self.reached_ms, now_ms)
        return now_ms

    def note_read(self, key: MachineKey, left_out: LeftOut | None) -> None:
        if left_out is None:
            self.left_out.pop(key, None)
            self._logged.pop(key, None)
        else:
            self.left_out[key] = left_out
            due_ms = max(left_out.due_ms, self._last_due_ms + _READ_AGAIN_EVERY_MS)
            self._next_due_ms = min(self._next_due_ms, due_ms)

    def to_read_again(self, machines: Iterable[MachineKey], now_ms: int) -> Iterable[MachineKey]:
        """After the clock is put back that is every machine, because even an idle one has forgotten its past.

        Otherwise it is those for which something that was left out has come due.
        """
        if now_ms > self.reached_ms:
            self.reached_ms = now_ms
        elif now_ms < self.reached_ms - MAX_AHEAD_MS:
            log.warning("the clock has been put back by %s", duration_text(self.reached_ms - now_ms))
            self.reached_ms = now_ms
            self._last_due_ms = 0
            return machines
        return self._take_due(now_ms) if now_ms >= self._next_due_ms else ()

    def log_new_fault(self) -> None:
        if unlogged := self._misdated().keys() - self._logged.keys():
            log.warning("%s", self.fault)
            self._logged |= dict.fromkeys(unlogged, False)

    def _take_due(self, now_ms: int) -> list[MachineKey]:
        due = [key for key, left_out in self.left_out.items() if left_out.due_ms <= now_ms]
        later_ms = (left_out.due_ms for left_out in self.left_out.values() if left_out.due_ms > now_ms)
        self._last_due_ms = now_ms
        self._next_due_ms = max(min(later_ms, default=FOREVER), now_ms + _READ_AGAIN_EVERY_MS)
        if unlogged := [key for key in due if self._logged.get(key) is False]:
            log.warning(
                "the clock has reached the events of %s that lay ahead, so they count as ordinary events",
                _names(unlogged),
            )
            self._logged |= dict.fromkeys(unlogged, True)
        return due

    def _misdated(self) -> dict[MachineKey, LeftOut]:
        latest_allowed_ms = self.reached_ms + MAX_AHEAD_MS
        # It is copied first, because the engine's thread may add a machine meanwhile.
        return {key: part for key, part in self.left_out.copy().items() if part.last_ms > latest_allowed_ms}


def _names(machines: Iterable[MachineKey]) -> str:
    return listed(key.machine for key in machines)

"""Dating events on a gateway whose clock may be wrong.

Events are stamped with the uptime, which never jumps. An era is a run of events that share one offset from
uptime to date. It is settled once the date is known, and never changes after, so neither does a sent event.
"""

import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pitwatch_edge._outbox import Outbox

log = logging.getLogger(__name__)

# A clock that reads earlier than this release has never been set.
_PLAUSIBLE_MS = 1_767_225_600_000
_TOLERANCE_MS = 2000


def _uptime_ms() -> int:
    """Linux's boot time goes on through a suspend."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1_000_000
    return time.monotonic_ns() // 1_000_000


def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    except OSError:
        return secrets.token_hex(8)


@dataclass
class Clocks:
    uptime_ms: Callable[[], int] = _uptime_ms
    system_ms: Callable[[], int] = lambda: time.time_ns() // 1_000_000
    boot: str = field(default_factory=_boot)
    _offset_ms: int | None = None

    @property
    def system_offset_ms(self) -> int:
        """Steady until the system's clock moves, so that a source's own times come back exactly."""
        measured_ms = self.system_ms() - self.uptime_ms()
        if self._offset_ms is None or abs(measured_ms - self._offset_ms) > _TOLERANCE_MS / 4:
            self._offset_ms = measured_ms
        return self._offset_ms

    @property
    def plausible(self) -> bool:
        return self.system_ms() > _PLAUSIBLE_MS


class Eras:
    def __init__(self, outbox: Outbox, clocks: Clocks) -> None:
        self.settled = False
        self._outbox, self._clocks = outbox, clocks
        with outbox.transaction() as db:
            db.execute(
                "DELETE FROM eras WHERE id < coalesce((SELECT era FROM events ORDER BY seq LIMIT 1), 0)"
            )
        self._offset_ms = clocks.system_offset_ms
        self._begin(self._offset_ms)

    def follow_system_clock(self) -> None:
        """Until the date is settled, the best guess is kept, in case the gateway restarts first."""
        offset_ms = self._clocks.system_offset_ms
        if not self.settled and offset_ms != self._offset_ms and self._clocks.plausible:
            with self._outbox.transaction() as db:
                db.execute(
                    "UPDATE eras SET offset_ms = ? WHERE boot = ? AND NOT settled",
                    (offset_ms, self._clocks.boot),
                )
            self._offset_ms = offset_ms

    def settle(self, offset_ms: int, doubt_ms: float = 0) -> None:
        """The date is now known. Where the system's clock agrees, it is the more precise."""
        margin_ms = _TOLERANCE_MS + doubt_ms
        if abs(offset_ms - self._clocks.system_offset_ms) <= margin_ms:
            offset_ms = self._clocks.system_offset_ms
        if not self.settled:
            self._settle_waiting(offset_ms)
            self.settled, self._offset_ms = True, offset_ms
        elif abs(offset_ms - self._offset_ms) > margin_ms:
            log.warning("the date has moved by %+.0f s", (offset_ms - self._offset_ms) / 1000)
            self._begin(offset_ms)

    def _begin(self, offset_ms: int) -> None:
        with self._outbox.transaction() as db:
            made = db.execute(
                "INSERT INTO eras VALUES (NULL, ?, ?, ?)", (self._clocks.boot, offset_ms, self.settled)
            )
        self.current, self._offset_ms = made.lastrowid, offset_ms

    def _settle_waiting(self, offset_ms: int) -> None:
        """An earlier boot that never learnt the date keeps its own clock's, if that fits its neighbours.

        If not, it is taken to have ended as the next began: its durations are true, and its dates a guess.
        """
        with self._outbox.transaction() as db:
            known = db.execute(
                "SELECT max(offset_ms) FROM eras WHERE settled AND boot <> ?", (self._clocks.boot,)
            ).fetchone()[0]
            db.execute(
                "UPDATE eras SET offset_ms = ?, settled = 1 WHERE boot = ? AND NOT settled",
                (offset_ms, self._clocks.boot),
            )
            boots = db.execute(
                """SELECT boot, max(offset_ms), max(uptime_ms), count(*)
                   FROM eras CROSS JOIN events ON era = eras.id
                   WHERE NOT settled GROUP BY boot ORDER BY max(eras.id) DESC"""
            )
            # An offset is the date of its boot.
            next_boot_ms = offset_ms
            for boot, own_ms, length_ms, count in boots.fetchall():
                fits = max(known or 0, _PLAUSIBLE_MS) < own_ms <= next_boot_ms - length_ms + _TOLERANCE_MS
                next_boot_ms = own_ms if fits else next_boot_ms - length_ms - 1
                db.execute(
                    "UPDATE eras SET offset_ms = ?, settled = 1 WHERE boot = ? AND NOT settled",
                    (next_boot_ms, boot),
                )
                if not fits:
                    log.warning(
                        "%d events are from a boot that never knew the date, so theirs is an estimate", count
                    )

"""A machine's record up to the present, without what a wrong clock has dated later."""

from collections.abc import Iterator

from pitwatch._monitor.claims import Claim
from pitwatch._monitor.history import History
from pitwatch._monitor.machine import MachineKey
from pitwatch._site.reader import Sites
from pitwatch._store.clock_watch import LeftOut
from pitwatch._store.database import Database
from pitwatch._store.journal import MAX_AHEAD_MS
from pitwatch._store.records import MachineRecord
from pitwatch._time import FOREVER, MINUTE

_CLOSE_RUN_MS = 10 * MINUTE


class PresentRecord(MachineRecord):
    """Read it up to `until_ms`. `left_out` says what that leaves out, if anything.

    The present reaches a little beyond now if a gateway's clock does. That allowance is not made for an
    event that seems to have arrived after `clock_reached_ms`. Its date came from a wrong clock, and in the
    five minutes before that date it would hide every current event.

    A span holds until its end whatever follows, so one that ends in the future is left out whole.
    """

    def __init__(
        self, db: Database, sites: Sites, key: MachineKey, now_ms: int, clock_reached_ms: int
    ) -> None:
        super().__init__(db, sites, key)
        self._latest_allowed_ms = now_ms + MAX_AHEAD_MS
        slightly_ahead_ms = db.value(
            """SELECT max(time_ms) FROM streams s CROSS JOIN events ON stream = s.id
               WHERE machine = ? AND time_ms > ? AND time_ms <= ? AND received_ms <= ?""",
            self.id,
            now_ms,
            self._latest_allowed_ms,
            clock_reached_ms,
        )
        self.until_ms: int = slightly_ahead_ms or now_ms
        self.left_out = self._find_left_out()

    @property
    def is_in_doubt(self) -> bool:
        """Whether the gateways' last word on the machine is among what is left out.

        Then the clock may be behind, and what looks like the present may be long past.
        """
        if self.left_out is None:
            return False
        last_of_each_stream = """
            SELECT max((SELECT seq FROM events WHERE stream = s.id AND time_ms <= ?
                        AND seq NOT IN (SELECT seq FROM imported_readings) ORDER BY time_ms DESC LIMIT 1))
            FROM streams s WHERE machine = ?"""
        in_present, in_all = (
            self._db.value(last_of_each_stream, until_ms, self.id) or 0
            for until_ms in (self.until_ms, FOREVER)
        )
        return in_all > in_present

    def resume(self, since_ms: int, until_ms: int) -> History:
        """A stored checkpoint includes all that came before it, even a span that is left out here."""
        if self.left_out:
            until_ms = min(until_ms, self.left_out.first_ms - 1)
        return super().resume(since_ms, until_ms)

    def _spans(self, index: str, where: str, *times_ms: int) -> Iterator[Claim]:
        return super()._spans(index, f"{where} AND end_ms <= ?", *times_ms, self._latest_allowed_ms)

    def _find_left_out(self) -> LeftOut | None:
        """A close run of events comes due whole, with its last. One by one, they would hide the live ones."""
        later = "FROM events WHERE stream = s.id AND time_ms > :until"
        row = self._db.execute(
            f"""SELECT min(first_ms), max(last_ms), min(due_ms) FROM (
                  SELECT min(first_ms) AS first_ms, max(last_ms) AS last_ms,
                         iif(max(second_ms - first_ms <= :close), max(last_ms), min(first_ms)) AS due_ms
                  FROM (SELECT (SELECT min(time_ms) {later}) AS first_ms,
                               (SELECT time_ms {later} ORDER BY time_ms LIMIT 1 OFFSET 1) AS second_ms,
                               (SELECT max(time_ms) {later}) AS last_ms
                        FROM streams s WHERE machine = :machine)
                  UNION ALL
                  SELECT start_ms, end_ms, max(start_ms, end_ms - :allowance)
                  FROM spans INDEXED BY spans_by_end WHERE machine = :machine AND end_ms > :until
                    AND (start_ms > :until OR end_ms > :allowed))""",
            {
                "machine": self.id,
                "until": self.until_ms,
                "allowed": self._latest_allowed_ms,
                "allowance": MAX_AHEAD_MS,
                "close": _CLOSE_RUN_MS,
            },
        ).fetchone()
        return None if None in row else LeftOut._make(row)

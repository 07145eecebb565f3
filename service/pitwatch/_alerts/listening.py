"""When the service has been able to hear its gateways. Silence counts against them only then."""

from pitwatch._time import FOREVER, MINUTE, SECOND

# After a start or a lost broker, gateways get this long to be heard again.
GRACE_MS = 90 * SECOND
# A connection that drops again within this time has not really come back.
_STEADY_MS = 2 * MINUTE


class Listening:
    def __init__(self, now_ms: int) -> None:
        # When the broker was lost, as long as it is.
        self.lost_ms: int | None = None
        self._since_ms = now_ms
        self._last_outage_began_ms: int | None = None

    @property
    def unbroken_since_ms(self) -> int:
        """Since when the service has been able to hear, with no break."""
        return self._since_ms if self.lost_ms is None else FOREVER

    def note(self, listening: bool, now_ms: int) -> None:
        """A broker that keeps coming and going counts as lost since it first went.

        Otherwise neither it nor a dead gateway would ever be silent for long enough to raise an alert.
        """
        self._since_ms = min(self._since_ms, now_ms)
        if listening and self.lost_ms is not None:
            self._last_outage_began_ms = self.lost_ms
            self.resume(now_ms)
        elif not listening:
            is_relapse = now_ms - self._since_ms < _STEADY_MS
            began_ms = self.lost_ms or (self._last_outage_began_ms if is_relapse else None) or now_ms
            self.lost_ms = min(began_ms, now_ms)

    def resume(self, now_ms: int) -> None:
        """The service can hear again, after a time in which it could not."""
        self.lost_ms = None
        self._since_ms = now_ms

    def may_yet_hear(self, heard_ms: int | None, now_ms: int) -> bool:
        """Whether a sender that was last heard at `heard_ms` has had no fair chance to be heard since."""
        if self.lost_ms is not None:
            return True
        return (heard_ms or 0) < self._since_ms and 0 <= now_ms - self._since_ms < GRACE_MS

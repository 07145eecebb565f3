"""How fast each enrolled gateway may send.

Each message costs its gateway some time, by its permitted rate. A gateway may be up to ten seconds in debt.
Past that, its messages are neither stored nor confirmed, so it keeps them and sends them again.
"""

from pitwatch._monitor.gateways import GatewayKey
from pitwatch._site.model import Site
from pitwatch._time import HOUR, SECOND

_MOST_DEBT_MS = 10 * SECOND
# However few events a message holds, it counts as this many, and as one for each hundred bytes.
_LEAST_EVENTS = 5
_BYTES_AN_EVENT = 100


class Rates:
    def __init__(self) -> None:
        self._in_debt_until_ms: dict[GatewayKey, float] = {}
        self._last_asked_ms = 0

    def allows(self, sender: GatewayKey, now_ms: int) -> bool:
        if now_ms < self._last_asked_ms:
            # The clock has been put back, which would add as much to every debt.
            self._in_debt_until_ms.clear()
        self._last_asked_ms = now_ms
        debt_ms = self._in_debt_until_ms.get(sender, 0) - now_ms
        # A debt of an hour is forgiven, because no gateway may be shut out for that long.
        return debt_ms <= _MOST_DEBT_MS or debt_ms >= HOUR

    def charge(self, site: Site, sender: GatewayKey, event_count: int, size_bytes: int, now_ms: int) -> None:
        enrolled = site.gateways.get(sender.gateway)
        if enrolled is None:
            return
        cost_ms = (
            max(event_count, _LEAST_EVENTS, size_bytes / _BYTES_AN_EVENT) * SECOND / enrolled.events_per_s
        )
        until_ms = self._in_debt_until_ms.get(sender, 0)
        if not 0 < until_ms - now_ms <= _MOST_DEBT_MS:
            until_ms = now_ms
        self._in_debt_until_ms[sender] = until_ms + cost_ms

"""How fast each enrolled gateway may send."""

from dataclasses import dataclass, field

from pitwatch._site.model import Site
from pitwatch._time import SECOND

_BURST_S = 10
# A message costs at least this many events, and at least one for each hundred bytes.
_LEAST_COST = 5


@dataclass
class Rates:
    """A message past the rate is neither stored nor confirmed, so its gateway keeps it and sends it again."""

    _paid_until_ms: dict[tuple[str, str], float] = field(default_factory=dict)

    def allows(self, site: Site, gateway: str, now_ms: int) -> bool:
        owed_ms = self._paid_until_ms.get((site.name, gateway), 0) - now_ms
        # A debt of an hour can only be a clock that was put back.
        return not _BURST_S * SECOND < owed_ms < 3600 * SECOND

    def charge(self, site: Site, gateway: str, events: int, size: int, now_ms: int) -> None:
        if enrolled := site.gateways.get(gateway):
            cost_ms = max(events, _LEAST_COST, size / 100) * SECOND / enrolled.events_per_s
            paid_ms = self._paid_until_ms.get((site.name, gateway), 0)
            self._paid_until_ms[site.name, gateway] = (
                paid_ms if 0 < paid_ms - now_ms <= _BURST_S * SECOND else now_ms
            ) + cost_ms

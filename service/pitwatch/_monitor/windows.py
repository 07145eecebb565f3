"""The standing windows over which figures are kept current."""

from pitwatch._site.model import Site
from pitwatch._site.shifts import shift_at
from pitwatch._time import DAY

ROLLING_MS = {"24h": DAY, "7d": 7 * DAY, "30d": 30 * DAY}
LONGEST_MS = max(ROLLING_MS.values())
# The margin lets a line tell a stoppage that began before its longest window from a new one.
MEMORY_MS = LONGEST_MS + 15 * DAY


def window_starts(site: Site, now_ms: int) -> dict[str, int]:
    rolling = {name: now_ms - length_ms for name, length_ms in ROLLING_MS.items()}
    return {"shift": shift_at(site, now_ms).start_ms} | rolling

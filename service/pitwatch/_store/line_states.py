"""Reading a line's states from the records of its machines."""

from pitwatch._monitor.lines import combine, last_up_ms
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.timeline import Timeline
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.records import MARGIN_GROWTH, MachineRecord
from pitwatch._time import DAY


def line_states(
    db: Database, sites: Sites, site: str, line: str, since_ms: int, until_ms: int
) -> tuple[Timeline, int]:
    """A line's states, from far enough back to hold the whole of a stoppage open at `since_ms`.

    They run to `until_ms`, or to the members' latest claim if that is later. That end is returned too.
    """
    members = [MachineRecord(db, sites, MachineKey(site, name)) for name in sites[site].lines[line].machines]
    margin_ms = DAY
    while True:
        from_ms = max(since_ms - margin_ms, -1)
        histories = [member.history(from_ms, max(until_ms, member.known_until_ms())) for member in members]
        known_ms = max(until_ms, *(history.latest_ms for history in histories))
        states = combine([history.timeline(known_ms) for history in histories], from_ms)
        up_ms = last_up_ms(states, since_ms)
        if up_ms is not None:
            # Anything earlier may be only the end of a stoppage, which would be taken for a whole one.
            return combine([states], up_ms), known_ms
        if from_ms < 0:
            return states, known_ms
        margin_ms *= MARGIN_GROWTH

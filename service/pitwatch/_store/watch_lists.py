"""Reading the watch list from the store, as it stood at any moment."""

from collections.abc import Collection, Mapping

from pitwatch._monitor.machine import MachineKey, MachineMonitor
from pitwatch._monitor.pools import Pools
from pitwatch._monitor.watch_list import RECENT_MS, WatchCandidate, WatchList, watch_lists
from pitwatch._store.database import Database
from pitwatch._store.records import MachineRecord, machine_keys


def read_watch_lists(
    db: Database,
    pools: Pools,
    keys: Collection[MachineKey],
    now_ms: int,
    already_read: Mapping[MachineKey, WatchCandidate] | None = None,
) -> list[WatchList]:
    """The lists show only these machines, but the rest of their sites are read too, to rank them."""
    candidates = dict(already_read or {})
    site_names = {key.site for key in keys}
    with db.reading():
        for key in machine_keys(db, pools.sites):
            if key.site in site_names and key not in candidates:
                record = MachineRecord(db, pools.sites, key)
                sisters = pools.sisters(key, now_ms)
                monitor = record.monitor(
                    now_ms, since_ms=now_ms - RECENT_MS, until_ms=now_ms, sisters=sisters
                )
                candidates[key] = stored_candidate(record, monitor, now_ms)
    return [
        watch.cut(machines={key.machine for key in keys if key.site == watch.site.name})
        for watch in watch_lists(candidates.values(), now_ms)
    ]


def stored_candidate(record: MachineRecord, monitor: MachineMonitor, now_ms: int) -> WatchCandidate:
    """The monitor must have been read up to `now_ms`, and no further."""
    return WatchCandidate(
        site=record.site,
        name=record.name,
        ledger=monitor.scored.ledger,
        timeline=monitor.history.timeline(now_ms),
        risk=monitor.scored.risk,
        # The monitor's own flag also counts later events. Only an event's claim has no row.
        has_live_states=any(not claim.row for claim in record.claims_in_force(now_ms)),
    )

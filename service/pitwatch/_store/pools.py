"""Reading what the sisters had been through at each midnight, from their records."""

from collections.abc import Iterator, Sequence

from pitwatch._monitor.experience import Experience
from pitwatch._monitor.history import History
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.pools import Pools
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.records import MachineRecord, machine_keys


def stored_pools(db: Database, sites: Sites) -> Pools:
    """They read the store when they are asked, so use them in one transaction or `revise` them."""
    return Pools(
        sites,
        machine_keys(db, sites),
        lambda key, midnights_ms: read_experience(db, sites, key, midnights_ms),
    )


def read_experience(
    db: Database, sites: Sites, key: MachineKey, midnights_ms: Sequence[int]
) -> list[Experience]:
    with db.reading():
        record = MachineRecord(db, sites, key)
        return [
            Experience.of(history.ledger_at(midnight_ms - 1))
            for midnight_ms, history in zip(midnights_ms, _histories(record, midnights_ms), strict=True)
        ]


def _histories(record: MachineRecord, midnights_ms: Sequence[int]) -> Iterator[History]:
    """The history just before each midnight. A day of heartbeats is skipped if a checkpoint follows it."""
    history = None
    for midnight_ms in midnights_ms:
        until_ms = midnight_ms - 1
        if history is None or record.checkpoints.latest_ms(until_ms) > history.latest_ms:
            history = record.resume(until_ms, until_ms)
        history.extend(record.claims(history.latest_ms + 1, until_ms))
        yield history

"""What a method runs on: a table in a file, or the machines in the service's store.

Neither is opened until the method needs it, so that the user hears of faults in the order of the work.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from pitwatch import InputError
from pitwatch._listings.wording import labelled
from pitwatch._monitor.risk import MachineRisk
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.pools import stored_pools
from pitwatch._store.records import MachineRecord
from pitwatch._store.selection import Selection
from pitwatch._tables.headings import SectionTest
from pitwatch._tables.names import Roles
from pitwatch._tables.table import Table


class TableOpener(Protocol):
    def __call__(self, roles: Roles, is_section: SectionTest | None = None, /) -> Table: ...


@dataclass(frozen=True)
class TableFile:
    """`name` stands for the file in titles. `read` is given the roles of the columns to look for."""

    name: str
    read: TableOpener


class MachineStanding(NamedTuple):
    """A machine with its risk at one moment."""

    site: Site
    machine: str
    risk: MachineRisk


@dataclass(frozen=True, kw_only=True)
class StoredMachines:
    """The machines in a store as they stand at `now_ms`: all of them, or those of `site` and `machines`.

    `warn` is called if the store holds only the history of other sites.
    """

    folder: Path
    open_store: Callable[[], AbstractContextManager[tuple[Database, Sites]]]
    now_ms: int
    warn: Callable[[list[str]], None]
    site: str | None = None
    machines: list[str] | None = None

    @contextmanager
    def records(self) -> Iterator[list[MachineRecord]]:
        """No two of the records have the same name, so results may go by the machine's name alone."""
        with self.selected() as (db, sites, selection):
            yield [MachineRecord(db, sites, key) for key in selection.keys]

    @contextmanager
    def selected(self) -> Iterator[tuple[Database, Sites, Selection]]:
        """The store, in one transaction, with the chosen machines."""
        with self.open_store() as (db, sites):
            selection = Selection.of(db, sites, self.site, self.machines, self.warn)
            keys = selection.keys
            if not keys:
                raise InputError(f"{self.folder} holds no machines yet")
            if len({key.machine for key in keys}) < len(keys):
                raise InputError("two sites have a machine of the same name, so give --site")
            with db.reading():
                yield db, sites, selection

    def standings(self) -> list[MachineStanding]:
        standings = []
        with self.selected() as (db, sites, selection):
            pools = stored_pools(db, sites)
            for key in selection.keys:
                risk = MachineRecord(db, sites, key).risk_at(self.now_ms, pools.sisters(key, self.now_ms))
                standings.append(MachineStanding(sites[key.site], key.machine, risk))
        return standings


def machine_label(site: Site, machine: str) -> str:
    """The machine's name, with a mark if it is simulated."""
    return labelled(machine, site.machine(machine).simulated)

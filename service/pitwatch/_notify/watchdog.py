"""Pinging an outside watchdog for as long as all is well. When the pings stop, the watchdog tells people."""

import logging
import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from pitwatch._notify.answers import reasons_of
from pitwatch._notify.running_time import RunningTime
from pitwatch._notify.sending import NoAddressError, call_url, resolved
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import open_database
from pitwatch._store.notifications import delivery_fault
from pitwatch._time import SECOND, Clock

log = logging.getLogger(__name__)

# The journal keeps the watchdog's fault under this name, for `pitwatch doctor`.
WATCHDOG_FACT = "watchdog_fault"
_PAUSE_S = 0.2
_RETRY_MS = 10 * SECOND
# A start or a reconnection delays a ping for a moment, which is not worth a line in the log.
_UNREMARKABLE_MS = 5 * SECOND


@dataclass
class _Pinging:
    """How the pings to one site's watchdog stand."""

    address: str
    due_ms: int
    fault: str | None = None


class Watchdog:
    """`service_fault` says what is wrong with the engine, the broker or the journal."""

    def __init__(
        self, folder: Path, sites: Callable[[], Sites], service_fault: Callable[[], str | None], clock: Clock
    ) -> None:
        self._db = open_database(folder)
        self._sites = sites
        self._service_fault = service_fault
        self._running_ms = RunningTime(clock)
        self._pinging: dict[str, _Pinging] = {}
        self._saved_fault: str | None = self._db.fact(WATCHDOG_FACT)
        self._stopping = threading.Event()

    @property
    def is_in_use(self) -> bool:
        return any(site.notify.watchdog_url for site in self._sites().listed.values())

    @property
    def fault(self) -> str | None:
        """Why a ping has failed, or is withheld. Any thread may ask."""
        return next((pinging.fault for pinging in self._pinging.values() if pinging.fault), None)

    def run(self) -> None:
        with closing(self._db):
            while not self._stopping.wait(_PAUSE_S):
                sites = self._sites()
                self._take_up(sites)
                for name, pinging in self._pinging.items():
                    if self._running_ms() >= pinging.due_ms:
                        self._ping_if_well(sites[name], pinging)
                self._save_fault()

    def stop(self) -> None:
        self._stopping.set()

    def _take_up(self, sites: Sites) -> None:
        """An address that is new is pinged at once. The dictionary is replaced whole, for other threads."""
        pinging = {}
        for name, site in sites.listed.items():
            if address := site.notify.watchdog_url:
                known = self._pinging.get(name)
                is_same = known is not None and known.address == address
                pinging[name] = self._pinging[name] if is_same else _Pinging(address, self._running_ms())
                pinging[name].due_ms = min(pinging[name].due_ms, self._running_ms() + _interval_ms(site))
        self._pinging = pinging

    def _ping_if_well(self, site: Site, pinging: _Pinging) -> None:
        now_ms = self._running_ms()
        if problem := self._service_fault() or self._delivery_fault(site):
            if now_ms - pinging.due_ms >= _UNREMARKABLE_MS:
                _report(site, pinging, f"the ping is withheld: {problem}")
            return
        error = _ping(pinging.address)
        pinging.due_ms = now_ms + (min(_interval_ms(site), _RETRY_MS) if error else _interval_ms(site))
        _report(site, pinging, error and f"the ping failed: {error}")

    def _delivery_fault(self, site: Site) -> str | None:
        try:
            return delivery_fault(self._db, site.name)
        except sqlite3.Error as error:
            return f"cannot read the journal: {error}"

    def _save_fault(self) -> None:
        if (fault := self.fault) != self._saved_fault:
            # The engine reports a journal that cannot be written, and this is tried again.
            with suppress(sqlite3.Error):
                self._db.set_fact(WATCHDOG_FACT, fault)
                self._saved_fault = fault


def _interval_ms(site: Site) -> int:
    return round(site.notify.watchdog_every_s * SECOND)


def _ping(address: str) -> str | None:
    """Return why it failed, if it did."""
    try:
        return reasons_of([call_url("GET", resolved(address))])
    except NoAddressError as error:
        return str(error)
    except Exception as error:
        # A ping must never stop the service, and the error's text may quote the URL.
        return f"sending failed ({type(error).__name__})"


def _report(site: Site, pinging: _Pinging, fault: str | None) -> None:
    if fault and fault != pinging.fault:
        log.warning("the watchdog of %s: %s", site.name, fault)
    elif pinging.fault and not fault:
        log.info("the watchdog of %s is being pinged again", site.name)
    pinging.fault = fault

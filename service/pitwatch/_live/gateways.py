"""Keeping up with the gateways' own word on themselves."""

import logging
from dataclasses import replace

from pitwatch._mqtt.listener import Message
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.gateways import Gateway, list_gateways, save_gateway

log = logging.getLogger(__name__)

MAX_GATEWAYS = 5000
_LONGEST_NAMES = 1000


class Gateways:
    """`known` is replaced whole when it grows, so other threads may read it."""

    def __init__(self, db: Database) -> None:
        self.known = {(it.site, it.name): it for it in list_gateways(db)}
        self._db = db
        self._turned_away = False
        self._unsaved: set[tuple[str, str]] = set()

    def heard(self, sites: Sites, message: Message, now_ms: int) -> bool:
        """Return whether this instance takes the message.

        A last will says only that it is offline: it is no contact, and the rest of its status stands.
        """
        key, status = message[:2], message.status
        site, name = key
        if not sites.owns(site) or (key not in self.known and not self._add(sites, site, name)):
            return False
        gateway = self.known[key]
        if status and status.online is False:
            self.known[key] = replace(gateway, status=gateway.status.model_copy(update={"online": False}))
        elif status:
            self.known[key] = Gateway(
                site, name, now_ms, None if status.clock_ms is None else status.clock_ms - now_ms, status
            )
        elif gateway.heard_ms != now_ms:
            self.known[key] = Gateway(site, name, now_ms, gateway.clock_offset_ms, gateway.status)
        self._unsaved.add(key)
        return True

    def save(self) -> None:
        if self._unsaved:
            with self._db.writing():
                for key in self._unsaved:
                    save_gateway(self._db, self.known[key])
            self._unsaved.clear()

    def _add(self, sites: Sites, site: str, name: str) -> bool:
        enrolled = site in sites.listed and name in sites[site].gateways
        if enrolled or (len(self.known) < MAX_GATEWAYS and len(site + name) <= _LONGEST_NAMES):
            self.known = self.known | {(site, name): Gateway(site, name)}
            return True
        if not self._turned_away:
            log.error(
                "ignoring new gateways past the limit of %d, and overlong names: the first is %.80r",
                MAX_GATEWAYS,
                name,
            )
        self._turned_away = True
        return False

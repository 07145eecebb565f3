"""Keeping up with the gateways' own word on themselves."""

from dataclasses import replace

from pitwatch._store.database import Database
from pitwatch._store.gateways import Gateway, list_gateways, save_gateway
from pitwatch_edge.events import Status


class Gateways:
    """`known` is replaced whole when it grows, so other threads may read it."""

    def __init__(self, db: Database) -> None:
        self.known = {(it.site, it.name): it for it in list_gateways(db)}
        self._db = db
        self._unsaved: set[tuple[str, str]] = set()

    def heard(self, site: str, name: str, now_ms: int, status: Status | None = None) -> None:
        """A last will says only that it is offline: it is no contact, and the rest of its status stands."""
        key = site, name
        if key not in self.known:
            self.known = self.known | {key: Gateway(site, name)}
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

    def save(self) -> None:
        if self._unsaved:
            with self._db.writing():
                for key in self._unsaved:
                    save_gateway(self._db, self.known[key])
            self._unsaved.clear()

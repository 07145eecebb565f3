"""Which gateways are listened to, and what each last said of itself."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from pitwatch._intake.messages import Message, Receipt
from pitwatch._monitor.gateways import GatewayKey, KnownGateway, Refusals
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.gateways import list_gateways, save_gateway
from pitwatch._time import MINUTE

log = logging.getLogger(__name__)

MAX_GATEWAYS = 5000
_LONGEST_NAMES = 1000
# A silence longer than this is a break in contact, and not a pause between heartbeats.
_BREAK_MS = 3 * MINUTE


class Gateways:
    """`known` is replaced whole when it grows, so any thread may read it."""

    def __init__(self, db: Database) -> None:
        self.known = {gateway.key: gateway for gateway in list_gateways(db)}
        self._db = db
        self._has_logged_limit = False
        self._unsaved: set[GatewayKey] = set()

    def admit(
        self, messages: Iterable[Message], sites: Sites, now_ms: int, listening_since_ms: int
    ) -> list[bool]:
        """Note each sender as heard. Return, for each message, whether it holds events for this service."""
        admitted = []
        for message in messages:
            sender = message.sender
            is_ours = sites.owns(sender.site) and (sender in self.known or self._add(sender, sites))
            if is_ours:
                self.known[sender] = _after_message(self.known[sender], message, now_ms, listening_since_ms)
                self._unsaved.add(sender)
            admitted.append(is_ours and message.status is None)
        return admitted

    def note_refusals(self, receipts: Iterable[Receipt], now_ms: int) -> None:
        """A gateway is heard even if all its events are refused, but its machines are not watched then."""
        for receipt in receipts:
            ack, gateway = receipt.ack, self.known.get(receipt.message.sender)
            if ack is None or gateway is None:
                continue
            refusals = gateway.refusals
            if ack.stored or ack.duplicates:
                refusals = None
            elif ack.rejected:
                first_ms = min(refusals.first_ms, now_ms) if refusals else now_ms
                refusals = Refusals(first_ms, now_ms, ack.rejected[0].reason)
            if refusals is not gateway.refusals:
                self.known[gateway.key] = replace(gateway, refusals=refusals)

    def pull_back(self, now_ms: int) -> None:
        """After the clock is put back, a gateway's silence is counted from now, and not from the future."""
        for key, gateway in self.known.items():
            if gateway.heard_ms and gateway.heard_ms > now_ms:
                self.known[key] = replace(gateway, heard_ms=now_ms)
                self._unsaved.add(key)

    def save(self) -> None:
        if self._unsaved:
            with self._db.writing():
                for key in self._unsaved:
                    save_gateway(self._db, self.known[key])
            self._unsaved.clear()

    def _add(self, sender: GatewayKey, sites: Sites) -> bool:
        """Return whether there was room for it. There always is for a gateway that the site file lists."""
        site, name = sender
        is_enrolled = site in sites.listed and name in sites[site].gateways
        if is_enrolled or (len(self.known) < MAX_GATEWAYS and len(site + name) <= _LONGEST_NAMES):
            self.known = self.known | {sender: KnownGateway(site, name)}
            return True
        if not self._has_logged_limit:
            log.error(
                "ignoring new gateways past the limit of %d, and overlong names: the first is %.80r",
                MAX_GATEWAYS,
                name,
            )
            self._has_logged_limit = True
        return False


def _after_message(
    gateway: KnownGateway, message: Message, now_ms: int, listening_since_ms: int
) -> KnownGateway:
    status = message.status
    if status is None and gateway.heard_ms == now_ms:
        return gateway
    if status is not None and status.online is False:
        # This may be a last will, which the broker sends. It is no contact, and changes nothing else.
        return replace(gateway, status=gateway.status.model_copy(update={"online": False}))
    rhythm = gateway.rhythm
    # A silence in which the service could not hear says nothing of how often the sender speaks.
    if gateway.heard_ms is not None and gateway.heard_ms >= listening_since_ms:
        rhythm = rhythm.after_contact(gateway.heard_ms, now_ms)
    if status is None:
        status, clock_offset_ms = gateway.status, gateway.clock_offset_ms
    else:
        clock_offset_ms = None if status.clock_ms is None else status.clock_ms - now_ms
    returned_ms = now_ms if now_ms - (gateway.heard_ms or now_ms) > _BREAK_MS else gateway.returned_ms
    return KnownGateway(
        gateway.site, gateway.name, now_ms, clock_offset_ms, status, rhythm, gateway.refusals, returned_ms
    )

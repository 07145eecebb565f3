"""Committing a group of messages at once."""

import logging
import sqlite3
from collections.abc import Sequence

from pitwatch._intake.admission import Admission, Outcome
from pitwatch._intake.messages import Envelope
from pitwatch._intake.rates import Rates
from pitwatch._mqtt.listener import Message
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import Journal

log = logging.getLogger(__name__)

_UNREADABLE = Envelope(fault="the service could not read this message: its log says why")


class Intake:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._journal = Journal(db)
        self._rates = Rates()

    def commit(self, messages: Sequence[Message], sites: Sites, now_ms: int) -> list[Outcome | None]:
        """None for one that is past its gateway's rate.

        A message that raises is quarantined. The broker would otherwise bring it back after every restart.
        """
        unreadable: set[int] = set()
        while messages:
            admission = Admission(self._journal, sites, now_ms)
            outcomes: list[Outcome | None] = []
            try:
                with self._db.writing():
                    for place, message in enumerate(messages):
                        outcomes.append(self._admit(admission, message, place in unreadable))
            except Exception as error:
                self._journal = Journal(self._db)
                of_the_disk = type(error) in (sqlite3.OperationalError, sqlite3.DatabaseError)
                if of_the_disk or len(outcomes) in (*unreadable, len(messages)):
                    raise
                log.exception("could not read a message from %s", messages[len(outcomes)].gateway)
                unreadable.add(len(outcomes))
            else:
                return outcomes
        return []

    def _admit(self, admission: Admission, message: Message, unreadable: bool) -> Outcome | None:
        site, gateway, now_ms = admission.sites[message.site], message.gateway, admission.now_ms
        if not self._rates.allows(site, gateway, now_ms):
            return None
        outcome = admission.receive(
            message.site, gateway, message.payload, _UNREADABLE if unreadable else None
        )
        events = outcome.ack.stored + outcome.ack.duplicates + len(outcome.ack.rejected)
        self._rates.charge(site, gateway, events, len(message.payload), now_ms)
        return outcome

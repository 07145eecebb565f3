"""Committing a group of messages at once."""

import logging
import sqlite3
from collections import Counter
from collections.abc import Sequence

from pitwatch._intake.admission import Admission, Outcome
from pitwatch._intake.messages import Envelope
from pitwatch._intake.rates import Rates
from pitwatch._mqtt.listener import Message
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import Journal

log = logging.getLogger(__name__)

# Counted in events, because a few bytes of gzip can hold thousands.
_EVENTS_A_COMMIT = 40_000
_UNREADABLE = Envelope(fault="the service could not read this message: its log says why")


class Intake:
    def __init__(self, db: Database, tally: Counter[str]) -> None:
        self._tally = tally
        self._db = db
        self._journal = Journal(db)
        self._rates = Rates()

    def commit(self, messages: Sequence[Message | None], sites: Sites, now_ms: int) -> list[Outcome | None]:
        """An outcome for each of the first so many. None for one that is past its gateway's rate.

        A message that raises is quarantined. The broker would otherwise bring it back after every restart.
        """
        unreadable: set[int] = set()
        while any(messages):
            admission, events = Admission(self._journal, sites, now_ms), 0
            outcomes: list[Outcome | None] = []
            try:
                with self._db.writing():
                    for place, message in enumerate(messages):
                        outcomes.append(outcome := self._admit(admission, message, place in unreadable))
                        if (events := events + (outcome.events if outcome else 0)) >= _EVENTS_A_COMMIT:
                            break
                    self._journal.flush(now_ms)
            except Exception as error:
                self._journal = Journal(self._db)
                of_the_disk = type(error) in (sqlite3.OperationalError, sqlite3.DatabaseError)
                if of_the_disk or len(outcomes) in (*unreadable, len(messages)):
                    raise
                log.exception("could not read a message, so it is quarantined")
                unreadable.add(len(outcomes))
            else:
                return outcomes
        return [None] * len(messages)

    def _admit(self, admission: Admission, message: Message | None, unreadable: bool) -> Outcome | None:
        if message is None:
            return None
        site, gateway, now_ms = admission.sites[message.site], message.gateway, admission.now_ms
        if not self._rates.allows(site, gateway, now_ms):
            self._tally["messages_put_off"] += 1
            return None
        outcome = admission.receive(site.name, gateway, message.payload, _UNREADABLE if unreadable else None)
        self._rates.charge(site, gateway, outcome.events, len(message.payload), now_ms)
        return outcome

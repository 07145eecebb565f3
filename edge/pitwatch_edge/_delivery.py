"""Which batches to publish, and when to publish them again. Knows nothing of sockets."""

import logging
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from pitwatch_edge._backoff import Backoff
from pitwatch_edge._outbox import Outbox, Queued
from pitwatch_edge.events import Ack

log = logging.getLogger(__name__)

BATCH_EVENTS = 200
BATCH_BYTES = 200_000
BATCHES_IN_FLIGHT = 8
LINGER_S = 1


@dataclass
class Tally:
    stored: int = 0
    duplicates: int = 0
    quarantined: int = 0


@dataclass
class _Batch:
    events: list[Queued]
    payload: bytes
    due_s: float = 0
    backoff: Backoff = field(default_factory=lambda: Backoff(first_s=3, longest_s=20))


class Delivery:
    """A broker's acknowledgement proves nothing, so only the service's confirmation ends a batch."""

    def __init__(self, outbox: Outbox, expecting: Callable[[], bool] = bool) -> None:
        """While it is `expecting` more events, the last batch lingers: it would claim to end the backlog."""
        self._expecting = expecting
        self._opened_s: float | None = None
        self.tally = Tally()
        self._outbox = outbox
        self._in_flight: dict[str, _Batch] = {}
        self._cursor = 0

    @property
    def idle(self) -> bool:
        return not self._in_flight and not self._outbox.after(self._cursor, 1)

    def due(self, now_s: float) -> Iterator[bytes]:
        """The payloads to publish now: new batches, and those whose confirmation is overdue."""
        while len(self._in_flight) < BATCHES_IN_FLIGHT and self._open_batch(now_s):
            pass
        for batch in self._in_flight.values():
            if batch.due_s <= now_s:
                batch.due_s = now_s + batch.backoff.next_s()
                yield batch.payload

    def reconnected(self) -> None:
        for batch in self._in_flight.values():
            batch.due_s = 0
            batch.backoff.reset()

    def confirm(self, ack: Ack) -> bool:
        """Whether the confirmation was of a batch in flight."""
        batch = self._in_flight.get(str(ack.batch))
        if batch is None:
            return False
        self._outbox.remove(batch.events)
        del self._in_flight[str(ack.batch)]
        self.tally.stored += ack.stored
        self.tally.duplicates += ack.duplicates
        self.tally.quarantined += len(ack.rejected)
        for rejection in ack.rejected:
            event = batch.events[rejection.index].json if 0 <= rejection.index < len(batch.events) else ""
            log.warning("the service quarantined an event: %s: %s", rejection.reason, event)
        return True

    def _open_batch(self, now_s: float) -> bool:
        if self._opened_s is None:
            self._opened_s = now_s
        linger = now_s - self._opened_s < LINGER_S and self._expecting()
        waiting = self._outbox.after(self._cursor, BATCH_EVENTS + 1)
        events: list[Queued] = []
        size = 0
        for event in waiting[:BATCH_EVENTS]:
            size += len(event.json.encode())
            if events and size > BATCH_BYTES:
                break
            events.append(event)
        if not events or (linger and len(events) == len(waiting)):
            return False
        self._opened_s = now_s
        # Random, so that a confirmation left over from an earlier run can never match.
        name = secrets.token_hex(8)
        more = "true" if len(waiting) > len(events) else "false"
        payload = f'{{"batch":"{name}","more":{more},"events":[{",".join(event.json for event in events)}]}}'
        self._in_flight[name] = _Batch(events, payload.encode())
        self._cursor = events[-1].seq
        return True

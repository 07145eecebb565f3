"""The messages for one address: which is tried next, and when. Every time here is a `RunningTime`.

Order is kept among the messages about one condition to one recipient, and nowhere else. So the all-clear of
an alert never arrives after the news that its condition is back. Attempts are made in rounds. A round
tries each message at most once, the most urgent first, and ends early after three failures in a row.
The wait between rounds doubles until the address answers. So an address that is down is asked little however
much waits for it, and a message that always fails is stepped over.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pitwatch._notify.answers import Answers, Fate
from pitwatch._store.notifications import Notification
from pitwatch._time import DAY, MINUTE, SECOND

_FAILURES_THAT_END_A_ROUND = 3
_FIRST_WAIT_MS = 2 * SECOND
_LONGEST_WAIT_MS = 2 * MINUTE
# The address may be refusing only the messages that have been tried, so a new one does not wait long.
_LONGEST_WAIT_OF_NEW_MS = 5 * SECOND
_LONGEST_RETRY_AFTER_MS = 10 * MINUTE
_GIVE_UP_MS = DAY
# Attempts are made one at a time, so that they arrive in order of urgency, unless one is slower than this.
_SLOW_MS = SECOND
_MOST_AT_ONCE = 6
# Messages that have hung before leave room for new ones.
_MOST_AT_ONCE_TO_RETRY = 2


@dataclass(eq=False)
class Parcel:
    """A notification, and how far it has got."""

    notification: Notification
    since_ms: int
    # The recipients that still lack it. It is None until some recipient has settled it, and means all.
    owed: frozenset[str] | None = None
    tried_ms: int | None = None
    tried_in_round: int | None = None
    error: str | None = None


class Turn(NamedTuple):
    """A message that may be tried, though not for the recipients that are `held` by an earlier one."""

    parcel: Parcel
    held: frozenset[str]
    # An earlier message is as urgent as the most urgent one that waits behind it.
    urgency: int


class AddressQueue:
    def __init__(self) -> None:
        self._by_condition: dict[object, list[Parcel]] = defaultdict(list)
        self._under_way: set[Parcel] = set()
        self._started_ms = 0
        self._round = 0
        self._failures_in_a_row = 0
        self._wait_ms = _FIRST_WAIT_MS
        self._waiting_since_ms = 0
        self._asked_to_wait_until_ms = 0
        # Finding that nothing is due takes a walk through the whole queue, which is not repeated until then.
        self._idle_until_ms = 0

    def add(self, notification: Notification, now_ms: int) -> None:
        self._by_condition[_condition_of(notification)].append(Parcel(notification, now_ms))
        self._idle_until_ms = 0

    def start_afresh(self) -> None:
        """The address has been changed, so its past failures say nothing of it."""
        self._round += 1
        self._failures_in_a_row = self._asked_to_wait_until_ms = self._idle_until_ms = 0
        self._wait_ms = _FIRST_WAIT_MS

    def start_next(self, now_ms: int) -> Turn | None:
        """Return the attempt to make now, if there is one. Its answers must be brought to `settle`."""
        if now_ms < max(self._idle_until_ms, self._asked_to_wait_until_ms):
            return None
        if self._under_way and now_ms - self._started_ms < _SLOW_MS:
            return None
        turn = self._choose(list(self._turns()), now_ms)
        if turn is None:
            self._idle_until_ms = now_ms + _SLOW_MS
            return None
        turn.parcel.tried_ms = self._started_ms = now_ms
        turn.parcel.tried_in_round = self._round
        self._under_way.add(turn.parcel)
        return turn

    def settle(self, parcel: Parcel, answers: Answers, now_ms: int) -> bool:
        """Take in the answers to an attempt. Return whether the message still waits."""
        self._under_way.remove(parcel)
        self._idle_until_ms = 0
        before = parcel.notification.settled
        newly_settled = {
            name for name, answer in answers.items() if answer.fate is Fate.ACCEPTED or answer.is_refusal
        }
        settled = before | newly_settled
        owed = frozenset(answers.keys() - settled)
        parcel.notification = parcel.notification._replace(settled=settled)
        parcel.owed = owed if settled else None
        failures = [answer for answer in answers.values() if answer.fate is Fate.FAILED_FOR_NOW]
        if failures:
            self._waiting_since_ms = now_ms
            asked_ms = round(max(answer.retry_after_s for answer in failures) * SECOND)
            until_ms = now_ms + min(asked_ms, _LONGEST_RETRY_AFTER_MS)
            self._asked_to_wait_until_ms = max(self._asked_to_wait_until_ms, until_ms)
        if newly_settled:
            self._failures_in_a_row = 0
            self._wait_ms = _FIRST_WAIT_MS
        elif failures:
            self._failures_in_a_row += 1
        if owed and not (failures and now_ms - parcel.since_ms >= _GIVE_UP_MS):
            return True
        condition = _condition_of(parcel.notification)
        self._by_condition[condition].remove(parcel)
        if not self._by_condition[condition]:
            del self._by_condition[condition]
        return False

    def _turns(self) -> Iterator[Turn]:
        """The messages that no earlier one about their condition stands in the way of."""
        for parcels in self._by_condition.values():
            held: frozenset[str] = frozenset()
            for place, parcel in enumerate(parcels):
                if parcel in self._under_way:
                    break
                if parcel.owed is None or parcel.owed - held:
                    yield Turn(parcel, held, max(later.notification.urgency for later in parcels[place:]))
                if parcel.owed is None:
                    break
                held |= parcel.owed

    def _choose(self, turns: list[Turn], now_ms: int) -> Turn | None:
        if len(self._under_way) >= _MOST_AT_ONCE_TO_RETRY:
            turns = [turn for turn in turns if turn.parcel.tried_ms is None]
        if not turns or len(self._under_way) >= _MOST_AT_ONCE:
            return None
        self._begin_round_if_due(turns, now_ms)
        due = [turn for turn in turns if turn.parcel.tried_in_round != self._round]
        if not due or self._failures_in_a_row >= _FAILURES_THAT_END_A_ROUND:
            return None
        return min(due, key=_least_tried_first if self._failures_in_a_row else _most_urgent_first)

    def _begin_round_if_due(self, turns: list[Turn], now_ms: int) -> None:
        has_new = any(turn.parcel.tried_ms is None for turn in turns)
        wait_ms = min(self._wait_ms, _LONGEST_WAIT_OF_NEW_MS) if has_new else self._wait_ms
        has_failed = self._failures_in_a_row or any(
            turn.parcel.tried_in_round == self._round for turn in turns
        )
        if has_failed and now_ms - self._waiting_since_ms >= wait_ms:
            self._round += 1
            self._failures_in_a_row = 0
            self._waiting_since_ms = now_ms
            self._wait_ms = min(2 * self._wait_ms, _LONGEST_WAIT_MS)


def _condition_of(notification: Notification) -> object:
    return notification.key or notification.alert_id


def _most_urgent_first(turn: Turn) -> tuple[int, ...]:
    return (
        -turn.urgency,
        turn.parcel.tried_ms is not None,
        turn.parcel.since_ms,
        turn.parcel.notification.id,
    )


def _least_tried_first(turn: Turn) -> tuple[int, ...]:
    """After a failure, the message that is least like those that fail shows whether the address works."""
    tried_ms = turn.parcel.tried_ms
    return (-1 if tried_ms is None else tried_ms, -turn.urgency, -turn.parcel.notification.id)

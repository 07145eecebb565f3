"""When one address is tried, second by second."""

import itertools

from pitwatch._alerts.findings import Priority
from pitwatch._alerts.recipients import WEBHOOK, Channel
from pitwatch._notify.address_queue import AddressQueue
from pitwatch._notify.answers import WHOLE_ADDRESS, http_answer
from pitwatch._notify.running_time import RunningTime
from pitwatch._store.notifications import Notification
from pitwatch._time import DAY, HOUR, MINUTE, SECOND
from tests.rig.events import Clock


class Address:
    """Each message is about an alert of its own, whose id it shares."""

    def __init__(self):
        self.queue = AddressQueue()
        self.now_ms = 0
        self.waiting = set()
        self._ids = itertools.count(1)

    def add(self, priority):
        number = next(self._ids)
        self.queue.add(
            Notification(number, number, Channel("pit", "desk", WEBHOOK), "", 0, priority), self.now_ms
        )
        self.waiting.add(number)
        return number

    def run(self, for_ms, status_of, retry_after_s=0, step_ms=SECOND):
        """Return the id of each attempt."""
        attempts = []
        for _ in range(for_ms // step_ms):
            while turn := self.queue.start_next(self.now_ms):
                number = turn.parcel.notification.id
                attempts.append(number)
                answer = http_answer(status_of(number))._replace(retry_after_s=retry_after_s)
                if not self.queue.settle(turn.parcel, {WHOLE_ADDRESS: answer}, self.now_ms):
                    self.waiting.remove(number)
            self.now_ms += step_ms
        return attempts


def test_an_address_that_is_down_is_asked_little_and_gets_the_dangers_first_when_it_is_back():
    address = Address()
    warnings = [address.add(Priority.WARNING) for _ in range(100)]
    assert len(address.run(MINUTE, lambda _: 503)) < 45
    dangers = [address.add(Priority.DANGER) for _ in range(3)]
    address.run(10 * MINUTE, lambda _: 503)
    assert len(address.run(HOUR, lambda _: 503)) <= 90
    assert address.run(2 * MINUTE, lambda _: 200) == dangers + warnings


def test_a_new_message_passes_any_number_of_more_urgent_ones_that_always_fail_within_seconds():
    address = Address()
    failing = {address.add(Priority.DANGER) for _ in range(50)}
    address.run(HOUR, lambda _: 500)
    address.add(Priority.NOTICE)
    address.run(6 * SECOND, lambda number: 500 if number in failing else 200)
    assert address.waiting == failing


def test_after_an_outage_those_that_always_fail_starve_no_other():
    address = Address()
    failing = {address.add(Priority.DANGER) for _ in range(5)}
    for _ in range(20):
        address.add(Priority.WARNING)
    address.run(HOUR, lambda _: 503)
    address.run(15 * MINUTE, lambda number: 500 if number in failing else 200)
    assert address.waiting == failing


def test_a_server_may_ask_for_a_wait_of_up_to_ten_minutes():
    address = Address()
    address.add(Priority.DANGER)
    assert len(address.run(MINUTE, lambda _: 429, retry_after_s=60)) == 1
    assert len(address.run(11 * MINUTE, lambda _: 429, retry_after_s=86_400)) == 2


def test_a_message_is_given_up_after_a_day_and_not_before():
    address = Address()
    address.add(Priority.DANGER)
    address.run(DAY, lambda _: 503, step_ms=MINUTE)
    assert address.waiting
    address.run(3 * MINUTE, lambda _: 503)
    assert not address.waiting


def test_running_time_goes_on_when_the_clock_is_put_back_and_counts_little_of_a_leap():
    clock, uptime_s = Clock(0), 0
    running_ms = RunningTime(clock, lambda: uptime_s)
    clock.now_ms -= DAY
    uptime_s += 5
    assert running_ms() == 5 * SECOND
    clock.now_ms += 365 * DAY
    assert running_ms() == 5 * SECOND + 15 * MINUTE

"""Every machine's monitor, moved on by events and by the passing of time.

The live service and a rehearsal both move their machines with this class.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

from pitwatch._monitor.backlog import Backlogs
from pitwatch._monitor.experience import Experience
from pitwatch._monitor.machine import MachineKey, MachineMonitor, News
from pitwatch._monitor.pools import Pools, ReadExperience
from pitwatch._monitor.sisters import SisterGroup, last_midnight_ms
from pitwatch._monitor.windows import MEMORY_MS
from pitwatch._site.reader import Sites
from pitwatch._time import DAY, MINUTE, SECOND, Clock

_MACHINES_A_GROUP = 50
_LONGEST_GATHERING_MS = SECOND
# For this long after midnight, events are scored with the day before's sisters while the new ones are read.
_CHANGE_OF_DAY_MS = MINUTE


class Fleet:
    """One thread changes it. Any other thread must hold `lock` to read a machine.

    `read_stored` gives a machine's experience at a midnight that its monitor has passed. It also serves for
    `other_keys`: the sites' machines that count as sisters, but are not monitored here.
    """

    def __init__(
        self,
        sites: Sites,
        read_stored: ReadExperience,
        machines: Iterable[MachineMonitor] = (),
        other_keys: Iterable[MachineKey] = (),
        lock: AbstractContextManager[object] | None = None,
    ) -> None:
        self.sites = sites
        self.machines = {machine.key: machine for machine in machines}
        self.lock = lock or nullcontext()
        self.pools = Pools(sites, [*self.machines, *other_keys], self._read_experience)
        self._read_stored = read_stored
        # The midnight at which the sisters are taken.
        self._midnight_ms = -1
        # Groups in which a machine's past has changed, and machines that have yet to be scored because of it.
        self._revised_groups: set[SisterGroup] = set()
        self._behind_sisters: set[MachineKey] = set()
        # Machines that were read again in an import, and whose sisters may still be waiting for that.
        self.awaiting_sisters: set[MachineKey] = set()
        # It rises whenever something that the board shows may have changed.
        self.version = 0
        self.backlogs = Backlogs()
        # Machines whose past has changed, and must be read again. A dict keeps them in their order.
        self.outdated: dict[MachineKey, None] = {}
        # Machines that wait to be scored, each with whether its news might be the middle of a backlog.
        self._unscored: dict[MachineKey, bool] = {}
        # Those of them that cannot wait, because a signal has crossed a limit. They are kept apart so
        # that a busy service need not search all the unscored machines after every commit.
        self._urgent: set[MachineKey] = set()
        self._all_scored_ms = 0

    def replace_machines(self, sites: Sites, machines: Iterable[MachineMonitor]) -> None:
        """Take a whole new fleet. `score_changed` then scores it with its sisters."""
        self.sites = sites
        self.machines = {machine.key: machine for machine in machines}
        self.pools = Pools(sites, self.machines, self._read_experience)
        self._unscored = {key: self._unscored.get(key, False) for key in self.machines}
        self.awaiting_sisters.clear()
        self.version += 1

    def take(self, key: MachineKey, news: News, *, may_be_backlog: bool = False) -> None:
        """Give a machine its news. `score_changed` then scores it, if the news matters."""
        machine = self.machines[key]
        with self.lock:
            changed = machine.take(news)
        if news.claims:
            self.revise(key, news.claims[0].start_ms)
        if machine.crossed_limit:
            self._urgent.add(key)
        if changed:
            self.mark_changed(key, may_be_backlog=may_be_backlog)

    def revise(self, key: MachineKey, from_ms: int) -> None:
        """Note that a machine's states have changed from this time on. Its sisters are not scored yet."""
        self.pools.revise(key, from_ms)
        if from_ms < self._midnight_ms:
            self._revised_groups.add(self.pools.group_of(key))

    def mark_changed(self, key: MachineKey, *, may_be_backlog: bool = False) -> None:
        self._unscored[key] = may_be_backlog

    def score_changed(
        self, now_ms: int, *, busy: bool = False, rescore_for_age: bool = True
    ) -> list[MachineKey]:
        """Score the machines that have changed, and return them.

        While the caller is `busy`, changes are gathered for up to a second, so that a machine is scored
        once for many events. A signal that has crossed a limit never waits.
        """
        if not busy or not 0 <= now_ms - self._all_scored_ms < _LONGEST_GATHERING_MS:
            self._all_scored_ms = now_ms
        if self._all_scored_ms == now_ms:
            due = [key for key in self._unscored if key in self.machines]
        else:
            due = [key for key in self._urgent if self._is_still_urgent(key)]
        self._urgent.clear()
        for key in due:
            machine = self.machines[key]
            self._score(machine, now_ms, rescore_for_age=rescore_for_age)
            self.version += 1
            may_be_backlog = self._unscored.pop(key)
            if may_be_backlog:
                self.backlogs.suspect(machine, now_ms)
        return due

    def score_awaiting(self, now_ms: int) -> list[MachineKey]:
        """Score, and return, the machines that were read again and all their sisters."""
        groups = {self.pools.group_of(key) for key in self.awaiting_sisters}
        due = [key for key in self.machines if self.pools.group_of(key) in groups]
        for key in due:
            self._score(self.machines[key], now_ms, rescore_for_age=key in self.awaiting_sisters)
        self.awaiting_sisters.clear()
        self.version += 1
        return due

    def score_for_sisters(self, now_ms: int) -> list[MachineKey]:
        """Score, and return, a few of the machines whose sisters' past has changed.

        This is for idle moments. A busy service leaves them to `pass_time`, so no event pays for a fleet.
        """
        while self._revised_groups:
            self._behind_sisters |= self.pools.members(self._revised_groups.pop())
        due = sorted(self._behind_sisters)[:_MACHINES_A_GROUP]
        self._behind_sisters.difference_update(due)
        for key in due:
            if machine := self.machines.get(key):
                self._score(machine, now_ms, rescore_for_age=False)
                self.version += 1
        return due

    def pass_time(self, clock: Clock, *, rescore_for_age: bool = True) -> Iterator[None]:
        """Age every forecast and let states run out. It pauses after every few machines."""
        yield from self._change_day(last_midnight_ms(clock()))
        for keys in self.in_groups():
            now_ms = clock()
            for key in keys:
                # An import that was undone during a pause may have taken the machine away.
                if machine := self.machines.get(key):
                    with self.lock:
                        machine.history.forget_before(now_ms - MEMORY_MS)
                    self._score(machine, now_ms, rescore_for_age=rescore_for_age)
            self.version += 1
            yield

    def in_groups(self) -> list[list[MachineKey]]:
        """Every machine, in groups that are small enough not to hold up the messages that wait."""
        keys = sorted(self.machines)
        return [keys[first : first + _MACHINES_A_GROUP] for first in range(0, len(keys), _MACHINES_A_GROUP)]

    def settled(self, keys: Iterable[MachineKey]) -> list[MachineMonitor]:
        """Those of these machines whose present is known: they are scored, and no backlog is on its way."""
        known = set(keys) - self.backlogs.waiting - self.awaiting_sisters
        return [
            self.machines[key] for key in sorted(known) if key in self.machines and key not in self._unscored
        ]

    def _score(self, machine: MachineMonitor, now_ms: int, *, rescore_for_age: bool = True) -> None:
        if not 0 <= now_ms - self._midnight_ms < DAY + _CHANGE_OF_DAY_MS:
            self._start_day(last_midnight_ms(now_ms))
        sisters = self.pools.sisters(machine.key, self._midnight_ms)
        past_stops = self.pools.past_stops(machine.key, self._midnight_ms)
        with self.lock:
            machine.sisters = sisters
            machine.past_stops = past_stops
            machine.score(now_ms, rescore_for_age=rescore_for_age)

    def _change_day(self, midnight_ms: int) -> Iterator[None]:
        if midnight_ms != self._midnight_ms:
            for keys in self.in_groups():
                for key in keys:
                    self.pools.read_one(key, midnight_ms)
                yield
            self._start_day(midnight_ms)

    def _start_day(self, midnight_ms: int) -> None:
        self._midnight_ms = midnight_ms
        self.pools.keep_only(midnight_ms, midnight_ms)

    def _read_experience(self, key: MachineKey, midnights_ms: Sequence[int]) -> Iterable[Experience]:
        machine = self.machines.get(key)
        if machine is None or machine.history.latest_ms >= midnights_ms[0]:
            return self._read_stored(key, midnights_ms)
        return [Experience.of(machine.history.ledger_at(midnight_ms - 1)) for midnight_ms in midnights_ms]

    def _is_still_urgent(self, key: MachineKey) -> bool:
        """The machine may have been read again or removed since its signal crossed the limit."""
        return key in self._unscored and key in self.machines and self.machines[key].crossed_limit

"""The experience of each group of sisters at each midnight, added up when it is first asked for.

No total is ever stored. A machine whose past changes is read again by itself, and its part of a total is
replaced. So totals do not depend on the order of events, and no event costs more in a larger fleet.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from pitwatch._monitor.experience import NO_EXPERIENCE, Experience
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.returns import PastStops
from pitwatch._monitor.sisters import SisterGroup, Sisters, last_midnight_ms
from pitwatch._site.reader import Sites
from pitwatch._time import DAY

# Each takes about a kilobyte. Beyond this, the days that were read first are dropped.
_MOST_MACHINE_DAYS = 70_000

# It is given midnights in rising order, and returns the machine's experience just before each.
ReadExperience = Callable[[MachineKey, Sequence[int]], Iterable[Experience]]


@dataclass
class _Pool:
    """One group at one midnight. `unread` are the members whose part is missing, or no longer true."""

    unread: set[MachineKey]
    total: Experience = NO_EXPERIENCE
    parts: dict[MachineKey, Experience] = field(default_factory=dict)
    sisters: dict[MachineKey, Sisters] = field(default_factory=dict)

    def put(self, key: MachineKey, part: Experience) -> None:
        self.total = self.total.replacing(self.parts.get(key, NO_EXPERIENCE), part)
        self.parts[key] = part
        self.unread.discard(key)
        self.sisters.clear()

    def sisters_of(self, key: MachineKey) -> Sisters:
        """It returns the same object for as long as nothing has changed."""
        if key not in self.sisters:
            self.sisters[key] = Sisters(self.total, self.parts.get(key, NO_EXPERIENCE))
        return self.sisters[key]


class Pools:
    """`keys` must be all the machines of their sites, even if only some of them are asked about."""

    def __init__(self, sites: Sites, keys: Iterable[MachineKey], read: ReadExperience) -> None:
        self.sites = sites
        self._read = read
        self._members: dict[SisterGroup, set[MachineKey]] = defaultdict(set)
        self._pools: dict[SisterGroup, dict[int, _Pool]] = defaultdict(dict)
        self._groups: dict[MachineKey, SisterGroup] = {}
        # Every scoring asks for these, so they are kept until something that they rest on changes.
        self._past_stops: dict[tuple[SisterGroup, int], PastStops] = {}
        for key in keys:
            self._members[self.group_of(key)].add(key)

    def group_of(self, key: MachineKey) -> SisterGroup:
        if key not in self._groups:
            self._groups[key] = SisterGroup.of(self.sites[key.site], key.machine)
        return self._groups[key]

    def members(self, group: SisterGroup) -> set[MachineKey]:
        return self._members.get(group, set())

    def sisters(self, key: MachineKey, time_ms: int) -> Sisters:
        return self._pool(self.group_of(key), time_ms).sisters_of(key)

    def past_stops(self, key: MachineKey, time_ms: int) -> PastStops:
        own, midnight_ms = self.group_of(key), last_midnight_ms(time_ms)
        if (own, midnight_ms) not in self._past_stops:
            at_site = [group for group in self._members if group._replace(type=own.type) == own]
            of_site = [self._pool(group, midnight_ms).total for group in at_site]
            self._past_stops[own, midnight_ms] = PastStops(of_site, self._pool(own, midnight_ms).total)
        return self._past_stops[own, midnight_ms]

    def read_days(self, key: MachineKey, since_ms: int, until_ms: int) -> None:
        """Read a machine's group over a range. That is much quicker than asking for one day after another."""
        self._fill(self.group_of(key), range(last_midnight_ms(since_ms), until_ms + 1, DAY))

    def revise(self, key: MachineKey, from_ms: int) -> None:
        """Note that a machine's record has changed from this time on, or that the machine is new."""
        group = self.group_of(key)
        is_new = key not in self._members[group]
        self._members[group].add(key)
        for midnight_ms, pool in self._pools[group].items():
            if is_new or from_ms < midnight_ms:
                pool.unread.add(key)
                self._past_stops.clear()
        if is_new:
            self._past_stops.clear()

    def read_one(self, key: MachineKey, midnight_ms: int) -> None:
        """Read one machine's part, for a caller that cannot wait for a whole group at once."""
        pool = self._started(self.group_of(key), midnight_ms)
        if key in pool.unread:
            [part] = self._read(key, [midnight_ms])
            pool.put(key, part)

    def keep_only(self, since_ms: int, until_ms: int) -> None:
        """Free the days outside a range."""
        self._past_stops.clear()
        for days in self._pools.values():
            for midnight_ms in [day_ms for day_ms in days if not since_ms <= day_ms <= until_ms]:
                del days[midnight_ms]

    def _pool(self, group: SisterGroup, time_ms: int) -> _Pool:
        midnight_ms = last_midnight_ms(time_ms)
        pool = self._pools[group].get(midnight_ms)
        if pool is None or pool.unread:
            self._fill(group, [midnight_ms])
        return self._pools[group][midnight_ms]

    def _started(self, group: SisterGroup, midnight_ms: int) -> _Pool:
        days = self._pools[group]
        if midnight_ms not in days:
            days[midnight_ms] = _Pool(unread=set(self.members(group)))
        return days[midnight_ms]

    def _fill(self, group: SisterGroup, midnights_ms: Sequence[int]) -> None:
        self._make_room(group, midnights_ms)
        pools = {midnight_ms: self._started(group, midnight_ms) for midnight_ms in midnights_ms}
        for key in set().union(*(pool.unread for pool in pools.values())):
            wanted_ms = [midnight_ms for midnight_ms, pool in pools.items() if key in pool.unread]
            for midnight_ms, part in zip(wanted_ms, self._read(key, wanted_ms), strict=True):
                pools[midnight_ms].put(key, part)

    def _make_room(self, group: SisterGroup, wanted_ms: Sequence[int]) -> None:
        days = self._pools[group]
        most_days = _MOST_MACHINE_DAYS // max(1, sum(map(len, self._members.values())))
        unwanted_ms = [midnight_ms for midnight_ms in days if midnight_ms not in wanted_ms]
        for midnight_ms in unwanted_ms[: max(0, len(unwanted_ms) + len(wanted_ms) - most_days)]:
            del days[midnight_ms]
            self._past_stops.clear()

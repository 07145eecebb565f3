"""When a stopped machine is likely to be back at work."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from pitwatch._monitor.experience import NO_EXPERIENCE, Experience
from pitwatch._monitor.states import UNCLASSIFIED
from pitwatch._monitor.stop_lengths import PLANNED, kind_of
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._time import HOUR
from pitwatch.methods._arrays import Ints
from pitwatch.methods._returns import NO_STOPS, WIDER_GROUP_WEIGHT, remaining_h, return_rates, returns_in

# The share of stops that end inside their range. Of the rest, half end sooner and half later.
RANGE_SHARE = 0.8

_Group = Literal["failure_mode", "type", "site"]


class ReturnRange(NamedTuple):
    """Stops lie so far apart in length that one time would mislead, so there is only a range.

    `like` names the group that the range mostly rests on, and `stops` counts its ended stops that lasted
    about as long as this one has, or longer. With no such stops, the range is an assumption.
    """

    earliest_ms: int
    latest_ms: int
    planned: bool
    stops: int
    like: Literal["failure_mode", "type", "site", "assumed"]


class PastStops(NamedTuple):
    """The experience of every group at a site, and of one machine's own group, itself included."""

    of_site: Sequence[Experience] = ()
    of_group: Experience = NO_EXPERIENCE

    def return_range(self, stoppage: Stoppage, now_ms: int) -> ReturnRange:
        kind = kind_of(stoppage)
        tallies: dict[_Group, Ints] = {
            "site": sum((_of_same_work(group, kind) for group in self.of_site), start=NO_STOPS),
            "type": _of_same_work(self.of_group, kind),
        }
        # A stop that has no mode yet may turn out to have any, so the stops that never got one are no guide.
        if kind not in (PLANNED, UNCLASSIFIED):
            tallies["failure_mode"] = self.of_group.stop_lengths.get(kind, NO_STOPS)
        now_ms = max(now_ms, stoppage.start_ms)
        elapsed_ms = now_ms - stoppage.start_ms
        shares = ((1 - RANGE_SHARE) / 2, (1 + RANGE_SHARE) / 2)
        earliest_h, latest_h = remaining_h(return_rates(tallies.values()), elapsed_ms / HOUR, shares)
        returns = {like: returns_in(tally, elapsed_ms) for like, tally in tallies.items()}
        # These groups' own stops outweigh what they take from the wider one. The last is the narrowest.
        weighty = [like for like, count in returns.items() if count >= WIDER_GROUP_WEIGHT]
        like: _Group = weighty[-1] if weighty else "site"
        return ReturnRange(
            earliest_ms=now_ms + round(earliest_h * HOUR),
            latest_ms=now_ms + round(latest_h * HOUR),
            planned=kind == PLANNED,
            stops=returns[like],
            like=like if returns[like] else "assumed",
        )


NO_PAST_STOPS = PastStops()


def _of_same_work(group: Experience, kind: str) -> Ints:
    """Planned work learns only from planned work, and other stops only from other stops."""
    return group.stop_lengths.get(PLANNED, NO_STOPS) if kind == PLANNED else group.unplanned_stop_lengths

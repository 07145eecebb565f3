"""When a stopped machine will be back, from how long other stops lasted.

The time since a stop began is cut into bins that double in length. In each bin, stops end at a constant rate.
A stop that is still open has not ended in any bin, but its hours count, or long stops would be overlooked.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from pitwatch.methods._arrays import Floats, Ints

_HOUR_MS = 3_600_000
# The bins run from under a minute to almost four years. The last one has no end.
_EDGES_H: Floats = np.concatenate(([0], 2.0 ** np.arange(-6, 16)))
_STARTS_H = _EDGES_H[:-1]
_WIDTHS_H = np.diff(_EDGES_H)
_INNER_EDGES_MS = (_EDGES_H[1:-1] * _HOUR_MS).tolist()
# With no stops on record, one that has lasted t hours is assumed to end at the rate 1 / (t + 2 h).
_ASSUMED_RATES = 1 / (_STARTS_H + _WIDTHS_H / 2 + 2)
# In each bin, the assumed rate counts for this many returns, and a wider group's rate for this many.
_ASSUMED_WEIGHT = 1
WIDER_GROUP_WEIGHT = 5

# A tally has a column for each bin, about the stops whose length is in that bin. These are its rows.
_STOPS, _RETURNS, _LENGTH_MS = range(3)
NO_STOPS: Ints = np.zeros((3, len(_STARTS_H)), dtype=np.int64)
NO_STOPS.flags.writeable = False


def with_stop(tally: Ints, length_ms: int, *, over: bool) -> Ints:
    """A new tally. Tallies hold whole numbers, so they can be added and subtracted exactly."""
    column = bisect_left(_INNER_EDGES_MS, length_ms)
    tally = tally.copy()
    tally[_STOPS, column] += 1
    tally[_RETURNS, column] += over
    tally[_LENGTH_MS, column] += length_ms
    return tally


def returns_in(tally: Ints, elapsed_ms: int = 0) -> int:
    """The ended stops that reached the bin of `elapsed_ms`. Shorter ones say nothing of what follows it."""
    return int(tally[_RETURNS, bisect_left(_INNER_EDGES_MS, elapsed_ms) :].sum())


def return_rates(tallies: Iterable[Ints]) -> Floats:
    """The hourly rate of return in each bin. `tallies` go from the widest group to the narrowest.

    rate = (returns + k) / (hours down + k / the wider group's rate)
    """
    rates = _ASSUMED_RATES
    weight = _ASSUMED_WEIGHT
    for tally in tallies:
        stops = tally[_STOPS]
        passed_through = stops.sum() - np.cumsum(stops)
        down_h = passed_through * _WIDTHS_H + tally[_LENGTH_MS] / _HOUR_MS - stops * _STARTS_H
        rates = (tally[_RETURNS] + weight) / (down_h + weight / rates)
        weight = WIDER_GROUP_WEIGHT
    return rates


def remaining_h(rates: Floats, elapsed_h: float, shares: Sequence[float]) -> list[float]:
    """For each share, the further hours within which that share of such stops end."""
    hazard_at_edges = np.concatenate(([0], np.cumsum(rates * _WIDTHS_H)))
    past_last_edge_h = max(elapsed_h - _EDGES_H[-1], 0)
    hazard_so_far = np.interp(elapsed_h, _EDGES_H, hazard_at_edges) + past_last_edge_h * rates[-1]
    hazards = hazard_so_far - np.log1p(-np.array(shares))
    beyond_h = np.maximum(hazards - hazard_at_edges[-1], 0) / rates[-1]
    hours: list[float] = (np.interp(hazards, hazard_at_edges, _EDGES_H) + beyond_h - elapsed_h).tolist()
    return hours

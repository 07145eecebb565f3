"""The range for a return to work, against a plain recomputation and against stops of known lengths."""

import math
import random
from itertools import pairwise

import pytest

from pitwatch._monitor.experience import Experience
from pitwatch._monitor.returns import NO_PAST_STOPS, PastStops
from pitwatch._monitor.stop_lengths import with_stoppage
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._time import DAY, HOUR

EDGES_H = [0, *(2.0**power for power in range(-6, 16))]


def stop(length_h=0, mode=None, planned=False):
    end_ms = round(length_h * HOUR)
    return Stoppage(0, end_ms=end_ms, cause=mode, has_preventive=planned, has_corrective=not planned)


def group(ended=(), still_open=()):
    lengths = {}
    for stoppage in ended:
        lengths = with_stoppage(lengths, stoppage)
    for stoppage in still_open:
        lengths = with_stoppage(lengths, stoppage, over=False)
    return Experience(stop_lengths=lengths)


def past(own, *others):
    return PastStops([own, *others], own)


def range_h(past_stops, stoppage, elapsed_h=0):
    found = past_stops.return_range(stoppage, round(elapsed_h * HOUR))
    return found.earliest_ms / HOUR, found.latest_ms / HOUR


def plain_range_h(levels, elapsed_h):
    """Each level is a list of (hours, whether it ended), from the widest to the narrowest."""
    rates = []
    for low, high in pairwise(EDGES_H):
        rate = 1 / ((low + high) / 2 + 2)
        for stops, weight in zip(levels, (1, 5, 5), strict=True):
            returns = sum(ended and low < hours <= high for hours, ended in stops)
            down_h = sum(min(max(hours - low, 0), high - low) for hours, _ in stops)
            rate = (returns + weight) / (down_h + weight / rate)
        rates.append(rate)

    def quantile_h(share):
        hazard_left = -math.log(1 - share)
        for (low, high), rate in zip(pairwise(EDGES_H), rates, strict=True):
            from_h = max(low, elapsed_h)
            if high > from_h:
                if rate * (high - from_h) >= hazard_left:
                    return from_h + hazard_left / rate
                hazard_left -= rate * (high - from_h)
        return math.inf

    return quantile_h(0.1), quantile_h(0.9)


@pytest.mark.parametrize("seed", range(8))
def test_the_range_equals_a_plain_recomputation(seed):
    chance = random.Random(seed)

    def stops(most):
        count = chance.randrange(most)
        return [stop(chance.lognormvariate(0.5, 1.8), chance.choice(["hose", "belt"])) for _ in range(count)]

    own, own_open, other = stops(60), stops(4), stops(60)
    of_type = [(each, True) for each in own] + [(each, False) for each in own_open]
    of_site = of_type + [(each, True) for each in other]
    of_mode = [(each, ended) for each, ended in of_type if each.cause == "hose"]
    levels = [[(each.end_ms / HOUR, ended) for each, ended in level] for level in (of_site, of_type, of_mode)]
    for elapsed_h in (0, 0.3, 2, 50):
        found = range_h(past(group(own, own_open), group(other)), stop(mode="hose"), elapsed_h)
        assert found == pytest.approx(plain_range_h(levels, elapsed_h), abs=1e-6)


@pytest.mark.parametrize("elapsed_h", [0, 2])
def test_eight_in_ten_stops_of_a_simulated_fleet_end_inside_their_range(elapsed_h):
    chance = random.Random(1)
    medians_h = {"hose": 1, "engine": 20}

    def lengths_h(mode):
        return [medians_h[mode] * chance.lognormvariate(0, 1) for _ in range(3000)]

    known = past(group([stop(hours, mode) for mode in medians_h for hours in lengths_h(mode)]))
    for mode in medians_h:
        earliest_h, latest_h = range_h(known, stop(mode=mode), elapsed_h)
        later_h = [hours for hours in lengths_h(mode) if hours > elapsed_h]
        assert 0.75 < sum(earliest_h <= hours <= latest_h for hours in later_h) / len(later_h) < 0.85


def test_stops_that_are_still_open_lengthen_the_range():
    ended = [stop(hours) for hours in range(1, 11)]
    _, without_h = range_h(past(group(ended)), stop())
    _, with_open_h = range_h(past(group(ended, [stop(300)] * 3)), stop())
    assert with_open_h > 2 * without_h


def test_planned_work_and_breakdowns_do_not_learn_from_each_other():
    planned, broken = [stop(40, planned=True)] * 30, [stop(1)] * 30
    both = past(group(planned + broken))
    assert range_h(both, stop()) == range_h(past(group(broken)), stop())
    assert range_h(both, stop(planned=True)) == range_h(past(group(planned)), stop(planned=True))


@pytest.mark.parametrize(
    ("mode", "elapsed_h", "like", "stops"),
    [
        ("hose", 0, "failure_mode", 20),
        ("belt", 0, "type", 27),
        (None, 0, "type", 27),
        ("hose", 3, "type", 7),
        ("hose", 20, "site", 2),
        ("hose", 200, "assumed", 0),
    ],
)
def test_a_range_rests_only_on_stops_that_lasted_about_as_long(mode, elapsed_h, like, stops):
    own = group([stop(1, "hose")] * 20 + [stop(6, "belt")] + [stop(6, "engine")] * 6)
    found = past(own, group([stop(50)] * 2)).return_range(stop(mode=mode), elapsed_h * HOUR)
    assert (found.like, found.stops) == (like, stops)


@pytest.mark.parametrize("now_ms", [-HOUR, 0, DAY, 20 * 365 * DAY])
def test_with_no_stops_on_record_the_range_is_an_assumption_and_lies_ahead(now_ms):
    found = NO_PAST_STOPS.return_range(stop(), now_ms)
    assert (found.like, found.stops) == ("assumed", 0)
    assert max(now_ms, 0) < found.earliest_ms < found.latest_ms

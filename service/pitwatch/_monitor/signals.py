"""Where a reading stands against its signal's limits."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from enum import IntEnum
from math import floor, log10
from typing import NamedTuple

from pitwatch._site.machines import Machine, Signal

_FIGURES_SHOWN = 3
# No instrument measures this much, so such a value is a fault code and may keep its exponent.
_ABSURD = 1e15


class Reading(NamedTuple):
    """A reading holds until the next one, so that silence does not clear a danger."""

    time_ms: int
    value: float


class Band(IntEnum):
    NORMAL = 0
    WARNING = 1
    DANGER = 2


class Limit(NamedTuple):
    band: Band
    value: float
    is_upper: bool

    def margin(self, value: float) -> float:
        """How far a value is on the good side of the limit. It is negative once the value has passed it."""
        return self.value - value if self.is_upper else value - self.value


class Breach(NamedTuple):
    """`band` is what the breach counts as, which for a safety-critical mode is always a danger."""

    signal: str
    reading: Reading
    limit: Limit
    band: Band


def limits_of(signal: Signal) -> Iterator[Limit]:
    """The danger limits come first."""
    if signal.danger_above is not None:
        yield Limit(Band.DANGER, signal.danger_above, is_upper=True)
    if signal.danger_below is not None:
        yield Limit(Band.DANGER, signal.danger_below, is_upper=False)
    if signal.warning_above is not None:
        yield Limit(Band.WARNING, signal.warning_above, is_upper=True)
    if signal.warning_below is not None:
        yield Limit(Band.WARNING, signal.warning_below, is_upper=False)


def band_of(signal: Signal, value: float) -> Band:
    """This runs for every reading, so it builds no `Limit`."""
    for band, below, above in (
        (Band.DANGER, signal.danger_below, signal.danger_above),
        (Band.WARNING, signal.warning_below, signal.warning_above),
    ):
        if (above is not None and value > above) or (below is not None and value < below):
            return band
    return Band.NORMAL


def limit_passed(signal: Signal, value: float) -> Limit | None:
    """The gravest limit that the value is past."""
    if band_of(signal, value) is Band.NORMAL:
        return None
    return next(limit for limit in limits_of(signal) if limit.margin(value) < 0)


def breaches(machine: Machine, readings: Mapping[str, Reading]) -> dict[str, Breach]:
    """The worst breach that points to each failure mode."""
    found = []
    for name, signal in machine.signals.items():
        reading = readings.get(name)
        if reading and (limit := limit_passed(signal, reading.value)):
            found.append(Breach(name, reading, limit, limit.band))
    return worst_by_mode(machine, found)


def worst_by_mode(machine: Machine, found: Iterable[Breach]) -> dict[str, Breach]:
    """Of two that are as bad, the first is kept. Any breach of a safety-critical mode is a danger."""
    worst: dict[str, Breach] = {}
    for breach in found:
        for mode in machine.signals[breach.signal].modes:
            counts_as = Band.DANGER if machine.modes[mode].safety_critical else breach.band
            if mode not in worst or counts_as > worst[mode].band:
                worst[mode] = breach._replace(band=counts_as)
    return worst


def value_text(signal: Signal, value: float) -> str:
    """A value with its unit. It has three figures, or as many as show on which side of each limit it is."""
    decimals = max(0, _FIGURES_SHOWN - 1 - floor(log10(abs(value)))) if value else 0
    while _sides(signal, round(value, decimals)) != _sides(signal, value):
        decimals += 1
    return f"{number_text(round(value, decimals))} {signal.unit}".rstrip()


def number_text(number: float) -> str:
    """A number in full, with no exponent and no needless zeros."""
    if abs(number) >= _ABSURD:
        return f"{number:.3g}"
    return f"{Decimal(repr(number or 0)).normalize():,f}"


def _sides(signal: Signal, value: float) -> list[int]:
    return [(value > limit) - (value < limit) for limit in signal.limits]

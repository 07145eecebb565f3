"""How long a machine's stops have lasted, by their kind. Values here are never changed in place."""

from collections.abc import Mapping

from pitwatch._monitor.stoppages import Stoppage
from pitwatch.methods._arrays import Ints
from pitwatch.methods._returns import NO_STOPS, with_stop

# The kind of a stop is its failure mode, or this for planned work. No failure mode has an empty name.
PLANNED = ""

StopLengths = Mapping[str, Ints]


def kind_of(stoppage: Stoppage) -> str:
    return PLANNED if stoppage.has_preventive and not stoppage.has_corrective else stoppage.failure_mode


def with_stoppage(lengths: StopLengths, stoppage: Stoppage, *, over: bool = True) -> StopLengths:
    """A stop's length is by the clock, from its start to its last downtime. A work order has none."""
    length_ms = stoppage.end_ms - stoppage.start_ms
    if length_ms <= 0:
        return lengths
    kind = kind_of(stoppage)
    return {**lengths, kind: with_stop(lengths.get(kind, NO_STOPS), length_ms, over=over)}

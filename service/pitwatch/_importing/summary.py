"""What a file comes to by itself, before it joins the journal.

The monitor would take longer over a million rows than their import does. So the same rules are applied here
to whole arrays, and a property test holds the two to the same figures.
"""

import heapq
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pitwatch._monitor.claims import Origin
from pitwatch._monitor.states import CORRECTIVE, DOWNTIME, UP, State
from pitwatch._site.model import Site
from pitwatch._store.staged import SignalRange, SpanArrays, StagedRows
from pitwatch._store.staging import MachineRows
from pitwatch._time import HOUR, SECOND, iso
from pitwatch.methods._arrays import Ints
from pitwatch.methods.availability import TimeStatePicture

_LONGEST_STOPS_LISTED = 5


class ListedStop(NamedTuple):
    hours: float
    machine: str
    start_ms: int
    is_failure: bool


@dataclass
class Figures:
    """`hours` has only the states that occur."""

    hours: Counter[str] = field(default_factory=Counter)
    failures: int = 0

    @property
    def availability(self) -> float | None:
        return TimeStatePicture(**self.hours).operational

    @property
    def downtime_h(self) -> float:
        return sum(self.hours[state.label] for state in DOWNTIME)

    def document(self) -> dict[str, object]:
        hours = {state.label: self.hours[state.label] for state in State}
        return {"hours": hours, "failures": self.failures, "availability": self.availability}


@dataclass
class ImportSummary:
    machines: list[MachineRows]
    figures: dict[str, Figures]
    longest_stops: list[ListedStop]
    signals: list[SignalRange]
    # The type of each machine that has one, from this file, an earlier one or the site file.
    types: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, staged: StagedRows, machines: list[MachineRows], site: Site) -> "ImportSummary":
        figures = {}
        stops: list[ListedStop] = []
        for machine, spans in staged.spans_by_machine(site):
            figures[machine], longest = _figures_of(machine, spans, site.shortest_failure_s * SECOND)
            stops = heapq.nlargest(_LONGEST_STOPS_LISTED, [*stops, *longest])
        return cls(machines, figures, stops, staged.signal_ranges())

    @property
    def total(self) -> Figures:
        total = Figures()
        for figures in self.figures.values():
            total.hours.update(figures.hours)
            total.failures += figures.failures
        return total

    @property
    def first_ms(self) -> int | None:
        return min((rows.first_ms for rows in self.machines if rows.first_ms is not None), default=None)

    @property
    def last_ms(self) -> int | None:
        return max((rows.last_ms for rows in self.machines if rows.last_ms is not None), default=None)

    @property
    def machines_by_type(self) -> dict[str, int]:
        """How many machines have each type. The commonest comes first."""
        return dict(Counter(self.types.values()).most_common())

    def document(self) -> dict[str, object]:
        return {
            "machines": len(self.machines),
            "types": self.machines_by_type,
            **_period(self.first_ms, self.last_ms),
            **self.total.document(),
            "longest_stops": [
                {
                    "machine": stop.machine,
                    "start": iso(stop.start_ms),
                    "hours": stop.hours,
                    "failure": stop.is_failure,
                }
                for stop in self.longest_stops
            ],
            "readings": sum(signal.readings for signal in self.signals),
            "signals": [signal._asdict() for signal in self.signals],
            "by_machine": [
                {
                    "machine": rows.machine,
                    "type": self.types.get(rows.machine),
                    "rows": rows.rows,
                    **_period(rows.first_ms, rows.last_ms),
                    **self.figures.get(rows.machine, Figures()).document(),
                }
                for rows in self.machines
            ],
        }


def _period(first_ms: int | None, last_ms: int | None) -> dict[str, str | None]:
    return {"from": iso(first_ms) if first_ms else None, "to": iso(last_ms) if last_ms else None}


def _figures_of(machine: str, spans: SpanArrays, shortest_ms: float) -> tuple[Figures, list[ListedStop]]:
    if (spans.origins == Origin.ORDER).any():
        is_repair = (spans.origins == Origin.ORDER) & (spans.states != State.PREVENTIVE)
        return Figures(failures=int(is_repair.sum())), []
    edges_ms = np.unique(np.concatenate((spans.starts_ms, spans.ends_ms)))
    states = _states_between(edges_ms, spans)
    lengths_ms = np.diff(edges_ms)
    spent_ms = np.bincount(states, weights=lengths_ms, minlength=len(State))
    hours = Counter({state.label: spent_ms[state].item() / HOUR for state in State if spent_ms[state]})

    # Only time in which the machine is up ends a stoppage, so each stoppage has its own count of such times.
    is_down = np.isin(states, list(DOWNTIME))
    stoppage_numbers = np.cumsum(np.isin(states, list(UP)))[is_down]
    _, firsts, stoppage_of = np.unique(stoppage_numbers, return_index=True, return_inverse=True)
    stopped_ms = np.bincount(stoppage_of, weights=lengths_ms[is_down])
    has_corrective = np.bincount(stoppage_of, weights=np.isin(states[is_down], list(CORRECTIVE))) > 0
    has_preventive = np.bincount(stoppage_of, weights=states[is_down] == State.PREVENTIVE) > 0
    is_failure = (has_corrective | ~has_preventive) & (stopped_ms >= shortest_ms)
    starts_ms = edges_ms[:-1][is_down][firsts]
    longest = [
        ListedStop(stopped_ms[place].item() / HOUR, machine, int(starts_ms[place]), bool(is_failure[place]))
        for place in np.argsort(stopped_ms)[-_LONGEST_STOPS_LISTED:]
    ]
    return Figures(hours, int(is_failure.sum())), longest


def _states_between(edges_ms: Ints, spans: SpanArrays) -> Ints:
    """Each layer is painted over the last: what is assumed, and then each state in order of precedence."""
    states = np.full(len(edges_ms) - 1, State.NO_DATA, dtype=np.int64)
    is_observed = spans.origins == Origin.OBSERVED
    layers = [(State.OPERATING, spans.origins == Origin.ASSUMED)]
    layers += [(state, is_observed & (spans.states == state)) for state in reversed(State)]
    for state, chosen in layers:
        if chosen.any():
            starting, ending = (
                np.bincount(np.searchsorted(edges_ms, times_ms[chosen]), minlength=len(edges_ms))
                for times_ms in (spans.starts_ms, spans.ends_ms)
            )
            states[np.cumsum(starting - ending)[:-1] > 0] = state
    return states

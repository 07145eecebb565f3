"""Pieces of the sentences that alerts are made of."""

from collections.abc import Iterable

from pitwatch._monitor.states import UNCLASSIFIED, State
from pitwatch._time import DAY, HOUR, duration_text
from pitwatch_edge._shared.text import count_of

_MOST_NAMES = 6

STATE_WORDS = {
    State.OPERATING: "is running",
    State.DELAY: "is running, but held up",
    State.STANDBY: "is on standby, and able to run",
    State.UNSCHEDULED: "is not rostered to work",
    State.PREVENTIVE: "is in planned maintenance",
    State.DOWN: "is down",
    State.REPAIR: "is under repair",
    State.WAITING_CREW: "is waiting for a crew",
    State.WAITING_PARTS: "is waiting for parts",
    State.NO_DATA: "has no data, so its state is not known",
}


def listed(names: Iterable[str]) -> str:
    """Names in a sentence: "a, b and c". A long list is cut short, so that a message fits a phone."""
    ordered = sorted(names)
    shown = ordered[:_MOST_NAMES]
    if len(ordered) > len(shown):
        shown.append(count_of(len(ordered) - len(shown), "other"))
    if len(shown) < 2:
        return "".join(shown)
    *first, last = shown
    return f"{', '.join(first)} and {last}"


def sentences(*parts: str | None) -> str:
    return " ".join(filter(None, parts))


def length_text(length_ms: float) -> str:
    """A length of time, no more exact than a person would say it: "45 min", "2.5 h", "14 h"."""
    if 10 * HOUR <= length_ms < 3 * DAY:
        return f"{length_ms / HOUR:.0f} h"
    return duration_text(length_ms).replace(".0 ", " ")


def chance_text(chance: float) -> str:
    """A forecast rests on a few failures, so its chance is given only roughly."""
    if chance < 0.01:
        return "less than 1%"
    if chance > 0.95:
        return "more than 95%"
    step = 1 if chance < 0.1 else 5
    return f"about {round(chance * 100 / step) * step}%"


def naming(failure_mode: str) -> str:
    """What follows the word "failure" or a stop's length, to say which failure it is."""
    return "" if failure_mode == UNCLASSIFIED else f" ({failure_mode})"

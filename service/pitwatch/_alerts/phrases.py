"""Pieces of the sentences that alerts are made of."""

from collections.abc import Iterable

from pitwatch_edge._shared.text import count_of

_MOST_NAMES = 6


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

"""Finding the columns of one sheet among those of another."""

import re
from collections.abc import Callable, Hashable, Sequence
from difflib import SequenceMatcher

from pitwatch._tables.names import Roles, match_roles, plain

_FILLERS = {"no", "nr", "id", "name", "number", "de", "do", "da", "of", "the"}
_UNIT_OR_ZONE = re.compile(
    r"\d+|s|secs?|seconds|mins?|minutes|minutos|menit|h|hrs?|hours|horas|jam|days|dias|hari|utc|gmt|local"
)
_SHORTEST_MISSPELT_WORD_CHARS = 5
_LEAST_LIKENESS = 0.8


def align(names: Sequence[str], known: Sequence[str], roles: Roles | None = None) -> dict[int, int]:
    """For each column of `names` that is also in `known`, its place there.

    With `roles`, columns that play the same role are the same column, unless their units differ.
    """
    places: dict[int, int] = {}
    keys: list[Callable[[str], Hashable]] = [str, _without_spacing, _without_fillers]
    for key in keys:
        free: dict[Hashable, list[int]] = {}
        for place in _free_places(known, places):
            free.setdefault(key(known[place]), []).append(place)
        for column, name in enumerate(names):
            if name and column not in places and free.get(key(name)):
                places[column] = free[key(name)].pop(0)
    for column, name in enumerate(names):
        if name and column not in places:
            near = [place for place in _free_places(known, places) if _is_misspelling(name, known[place])]
            if len(near) == 1:
                places[column] = near[0]
    known_roles = match_roles(known, roles or {})
    for role, column in match_roles(names, roles or {}).items():
        place = known_roles.get(role, -1)
        if (
            column not in places
            and place in _free_places(known, places)
            and _units(names[column]) == _units(known[place])
        ):
            places[column] = place
    return places


def _free_places(known: Sequence[str], places: dict[int, int]) -> list[int]:
    taken = set(places.values())
    return [place for place, name in enumerate(known) if name and place not in taken]


def _signs(name: str) -> list[str]:
    """`plain` drops the sign that tells UTC+3 from UTC-3."""
    return re.findall(r"(?:utc|gmt) ?([+-])", name.lower())


def _without_spacing(name: str) -> Hashable:
    return plain(name).replace(" ", ""), *_signs(name)


def _without_fillers(name: str) -> Hashable:
    words = plain(name).split()
    return frozenset([word for word in words if word not in _FILLERS] or words), *_signs(name)


def _units(name: str) -> set[str]:
    in_brackets = re.findall(r"[(\[](.*?)[)\]]", name.lower())
    return {*in_brackets, *filter(_UNIT_OR_ZONE.fullmatch, plain(name).split())}


def _is_misspelling(name: str, known: str) -> bool:
    """Only one long word may differ, and only slightly: `DE` is not `NDE`, nor `planned` `unplanned`."""
    words, known_words = plain(name).split(), plain(known).split()
    if len(words) != len(known_words):
        return False
    differing = [pair for pair in zip(words, known_words, strict=True) if pair[0] != pair[1]]
    if len(differing) != 1:
        return False
    word, known_word = differing[0]
    return (
        (word + known_word).isalpha()
        and min(len(word), len(known_word)) >= _SHORTEST_MISSPELT_WORD_CHARS
        and word[0] == known_word[0]
        and abs(len(word) - len(known_word)) <= 1
        and SequenceMatcher(None, word, known_word).ratio() > _LEAST_LIKENESS
        and _units(name) == _units(known)
    )

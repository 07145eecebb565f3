"""One spelling for each name, and a word about new names that are close to known ones."""

import re
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher

from pitwatch._tables.names import plain, spelling_key

_LIKENESS_OF_A_TYPO = 0.8
_MOST_NAMES_COMPARED = 50


class Spellings:
    """The spelling that is known, or else the first seen. `renamed` is what the user has said."""

    def __init__(
        self, known: list[str], limit: int, plural_noun: str, renamed: Mapping[str, str] | None = None
    ) -> None:
        # Each name that was respelt, and the spelling that it was given.
        self.merged: dict[str, str] = {}
        self._known = list(dict.fromkeys(known))
        self._renamed = {spelling_key(name): new_name for name, new_name in (renamed or {}).items()}
        self._by_key = {spelling_key(name): name for name in reversed(known)}
        self._known_keys = set(self._by_key)
        self._seen = {name: name for name in known if spelling_key(name) not in self._renamed}
        self._limit = limit
        self._plural_noun = plural_noun

    def __call__(self, name: str) -> str:
        if name not in self._seen:
            wanted = self._renamed.get(spelling_key(name), name)
            if len(self._by_key) >= self._limit and spelling_key(wanted) not in self._by_key:
                raise OverflowError(f"it names more than the limit of {self._limit:,} {self._plural_noun}")
            self._seen[name] = self._by_key.setdefault(spelling_key(wanted), wanted)
            if self._seen[name] != wanted:
                self.merged[name] = self._seen[name]
        return self._seen[name]

    def knows(self, name: str) -> bool:
        """Whether the site file or the journal had the name before this file."""
        return spelling_key(name) in self._known_keys

    def close_pairs(self) -> Iterator[tuple[str, str]]:
        """Each new name that may be a slip for an earlier one, with that one."""
        by_numbers: dict[tuple[int, ...], list[str]] = {}
        new_names = [name for key, name in self._by_key.items() if key not in self._known_keys]
        for name in (*self._known, *new_names):
            numbers = tuple(int(digits) for digits in re.findall(r"[0-9]+", _with_zeros(name)))
            earlier = by_numbers.setdefault(numbers, [])
            if not self.knows(name):
                close = (other for other in earlier[:_MOST_NAMES_COMPARED] if _letters_are_close(name, other))
                if other := next(close, None):
                    yield name, other
            earlier.append(name)


def _with_zeros(name: str) -> str:
    """The letter O is often typed for a zero, as in EX-O1."""
    return re.sub(r"O(?=\d)|(?<=\d)O", "0", name)


def _letters_are_close(name: str, other: str) -> bool:
    """The two have the same numbers. A last letter, as in CV-1A and CV-1B, marks a sister machine."""
    first, second = (re.sub(r"[\d ]", "", plain(_with_zeros(text))) for text in (name, other))
    if not first or not second or sorted(first) == sorted(second):
        return True
    if len(first) == len(second) and first[:-1] == second[:-1]:
        return False
    return SequenceMatcher(None, first, second).ratio() >= _LIKENESS_OF_A_TYPO

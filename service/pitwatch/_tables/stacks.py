"""Headers of several rows: parents above the names of their columns, and units below them."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from pitwatch._tables.grids import MergedRange
from pitwatch._tables.names import Roles, match_roles, plain
from pitwatch._tables.profiles import MEASURED, CellKind, kind_of, profile_of

_MOST_LEVELS = 3
_ROWS_OF_EVIDENCE = 20
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\d\s]{0,8}[%°º$€£µ²³][^\d\s]{0,8}|(?:1|[a-z]{1,4}\d?)/(?:[a-z]{1,4}\d?|100 ?ml)"
    r"|[dmyahs]{1,4}(?:[-/:. ][dmyahs]{1,4})+|deg ?[cf]?|[kmc]?(?:[gmlvaw]|pa|hz|wh|va|nm?|m3|bar[ag]?)"
    r"|[cfkthsd]|psi[ag]?|rpm|pp[mb]|cst|dba?|ips|[gl]pm|tph|pct|percent|amps?|volts?|tonnes|tons|usd|aud"
    r"|hrs?|hours|horas|jam|mins?|minutes|minutos|menit|secs?|seconds|ms|days|dias|hari|utc\S*",
    re.IGNORECASE,
)
_UNITS_CAPTION = re.compile(r"(eng(ineering)? )?units?|uom|unidade?s?|satuan")
_PLACEHOLDER = re.compile(r"n ?[ad]|nan|null|none|nil|tb[acd]|unknown|open|bad|error|x")
_LEGEND = re.compile(r":$|: | ?= ?")
_PART_OF_A_MOMENT = re.compile(r"date|time|day|hour|data|dia|hora|fecha|tanggal|jam|waktu")


class Stack(NamedTuple):
    """A header's rows, numbered from `top` to `bottom`, and what they say of each column.

    `parts` holds the texts over each column, from the top down. `cells` holds the rows as they are written.
    """

    top: int
    bottom: int
    names: list[str]
    parts: list[list[str]]
    units: list[str]
    cells: list[list[str]]
    notes: list[str]


def stack_around(
    number: int, rows: Mapping[int, list[str]], merged: Sequence[MergedRange], roles: Roles
) -> Stack:
    """The header to which the row of this number belongs. `rows` are the grid's first rows, by number."""
    return _Stacker(number, rows, merged, roles).stack()


class _Stacker:
    def __init__(
        self, number: int, rows: Mapping[int, list[str]], merged: Sequence[MergedRange], roles: Roles
    ) -> None:
        self._top = self._bottom = number
        self._rows = rows
        self._roles = roles
        self._width = max(len(rows.get(near, ())) for near in range(number - 2, number + 3))
        self._merged_ends = {
            (area.top, area.left): area.right
            for area in merged
            if abs(area.top - number) < _MOST_LEVELS and area.right > area.left
        }
        below = [texts for later, texts in rows.items() if later > number][:_ROWS_OF_EVIDENCE]
        self._kinds = profile_of(
            [texts for texts in below if not _are_labels(texts)] or below, self._width
        ).kinds

    def stack(self) -> Stack:
        while len(self._levels()) < _MOST_LEVELS and self._holds_children(self._bottom + 1):
            self._bottom += 1
        while len(self._levels()) < _MOST_LEVELS and self._holds_parents(self._top - 1):
            self._top -= 1
        parts = self._parts(self._top)
        names = self._names(parts)
        notes = []
        if self._bottom > self._top:
            notes.append(f"headers in rows {self._top} to {self._bottom}")
        elif self._top > 1:
            notes.append(f"headers in row {self._top}")
        units = [""] * self._width
        if self._holds_captions(self._bottom + 1):
            self._bottom += 1
            notes.append(f"row {self._bottom} describes the columns, and is left out")
        if self._holds_units(self._bottom + 1):
            self._bottom += 1
            notes.append(f"row {self._bottom} holds units, and is left out")
            units = [text.strip("()[]") if _UNIT.fullmatch(text) else "" for text in self._row(self._bottom)]
            names = _told_apart(names, units)
        width = max(len(self._rows[level]) for level in self._levels())
        cells = [self._row(level)[:width] for level in self._levels()]
        return Stack(self._top, self._bottom, names[:width], parts[:width], units[:width], cells, notes)

    def _levels(self) -> range:
        return range(self._top, self._bottom + 1)

    def _row(self, number: int) -> list[str]:
        texts = self._rows.get(number, [])[: self._width]
        return texts + [""] * (self._width - len(texts))

    def _holds_children(self, number: int) -> bool:
        """A first row of data must never pass for names, so the rows below have to differ from it."""
        row = self._row(number)
        if not _are_labels(row) or self._holds_units(number) or self._recurs(number):
            return False
        above = self._row(number - 1)
        over_figures = [
            text for text, kind in zip(row, self._kinds, strict=True) if text and kind in MEASURED
        ]
        if len(over_figures) >= 2 and all(_PART_OF_A_MOMENT.fullmatch(plain(text)) for text in over_figures):
            return True
        for span in self._spans(number - 1):
            children = [column for column in span if row[column]]
            is_merged = (number - 1, span.start) in self._merged_ends
            names_figures = sum(self._kinds[column] in MEASURED for column in children) >= 2
            names_roles = len(match_roles([row[column] for column in children], self._roles)) >= 2
            leaves_gaps = any(text and not child for text, child in zip(above, row, strict=True))
            if len(children) >= 2 and (names_figures or names_roles or (is_merged and leaves_gaps)):
                return True
        return False

    def _holds_parents(self, number: int) -> bool:
        """A title or a legend explains nothing, while parents fill gaps or tell equal names apart."""
        row = self._row(number)
        if not _are_labels(row) or any(map(_LEGEND.search, row)):
            return False
        before = [" ".join(texts) for texts in self._parts(self._top)]
        after = [" ".join(texts) for texts in self._parts(number)]
        spans = [span for span in self._spans(number) if all(before[column] for column in span[:2])]
        if sum(map(bool, row)) == 1 and not any(any(before[: span.start]) for span in spans):
            return False
        spanned = {column for span in self._spans(number) for column in span}
        for column, (text, name) in enumerate(zip(row, before, strict=True)):
            if text and name and text != name and column not in spanned and before.count(name) == 1:
                return False
        fills_gaps = any(
            text and not name and kind != CellKind.BLANK
            for text, name, kind in zip(row, before, self._kinds, strict=True)
        )
        named = [column for column, name in enumerate(before) if name]
        tells_apart = len({after[column] for column in named}) > len({before[column] for column in named})
        return tells_apart or (fills_gaps and bool(spans))

    def _holds_units(self, number: int) -> bool:
        texts = enumerate(self._row(number))
        cells = {column: text for column, text in texts if plain(text) or _UNIT.fullmatch(text)}
        others = [
            text
            for text in cells.values()
            if not _UNIT.fullmatch(text) and not _UNITS_CAPTION.fullmatch(plain(text))
        ]
        units = [
            column for column, text in cells.items() if _UNIT.fullmatch(text) and not _is_placeholder(text)
        ]
        return (
            len(units) > len(others)
            and (not others or _are_labels(others))
            and any(self._kinds[column] in MEASURED for column in units)
            and all(
                self._kinds[column] != CellKind.WORDS or text[0] in "(["
                for column, text in cells.items()
                if column in units or text in others
            )
        )

    def _holds_captions(self, number: int) -> bool:
        """A historian writes each tag's description under its name, and nothing under the time."""
        first, *captions = self._row(number)
        kinds = [kind for text, kind in zip(captions, self._kinds[1:], strict=True) if text]
        return (
            plain(first) in ("", "description")
            and self._kinds[0] == CellKind.DATE
            and len(kinds) >= 2
            and set(kinds) == {CellKind.FIGURE}
            and _are_labels(captions)
            and not self._holds_units(number)
        )

    def _recurs(self, number: int) -> bool:
        """Whether a text of the row comes again further down its column, other than in a repeated header."""
        row = self._row(number)
        header = [self._row(level) for level in range(self._top, number + 1)]
        for later in map(self._row, range(number + 2, number + _ROWS_OF_EVIDENCE)):
            if later not in header and any(
                text and text == again for text, again in zip(row, later, strict=True)
            ):
                return True
        return False

    def _spans(self, number: int) -> list[range]:
        """The runs of two or more columns that a cell of this row may stand over."""
        row = self._row(number)
        starts = {
            column
            for level in range(min(self._top, number), number + 1)
            for column, (left, text) in enumerate(pairwise(["", *self._row(level)]))
            if text and text != left
        }
        spans = []
        for start, end in pairwise([*sorted(starts), self._width]):
            span = range(start, min(end, self._merged_ends.get((number, start), end) + 1))
            if row[start] and len(span) > 1:
                spans.append(span)
        return spans

    def _parts(self, top: int) -> list[list[str]]:
        """A parent stands over the blanks to its right, for as long as there are names below them."""
        parts = [[text] if text else [] for text in self._row(self._bottom)]
        for level in reversed(range(top, self._bottom)):
            row = self._row(level)
            for span in self._spans(level):
                for column in span[1:]:
                    if not parts[column] or not parts[span.start]:
                        break
                    row[column] = row[span.start]
            for texts, text in zip(parts, row, strict=True):
                if text and text not in texts:
                    texts.insert(0, text)
        return parts

    def _names(self, parts: list[list[str]]) -> list[str]:
        """A name takes its parent's, unless it is clear alone and the parent would only hide what it is."""
        own_names = [texts[-1] if texts else "" for texts in parts]
        with_parents = [" ".join(texts[-2:]) for texts in parts]
        # If the lowest row names every column, nothing shows where a parent ends.
        stands_alone = own_names == self._row(self._bottom) and any(
            text and not self._row(self._top)[column] and len(parts[column]) == 1
            for column, text in enumerate(own_names)
        )
        names = []
        for texts, own_name, name in zip(parts, own_names, with_parents, strict=True):
            if (
                len(texts) > 1
                and own_names.count(own_name) == 1
                and self._is_better_alone(own_name, name, stands_alone=stands_alone)
            ):
                names.append(own_name)
            else:
                names.append(name if with_parents.count(name) == 1 else " ".join(texts))
        return names

    def _is_better_alone(self, own_name: str, name: str, *, stands_alone: bool) -> bool:
        if stands_alone and not _PART_OF_A_MOMENT.fullmatch(plain(own_name)):
            return True
        return bool(match_roles([own_name], self._roles)) and not match_roles([name], self._roles)


def _are_labels(texts: list[str]) -> bool:
    filled = [text for text in texts if plain(text)]
    return bool(filled) and all(
        kind_of(text) == CellKind.WORDS and not _is_placeholder(text) for text in filled
    )


def _is_placeholder(text: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(plain(text)))


def _told_apart(names: list[str], units: list[str]) -> list[str]:
    """Columns that share a name, or have one merged over them, take their units into their names."""
    spread: list[str] = []
    for name, unit in zip(names, units, strict=True):
        spread.append(spread[-1] if unit and spread and not name else name)
    return [
        f"{name} ({unit})" if name and unit and spread.count(name) > 1 else name
        for name, unit in zip(spread, units, strict=True)
    ]

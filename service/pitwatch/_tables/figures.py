"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from pitwatch._tables.grids import Cell

_NOISE = re.compile(r"[\s'’$€£¥\u200b-\u200f]|^R\$")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class AmbiguousError(ValueError):
    """The file as a whole cannot be read without a flag. The message names it."""


def parse_number(cell: Cell, decimal_mark: Callable[[str], str]) -> float:
    """`decimal_mark` is asked only about a number such as 1,234, which could be either."""
    if isinstance(cell, int | float):
        value = float(cell)
    elif not isinstance(cell, str):
        raise ValueError(
            f"{cell} is a date or a time. The spreadsheet may have converted it: format it as text"
        )
    else:
        try:
            value = _from_text(cell, decimal_mark)
        except AmbiguousError:
            raise
        except (ValueError, ZeroDivisionError):
            raise ValueError(
                f"{cell.strip()[:60]!r} is not a number" if cell.strip() else "is empty"
            ) from None
    if not math.isfinite(value) or abs(value) >= 1e15:
        raise ValueError(f"{cell!s:.60} is not a usable number")
    return value


def _from_text(text: str, decimal_mark: Callable[[str], str]) -> float:
    text = _NOISE.sub("", unicodedata.normalize("NFKC", text)).replace("−", "-").replace("\u2044", "/")
    if "_" in text:
        raise ValueError
    if text.endswith("%"):
        return _from_text(text[:-1].replace("%", "_"), decimal_mark) / 100
    if text.count("/") == 1:
        above, below = (_from_text(part, decimal_mark) for part in text.split("/"))
        return above / below
    mark = decimal_mark(text) if _GROUPED.fullmatch(text) else _evident_mark(text) or "."
    if _THOUSANDS[mark].fullmatch(text):
        text = text.replace("," if mark == "." else ".", "")
    return float(text.replace(mark, "."))


def _evident_mark(text: str) -> str | None:
    if _GROUPED.fullmatch(text):
        return None
    for mark, pattern in _THOUSANDS.items():
        if pattern.fullmatch(text):
            return mark
    plain = re.fullmatch(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?", text)
    return plain[1] if plain else None


def marks_in(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    words = (word for cell in cells if isinstance(cell, str) for word in cell.split())
    return {mark for word in words if (mark := _evident_mark(word.rstrip("%")))}

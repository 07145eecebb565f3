"""Dates, clock times and lengths of time, as people write them."""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from pitwatch._tables.grids import Cell
from pitwatch._tables.names import plain

# A cell's date, its time after midnight, and its zone: whichever it has.
Moment = tuple[date | None, timedelta | None, tzinfo | None]

_MONTHS = (
    "jan ene",
    "feb fev",
    "mar",
    "apr abr avr",
    "may mai mei",
    "jun juin",
    "jul juil",
    "aug ago agu aou",
    "sep set",
    "oct out okt",
    "nov",
    "dec dez dic des",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
# Only names that mean one thing the world over.
_ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "awst": 8,
    "acst": 9.5,
    "aest": 10,
    "aedt": 11,
    "wib": 7,
    "wita": 8,
    "wit": 9,
    "brt": -3,
    "sast": 2,
    "cet": 1,
    "cest": 2,
}
_OFFSET = r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?(\d\d))?"
_CLOCK = re.compile(
    r"(?:^|[ t,_-]+(?:at )?)(\d\d?)(?:[:h]|"
    r"\.(?=\d\d(?:\.\d\d)?$))(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\.?)?"
    rf" ?({_OFFSET}|[a-z]{{1,4}})?$"
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})[-/. 年] ?(\d\d?)[-/. 月] ?(\d{1,4})[.日]?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


def parse_moment(cell: Cell, day_first: Callable[[str], bool]) -> Moment:
    """`day_first` is asked about any date that starts with two small numbers."""
    if isinstance(cell, str):
        return _from_text(cell, day_first)
    if isinstance(cell, datetime):
        return cell.date(), _since_midnight(cell), cell.tzinfo
    if isinstance(cell, date):
        return cell, None, None
    if isinstance(cell, time | timedelta):
        return None, _since_midnight(cell) if isinstance(cell, time) else cell, None
    return _from_number(cell)


def zone_in(header: str) -> tzinfo | None:
    """A zone that a header names, as in `Start (UTC+8)`."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][\w/-]+", header):
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            pass
    if offset := re.search(rf"(?=utc|gmt){_OFFSET}", header.lower().replace("−", "-")):
        return zone_named(offset[0])
    return next(
        (zone_named(word) for word in plain(header).split() if word in _ZONE_HOURS and word != "z"), None
    )


def zone_named(name: str) -> tzinfo | None:
    if name.lower() in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[name.lower()]))
    if (match := re.fullmatch(_OFFSET, name.lower())) and int(match[2]) <= 14:
        return timezone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    return None


def parse_length(cell: Cell) -> timedelta | None:
    """One that carries its own units, as `1:30`, `2h 15min` or `0 days 00:20:00` do."""
    if isinstance(cell, time | timedelta):
        return _since_midnight(cell) if isinstance(cell, time) else cell
    # Past a day, a workbook's cell that is formatted as a clock time comes as a date in January 1900.
    if isinstance(cell, date) and cell.year == 1900:
        return timedelta(cell.timetuple().tm_yday) + (
            _since_midnight(cell) if isinstance(cell, datetime) else timedelta()
        )
    text = str(cell).strip().lower()
    if match := re.fullmatch(r"(?:(\d{1,5}) days?,? )?(\d{1,5}):(\d\d)(?::(\d\d(?:\.\d+)?))?", text):
        days, hours, minutes, seconds = (float(it or 0) for it in match.groups())
        return timedelta(days, seconds, hours=hours, minutes=minutes)
    part = r"(\d{1,7}(?:[.,]\d\d?)?) ?([dhms])[a-z]* ?"
    if len(text) < 60 and re.fullmatch(f"(?:{part})+", text):
        unit_s = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
        return timedelta(
            seconds=sum(float(n.replace(",", ".")) * unit_s[it] for n, it in re.findall(part, text))
        )
    return None


def _from_text(cell: str, day_first: Callable[[str], bool]) -> Moment:
    if len(cell) > 15 and cell[4] == "-" and cell[13] == ":":
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            return moment.date(), _since_midnight(moment), moment.tzinfo
    text = " ".join((cell if cell.isascii() else unicodedata.normalize("NFKC", cell))[:80].lower().split())
    if not text:
        raise ValueError("is empty")
    try:
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            return _from_number(float(text.replace(",", ".")))
        if re.fullmatch(r"\d{8}t\d{4,6}(z|[+-]\d{4})?", text):
            return parse_moment(datetime.fromisoformat(text.upper()), day_first)
        clock = None if _NUMERIC_DATE.fullmatch(text) else _CLOCK.search(text)
        written = text[: clock.start()] if clock else text
        year, first, second, either = _date_parts(written) if written else (0, 0, 0, False)
        since_midnight, zone = _clock(clock) if clock else (None, None)
    except ValueError:
        raise ValueError(f"{cell.strip()[:60]!r} is not a date or a time") from None
    month, day = (second, first) if either and first != second and day_first(written) else (first, second)
    try:
        return date(year, month, day) if written else None, since_midnight, zone
    except ValueError:
        raise ValueError(f"{cell.strip()[:60]!r} is no date of the calendar") from None


def order_shown(cell: Cell) -> bool | None:
    """Whether the cell can only be day first, or only month first."""
    match = (
        re.match(r"(?:[a-zA-Z]+,? )?(\d\d?)[-/. ]+(\d\d?)[-/. ]+\d\d", cell.strip())
        if isinstance(cell, str)
        else None
    )
    if match and min(first := int(match[1]), second := int(match[2])) <= 12 < max(first, second) <= 31:
        return first > 12
    return None


@lru_cache(maxsize=8192)
def _date_parts(text: str) -> tuple[int, int, int, bool]:
    """Year, month and day, and whether the last two might be the other way round."""
    text = _WEEKDAY.sub("", text)
    if match := _NUMERIC_DATE.fullmatch(text):
        first, second, third = map(int, match.groups())
        return (
            (first, second, third, False) if len(match[1]) == 4 else (_full_year(third), first, second, True)
        )
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[a-z]{3,}", plain(text))
    months = [
        place
        for place, names in enumerate(_MONTHS, 1)
        for word in words
        if word.startswith(tuple(names.split()))
    ]
    if len(numbers) != 2 or len(months) != 1:
        raise ValueError
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _full_year(int(year)), months[0], int(day), False


def _full_year(year: int) -> int:
    return year if year > 99 else year + (1900 if year >= 70 else 2000)


def _clock(match: re.Match[str]) -> tuple[timedelta, tzinfo | None]:
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    zone = zone_named(match[5].strip()) if match[5] else None
    if hour > (12 if match[4] else 24) or minute > 59 or second >= 61 or (match[5] and not zone):
        raise ValueError
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "p")
    return timedelta(0, 3600 * hour + 60 * minute + second), zone


def _from_number(number: float) -> Moment:
    """A spreadsheet's day count or part of a day, a date such as 20260302, or seconds or ms since 1970."""
    if 0 <= number < 1:
        return None, timedelta(seconds=round(number * 86_400)), None
    if 20_000 < number < 80_000:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
        return moment.date(), _since_midnight(moment) if number % 1 else None, None
    if 19_000_000 < number < 22_000_000:
        return date.fromisoformat(str(int(number))), None, None
    if 5e8 < number < 5e9 or 5e11 < number < 5e12:
        moment = datetime.fromtimestamp(number / (1000 if number > 5e11 else 1), UTC)
        return moment.date(), _since_midnight(moment), UTC
    raise ValueError(f"{number:g} is not a date or a time")


def _since_midnight(clock: time | datetime) -> timedelta:
    return timedelta(0, 3600 * clock.hour + 60 * clock.minute + clock.second, clock.microsecond)

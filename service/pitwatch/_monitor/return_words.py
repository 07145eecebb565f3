"""The times of a return to work, as a person would say them. They are ASCII, so that an SMS stays short."""

from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from pitwatch._time import DAY, HOUR, MINUTE, to_datetime, to_ms

# A time that is less far off than the first figure is rounded to the second. Beyond these, it is a day.
_STEPS_MS = ((HOUR, 5 * MINUTE), (3 * HOUR, 15 * MINUTE), (12 * HOUR, 30 * MINUTE), (3 * DAY, HOUR))
# Further from now than this, a weekday alone could be taken for the wrong week's.
_WEEKDAY_SUFFICES_MS = 3 * DAY


class RoundedRange(NamedTuple):
    earliest_ms: int
    latest_ms: int
    words: str


def rounded_range(earliest_ms: int, latest_ms: int, now_ms: int, zone: tzinfo) -> RoundedRange:
    """Both ends are rounded outwards, on the site's clock. The further off one is, the coarser its step."""
    first_step_ms, last_step_ms = _step_ms(earliest_ms - now_ms), _step_ms(latest_ms - now_ms)
    first_ms = max(now_ms, _floor_ms(earliest_ms, first_step_ms, zone))
    if first_ms == now_ms:
        first = "now"
    else:
        first = (_day_words if first_step_ms == DAY else time_words)(first_ms, now_ms, zone)

    if last_step_ms == DAY:
        last_ms = _midnight_ms(latest_ms, zone, days_on=1)
        last = _day_words(latest_ms, now_ms, zone)
    else:
        last_ms = _floor_ms(latest_ms, last_step_ms, zone) + last_step_ms
        last = time_words(last_ms, now_ms, zone)
        if first_ms > now_ms and _midnight_ms(first_ms, zone) == _midnight_ms(last_ms, zone):
            last = f"{to_datetime(last_ms, zone):%H:%M}"
    return RoundedRange(first_ms, last_ms, f"between {first} and {last}")


def time_words(time_ms: int, now_ms: int, zone: tzinfo) -> str:
    """It always names the day, because a message or a handover may be read on another."""
    moment = to_datetime(time_ms, zone)
    is_near = abs(time_ms - now_ms) <= _WEEKDAY_SUFFICES_MS
    day = f"{moment:%a}" if is_near else _day_words(time_ms, now_ms, zone)
    return f"{day} {moment:%H:%M}"


def _day_words(time_ms: int, now_ms: int, zone: tzinfo) -> str:
    moment = to_datetime(time_ms, zone)
    day = f"{moment:%a} {moment.day} {moment:%b}"
    return day if moment.year == to_datetime(now_ms, zone).year else f"{day} {moment.year}"


def _step_ms(ahead_ms: int) -> int:
    return next((step_ms for within_ms, step_ms in _STEPS_MS if ahead_ms < within_ms), DAY)


def _floor_ms(time_ms: int, step_ms: int, zone: tzinfo) -> int:
    if step_ms == DAY:
        return _midnight_ms(time_ms, zone)
    on_the_wall_ms = to_ms(to_datetime(time_ms, zone).replace(tzinfo=UTC))
    return time_ms - on_the_wall_ms % step_ms


def _midnight_ms(time_ms: int, zone: tzinfo, days_on: int = 0) -> int:
    day = to_datetime(time_ms, zone).date() + timedelta(days=days_on)
    return to_ms(datetime.combine(day, time(), zone))

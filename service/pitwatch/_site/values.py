"""The kinds of value that a site file's keys hold."""

import re
from datetime import time
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from pitwatch_edge._shared.text import did_you_mean
from pitwatch_edge.events import STATES


def zone_of(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
        # People often write only the city, as in Perth for Australia/Perth.
        zones_of_city = [zone for zone in zones if zone.casefold().endswith(f"/{name}".casefold())]
        hint = did_you_mean(zones_of_city[0] if zones_of_city else str(name), zones)
        raise ValueError(f"{name!r} is not an IANA time zone. {hint}") from None


def parse_clock_time(value: object) -> time:
    if isinstance(value, time):
        return value
    if match := re.fullmatch(r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)", str(value).strip()):
        return time(int(match["hour"]), int(match["minute"]))
    raise ValueError(f'must be a time of day, such as "06:00", not {value!r}')


def check_state_name(name: str) -> str:
    if name not in STATES:
        raise ValueError(f"{name!r} is not a state. {did_you_mean(name, STATES)}")
    return name


def _check_name(name: str) -> str:
    if not name or name != name.strip() or len(name) > 200 or not name.isprintable():
        raise ValueError("a name has 1 to 200 printable characters, and no space at either end")
    return name


def _check_web_address(text: str) -> str:
    if not re.fullmatch(r"https?://\S+", text):
        raise ValueError("must begin with https:// or http://, and have no spaces")
    return text


def _check_hidden_address(text: str) -> str:
    if not re.fullmatch(r"(https?://|env:)\S+", text):
        raise ValueError("must begin with https://, http:// or env:, and have no spaces")
    return text


WebAddress = Annotated[str, AfterValidator(_check_web_address)]
# A URL, or "env:" and the name of the environment variable that holds it.
HiddenAddress = Annotated[str, AfterValidator(_check_hidden_address)]
Name = Annotated[str, AfterValidator(_check_name)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
NotNegative = Annotated[Number, Field(ge=0, le=1e12)]
Score = Annotated[Number, Field(ge=1, le=10)]
Share = Annotated[Number, Field(ge=0, le=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def inherit(general: BaseModel, particular: Any) -> Any:
    """A copy of `particular` in which every key that it does not set, at any depth, comes from `general`."""
    merged = {}
    for key in general.model_fields_set:
        inherited = getattr(general, key)
        override = getattr(particular, key)
        if key not in particular.model_fields_set:
            merged[key] = inherited
        elif isinstance(override, BaseModel):
            merged[key] = inherit(inherited, override)
        # A task's `cures` holds intervals and not sections, so it is replaced whole.
        elif isinstance(override, dict) and key != "cures":
            merged[key] = inherited | override
            for name in override.keys() & inherited.keys():
                merged[key][name] = inherit(inherited[name], override[name])
    return particular.model_copy(update=merged)

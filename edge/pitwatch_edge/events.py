"""The events that a gateway publishes, and the topics that carry them. See docs/mqtt.md."""

import hashlib
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    TypeAdapter,
    ValidationError,
)
from pydantic_core import ErrorDetails

__all__ = [
    "MAX_BATCH_EVENTS",
    "MAX_MESSAGE_BYTES",
    "STATES",
    "Ack",
    "BadEventError",
    "Event",
    "ReadingEvent",
    "Rejection",
    "StateEvent",
    "Status",
    "TimeAnswer",
    "acks_topic",
    "events_topic",
    "parse_event",
    "status_topic",
    "time_topic",
]

MAX_MESSAGE_BYTES = 1_000_000
MAX_BATCH_EVENTS = 10_000

_State = Literal[
    "operating",
    "delay",
    "standby",
    "waiting_crew",
    "waiting_parts",
    "repair",
    "down",
    "preventive",
    "unscheduled",
    "no_data",
]
STATES: tuple[str, ...] = get_args(_State)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_TEN_YEARS_S = 10 * 366 * 86_400
_TOPIC_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


class BadEventError(ValueError):
    """An event that breaks the contract. The message names the key and the cause."""


def _parse_time(value: object) -> datetime:
    if isinstance(value, datetime):
        time = value
    else:
        try:
            time = datetime.fromisoformat(value.strip().upper())  # type: ignore[attr-defined]
        except (ValueError, AttributeError):
            raise ValueError("must be an ISO 8601 time, such as 2026-03-02T06:10:00Z") from None
    if time.tzinfo is None:
        raise ValueError("has no offset: end it with Z or +08:00, say")
    return time


_Time = Annotated[datetime, PlainValidator(_parse_time), PlainSerializer(datetime.isoformat)]
_Text = Annotated[str, StringConstraints(max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
_Name = Annotated[_Text, StringConstraints(min_length=1)]
_Reason = Annotated[str, StringConstraints(max_length=2000)]
_Validity = Annotated[float, Field(strict=True, ge=0.001, le=_TEN_YEARS_S)]


class _Event(BaseModel):
    model_config = ConfigDict(
        frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )

    id: _Text | None = None
    machine: _Name
    time: _Time

    @property
    def time_ms(self) -> int:
        """Milliseconds since 1970 in UTC, the resolution at which times are kept."""
        return (self.time - _EPOCH) // _MILLISECOND

    @property
    def identity(self) -> str:
        """The id or, failing that, a digest of the content: sending it twice is harmless either way."""
        if self.id:
            return self.id
        content = self.model_dump_json(exclude={"id", "time"}, exclude_none=True)
        return "#" + hashlib.sha256(f"{self.time_ms}{content}".encode()).hexdigest()[:24]


class StateEvent(_Event):
    """From `time`, the machine is in `state`: until its next state event, or for `valid_s` at most."""

    type: Literal["state"] = "state"
    state: _State
    failure_mode: _Text | None = None
    reason: _Reason | None = None
    valid_s: _Validity | None = None


class ReadingEvent(_Event):
    """At `time`, the machine's `signal` read `value`."""

    type: Literal["reading"] = "reading"
    signal: _Name
    value: Annotated[float, Field(strict=True)]


Event = StateEvent | ReadingEvent
_EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])


class Rejection(BaseModel):
    """One event of a batch that went to the quarantine."""

    index: int
    reason: str


class Ack(BaseModel):
    """The service's confirmation that a message is committed to its journal."""

    batch: str | int | None = None
    stored: int = 0
    duplicates: int = 0
    rejected: list[Rejection] = Field(default_factory=list)


_Whole = Annotated[int, Field(ge=-(2**53), le=2**53)]


class Status(BaseModel):
    """A gateway's word on itself. With `asked`, it also asks the time. Its last will is `online: false`."""

    online: bool | None = None
    version: _Text | None = None
    clock_ms: _Whole | None = None
    asked: _Whole | None = None
    backlog: _Whole | None = None
    dropped: dict[_Text, _Whole] = Field(default_factory=dict, max_length=10)
    problems: list[Annotated[str, StringConstraints(max_length=300)]] = Field(
        default_factory=list, max_length=50
    )


class TimeAnswer(BaseModel):
    """The service's clock, in milliseconds since 1970, with the `asked` of the status that it answers."""

    asked: _Whole
    time_ms: Annotated[int, Field(ge=0, le=10**13)]


def parse_event(data: Any) -> Event:
    """Validate one decoded JSON object, or raise `BadEventError`."""
    try:
        return _EVENT.validate_python(data)
    except ValidationError as error:
        raise BadEventError("; ".join(map(_describe, error.errors()))) from None


def _describe(error: ErrorDetails) -> str:
    if not error["loc"]:
        if error["type"].startswith("union_tag"):
            return "type: must be 'state' or 'reading'"
        return "an event must be a JSON object"
    key = error["loc"][1]
    if error["type"] == "missing":
        return f"{key}: is missing"
    if error["type"] == "string_pattern_mismatch":
        cause = "must not hold control characters"
    else:
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return f"{key}: {cause} (got {error['input']!r:.60})"


def events_topic(site: str, gateway: str) -> str:
    """Where a gateway publishes."""
    return f"pitwatch/v1/{site}/{gateway}/events"


def acks_topic(site: str, gateway: str) -> str:
    """Where the service answers."""
    return f"pitwatch/v1/{site}/{gateway}/acks"


def status_topic(site: str, gateway: str) -> str:
    """Where a gateway says how it is."""
    return f"pitwatch/v1/{site}/{gateway}/status"


def time_topic(site: str, gateway: str) -> str:
    """Where the service tells it the time."""
    return f"pitwatch/v1/{site}/{gateway}/time"


def _check_topic_name(name: str) -> str:
    """Brokers drop, without a word, topics that hold spaces or wildcards."""
    if not _TOPIC_NAME.fullmatch(name):
        raise ValueError(f"{name!r} goes into MQTT topics: use up to 64 letters, digits, '-', '_' and '.'")
    return name

"""InfluxDB's line protocol. The client's `Point` is several times slower, and drops bad fields silently."""

from collections.abc import Mapping
from functools import lru_cache

Field = float | str | None

# No escape brings a backslash or a line break in a tag back unchanged, so they are replaced.
_UNSAFE_IN_TAGS = str.maketrans({"\\": "\N{REVERSE SOLIDUS OPERATOR}", "\n": " ", "\r": " ", "\t": " "})
_TAG_ESCAPES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
_TEXT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": " ", "\r": " "})


def tag_value(text: str) -> str:
    return text.translate(_UNSAFE_IN_TAGS)


@lru_cache(maxsize=10_000)
def tags(**values: str) -> str:
    """Ready to follow a measurement's name, or other tags."""
    return "".join(f",{name}={tag_value(value).translate(_TAG_ESCAPES)}" for name, value in values.items())


def point(series: str, fields: Mapping[str, Field], time_ms: int) -> str:
    """A number without a suffix is a float to InfluxDB, so types never conflict. None is left out."""
    written = [
        f'{name}="{value.translate(_TEXT_ESCAPES)}"' if isinstance(value, str) else f"{name}={value}"
        for name, value in fields.items()
        if value is not None
    ]
    return f"{series} {','.join(written)} {time_ms}"

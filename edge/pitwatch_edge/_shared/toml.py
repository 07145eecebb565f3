"""TOML settings checked against a pydantic model, with errors that name the line, the key and the fix."""

import re
import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pitwatch_edge._shared.text import did_you_mean, unicode_encoding
from pitwatch_edge._shared.toml_keys import Key, KeyLocator, has_too_deep_a_key

MAX_CONFIG_BYTES = 10_000_000
_MOST_PROBLEMS = 20
# A value under one of these keys may hold a password or a token, so no message repeats it.
_SECRET_KEYS = {"password", "url", "urls", "watchdog_url", "webhook"}
_URL = re.compile(r"(?<=://).+")
# What was expected, in TOML's words, for each of pydantic's errors about a container.
_CONTAINERS = {"model_type": "a table", "dict_type": "a table", "tuple_type": "a list", "list_type": "a list"}
# Word processors put these in place of plain quotes and spaces.
_TYPOGRAPHIC = re.compile("[“”\u2018’\xa0]")

Model = TypeVar("Model", bound=BaseModel)


class ConfigError(ValueError):
    """One line for each problem in a settings file."""


class ConfigProblem(NamedTuple):
    key: Key
    cause: str


def read_config(path: Path) -> str:
    """The file's text, with Unix line endings and without the Ctrl-Z that may end a DOS file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_CONFIG_BYTES:
        raise ConfigError(f"{path}: larger than the limit of {MAX_CONFIG_BYTES / 1e6:g} MB")
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}, line {line}: not UTF-8. Save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def parse_config(
    text: str,
    source: str,
    model: type[Model],
    version: int,
    check: Callable[[Model], Iterable[ConfigProblem]],
    context: object = None,
) -> Model:
    """Return the settings, or raise `ConfigError`. `source` names the file in messages.

    `check` finds the problems that involve more than one key. It runs only if every key is valid alone.
    """
    data = _parse_toml(text, source)
    file_version = data.get("version")
    if isinstance(file_version, int) and file_version > version:
        raise ConfigError(
            f"{source}: version {file_version} is from a newer Pitwatch; this one reads {version}"
        )
    try:
        settings = model.model_validate(data, context=context)
    except ValidationError as error:
        problems = [_explain(detail, model, data) for detail in error.errors()[:_MOST_PROBLEMS]]
    else:
        problems = list(check(settings))[:_MOST_PROBLEMS]
        if not problems:
            return settings
    locator = KeyLocator(source, text)
    raise ConfigError("\n".join(f"{locator.locate(problem.key)}: {problem.cause}" for problem in problems))


def _parse_toml(text: str, source: str) -> dict[str, Any]:
    # The time and memory that tomllib needs grow with the square of a dotted key's length.
    if has_too_deep_a_key(text):
        raise ConfigError(f"{source}: a key is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ConfigError(f"{source}: a value is nested too deeply") from None
    except ValueError as error:
        raise ConfigError(f"{source}: not valid TOML: {_with_faulty_line(str(error), text)}") from None


def _with_faulty_line(cause: str, text: str) -> str:
    """tomllib's message, followed by the text of the line that it names."""
    match = re.search(r"at line (?P<number>\d+)", cause)
    if not match:
        return cause
    line = text.split("\n")[int(match["number"]) - 1]
    hint = " (use plain quotes and spaces)" if _TYPOGRAPHIC.search(line) else ""
    # The rest of a line that holds a URL is left out, because a password or a token may be in it.
    shown = _URL.sub("…", line.strip())
    return f"{cause}: {shown[:80]}{hint}"


def _explain(error: ErrorDetails, model: type[BaseModel], data: Any) -> ConfigProblem:
    """One of pydantic's errors, in the terms of the file."""
    key = _key_of(error, data)
    error_type = error["type"]
    if error_type == "extra_forbidden":
        allowed = _keys_allowed(model, key[:-1])
        return ConfigProblem(key, f"unknown key. {did_you_mean(str(key[-1]), allowed)}")
    if error_type.startswith("union_tag"):
        context = error["ctx"]
        cause = f"must be one of {context['expected_tags']}" if "tag" in context else "is missing"
        return ConfigProblem((*key, "kind"), cause)
    if error_type == "missing":
        return ConfigProblem(key, "is missing")
    if error_type == "value_error" or _SECRET_KEYS.intersection(key):
        return ConfigProblem(key, error["msg"].removeprefix("Value error, "))
    if error_type in _CONTAINERS:
        cause = f"must be {_CONTAINERS[error_type]}"
    else:
        cause = error["msg"].replace("Input should", "must")
    return ConfigProblem(key, f"{cause} (got {error['input']!r:.60})")


def _key_of(error: ErrorDetails, data: Any) -> Key:
    """The key that an error is about.

    pydantic's path may hold two things that are not keys: the value of a table's `kind`, and "[key]",
    which means that the fault is in the key's name.
    """
    key: Key = ()
    for part in error["loc"]:
        is_kind = isinstance(data, dict) and part not in data and data.get("kind") == part
        if is_kind or part == "[key]":
            continue
        key += (part,)
        data = data.get(part) if isinstance(data, dict) else None
    return key


def _keys_allowed(annotation: Any, table: Key) -> list[str]:
    """The keys that a table may hold. `table` is its path within a value of the type `annotation`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not table:
            return list(fields)
        if table[0] not in fields:
            return []
        return _keys_allowed(fields[str(table[0])].annotation, table[1:])
    # A container uses up one part of the path, as a name or an index. A union uses up none.
    within = table[1:] if get_origin(annotation) in (dict, list, tuple) else table
    return [name for inner in get_args(annotation) for name in _keys_allowed(inner, within)]

"""What the user has said about an import. A mapping file holds the same, to be used again."""

from datetime import time, tzinfo
from pathlib import Path
from typing import Annotated, Literal

import tomlkit
from pydantic import AfterValidator, Field, PlainValidator

from pitwatch import InputError
from pitwatch._site.values import Name, Section, check_state_name, parse_clock_time, zone_of
from pitwatch._tables.table import Layout
from pitwatch_edge._shared.moments import zone_named
from pitwatch_edge._shared.toml import ConfigError, parse_config, read_config

_FORMAT = 1
TYPE_ROLE = "machine_type"

Kind = Literal["downtime", "states", "work-orders", "readings", "fmea"]
# These are the checks against sense, which the user can overrule.
Check = Literal["machines", "rejected", "dates", "no-failures", "all-failures"]


def _state_or_skip(name: str) -> str:
    return name if name == "skip" else check_state_name(name)


def _with_full_role_names(columns: dict[str, str]) -> dict[str, str]:
    return {TYPE_ROLE if role == "type" else role: header for role, header in columns.items()}


class ImportChoices(Section):
    version: Literal[1] = 1
    kind: Kind | None = None
    machine: Name | None = None
    signal: Name | None = None
    timezone: str | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    day_starts: Annotated[time, PlainValidator(parse_clock_time)] | None = None
    duration_unit: Literal["s", "min", "h", "d"] | None = None
    clocks: Literal["hh.mm", "hours"] | None = None
    gaps: Literal["operating", "no_data"] | None = None
    cover: Literal["all", "active"] | None = None
    shortest_s: Annotated[float, Field(ge=0, le=1e9)] = 0
    scale: Annotated[int, Field(ge=2, le=10)] | None = None
    sheet: str | None = None
    header_row: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheets_are_machines: bool = False
    blanks: Literal["as-above", "missing"] | None = None
    accept: list[Check] = Field(default_factory=list)
    names: dict[str, Name] = Field(default_factory=dict)
    columns: Annotated[dict[str, str], AfterValidator(_with_full_role_names)] = Field(default_factory=dict)
    states: dict[str, Annotated[str, AfterValidator(_state_or_skip)]] = Field(default_factory=dict)

    @classmethod
    def of(cls, mapping_file: Path | None, flags: dict[str, object]) -> "ImportChoices":
        """Flags win over the file. A flag whose value is None was not given."""
        set_flags = {key: value for key, value in flags.items() if value is not None}
        try:
            from_file = cls._parse(read_config(mapping_file), str(mapping_file)) if mapping_file else cls()
            # The flags are written as TOML, so that they are checked in just the way that a file is.
            from_flags = cls._parse(tomlkit.dumps(set_flags), "the flags")
        except ConfigError as error:
            raise InputError(str(error)) from None
        changes = {key: getattr(from_flags, key) for key in set_flags}
        for key in ("names", "columns", "states"):
            changes[key] = getattr(from_file, key) | getattr(from_flags, key)
        return from_file.model_copy(update=changes)

    @classmethod
    def _parse(cls, text: str, source: str) -> "ImportChoices":
        return parse_config(text, source, cls, _FORMAT, lambda _: ())

    def stated_zone(self) -> tzinfo | None:
        if not self.timezone:
            return None
        try:
            return zone_named(self.timezone) or zone_of(self.timezone)
        except ValueError as error:
            raise InputError(f"--timezone: {error}") from None

    def layout(self) -> Layout:
        return Layout(
            columns=self.columns,
            sheet=self.sheet,
            header_row=self.header_row,
            encoding=self.encoding,
            decimal=self.decimal,
        )

    def as_toml(self) -> str:
        """A check that is overruled for one file is made again for the next, so `accept` is left out."""
        return tomlkit.dumps({key: value for key, value in self if value and key != "accept"})

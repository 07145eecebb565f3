"""Reading site files."""

import hashlib
import json
import tomllib
from collections.abc import Iterable, Sequence
from copy import copy
from pathlib import Path
from typing import Any

from pitwatch import InputError
from pitwatch._site.model import FORMAT, Site
from pitwatch._site.problems import broken_references
from pitwatch_edge._shared.toml import ConfigError, parse_config, read_config

# No figure depends on these keys, so a change to them must not change the site's digest.
_KEYS_WITHOUT_FIGURES = ("alerts", "notify", "board_url", "gateways")
_SIGNAL_KEYS_WITHOUT_FIGURES = ("label", "start_up_s")


def parse_site(text: str, source: str = "site file") -> Site:
    try:
        return parse_config(text, source, Site, FORMAT, broken_references)
    except ConfigError as error:
        raise InputError(str(error)) from None


class Sites:
    """The sites that one instance owns. With no site file it owns every site, with default settings."""

    def __init__(self, files: Iterable[tuple[str, str]] = ()) -> None:
        """Each of `files` is a pair: the file's name, which is used in messages, and its text."""
        self.listed: dict[str, Site] = {}
        self.texts: dict[str, str] = {}
        self._unlisted: dict[str, Site] = {}
        self.digests: dict[str, str] = {}
        for source, text in files:
            site = parse_site(text, source)
            if site.name in self.listed:
                raise InputError(f"{source}: another site file is also for {site.name!r}")
            self.listed[site.name] = site
            self.texts[site.name] = text
            self.digests[site.name] = _digest(_settings_behind_figures(text))
        self._as_written = self

    @classmethod
    def read(cls, paths: Sequence[Path]) -> "Sites":
        try:
            return cls([(str(path), read_config(path)) for path in paths])
        except ConfigError as error:
            raise InputError(str(error)) from None

    def with_imports(
        self, types: dict[str, dict[str, str]], grades: dict[str, dict[str, dict[str, Any]]]
    ) -> "Sites":
        """A copy with imported types and imported failure modes, which are each given by site and machine.

        It starts again from the site files, so what an earlier call added is dropped.
        """
        written = self._as_written
        sites = copy(written)
        sites.listed = dict(written.listed)
        sites._unlisted = {}
        sites.digests = dict(written.digests)
        for name in sorted(types.keys() | grades.keys()):
            site = written[name].with_imports(types.get(name, {}), grades.get(name, {}))
            if name in written.listed:
                sites.listed[name] = site
            else:
                sites._unlisted[name] = site
            if name in grades:
                sites.digests[name] = _digest([sites.digest(name), grades[name]])
            if site.imported_types:
                sites.digests[name] = _digest([sites.digest(name), site.imported_types])
        return sites

    def owns(self, name: str) -> bool:
        return not self.listed or name in self.listed

    def lists(self, site: str, machine: str) -> bool:
        """Whether a site file names the machine. One that only an import names is not listed."""
        return machine in self._as_written[site].machines

    def __getitem__(self, name: str) -> Site:
        if name in self.listed:
            return self.listed[name]
        if name not in self._unlisted:
            self._unlisted[name] = Site.model_construct(name=name)
        return self._unlisted[name]

    def digest(self, name: str) -> str:
        """A text that changes whenever a setting behind any figure does. Comments do not affect it."""
        return self.digests.get(name, "defaults")


def _settings_behind_figures(text: str) -> dict[str, Any]:
    settings = tomllib.loads(text)
    for key in _KEYS_WITHOUT_FIGURES:
        settings.pop(key, None)
    for section in ("types", "machines"):
        for table in settings.get(section, {}).values():
            table.pop("alerts", None)
            for signal in table.get("signals", {}).values():
                for key in _SIGNAL_KEYS_WITHOUT_FIGURES:
                    signal.pop(key, None)
    return settings


def _digest(settings: object) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()[:16]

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
        self._digests: dict[str, str] = {}
        for source, text in files:
            site = parse_site(text, source)
            if site.name in self.listed:
                raise InputError(f"{source}: another site file is also for {site.name!r}")
            self.listed[site.name] = site
            self.texts[site.name] = text
            self._digests[site.name] = _digest(_settings_behind_figures(text))
        self._ungraded = self

    @classmethod
    def read(cls, paths: Sequence[Path]) -> "Sites":
        try:
            return cls([(str(path), read_config(path)) for path in paths])
        except ConfigError as error:
            raise InputError(str(error)) from None

    def with_grades(self, graded: dict[str, dict[str, dict[str, Any]]]) -> "Sites":
        """A copy with the failure modes of imported FMEA sheets, which `graded` holds by site and machine.

        It starts again from the site files, so the modes of an earlier call are dropped.
        """
        ungraded = self._ungraded
        sites = copy(ungraded)
        sites.listed = dict(ungraded.listed)
        sites._unlisted = {}
        sites._digests = dict(ungraded._digests)
        for name, machines in graded.items():
            site = ungraded[name].with_grades(machines)
            if name in ungraded.listed:
                sites.listed[name] = site
            else:
                sites._unlisted[name] = site
            sites._digests[name] = _digest([ungraded.digest(name), machines])
        return sites

    def owns(self, name: str) -> bool:
        return not self.listed or name in self.listed

    def lists(self, site: str, machine: str) -> bool:
        """Whether a site file names the machine. One that only an imported FMEA names is not listed."""
        return machine in self._ungraded[site].machines

    def __getitem__(self, name: str) -> Site:
        if name in self.listed:
            return self.listed[name]
        if name not in self._unlisted:
            self._unlisted[name] = Site.model_construct(name=name)
        return self._unlisted[name]

    def digest(self, name: str) -> str:
        """A text that changes whenever a setting behind any figure does. Comments do not affect it."""
        return self._digests.get(name, "defaults")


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

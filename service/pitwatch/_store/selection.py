"""Which machines and which stretch of time a request is about."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo

from pitwatch import InputError
from pitwatch._monitor.machine import MachineKey
from pitwatch._site.model import Site
from pitwatch._site.periods import TimeRange, period_at, period_before
from pitwatch._site.reader import Sites
from pitwatch._site.shifts import shifts_between
from pitwatch._store.database import Database
from pitwatch._store.records import machine_keys, make_missing_checkpoints, other_sites_warning
from pitwatch._time import DAY, HOUR, iso, parse_time
from pitwatch_edge._shared.fields import check_topic_name
from pitwatch_edge._shared.text import did_you_mean

_UNITS_MS = {"h": HOUR, "d": DAY, "w": 7 * DAY}
_LONGEST_LENGTH_MS = 20_000 * DAY


@dataclass(frozen=True)
class Selection:
    keys: list[MachineKey]
    sites: list[Site]

    @classmethod
    def of(
        cls,
        db: Database,
        sites: Sites,
        site: str | None,
        machines: list[str] | None,
        warn: Callable[[list[str]], None],
    ) -> "Selection":
        keys = machine_keys(db, sites)
        if overlooked := other_sites_warning(db, sites):
            warn([overlooked])
        site_names = sorted({key.site for key in keys} | sites.listed.keys())
        if site is not None:
            if site not in site_names:
                raise InputError(f"--site: no such site as {site!r}. {did_you_mean(site, site_names)}")
            keys = [key for key in keys if key.site == site]
            site_names = [site]
        chosen_keys = _keys_of_machines(keys, machines) if machines else keys
        # The machines that were not chosen are read too, as sisters.
        make_missing_checkpoints(db, sites, keys)
        return cls(chosen_keys, [sites[name] for name in site_names])

    @property
    def zone(self) -> tzinfo:
        """The sites' zone if they share one."""
        zones = {site.timezone for site in self.sites}
        return zones.pop() if len(zones) == 1 else UTC

    def time_range(
        self,
        start: str | None,
        end: str | None,
        last: str | None,
        periods: dict[str, str | None],
        now_ms: int,
    ) -> TimeRange:
        """The range that the options ask for. It ends no later than now, unless it also starts later.

        `periods` holds the text of --shift, --week and --month, by the kind of period.
        """
        named_periods = {kind: text for kind, text in periods.items() if text}
        has_range = bool(start or end or last)
        if len(named_periods) > 1 or (named_periods and has_range) or (start and last):
            raise InputError("give one of --from, --last, --shift, --week and --month")
        if named_periods:
            kind, text = named_periods.popitem()
            span = self._named_period(kind, text, now_ms)
        else:
            span = self._range(start, end, last, now_ms)
        if span.start_ms >= span.end_ms:
            raise InputError(f"--from ({iso(span.start_ms)}) must be before --to ({iso(span.end_ms)})")
        return span._replace(end_ms=max(span.start_ms, min(span.end_ms, now_ms)))

    def moment(self, text: str | None, flag: str, now_ms: int) -> int:
        """The past moment that an option names, or now if it names none."""
        time_ms = now_ms if text is None else self._parse_time(text, flag)
        if time_ms > now_ms:
            raise InputError(f"{flag}: {text!r} is in the future. Leave it out for the present")
        return time_ms

    def _range(self, start: str | None, end: str | None, last: str | None, now_ms: int) -> TimeRange:
        end_ms = self._parse_time(end, "--to") if end else now_ms
        if start:
            return TimeRange(self._parse_time(start, "--from"), end_ms)
        return TimeRange(end_ms - _parse_length_ms(last or "24h", "--last"), end_ms)

    def _parse_time(self, text: str, flag: str) -> int:
        if len({parse_time(text, site.timezone, flag) for site in self.sites}) > 1:
            raise InputError(f"{flag}: the sites' time zones differ, so give an offset or --site")
        return parse_time(text, self.zone, flag)

    def _named_period(self, kind: str, text: str, now_ms: int) -> TimeRange:
        if len(self.sites) != 1:
            raise InputError(f"--{kind}: each site has its own clock and shifts, so give --site")
        site = self.sites[0]
        current = period_at(site, kind, now_ms)
        if text == "current":
            return current
        if text == "last":
            return period_before(site, current)
        day, slash, _ = text.partition("/")
        # The label of a shift has a slash before the shift's name. No other label has one.
        if not re.match(r"\d{4}-", day) or (kind == "shift") != bool(slash):
            raise InputError(f"--{kind} must be current, last, or such as {current.label}")
        if re.fullmatch(r"\d{4}-\d\d", day):
            day += "-01"
        day_ms = parse_time(day, site.timezone, f"--{kind}")
        if kind == "shift":
            return _labelled_shift(site, text, day_ms)
        return period_at(site, kind, day_ms)


def only_site(db: Database, sites: Sites, name: str | None) -> Site:
    """The site that is named, or the only one that there is. A first import with no site file makes one."""
    site_names = list(sites.listed) or sorted({key.site for key in machine_keys(db, sites)})
    if name is None and len(site_names) > 1:
        raise InputError(f"say which site with --site: {', '.join(site_names)}")
    if name is not None and not sites.owns(name):
        raise InputError(f"--site: no such site as {name!r}. {did_you_mean(name, site_names)}")
    if not name:
        return sites[site_names[0] if site_names else "mine"]
    try:
        return sites[check_topic_name(name)]
    except ValueError as error:
        raise InputError(f"--site: {error}") from None


def _keys_of_machines(keys: list[MachineKey], machines: list[str]) -> list[MachineKey]:
    known_names = {key.machine for key in keys}
    for machine in machines:
        if machine not in known_names:
            hint = did_you_mean(machine, sorted(known_names))
            raise InputError(f"--machine: no such machine as {machine!r}. {hint}")
    return [key for key in keys if key.machine in machines]


def _labelled_shift(site: Site, label: str, day_ms: int) -> TimeRange:
    shifts = {shift.label: shift for shift in shifts_between(site, day_ms, day_ms + 2 * DAY)}
    if label not in shifts:
        raise InputError(f"--shift: no such shift as {label!r}. {did_you_mean(label, shifts)}")
    return period_at(site, "shift", shifts[label].start_ms)


def _parse_length_ms(text: str, flag: str) -> int:
    match = re.fullmatch(r"(?P<count>\d{1,5}(?:\.\d+)?) ?(?P<unit>[hdw])", text.strip().lower())
    if match:
        length_ms = float(match["count"]) * _UNITS_MS[match["unit"]]
        if 0 < length_ms < _LONGEST_LENGTH_MS:
            return int(length_ms)
    raise InputError(f"{flag} must be a length of time, such as 12h, 7d or 4w, not {text!r}")

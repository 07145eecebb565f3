"""Which machines and which stretch of time a command is about."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo

from pitwatch import InputError
from pitwatch._monitor.fleet import MachineKey
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._site.shifts import shift_at, shifts_between
from pitwatch._store.database import Database
from pitwatch._store.records import machine_keys
from pitwatch._time import DAY, HOUR, iso, parse_time
from pitwatch_edge._text import nearest


@dataclass(frozen=True)
class Selection:
    keys: list[MachineKey]
    sites: list[Site]

    @classmethod
    def of(
        cls, db: Database, sites: Sites, site: str | None, machines: list[str] | None = None
    ) -> "Selection":
        keys = machine_keys(db, sites)
        names = sorted({key.site for key in keys} | sites.listed.keys())
        if site is not None:
            if site not in names:
                raise InputError(f"--site: no such site as {site!r}. {nearest(site, names)}")
            keys, names = [key for key in keys if key.site == site], [site]
        known = {key.machine for key in keys}
        for machine in machines or ():
            if machine not in known:
                raise InputError(
                    f"--machine: no such machine as {machine!r}. {nearest(machine, sorted(known))}"
                )
        return cls(
            [key for key in keys if not machines or key.machine in machines], [sites[it] for it in names]
        )

    @property
    def zone(self) -> tzinfo:
        """The sites' zone if they share one."""
        zones = {site.timezone for site in self.sites}
        return zones.pop() if len(zones) == 1 else UTC

    def time(self, text: str, flag: str) -> int:
        if len({parse_time(text, site.timezone, flag) for site in self.sites}) > 1:
            raise InputError(f"{flag}: the sites' time zones differ, so give an offset or --site")
        return parse_time(text, self.zone, flag)

    def span(
        self, start: str | None, end: str | None, last: str | None, shift: str | None, now_ms: int
    ) -> tuple[int, int]:
        """It never runs past now: what has not happened is not yet anything."""
        if (shift and (start or end or last)) or (start and last):
            raise InputError("give one of --from, --last and --shift")
        if shift:
            start_ms, end_ms = self._shift(shift, now_ms)
        else:
            end_ms = self.time(end, "--to") if end else now_ms
            start_ms = self.time(start, "--from") if start else end_ms - length_ms(last or "24h", "--last")
        if start_ms >= end_ms:
            raise InputError(f"--from ({iso(start_ms)}) must be before --to ({iso(end_ms)})")
        return start_ms, max(start_ms, min(end_ms, now_ms))

    def _shift(self, text: str, now_ms: int) -> tuple[int, int]:
        if len(self.sites) != 1:
            raise InputError("--shift: each site has its own shifts, so give --site")
        site = self.sites[0]
        found = shift_at(site, now_ms)
        if text == "last":
            found = shift_at(site, found.start_ms - 1)
        elif text != "current":
            if "/" not in text:
                raise InputError(
                    f"--shift must be current, last, or a date and a name, such as {found.label}"
                )
            day_ms = parse_time(text.partition("/")[0], site.timezone, "--shift")
            shifts = {it.label: it for it in shifts_between(site, day_ms, day_ms + 2 * DAY)}
            if text not in shifts:
                raise InputError(f"--shift: no such shift as {text!r}. {nearest(text, shifts)}")
            found = shifts[text]
        return found.start_ms, found.end_ms


def length_ms(text: str, flag: str) -> int:
    match = re.fullmatch(r"(\d{1,5}(?:\.\d+)?) ?([hdw])", text.strip().lower())
    if (
        not match
        or not 0 < (length := float(match[1]) * {"h": HOUR, "d": DAY, "w": 7 * DAY}[match[2]]) < 2e4 * DAY
    ):
        raise InputError(f"{flag} must be a length of time, such as 12h, 7d or 4w, not {text!r}")
    return int(length)

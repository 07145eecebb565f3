"""One report for each shift, written when it ends."""

import json
from pathlib import Path
from urllib.parse import quote

from pitwatch._reports.period import Period
from pitwatch._site.reader import Sites
from pitwatch._site.shifts import shifts_between
from pitwatch._store.database import Database
from pitwatch._store.records import machine_keys
from pitwatch._time import DAY

_LONGEST_CATCH_UP_MS = 14 * DAY


def close_shifts(db: Database, sites: Sites, folder: Path, now_ms: int) -> list[Path]:
    """Write the reports that are due, those of shifts that ended while the service was down too."""
    with db.writing():
        if db.fact("first_served_ms") is None:
            db.set_fact("first_served_ms", now_ms)
    since_ms = max(db.fact("first_served_ms"), now_ms - _LONGEST_CATCH_UP_MS)
    keys = machine_keys(db, sites)
    written = []
    for site in sorted({key.site for key in keys}):
        for shift in shifts_between(sites[site], since_ms, now_ms):
            path = folder / "reports" / _file_name(site) / f"{shift.day}-{_file_name(shift.name)}.json"
            if shift.end_ms <= now_ms and not path.exists():
                own = [key for key in keys if key.site == site]
                document = Period.read(db, sites, own, shift.start_ms, shift.end_ms).document()
                path.parent.mkdir(parents=True, exist_ok=True)
                draft = path.with_suffix(".part")
                draft.write_text(json.dumps({"shift": shift.label} | document), encoding="utf-8")
                written.append(draft.replace(path))
    return written


def _file_name(name: str) -> str:
    return quote(name, safe="").replace(".", "%2E")[:200]

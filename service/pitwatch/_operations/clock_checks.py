"""What `pitwatch doctor` says of this computer's clock, and of what a wrong clock has left behind."""

import shlex
from pathlib import Path

from pitwatch._alerts.phrases import listed
from pitwatch._site.reader import Sites
from pitwatch._store.clock_trust import load_clock_trust
from pitwatch._store.database import Database
from pitwatch._store.future import Future, find_future
from pitwatch._store.journal import last_arrival_ms
from pitwatch._store.quarantine import gateways_lately_ahead
from pitwatch._time import DAY, MINUTE, SECOND, duration_text, iso
from pitwatch_edge._shared.probe import CheckResult

MOST_DRIFT_MS = 30 * SECOND
_LATELY_MS = 15 * MINUTE
# A shorter leap is most likely a time in which the service was off, and needs nobody's attention.
_SUSPICIOUS_LEAP_MS = 7 * DAY


def check_clock(db: Database, sites: Sites, folder: Path, now_ms: int) -> list[CheckResult]:
    future = find_future(db, sites, now_ms)
    faults = [
        _misdated_events(future, folder, now_ms) or _gone_back(db, now_ms),
        *(edit.advice for edit in future.edits),
        _refused_as_ahead(db, now_ms),
    ]
    results = [CheckResult(False, "clock", fault) for fault in faults if fault]
    trust = load_clock_trust(db, now_ms)
    if trust.leap_ms > _SUSPICIOUS_LEAP_MS:
        advice = f"Check that it is {iso(now_ms)}. If so, there is nothing to do"
        return [*results, CheckResult(False, "clock", f"{trust.wait_text}. {advice}")]
    if trust.leap_ms:
        return [*results, CheckResult(True, "clock", trust.wait_text)]
    return results or [CheckResult(True, "clock", "not behind the journal")]


def _misdated_events(future: Future, folder: Path, now_ms: int) -> str | None:
    if not future.summary:
        return None
    found = f"the future holds {future.summary}"
    command = f"pitwatch quarantine future --data {shlex.quote(str(folder))}"
    if future.signs_of_slow_clock:
        return (
            f"{found}. This clock says {iso(now_ms)}, and seems to be behind. Check NTP. "
            f"If it is right, run `{command} --force`"
        )
    return f"{found}. If this clock is right, run `{command}`"


def _gone_back(db: Database, now_ms: int) -> str | None:
    gone_back_ms = (last_arrival_ms(db) or 0) - now_ms
    if gone_back_ms > MOST_DRIFT_MS:
        return f"it has gone back by {duration_text(gone_back_ms)}. Check NTP"
    return None


def _refused_as_ahead(db: Database, now_ms: int) -> str | None:
    if gateways := gateways_lately_ahead(db, now_ms - _LATELY_MS, now_ms):
        return (
            f"events from {listed(gateways)} are being quarantined as too far ahead. Either this clock is "
            "behind, or the sender's is ahead. Put it right, and run `pitwatch quarantine replay`"
        )
    return None

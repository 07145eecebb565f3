"""Writing each shift's handover and each week's and month's review, and again when late data changes one."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from pitwatch._monitor.stoppages import Stoppage
from pitwatch._reports.period import Period
from pitwatch._reports.rendering import review_html, review_workbook
from pitwatch._reports.review import Review
from pitwatch._site.model import Site
from pitwatch._site.periods import PERIOD_KINDS, TimeRange, period_at
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.records import machine_keys
from pitwatch._store.reports import (
    clear_doubt,
    first_served_ms,
    is_written,
    mark_reports_in_doubt,
    record_report,
    report_path,
    reports_in_doubt,
)
from pitwatch._time import DAY, MINUTE

_LONGEST_CATCH_UP_MS = 14 * DAY
# Events take a moment to arrive. Without this wait, reports would often be marked as revised at once,
# and readers would learn to ignore the mark.
_SETTLING_MS = MINUTE
_DIGEST_LENGTH = 16


def write_due_reports(db: Database, sites: Sites, folder: Path, now_ms: int) -> Iterator[Path]:
    """Yield the path of each page as it is written, so that the caller may stop between reports.

    Periods that ended while the service was down get their reports too. A report that a clock which was
    ahead wrote too early is written afresh when its period really ends.
    """
    all_keys = machine_keys(db, sites)
    mark_reports_in_doubt(db, sites, now_ms)
    since_ms = max(first_served_ms(db), now_ms - _LONGEST_CATCH_UP_MS)
    for site_name in sorted({key.site for key in all_keys}):
        site = sites[site_name]
        keys = [key for key in all_keys if key.site == site_name]
        for span in _settled_periods(site, since_ms, now_ms):
            if not is_written(db, site_name, span):
                review = Review.read(db, sites, site, keys, span)
                yield _write(db, review, folder, now_ms, revised=False)
        for report in reports_in_doubt(db, site_name):
            ended_ago_ms = now_ms - report.span.end_ms
            if ended_ago_ms < _SETTLING_MS:
                continue
            # A clock that was behind makes every report look premature. The old ones are left as they are.
            is_due = report.is_premature and ended_ago_ms < DAY
            period = Period.read(db, sites, keys, report.span.start_ms, report.span.end_ms)
            if is_due or _digest_of_figures(period) != report.digest:
                review = Review.read(db, sites, site, keys, report.span)
                yield _write(db, review, folder, now_ms, revised=not is_due)
            clear_doubt(db, report)


def _settled_periods(site: Site, since_ms: int, now_ms: int) -> Iterator[TimeRange]:
    """The shifts, weeks and months that ended after `since_ms`, and whose events have had time to arrive."""
    for kind in PERIOD_KINDS:
        span = period_at(site, kind, since_ms)
        while span.end_ms + _SETTLING_MS <= now_ms:
            yield span
            span = period_at(site, kind, span.end_ms)


def _write(db: Database, review: Review, folder: Path, now_ms: int, *, revised: bool) -> Path:
    site_name = review.site.name
    span = review.span
    workbook = review_workbook([review], revised)
    page = review_html([review], now_ms, revised)
    page_path = report_path(folder, site_name, span.kind, span.label, "html")
    _replace_file(report_path(folder, site_name, span.kind, span.label, "xlsx"), workbook)
    _replace_file(page_path, page)
    record_report(db, site_name, span, _digest_of_figures(review.now), now_ms, revised=revised)
    return page_path


def _replace_file(path: Path, content: bytes) -> None:
    """The content goes to a draft first, so that nobody reads half a report."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".part")
    draft.write_bytes(content)
    draft.replace(path)


def _digest_of_figures(period: Period) -> str:
    """A digest of each machine's states and of its failures' causes.

    The lengths of failures are left out, so a stop that only runs on past the period's end revises nothing.
    Digests are stored. If the text that is hashed changed in any way, reports would be revised for no reason.
    That is why it is made of plain lists and tuples.
    """
    figures = []
    for machine in period.machines:
        if machine.picture.coverage or machine.failures:
            spans = machine.timeline.spans(period.start_ms, period.end_ms)
            states = [(start_ms, end_ms, state) for start_ms, end_ms, state in spans]
            causes = [_modes_of(failure) for failure in machine.failures]
            figures.append((machine.name, states, causes))
    return hashlib.sha256(repr(figures).encode()).hexdigest()[:_DIGEST_LENGTH]


def _modes_of(failure: Stoppage) -> object:
    """The cause alone if it has all the time, and otherwise the cause with the other modes."""
    others = sorted(share.failure_mode for share in failure.lesser_shares)
    return (failure.cause, others) if others else failure.cause

"""The reports that the service has written, and which of them late data may have changed."""

from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from pitwatch._site.periods import TimeRange
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.journal import MAX_AHEAD_MS

_NO_LIMIT = -1
_LONGEST_FILE_NAME = 200
# The column `in_doubt` is 1 when late data may have changed a report, and this when it is premature.
_PREMATURE = 2


class WrittenReport(NamedTuple):
    id: int
    site: str
    kind: str
    label: str
    start_ms: int
    end_ms: int
    written_ms: int
    revised_ms: int | None

    def path(self, folder: Path, suffix: str) -> Path:
        return report_path(folder, self.site, self.kind, self.label, suffix)


class DoubtedReport(NamedTuple):
    """`digest` is that of the report's figures when it was last written.

    It `is_premature` if the clock has been before the end of its period since it was written.
    """

    id: int
    span: TimeRange
    digest: str
    is_premature: bool


def report_path(folder: Path, site: str, kind: str, label: str, suffix: str) -> Path:
    name = f"{kind}-{label.replace('/', '-')}"
    return folder / "reports" / _as_file_name(site) / f"{_as_file_name(name)}.{suffix}"


def written_reports(db: Database, limit: int = _NO_LIMIT, number: int | None = None) -> list[WrittenReport]:
    """The latest come first. With a `number`, only the report with that id is listed."""
    rows = db.execute(
        """SELECT id, site, kind, label, start_ms, end_ms, written_ms, revised_ms FROM reports
           WHERE id = coalesce(?, id) ORDER BY end_ms DESC, id LIMIT ?""",
        (number, limit),
    )
    return [WrittenReport(*row) for row in rows]


def is_written(db: Database, site: str, span: TimeRange) -> bool:
    query = "SELECT 1 FROM reports WHERE site = ? AND kind = ? AND label = ?"
    return bool(db.value(query, site, span.kind, span.label))


def record_report(
    db: Database, site: str, span: TimeRange, digest: str, now_ms: int, *, revised: bool
) -> None:
    """A report that was written before keeps its id."""
    times = "revised_ms = ?6" if revised else "written_ms = ?6, revised_ms = NULL"
    db.execute(
        f"""INSERT INTO reports (site, start_ms, end_ms, kind, label, written_ms, figures)
           VALUES (?, ?, ?, ?, ?, ?, ?)
           ON CONFLICT DO UPDATE SET {times}, figures = excluded.figures""",
        (site, span.start_ms, span.end_ms, span.kind, span.label, now_ms, digest),
    )


def delete_report(db: Database, folder: Path, report: WrittenReport) -> None:
    for suffix in ("html", "xlsx"):
        report.path(folder, suffix).unlink(missing_ok=True)
    db.execute("DELETE FROM reports WHERE id = ?", (report.id,))


def mark_reports_in_doubt(db: Database, sites: Sites, now_ms: int) -> None:
    """Mark each report that a state, a correction or a site file may have changed since the last call.

    It also notes the earliest time at which it has been called, which `first_served_ms` returns.
    """
    with db.reading():
        event_seq = db.value("SELECT coalesce(max(seq), 0) FROM events")
        revision_seq = db.value("SELECT coalesce(max(seq), 0) FROM revisions")
        changes = _earliest_change_of_each_site(db)
    settings = str(list(sites.digests.items()))
    with db.writing():
        db.executemany(
            "UPDATE reports SET in_doubt = 1 WHERE NOT in_doubt AND end_ms > ? AND site = ?", changes
        )
        if settings != db.fact("reported_settings"):
            db.execute("UPDATE reports SET in_doubt = 1 WHERE NOT in_doubt")
        db.execute(
            "UPDATE reports SET in_doubt = ?1 WHERE end_ms > ?2 AND in_doubt <> ?1",
            (_PREMATURE, now_ms + MAX_AHEAD_MS),
        )
        db.set_fact("reported_settings", settings)
        db.set_fact("reported_event_seq", event_seq)
        db.set_fact("reported_revision_seq", revision_seq)
        db.set_fact("first_served_ms", min(db.fact("first_served_ms") or now_ms, now_ms))


def first_served_ms(db: Database) -> int:
    time_ms: int = db.fact("first_served_ms")
    return time_ms


def reports_in_doubt(db: Database, site: str) -> list[DoubtedReport]:
    rows = db.execute(
        """SELECT id, figures, start_ms, end_ms, kind, label, in_doubt FROM reports
           WHERE site = ? AND in_doubt""",
        (site,),
    )
    return [
        DoubtedReport(number, TimeRange(start_ms, end_ms, kind, label), digest, doubt == _PREMATURE)
        for number, digest, start_ms, end_ms, kind, label, doubt in rows
    ]


def clear_doubt(db: Database, report: DoubtedReport) -> None:
    db.execute("UPDATE reports SET in_doubt = 0 WHERE id = ?", (report.id,))


def _earliest_change_of_each_site(db: Database) -> list[tuple[int, str]]:
    """The time and the site, from the states and revisions stored since reports were last marked."""
    return db.execute(
        """SELECT min(time_ms), site FROM (
             SELECT time_ms, machine FROM events NOT INDEXED JOIN streams s ON s.id = stream
             WHERE seq > ? AND state IS NOT NULL
             UNION ALL SELECT from_ms, machine FROM revisions WHERE seq > ?
           ) JOIN machines m ON m.id = machine GROUP BY site""",
        (db.fact("reported_event_seq") or 0, db.fact("reported_revision_seq") or 0),
    ).fetchall()


def _as_file_name(text: str) -> str:
    """Slashes and dots are escaped, so that no name can lead out of the reports' folder."""
    return quote(text, safe="").replace(".", "%2E")[:_LONGEST_FILE_NAME]

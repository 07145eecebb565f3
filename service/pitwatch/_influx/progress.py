"""How far one InfluxDB database has been brought up to date. It is kept in the store, through restarts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pitwatch._influx.subjects import Subject
from pitwatch._store.database import Database


@dataclass
class Progress:
    """The three `_seq` fields are the last event, revision and alert step that have been taken up."""

    db: Database
    target: str
    generation: int = 0
    event_seq: int = 0
    revision_seq: int = 0
    alert_seq: int = 0
    # Each subject's series are right before this instant.
    from_ms: dict[Subject, int] = field(default_factory=dict)
    # The digest of the site file and the rules under which each subject's series were worked out.
    site_digests: dict[Subject, str] = field(default_factory=dict)

    @classmethod
    def load(cls, db: Database, target: str) -> "Progress":
        progress = cls(db, target)
        query = "SELECT generation, event_seq, revision_seq, alert_seq FROM exports WHERE target = ?"
        if row := db.execute(query, (target,)).fetchone():
            progress.generation, progress.event_seq, progress.revision_seq, progress.alert_seq = row
        query = "SELECT site, kind, name, from_ms, settings FROM export_subjects WHERE target = ?"
        for site, kind, name, from_ms, site_digest in db.execute(query, (target,)):
            subject = Subject(site, kind, name)
            progress.from_ms[subject] = from_ms
            progress.site_digests[subject] = site_digest
        return progress

    def copy(self) -> "Progress":
        return replace(self, from_ms=dict(self.from_ms), site_digests=dict(self.site_digests))

    def revise(self, from_ms: Mapping[Subject, int]) -> None:
        for subject in from_ms.keys() & self.from_ms.keys():
            self.from_ms[subject] = min(self.from_ms[subject], from_ms[subject])

    def restart(self) -> None:
        """Forget all progress. The new generation tells any other process to forget what it has exported."""
        self.generation += 1
        self.event_seq = self.revision_seq = self.alert_seq = 0
        self.from_ms.clear()
        self.save()

    def save(self) -> None:
        with self.db.writing():
            self.db.execute(
                "REPLACE INTO exports VALUES (?, ?, ?, ?, ?)",
                (self.target, self.generation, self.event_seq, self.revision_seq, self.alert_seq),
            )
            self.db.execute("DELETE FROM export_subjects WHERE target = ?", (self.target,))
            self.db.executemany(
                "INSERT INTO export_subjects VALUES (?, ?, ?, ?, ?, ?)",
                [
                    (self.target, *subject, self.site_digests[subject], from_ms)
                    for subject, from_ms in self.from_ms.items()
                ],
            )

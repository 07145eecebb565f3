"""What is known of each gateway."""

from dataclasses import dataclass, field

from pitwatch._store.database import Database
from pitwatch._store.journal import IMPORTS
from pitwatch._time import iso
from pitwatch_edge.events import Status


@dataclass(frozen=True)
class Gateway:
    """`clock_offset_ms` is how far its clock is ahead of the service's."""

    site: str
    name: str
    heard_ms: int | None = None
    clock_offset_ms: int | None = None
    status: Status = field(default_factory=Status)

    def document(self) -> dict[str, object]:
        return {
            "site": self.site,
            "gateway": self.name,
            "last_contact": self.heard_ms and iso(self.heard_ms),
            "clock_offset_s": self.clock_offset_ms and self.clock_offset_ms / 1000,
        } | self.status.model_dump(exclude={"asked", "clock_ms"})

    @property
    def remarks(self) -> list[str]:
        return [
            *self.status.problems,
            *(f"{count:,} {name} dropped" for name, count in self.status.dropped.items()),
        ]


def list_gateways(db: Database) -> list[Gateway]:
    rows = db.execute(
        "SELECT site, name, heard_ms, clock_offset_ms, status FROM gateways WHERE name <> ? ORDER BY 1, 2",
        (IMPORTS,),
    )
    return [
        Gateway(site, name, heard_ms, offset_ms, Status.model_validate_json(status))
        for site, name, heard_ms, offset_ms, status in rows
    ]


def save_gateway(db: Database, gateway: Gateway) -> None:
    db.execute(
        """INSERT INTO gateways (site, name, heard_ms, clock_offset_ms, status) VALUES (?1, ?2, ?3, ?4, ?5)
           ON CONFLICT DO UPDATE SET heard_ms = ?3, clock_offset_ms = ?4, status = ?5""",
        (
            gateway.site,
            gateway.name,
            gateway.heard_ms,
            gateway.clock_offset_ms,
            gateway.status.model_dump_json(),
        ),
    )

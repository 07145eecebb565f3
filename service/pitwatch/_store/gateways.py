"""What is known of each gateway."""

from pydantic import TypeAdapter

from pitwatch._monitor.gateways import KnownGateway, Refusals
from pitwatch._monitor.rhythm import Rhythm
from pitwatch._store.database import Database
from pitwatch._store.journal import IMPORT_GATEWAY
from pitwatch_edge.events import Status

_RHYTHM = TypeAdapter(Rhythm)
_REFUSALS: TypeAdapter[Refusals | None] = TypeAdapter(Refusals | None)


def list_gateways(db: Database) -> list[KnownGateway]:
    rows = db.execute(
        """SELECT site, name, heard_ms, clock_offset_ms, status, rhythm, refusals FROM gateways
           WHERE name <> ? ORDER BY site, name""",
        (IMPORT_GATEWAY,),
    )
    return [
        KnownGateway(
            site,
            name,
            heard_ms,
            offset_ms,
            Status.model_validate_json(status),
            _RHYTHM.validate_json(rhythm),
            _REFUSALS.validate_json(refusals),
        )
        for site, name, heard_ms, offset_ms, status, rhythm, refusals in rows
    ]


def save_gateway(db: Database, gateway: KnownGateway) -> None:
    db.execute(
        """INSERT INTO gateways (site, name, heard_ms, clock_offset_ms, status, rhythm, refusals)
           VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
           ON CONFLICT DO UPDATE SET heard_ms = ?3, clock_offset_ms = ?4, status = ?5, rhythm = ?6,
                                     refusals = ?7""",
        (
            gateway.site,
            gateway.name,
            gateway.heard_ms,
            gateway.clock_offset_ms,
            gateway.status.model_dump_json(),
            _RHYTHM.dump_json(gateway.rhythm).decode(),
            _REFUSALS.dump_json(gateway.refusals).decode(),
        ),
    )

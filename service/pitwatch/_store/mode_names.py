"""The failure modes that the journal knows, machine by machine."""

from pitwatch._store.database import Database
from pitwatch._store.journal import STATE_STREAM


def recorded_modes(db: Database, site: str) -> dict[str, set[str]]:
    """The failure modes in each machine's events, imported rows and corrections.

    The register of names keeps those of an import that was undone. It is used only for machines that a
    gateway reports, whose events are too many to search.
    """
    rows = db.execute(
        """SELECT name, failure_mode FROM spans JOIN machines m ON m.id = machine WHERE site = ?1
           UNION SELECT m.name, f.name FROM machines m JOIN failure_modes f ON f.machine = m.id
                 JOIN streams s ON s.machine = m.id AND s.signal = ?2
                 WHERE site = ?1 AND EXISTS (SELECT 1 FROM events WHERE stream = s.id)""",
        (site, STATE_STREAM),
    )
    modes: dict[str, set[str]] = {}
    for machine, mode in rows:
        if mode:
            modes.setdefault(machine, set()).add(mode)
    return modes

"""What the store adds to the site files, and remembers of them."""

import json
from typing import Any

from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.database import Database
from pitwatch._store.imports.machine_types import imported_types
from pitwatch._tables.names import spelling_key


def remember_sites(db: Database, sites: Sites) -> None:
    with db.writing():
        db.execute("DELETE FROM site_files")
        db.executemany("INSERT INTO site_files VALUES (?, ?)", sites.texts.items())


def remembered_sites(db: Database) -> Sites:
    rows = db.execute("SELECT site, toml FROM site_files")
    return Sites((f"the stored site file of {site}", toml) for site, toml in rows)


def imports_version(db: Database) -> tuple[object, ...]:
    """A value that changes whenever imported grades or types are added or removed."""
    grades = db.execute("SELECT count(*), max(id) FROM grades").fetchone()
    types = db.execute("SELECT count(*), max(edit) FROM machine_types").fetchone()
    return *grades, *types


def with_imports(db: Database, sites: Sites) -> Sites:
    """The sites with the machines' types and the failure modes that imports have given them."""
    with db.reading():
        return sites.with_imports(_types_by_site(db, sites), _grades_by_site(db))


def as_in_site_file(site: Site, machine_type: str) -> str:
    """The site file's spelling of a type, if it has one. The file may be written after the import."""
    if machine_type in site.types:
        return machine_type
    return next(
        (name for name in site.types if spelling_key(name) == spelling_key(machine_type)), machine_type
    )


def _types_by_site(db: Database, sites: Sites) -> dict[str, dict[str, str]]:
    names = db.execute("SELECT DISTINCT site FROM edits WHERE id IN (SELECT edit FROM machine_types)")
    return {
        site: {
            machine: as_in_site_file(sites[site], given.name)
            for machine, given in imported_types(db, site).items()
        }
        for (site,) in names.fetchall()
    }


def _grades_by_site(db: Database) -> dict[str, dict[str, dict[str, Any]]]:
    """A failure mode takes the riskiest of its rows in the latest FMEA that has it."""
    graded: dict[str, dict[str, dict[str, Any]]] = {}
    rows = db.execute(
        """SELECT site, machine, failure_mode, ratings FROM grades
           ORDER BY edit, json_extract(ratings, '$.severity') * json_extract(ratings, '$.occurrence')
                          * json_extract(ratings, '$.detection'), id DESC"""
    )
    # A later row replaces an earlier one, so the row that should win is sorted last.
    for site, machine, mode, ratings in rows:
        graded.setdefault(site, {}).setdefault(machine, {})[mode] = json.loads(ratings)
    return graded

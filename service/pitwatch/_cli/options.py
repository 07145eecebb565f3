"""The options that commands share."""

import getpass
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pitwatch import InputError

if TYPE_CHECKING:
    from pitwatch._site.model import Site
    from pitwatch._site.reader import Sites
    from pitwatch._store.database import Database

Data = Annotated[Path, Option("--data", metavar="DIR", envvar="PITWATCH_DATA", help="The service's folder.")]
SiteFiles = Annotated[
    list[Path] | None,
    Option("--site-file", metavar="FILE", envvar="PITWATCH_SITE_FILE", help="A site file. May be repeated."),
]
SiteName = Annotated[str | None, Option("--site", metavar="NAME", help="Only this site.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
InfluxUrl = Annotated[
    str | None,
    Option("--influx", metavar="URL", envvar="PITWATCH_INFLUX", help="InfluxDB, as http://HOST:PORT."),
]
InfluxDatabase = Annotated[
    str, Option("--influx-database", metavar="NAME", envvar="PITWATCH_INFLUX_DATABASE", help="Or bucket.")
]


@contextmanager
def open_store(
    data: Path, site_files: list[Path] | None, *, create: bool = False
) -> Iterator[tuple["Database", "Sites"]]:
    """Without site files, those of the last `serve` apply, so that the figures agree with the board."""
    from pitwatch._site.reader import Sites
    from pitwatch._store.database import open_database
    from pitwatch._store.sites import remembered_sites, with_imports

    sites_in_files = Sites.read(site_files) if site_files else None
    with closing(open_database(data, create=create)) as db:
        yield db, with_imports(db, sites_in_files or remembered_sites(db))


def read_one_site_file(site_files: list[Path] | None, what: str) -> tuple[Path, "Site"]:
    """The only site file, and the site in it. `what` names the thing that needs it, for the error."""
    from pitwatch._site.reader import Sites

    if not site_files or len(site_files) > 1:
        raise InputError(f"{what} needs one --site-file")
    sites = Sites.read(site_files)
    return site_files[0], next(iter(sites.listed.values()))


def account_name() -> str:
    """Who is running the command."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def parse_pairs(texts: Iterable[str] | None, flag: str) -> dict[str, str]:
    """Parse the values of a repeated option that is written as NAME=VALUE."""
    values = {}
    for text in texts or ():
        # The user's own text may hold an equals sign. In --state that text is on the left, as a value from
        # a log. In --column it is on the right, as a header.
        name, equals, value = text.rpartition("=") if flag == "--state" else text.partition("=")
        if not equals:
            raise InputError(f"{flag} needs two parts joined by =, not {text!r}")
        values[name.strip()] = value.strip()
    return values

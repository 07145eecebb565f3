"""`pitwatch init` and `check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pitwatch import InputError
from pitwatch._cli.options import Json, SiteFiles, open_store
from pitwatch._cli.output import print_json, say, warn
from pitwatch._site.starting import USUAL_SITE_FILE, write_starting_site_file


def init(file: Annotated[Path, Argument(help="Where to write it.")] = USUAL_SITE_FILE) -> None:
    """Write a commented site file to start from."""
    path = write_starting_site_file(file)
    say(f"Wrote {path}. Edit it, then run: pitwatch check {path}")


def check(
    file: Annotated[list[Path] | None, Argument(help="site.toml by default.")] = None,
    site_file: SiteFiles = None,
    data: Annotated[
        Path | None, Option(metavar="DIR", help="Also look for the failure modes that tasks cure here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check site files, and name the key that is wrong."""
    from pitwatch._analysis.cures import unlisted_cures, unusable_tasks
    from pitwatch._site.reader import Sites
    from pitwatch._site.summary import doubts_of, summary_document, summary_text

    paths = file or site_file or [USUAL_SITE_FILE]
    try:
        sites = Sites.read(paths).listed.values()
        if data:
            _check_cures(data, paths)
    except InputError as error:
        if not as_json:
            raise
        print_json({"sites": [], "problems": str(error).splitlines()})
        raise Exit(2) from None
    for site in sites:
        doubts = [*doubts_of(site), *unusable_tasks(site)]
        if not data:
            doubts += unlisted_cures(site)
        warn([f"{site.name}: {doubt}" for doubt in doubts])
    if as_json:
        print_json({"sites": [summary_document(site) for site in sites], "problems": []})
    else:
        for site in sites:
            say(f"{site.name} is good: {summary_text(site)}.")


def _check_cures(data: Path, paths: list[Path]) -> None:
    from pitwatch._analysis.cures import unknown_cures

    with open_store(data, paths) as (db, sites):
        problems = [
            f"{name}: {cure}" for name, site in sites.listed.items() for cure in unknown_cures(site, db)
        ]
    if problems:
        raise InputError("\n".join(problems))

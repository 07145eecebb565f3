"""`pitwatch init` and `check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from pitwatch import InputError
from pitwatch._cli.options import Json, SiteFiles
from pitwatch._cli.output import print_json, say, warn
from pitwatch._site.starting import USUAL_SITE_FILE, write_starting_site_file


def init(file: Annotated[Path, Argument(help="Where to write it.")] = USUAL_SITE_FILE) -> None:
    """Write a commented site file to start from."""
    path = write_starting_site_file(file)
    say(f"Wrote {path}. Edit it, then run: pitwatch check {path}")


def check(
    file: Annotated[list[Path] | None, Argument(help="site.toml by default.")] = None,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """Check site files, and name the key that is wrong."""
    from pitwatch._site.reader import Sites
    from pitwatch._site.summary import doubts_of, summary_document, summary_text

    try:
        sites = Sites.read(file or site_file or [USUAL_SITE_FILE]).listed.values()
    except InputError as error:
        if not as_json:
            raise
        print_json({"sites": [], "problems": str(error).splitlines()})
        raise Exit(2) from None
    warn([f"{site.name}: {doubt}" for site in sites for doubt in doubts_of(site)])
    if as_json:
        print_json({"sites": [summary_document(site) for site in sites], "problems": []})
    else:
        for site in sites:
            say(f"{site.name} is good: {summary_text(site)}.")

"""`pitwatch watch-list`."""

from typing import Annotated

from typer import Option

from pitwatch._cli.options import Data, Json, SiteFiles, SiteName, open_store
from pitwatch._cli.output import print_json, print_listing, say, warn

_TOP_IN_A_TABLE = 10

At = Annotated[str | None, Option(metavar="TIME", help="As it stood then. With no offset, site time.")]
Top = Annotated[
    int | None,
    Option(metavar="N", min=1, help=f"How many of each site. By default {_TOP_IN_A_TABLE}, or all in JSON."),
]
Machines = Annotated[
    list[str] | None, Option("--machine", metavar="NAME", help="Only this one. May be repeated.")
]


def watch_list(
    data: Data,
    at: At = None,
    top: Top = None,
    site: SiteName = None,
    machines: Machines = None,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """The machines that are most likely to fail in the next shift."""
    from pitwatch._monitor.watch_documents import watch_lists_document
    from pitwatch._reports.sections.watch_list import watch_listings
    from pitwatch._store.pools import stored_pools
    from pitwatch._store.selection import Selection
    from pitwatch._store.watch_lists import read_watch_lists
    from pitwatch._time import wall_clock

    with open_store(data, site_file) as (db, sites):
        selection = Selection.of(db, sites, site, machines, warn)
        at_ms = selection.moment(at, "--at", wall_clock())
        with db.reading():
            lists = read_watch_lists(db, stored_pools(db, sites), selection.keys, at_ms)
    if as_json:
        print_json(watch_lists_document([watch.cut(top) for watch in lists], at_ms))
        return
    if not lists:
        say("No machines yet.")
    if top is None and not machines:
        top = _TOP_IN_A_TABLE
    for watch in lists:
        for listing in watch_listings(watch.cut(top)):
            print_listing(listing.trimmed() if listing.rows else listing)

"""`pitwatch report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pitwatch import InputError
from pitwatch._cli.options import Data, Json, SiteFiles, SiteName, open_store
from pitwatch._cli.output import print_json, print_listing, say, solver_muted, warn
from pitwatch._files import save_file

From = Annotated[str | None, Option("--from", metavar="TIME", help="ISO 8601. With no offset, site time.")]
To = Annotated[str | None, Option("--to", metavar="TIME", help="The end, which is left out. Now by default.")]
Last = Annotated[str | None, Option(metavar="LENGTH", help="Such as 24h, 7d or 4w, up to --to.")]
Shift = Annotated[str | None, Option(metavar="WHICH", help="current, last, or such as 2026-03-02/night.")]
Machines = Annotated[
    list[str] | None, Option("--machine", metavar="NAME", help="Only this one, mode by mode.")
]


def report(
    data: Data,
    start: From = None,
    end: To = None,
    last: Last = None,
    shift: Shift = None,
    week: Annotated[str | None, Option(metavar="WHICH", help="current, last, or such as 2026-W10.")] = None,
    month: Annotated[str | None, Option(metavar="WHICH", help="current, last, or such as 2026-03.")] = None,
    html: Annotated[Path | None, Option(metavar="FILE", help="Also write the full review as a page.")] = None,
    xlsx: Annotated[Path | None, Option(metavar="FILE", help="Also write it as a workbook.")] = None,
    site: SiteName = None,
    machines: Machines = None,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """Availability, failures and risk over a range: the last 24 hours by default."""
    from pitwatch._reports.assembly import read_report
    from pitwatch._reports.rendering import review_html, review_workbook
    from pitwatch._reports.summary import modes_listing, site_listings
    from pitwatch._store.selection import Selection
    from pitwatch._time import wall_clock

    with open_store(data, site_file) as (db, sites):
        selection = Selection.of(db, sites, site, machines, warn)
        if not selection.sites and (shift or week or month):
            raise InputError(f"{data} holds no machines yet")
        span = selection.time_range(
            start, end, last, {"shift": shift, "week": week, "month": month}, wall_clock()
        )
        period, reviews = read_report(db, sites, selection, span, with_reviews=bool(html or xlsx))
    warn([warning for review in reviews for warning in review.task_warnings])
    with solver_muted():
        if html:
            save_file(html, review_html(reviews, wall_clock()))
        if xlsx:
            save_file(xlsx, review_workbook(reviews))
    if as_json:
        print_json(period.document())
        return
    if not period.machines:
        say("No machines yet.")
    listings = list(site_listings(period, selection.sites))
    if machines:
        listings += [modes_listing(machine) for machine in period.machines]
    for listing in listings:
        print_listing(listing)

"""The watch list of the live fleet, for the API and for the fleet page's panel."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from pitwatch._monitor.documents import Document
from pitwatch._monitor.present import FleetPresent
from pitwatch._monitor.watch_documents import watch_lists_document
from pitwatch._monitor.watch_list import WatchCandidate, WatchList, watch_lists
from pitwatch._web.access import Viewer
from pitwatch._web.board import CurrentBoard

router = APIRouter(prefix="/api/v1")

_MOST_IN_THE_PANEL = 4


@router.get("/watch-list", tags=["fleet"])
def watch_list(
    _: Viewer,
    board: CurrentBoard,
    site: str | None = None,
    machine: str | None = None,
    limit: Annotated[int | None, Query(ge=1, description="How many of each site. All by default.")] = None,
) -> Document:
    """The machines that are most likely to fail in their site's next shift."""
    fleet = board.fleet()
    machines = [present for present in fleet.machines if site in (None, present.site.name)]
    if site is not None and not machines and site not in board.sites.listed:
        raise HTTPException(404, f"there is no site {site!r}")
    lists = watch_lists(map(WatchCandidate.of, machines), fleet.now_ms)
    if machine is not None:
        site_names = {present.site.name for present in machines if present.name == machine}
        if not site_names:
            raise HTTPException(404, f"there is no machine {machine!r}")
        lists = [watch.cut(machines={machine}) for watch in lists if watch.site.name in site_names]
    return watch_lists_document([watch.cut(limit) for watch in lists], fleet.now_ms)


def watch_panels(fleet: FleetPresent) -> dict[str, WatchList]:
    """The top of each site's list, by the site's name."""
    lists = watch_lists(map(WatchCandidate.of, fleet.machines), fleet.now_ms)
    return {watch.site.name: watch.cut(_MOST_IN_THE_PANEL) for watch in lists}

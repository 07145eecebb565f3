"""`pitwatch quarantine`."""

from datetime import UTC
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from pitwatch import InputError
from pitwatch._cli.options import Data, Json, SiteFiles, open_store
from pitwatch._cli.output import print_json, print_table, say, warn
from pitwatch._listings.wording import local_time
from pitwatch._time import wall_clock

if TYPE_CHECKING:
    from pitwatch._store.quarantine import HeldEvent

app = Typer(
    help="Events that could not be stored: list, replay or discard them. Set aside misdated ones.",
    no_args_is_help=True,
)

Numbers = Annotated[list[int] | None, Argument(metavar="[ID]...", help="As listed. All of them by default.")]

_MOST_SHOWN = 200
_SHOWN_PAYLOAD_LENGTH = 160


@app.command("list")
def list_all(data: Data, site_file: SiteFiles = None, as_json: Json = False) -> None:
    """List them, with the reasons."""
    from pitwatch._intake.held_events import held_document
    from pitwatch._store.quarantine import count_held, list_held

    with open_store(data, site_file) as (db, _):
        events = list_held(db) if as_json else list_held(db, _MOST_SHOWN)
        count = count_held(db)
    if as_json:
        print_json({"quarantine": [held_document(event) for event in events]})
    elif count > _MOST_SHOWN:
        _print_events(events, f"The latest {_MOST_SHOWN} of {count:,}. --json lists all.")
    else:
        _print_events(events)


@app.command()
def replay(
    data: Data,
    numbers: Numbers = None,
    force: Annotated[
        bool, Option("--force", help="Accept reused ids, and events in compacted time.")
    ] = False,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """Try them again, once the cause is put right."""
    from pitwatch._intake.held_events import replay_held, replayed_document

    with open_store(data, site_file) as (db, sites):
        result = replay_held(db, sites, numbers or [], wall_clock(), force=force)
    if as_json:
        print_json(replayed_document(result))
        return
    say(
        f"{result.stored} stored, {result.duplicates} duplicates, {len(result.still_held)} still quarantined."
    )
    if result.still_held:
        _print_events(result.still_held[-_MOST_SHOWN:])


@app.command()
def discard(
    data: Data,
    numbers: Annotated[list[int] | None, Argument(metavar="[ID]...", help="As listed.")] = None,
    everything: Annotated[bool, Option("--all", help="Discard every one.")] = False,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """Delete them for good."""
    from pitwatch._intake.held_events import discard_held

    if (numbers and everything) or (not numbers and not everything):
        raise InputError("give the ids to discard, or --all")
    with open_store(data, site_file) as (db, _):
        count = discard_held(db, numbers or [])
    if as_json:
        print_json({"discarded": count})
    else:
        say(f"{count} discarded.")


@app.command()
def future(
    data: Data,
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would be moved, and move nothing.")] = False,
    force: Annotated[
        bool, Option("--force", help="Go on though this computer's clock seems behind.")
    ] = False,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """Move stored events that are dated in the future here, after a wrong clock has been put right."""
    from pitwatch._intake.set_aside import future_document, set_aside, slow_clock_warning
    from pitwatch._store.future import find_future

    now_ms = wall_clock()
    with open_store(data, site_file) as (db, sites):
        found = find_future(db, sites, now_ms)
        if not dry_run:
            set_aside(db, data, found, now_ms, force=force)
    if as_json:
        print_json(future_document(found, moved=not dry_run))
        return
    if found.summary:
        say(f"{'Would set' if dry_run else 'Set'} aside {found.summary}.")
    else:
        say("No gateway's event is dated in the future.")
    if dry_run and found.signs_of_slow_clock:
        warn([slow_clock_warning(found, now_ms)])
    warn([edit.advice for edit in found.edits])


def _print_events(events: list["HeldEvent"], note: str = "") -> None:
    if not events:
        say("The quarantine is empty.")
        return
    rows = [
        (
            event.id,
            local_time(event.received_ms, UTC, "%Y-%m-%dT%H:%M:%S"),
            f"{event.site}/{event.gateway}",
            event.reason,
            event.text[:_SHOWN_PAYLOAD_LENGTH],
        )
        for event in events
    ]
    print_table("Quarantine", (">Id", "Received (UTC)", "From", "Reason", "Event"), rows, note)

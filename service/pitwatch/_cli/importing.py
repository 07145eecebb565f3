"""`pitwatch import` and `imports`."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

from pitwatch._cli.options import Data, Json, SiteFiles, SiteName, account_name, open_store, parse_pairs
from pitwatch._cli.output import print_json, print_listing, print_table, say, warn
from pitwatch._cli.replacing_options import ReplacingOptions
from pitwatch._cli.table_options import TableOptions
from pitwatch._files import save_file
from pitwatch._tables.questions import OpenQuestionsError
from pitwatch._time import wall_clock

if TYPE_CHECKING:
    from pitwatch._importing.results import ImportResult

# A log or a pipe cannot show a spinner, so it gets a line now and then.
_PROGRESS_LINE_EVERY_ROWS = 200_000


def import_file(
    file: Annotated[Path, Argument(help="CSV, xlsx, xls or ods.")],
    data: Data,
    *,
    timezone: Annotated[str | None, Option(metavar="ZONE", help="Of times without an offset.")] = None,
    state: Annotated[
        list[str] | None, Option(metavar="VALUE=STATE", help="What a label means, or skip.")
    ] = None,
    dates: Annotated[
        Literal["day-first", "month-first", "year-first"] | None, Option(help="How to read 03/04/2026.")
    ] = None,
    day_starts: Annotated[
        str | None, Option(metavar="HH:MM", help="Earlier clock times are next day.")
    ] = None,
    clocks: Annotated[Literal["hh.mm", "hours"] | None, Option(help="How to read a time of 7.3.")] = None,
    duration_unit: Annotated[Literal["s", "min", "h", "d"] | None, Option()] = None,
    kind: Annotated[Literal["downtime", "states", "work-orders", "readings", "fmea"] | None, Option()] = None,
    machine: Annotated[str | None, Option(metavar="NAME", help="Of every row.")] = None,
    signal: Annotated[str | None, Option(metavar="NAME", help="Of every reading.")] = None,
    gaps: Annotated[Literal["operating", "no_data"] | None, Option(help="The time between rows.")] = None,
    start: Annotated[str | None, Option("--from", metavar="TIME", help="When a log of stops begins.")] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="When it ends.")] = None,
    cover: Annotated[
        Literal["all", "active"] | None, Option(help="Whether late joiners are covered for the whole period.")
    ] = None,
    shortest: Annotated[float | None, Option(metavar="SECONDS", help="Leave out shorter rows.")] = None,
    scale: Annotated[int | None, Option(metavar="N", help="The top of an FMEA's ratings.")] = None,
    sheets_are_machines: Annotated[
        bool, Option("--sheets-are-machines", help="Each sheet is named for its machine.")
    ] = False,
    rename: Annotated[
        list[str] | None, Option(metavar="NAME=MACHINE", help="Another name of a machine.")
    ] = None,
    blanks: Annotated[
        Literal["as-above", "missing"] | None, Option(help="What a blank machine or date means.")
    ] = None,
    accept: Annotated[
        list[str] | None, Option(metavar="CHECK", help="Import despite a check that has stopped it.")
    ] = None,
    mapping: Annotated[Path | None, Option(metavar="FILE", help="Take these choices from a file.")] = None,
    save_mapping: Annotated[
        Path | None, Option(metavar="FILE", help="Write choices and guesses to one.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would go in, and store nothing.")] = False,
    site: SiteName = None,
    site_file: SiteFiles = None,
    as_json: Json = False,
    table_options: TableOptions,
    replacing: ReplacingOptions,
) -> None:
    """Bring in a downtime log, state log, work orders, sensor log or FMEA sheet."""
    from pitwatch._importing.choices import ImportChoices
    from pitwatch._importing.importer import run_import
    from pitwatch._importing.request import ImportRequest

    flags: dict[str, object] = {
        "timezone": timezone,
        "dates": dates,
        "day_starts": day_starts,
        "clocks": clocks,
        "kind": kind,
        "gaps": gaps,
        "cover": cover,
        "duration_unit": duration_unit,
        "machine": machine,
        "signal": signal,
        "shortest_s": shortest,
        "scale": scale,
        "sheets_are_machines": sheets_are_machines or None,
        "blanks": blanks,
        "accept": accept or None,
        "names": parse_pairs(rename, "--rename"),
        "columns": parse_pairs(table_options.column, "--column"),
        "states": parse_pairs(state, "--state"),
        "sheet": table_options.sheet,
        "header_row": table_options.header_row,
        "encoding": table_options.encoding,
        "decimal": table_options.decimal,
    }
    choices = ImportChoices.of(mapping, flags)
    request = ImportRequest(
        file,
        choices,
        account_name(),
        site=site,
        start=start,
        end=end,
        dry_run=dry_run,
        flags=replacing.flags(),
    )
    with (
        request.journal_folder(data) as folder,
        open_store(folder, site_file, create=True) as (db, sites),
        _progress_display(file) as show_progress,
    ):
        result = run_import(db, sites, request, wall_clock, show_progress)
    questions = result.remarks.questions
    if save_mapping and not questions:
        save_file(save_mapping, result.settled_choices.as_toml().encode())
    warn(result.remarks.warnings)
    if not as_json:
        _print_result(result, data)
    if questions:
        raise OpenQuestionsError(str(file), questions, result.document())
    if as_json:
        print_json(result.document())
    if failure := result.failure(str(file)):
        say(f"pitwatch: {failure}", sys.stderr)
        raise Exit(2)


def imports(
    data: Data,
    undo: Annotated[int | None, Option(metavar="N", help="Take this import out again.")] = None,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """List imports, or undo one."""
    from pitwatch._importing.history import list_imports, undo_import

    with open_store(data, site_file) as (db, _):
        if undo is not None:
            undo_import(db, undo, account_name(), wall_clock())
        past_imports = list_imports(db)
    if as_json:
        print_json({"imports": [past.document() for past in past_imports]})
    else:
        rows = [
            (
                past.number,
                past.site,
                past.file,
                past.author,
                past.imported,
                past.undone,
                past.replacement_text,
            )
            for past in past_imports
        ]
        print_table("Imports", (">Number", "Site", "File", "By", "Imported", "Undone", "Replaced"), rows)


@contextmanager
def _progress_display(file: Path) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    with console.status("Reading") as status:

        def show(rows: int) -> None:
            status.update(Text(f"{file.name}: {rows:,} rows read"))
            if not console.is_terminal and rows % _PROGRESS_LINE_EVERY_ROWS == 0:
                say(f"{rows:,} rows read", sys.stderr)

        yield show


def _print_result(result: "ImportResult", data: Path) -> None:
    from pitwatch._importing.listings import listings_of, summary_lines

    if result.kind is None:
        return
    guesses = result.remarks.guesses
    say(f"Read as {result.kind.replace('-', ' ')}, for site {result.site}.{' Guessed:' if guesses else ''}")
    for guess in guesses:
        say(f"  {guess}")
    say("")
    for listing in listings_of(result):
        print_listing(listing)
    for line in summary_lines(result):
        say(line)
    if result.remarks.questions:
        say("Nothing is stored. These figures may change with the answers to the questions.")
        return
    verb = "would be imported" if result.dry_run else "imported"
    stored = result.stored
    say(f"{stored.imported:,} {verb}, {result.duplicates:,} duplicates, {result.rejected.count:,} rejected.")
    if changed := len(stored.types.changes):
        what = "type of 1 machine" if changed == 1 else f"types of {changed:,} machines"
        verb = "would be" if result.dry_run else "is" if changed == 1 else "are"
        say(f"The {what} {verb} stored.")
    if number := stored.number:
        say(f"To undo it: pitwatch imports --data {shlex.quote(str(data))} --undo {number}")

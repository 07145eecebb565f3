"""The options that say what a method runs on: a file, or the service's store."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pitwatch import InputError, _time
from pitwatch._cli.options import SiteFiles, SiteName, open_store
from pitwatch._cli.output import warn
from pitwatch._cli.table_options import TableOptions

if TYPE_CHECKING:
    from pitwatch._analysis.inputs import StoredMachines, TableFile

FileArgument = Annotated[Path | None, Argument(metavar="[FILE]", help="CSV, xlsx, xls or ods.")]
_MachineNames = Annotated[list[str] | None, Option(metavar="NAME", help="Only this one. May be repeated.")]
Outcomes = Annotated[
    list[str] | None,
    Option(metavar="VALUE=OUTCOME", help="A value means failed, censored or left-out. May be repeated."),
]


@dataclass
class StoreOptions:
    data: Annotated[Path | None, Option(metavar="DIR", help="Use the service's folder.")] = None
    site_file: SiteFiles = None
    site: SiteName = None
    machine: _MachineNames = None

    def stored_machines(self) -> "StoredMachines | None":
        """The chosen machines as they stand now, or None without --data."""
        from pitwatch._analysis.inputs import StoredMachines

        if self.data is None:
            refuse_unused("without --data", site=self.site, machine=self.machine)
            return None
        return StoredMachines(
            folder=self.data,
            open_store=partial(open_store, self.data, self.site_file),
            now_ms=_time.wall_clock(),
            warn=warn,
            site=self.site,
            machines=self.machine,
        )


def refuse_unused(when: str, **options: object) -> None:
    """Refuse any of these options that was given. `when` completes "has no effect"."""
    for name, value in options.items():
        if value is not None and value != []:
            raise InputError(f"--{name.replace('_', '-')} has no effect {when}")


def refuse_table_options(table_options: TableOptions) -> None:
    refuse_unused(
        "with --data, as no file is read",
        column=table_options.column,
        sheet=table_options.sheet,
        header_row=table_options.header_row,
        encoding=table_options.encoding,
        decimal=table_options.decimal,
    )


def warn_of_unused_site_file(store_options: StoreOptions) -> None:
    """It is not refused, because scripts give it to every command, and the environment may set it."""
    if store_options.site_file and not store_options.data and not os.environ.get("PITWATCH_SITE_FILE"):
        warn(["--site-file has no effect without --data"])


def file_or_store(
    file: Path | None, store_options: StoreOptions, table_options: TableOptions
) -> "TableFile | StoredMachines":
    stored = store_options.stored_machines()
    if file and not stored:
        warn_of_unused_site_file(store_options)
        return table_options.main_file(file)
    if stored and not file:
        refuse_table_options(table_options)
        return stored
    raise InputError("give either a file or --data DIR. `pitwatch examples` writes some files to try")

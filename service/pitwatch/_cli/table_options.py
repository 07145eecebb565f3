"""The options that say how to read a table."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pitwatch import InputError
from pitwatch._cli.options import parse_pairs
from pitwatch._cli.output import say

if TYPE_CHECKING:
    from pitwatch._analysis.inputs import TableFile
    from pitwatch._tables.names import Roles
    from pitwatch._tables.table import Table


@dataclass
class TableOptions:
    column: Annotated[list[str] | None, Option(metavar="ROLE=HEADER", help="Which column is which.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None
    header_row: Annotated[int | None, Option(min=1, metavar="N", help="The row of headers.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None

    def main_file(self, path: Path) -> "TableFile":
        """A file to which all of these options apply."""
        from pitwatch._analysis.inputs import TableFile

        return TableFile(path.stem, partial(self._read, path, is_main=True))

    def side_file(self, path: Path | None) -> "TableFile | None":
        """A file that takes neither --sheet nor --header-row, and takes --column only for its own roles."""
        from pitwatch._analysis.inputs import TableFile

        if path is None:
            return None
        return TableFile(path.stem, partial(self._read, path, is_main=False))

    def _read(self, path: Path, roles: "Roles", *, is_main: bool) -> "Table":
        from pitwatch._tables.table import Layout, Table

        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {self.decimal!r}")
        columns = parse_pairs(self.column, "--column")
        layout = Layout(encoding=self.encoding, decimal=self.decimal)
        if is_main:
            layout = replace(layout, columns=columns, sheet=self.sheet, header_row=self.header_row)
        else:
            layout = replace(layout, columns={role: columns[role] for role in columns if role in roles})
        table = Table(path, roles, layout)
        table.assign(roles)
        if table.notes:
            say(f"Reading {path.name}: {'; '.join(table.notes)}.", sys.stderr)
        return table

"""The options that say how to read a table."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pitwatch import InputError
from pitwatch._cli.options import parse_pairs
from pitwatch._cli.output import say, warn
from pitwatch._tables.questions import OpenQuestionsError
from pitwatch_edge._shared.text import count_of

if TYPE_CHECKING:
    from pitwatch._analysis.inputs import TableFile
    from pitwatch._tables.headings import SectionTest
    from pitwatch._tables.names import Roles
    from pitwatch._tables.table import Layout, Table

_MOST_LEFT_OUT_SHOWN = 10


@dataclass
class TableOptions:
    column: Annotated[list[str] | None, Option(metavar="ROLE=HEADER", help="Which column is which.")] = None
    sheets: Annotated[
        list[str] | None, Option("--sheet", metavar="NAME", help="The workbook's sheet. May be repeated.")
    ] = None
    header_row: Annotated[int | None, Option(min=1, metavar="N", help="The row of headers.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None

    @property
    def sheet(self) -> str | None:
        """The sheets as one text, which is how a `Layout` and a mapping file hold them."""
        from pitwatch._tables.sheets import BETWEEN_SHEETS

        return BETWEEN_SHEETS.join(self.sheets) if self.sheets else None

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

    def _read(
        self, path: Path, roles: "Roles", is_section: "SectionTest | None" = None, *, is_main: bool
    ) -> "Table":
        from pitwatch._tables.table import Layout, Table

        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {self.decimal!r}")
        columns = parse_pairs(self.column, "--column")
        layout = Layout(encoding=self.encoding, decimal=self.decimal)
        if is_main:
            layout = replace(layout, columns=columns, sheet=self.sheet, header_row=self.header_row)
        else:
            layout = replace(layout, columns={role: columns[role] for role in columns if role in roles})
        table = (
            Table(path, roles, layout, is_section=is_section) if is_main else _side_table(path, roles, layout)
        )
        table.assign(roles)
        if table.notes:
            say(f"Reading {path.name}: {'; '.join(table.notes)}.", sys.stderr)
        _warn_of_rows_left_out(table)
        return table


def _side_table(path: Path, roles: "Roles", layout: "Layout") -> "Table":
    """No flag chooses a side file's sheet, so a question about it could never be answered."""
    from pitwatch._tables.table import Table

    try:
        return Table(path, roles, layout)
    except OpenQuestionsError as doubt:
        first, *others = (answer.flags[-1] for answer in doubt.questions[0].answers)
        rivals = ", ".join(map(repr, others))
        warn([f"{path}: sheet {first!r} is used, though {rivals} would fit too"])
        return Table(path, roles, replace(layout, sheet=first))


def _warn_of_rows_left_out(table: "Table") -> None:
    """A table knows which rows it leaves out only once it has been read to its end."""
    for _ in table.rows():
        pass
    warnings = [str(error) for error in table.left_out[:_MOST_LEFT_OUT_SHOWN]]
    if unnamed := table.left_out_count - len(warnings):
        warnings.append(
            f"{table.source}: {count_of(unnamed, 'more row')} of totals, headings or footers left out"
        )
    warn(warnings)

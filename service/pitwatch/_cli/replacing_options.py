"""The options that say how a file stands to earlier imports."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from pitwatch._importing.monthly.kinship import ReplacingFlags


@dataclass
class ReplacingOptions:
    replace: Annotated[
        list[int] | None, Option(metavar="N", help="The file is an export of the same log as import N.")
    ] = None
    add: Annotated[bool, Option("--add", help="The file is another log: replace nothing else.")] = False
    partial: Annotated[bool, Option("--partial", help="The file has only some rows: delete none.")] = False
    older: Annotated[bool, Option("--older", help="The file is older than the imported exports.")] = False
    with_machine: Annotated[
        list[str] | None, Option(metavar="NAME", help="A machine of the log that has no row in this file.")
    ] = None

    def flags(self) -> "ReplacingFlags":
        from pitwatch._importing.monthly.kinship import ReplacingFlags

        return ReplacingFlags(
            replace=tuple(self.replace or ()),
            add=self.add,
            partial=self.partial,
            older=self.older,
            with_machines=tuple(self.with_machine or ()),
        )

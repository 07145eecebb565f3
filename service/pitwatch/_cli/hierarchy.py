"""`pitwatch hierarchy`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pitwatch._cli.input_options import FileArgument, StoreOptions, file_or_store, refuse_unused
from pitwatch._cli.output_options import OutputOptions
from pitwatch._cli.table_options import TableOptions


def hierarchy(
    file: FileArgument = None,
    *,
    rules: Annotated[Path | None, Option(metavar="FILE", help="If-then rules for backed-up members.")] = None,
    store_options: StoreOptions,
    table_options: TableOptions,
    output: OutputOptions,
) -> None:
    """Weibull-fuzzified risk of each element, subsystem and machine."""
    from pitwatch._analysis.hierarchies import assess_hierarchy

    source = file_or_store(file, store_options, table_options)
    if store_options.data:
        refuse_unused("with --data, as stored machines take their rules from the site file", rules=rules)
    output.show(assess_hierarchy(source, rules_file=table_options.side_file(rules)))

"""`pitwatch assess` and `questionnaire`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from pitwatch import InputError
from pitwatch._cli.input_options import StoreOptions, refuse_unused, warn_of_unused_site_file
from pitwatch._cli.options import SiteFiles, read_one_site_file
from pitwatch._cli.output import say
from pitwatch._cli.output_options import OutputOptions
from pitwatch._cli.table_options import TableOptions
from pitwatch._files import save_file

Method = Literal["topsis", "min-max", "max-min"]


def assess(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Votes. Several experts' are pooled.")],
    *,
    method: Annotated[
        Method | None,
        Option(case_sensitive=False, help="By default topsis for risk, and max-min for availability."),
    ] = None,
    judgements: Annotated[
        Path | None, Option(metavar="FILE", help="Pairwise judgements, for weights.")
    ] = None,
    equal_weights: Annotated[bool, Option("--equal-weights", help="Ignore the weights.")] = False,
    compare: Annotated[bool, Option("--compare", help="Show every variant's score.")] = False,
    apply: Annotated[bool, Option("--apply", help="Write the grades into --site-file.")] = False,
    store_options: StoreOptions,
    table_options: TableOptions,
    output: OutputOptions,
) -> None:
    """Score experts' grades of risk or of availability. With --data, beside measured availability."""
    from pitwatch._analysis.assessments import assess_votes
    from pitwatch._analysis.questionnaires import apply_grades

    if equal_weights:
        refuse_unused("with --equal-weights", judgements=judgements)
    if not apply:
        warn_of_unused_site_file(store_options)
    result = assess_votes(
        [table_options.main_file(file) for file in files],
        judgements_file=table_options.side_file(judgements),
        method=method,
        equal_weights=equal_weights,
        compare=compare,
        stored=store_options.stored_machines(),
    )
    if apply:
        path, site = read_one_site_file(store_options.site_file, "--apply")
        mode_count = apply_grades(path, site, result.assessed_items)
        say(f"Wrote the grades of {mode_count} failure modes into {path}.", sys.stderr)
    output.show(result)


def questionnaire(
    file: Annotated[Path, Argument(metavar="FILE.xlsx", help="Where to write it.")],
    site_file: SiteFiles = None,
) -> None:
    """Write a blank workbook in which experts grade the site's failure modes."""
    from pitwatch._analysis.questionnaires import blank_questionnaire

    path, site = read_one_site_file(site_file, "a questionnaire")
    if file.exists():
        raise InputError(f"{file} exists, and may hold answers: choose another name")
    blank = blank_questionnaire(site)
    save_file(file, blank.workbook)
    next_command = f"pitwatch assess {file} --apply --site-file {path}"
    say(f"Wrote {blank.mode_count} failure modes. Once filled in: {next_command}")

"""`pitwatch fit`."""

from typing import Annotated, Literal

from typer import Option

from pitwatch._cli.input_options import FileArgument, Outcomes, StoreOptions, file_or_store, refuse_unused
from pitwatch._cli.output_options import OutputOptions
from pitwatch._cli.table_options import TableOptions


def fit(
    file: FileArgument = None,
    *,
    method: Annotated[Literal["mle", "rank-regression"], Option(case_sensitive=False)] = "mle",
    failure_mode: Annotated[str | None, Option(metavar="NAME", help="With --data: the mode to fit.")] = None,
    confidence: Annotated[float, Option(min=0.5, max=0.999, help="Of the two-sided bounds.")] = 0.9,
    end: Annotated[
        float | None, Option(min=0, metavar="H", help="Where a cumulative hour meter ends.")
    ] = None,
    outcome: Outcomes = None,
    pool: Annotated[bool, Option("--pool", help="Make one fit of unlike types or groups.")] = False,
    planned_cost: Annotated[float | None, Option(help="Of a planned replacement.")] = None,
    failure_cost: Annotated[float | None, Option(help="Of a replacement after a failure.")] = None,
    store_options: StoreOptions,
    table_options: TableOptions,
    output: OutputOptions,
) -> None:
    """Fit a Weibull to a sheet of lives (hours, failed, count) or to a stored failure mode."""
    from pitwatch._analysis.fits import fit_weibull
    from pitwatch._sheets.lives import LifeChoices
    from pitwatch._sheets.outcomes import stated_outcomes

    source = file_or_store(file, store_options, table_options)
    if store_options.data:
        refuse_unused("with --data", end=end, outcome=outcome)
    else:
        refuse_unused("without --data", failure_mode=failure_mode)
    result = fit_weibull(
        source,
        LifeChoices(end_h=end, pool=pool, outcomes=stated_outcomes(outcome or [])),
        method=method,
        confidence=confidence,
        failure_mode=failure_mode,
        planned_cost=planned_cost,
        failure_cost=failure_cost,
    )
    output.show(result)

"""`pitwatch backtest`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pitwatch._cli.input_options import FileArgument, Outcomes, StoreOptions, file_or_store, refuse_unused
from pitwatch._cli.output_options import OutputOptions
from pitwatch._cli.table_options import TableOptions
from pitwatch._files import save_file


def backtest(
    file: FileArgument = None,
    *,
    horizon: Annotated[
        float, Option(min=0.001, max=1e6, metavar="H", help="Each window's operating hours.")
    ] = 12,
    forecasts: Annotated[Path | None, Option(metavar="OUT.csv", help="Write every forecast.")] = None,
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="With --data: score only from this time.")
    ] = None,
    end: Annotated[
        str | None, Option("--to", metavar="TIME", help="With --data: read nothing after this time.")
    ] = None,
    outcome: Outcomes = None,
    store_options: StoreOptions,
    table_options: TableOptions,
    output: OutputOptions,
) -> None:
    """Replay history through the forecaster, and score it against baselines."""
    from pitwatch._analysis.backtests import backtest_sheet, backtest_store
    from pitwatch._analysis.inputs import TableFile
    from pitwatch._sheets.outcomes import stated_outcomes

    source = file_or_store(file, store_options, table_options)
    if isinstance(source, TableFile):
        refuse_unused("without --data, as a sheet has no dates", **{"from": start, "to": end})
        result = backtest_sheet(source, horizon_h=horizon, outcomes=stated_outcomes(outcome or []))
    else:
        refuse_unused("with --data", outcome=outcome)
        result = backtest_store(source, horizon_h=horizon, start=start, end=end)
    if forecasts:
        save_file(forecasts, result.forecasts_csv())
    output.show(result)

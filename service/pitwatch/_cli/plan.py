"""`pitwatch plan`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from pitwatch import InputError
from pitwatch._cli.input_options import (
    StoreOptions,
    refuse_table_options,
    refuse_unused,
    warn_of_unused_site_file,
)
from pitwatch._cli.options import parse_pairs
from pitwatch._cli.output import print_json, solver_muted, warn
from pitwatch._cli.output_options import OutputOptions
from pitwatch._cli.table_options import TableOptions
from pitwatch_edge._shared.text import did_you_mean

if TYPE_CHECKING:
    from pitwatch._analysis.inputs import TableFile
    from pitwatch._tables.names import Roles

Model = Literal["savings", "expected-savings", "profit", "best-tasks"]


def plan(
    *,
    failures: Annotated[Path | None, Option(metavar="FILE", help="failure, rpn, saving.")] = None,
    tasks: Annotated[Path | None, Option(metavar="FILE", help="task, cost.")] = None,
    opinions: Annotated[Path | None, Option(metavar="FILE", help="failure, task, expert, low, high.")] = None,
    model: Annotated[Model, Option(case_sensitive=False)] = "best-tasks",
    max_risk: Annotated[float | None, Option(min=0, help="Deal with no more risk than this.")] = None,
    min_risk: Annotated[float | None, Option(min=0, help="Deal with at least this much risk.")] = None,
    budget: Annotated[float | None, Option(min=0, help="The most that the tasks may cost.")] = None,
    sweep: Annotated[
        int | None, Option(min=2, max=100, metavar="N", help="Also solve for N risk bounds.")
    ] = None,
    horizon: Annotated[
        float | None,
        Option(min=0.1, max=1e5, metavar="H", help="With --data: operating hours ahead. By default 168."),
    ] = None,
    store_options: StoreOptions,
    table_options: TableOptions,
    output: OutputOptions,
) -> None:
    """Choose the maintenance tasks that pay best, from sheets or from the machines as they stand."""
    from pitwatch._analysis.plan_sheets import PlanFiles, without_unfilled_rows
    from pitwatch._analysis.plans import PLAN_HORIZON_H, NoFeasiblePlanError, plan_maintenance
    from pitwatch._sheets.maintenance import FAILURE_ROLES, OPINION_ROLES, TASK_ROLES
    from pitwatch._sheets.remarks import SheetRemarks

    if not store_options.data:
        refuse_unused("without --data", horizon=horizon)
        warn_of_unused_site_file(store_options)
    elif not (failures or tasks or opinions):
        refuse_table_options(table_options)
    roles = (FAILURE_ROLES if failures else {}) | TASK_ROLES | OPINION_ROLES
    for role in parse_pairs(table_options.column, "--column").keys() - roles.keys():
        raise InputError(f"--column: no such role as {role!r}. {did_you_mean(role, roles)}")
    remarks = SheetRemarks()
    files = PlanFiles(
        failures=_plan_file(failures, FAILURE_ROLES, table_options),
        tasks=_plan_file(tasks, TASK_ROLES, table_options),
        opinions=_plan_file(opinions, OPINION_ROLES, table_options),
    )
    files = without_unfilled_rows(files, remarks)
    try:
        with solver_muted():
            result = plan_maintenance(
                failures_file=files.failures,
                tasks_file=files.tasks,
                opinions_file=files.opinions,
                stored=store_options.stored_machines(),
                horizon_h=horizon or PLAN_HORIZON_H,
                model=model,
                min_risk=min_risk,
                max_risk=max_risk,
                budget=budget,
                sweep_steps=sweep,
            )
    except NoFeasiblePlanError as error:
        warn(remarks.warnings)
        if output.as_json:
            print_json(error.document)
        raise
    warnings = [*remarks.warnings, *result.warnings]
    output.show(replace(result, document=result.document | remarks.document(), warnings=warnings))


def _plan_file(path: Path | None, roles: "Roles", table_options: TableOptions) -> "TableFile | None":
    """Each file takes all the options for tables, but of --column only its own roles."""
    if path is None:
        return None
    columns = parse_pairs(table_options.column, "--column")
    own_columns = [f"{role}={header}" for role, header in columns.items() if role in roles]
    return replace(table_options, column=own_columns).main_file(path)

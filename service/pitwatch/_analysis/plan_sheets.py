"""A plan's sheets, read together, because a row that is left out of one takes rows of another with it."""

from typing import NamedTuple

from pitwatch._analysis.inputs import TableFile
from pitwatch._sheets import maintenance
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch._tables.table import Table


class PlanFiles(NamedTuple):
    failures: TableFile | None
    tasks: TableFile | None
    opinions: TableFile | None


def without_unfilled_rows(files: PlanFiles, remarks: SheetRemarks) -> PlanFiles:
    if not files.tasks or not files.opinions:
        return files
    failures = files.failures.read(maintenance.FAILURE_ROLES) if files.failures else None
    tasks = files.tasks.read(maintenance.TASK_ROLES)
    opinions = files.opinions.read(maintenance.OPINION_ROLES)
    maintenance.leave_out_unfilled_rows(failures, tasks, opinions, remarks)
    return PlanFiles(_as_file(failures) if failures else None, _as_file(tasks), _as_file(opinions))


def _as_file(table: Table) -> TableFile:
    return TableFile(table.source, lambda *_: table)

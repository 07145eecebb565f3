"""How a log shows that a stop has not ended."""

import re
from functools import cached_property

from pitwatch._importing.columns.survey import Survey, is_missing_time
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.table import Row

_MIDNIGHT = re.compile(r"[0:.]+|12:00(:00)? ?[aA][mM]")


class OpenEnds:
    def __init__(self, survey: Survey, *, have_dates: bool) -> None:
        self._survey = survey
        self._have_dates = have_dates

    def lacks_end(self, row: Row) -> bool:
        survey, cell = self._survey, row.cell("end")
        date_role = "end_date" if "end_date" in survey else "end_day"
        if date_role not in survey:
            # Among ends that have dates, a bare zero is an empty cell that a spreadsheet has formatted.
            is_zero = self._have_dates and _is_midnight(cell)
            return is_zero or is_missing_time(cell if "end" in survey else row.cell("end_hour"))
        if not is_missing_time(row.cell(date_role)):
            return "end" in survey and is_missing_time(cell)
        # SAP exports an open stop with no end date, at midnight. Other logs omit a date that is the start's.
        return is_missing_time(cell) or (_is_midnight(cell) and not self._omits_same_dates)

    @cached_property
    def _omits_same_dates(self) -> bool:
        clocks = (row.cell("end") for row in self._survey.sample if is_missing_time(row.cell("end_date")))
        return any(not is_missing_time(clock) and not _is_midnight(clock) for clock in clocks)


def _is_midnight(cell: Cell) -> bool:
    return bool(_MIDNIGHT.fullmatch(text_of(cell)))

"""Clock times that are written as plain numbers beside a date: 830, 083000, 08.30 or 8.5."""

import re
from datetime import timedelta
from typing import NamedTuple

from pitwatch._importing.columns.survey import Holds, Survey
from pitwatch._importing.remarks import Remarks
from pitwatch._importing.times.evidence import BARE_CLOCK, DATE_ROLE
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.questions import FlagAnswer, Question, samples_of

_NUMBER = re.compile(r"\d[\d.,]{0,7}")
_WITH_A_FRACTION = re.compile(r"(?P<hour>[0-3]?\d)[.,](?P<fraction>\d+)")


class BareClocks(NamedTuple):
    """`digits` is 2 for hours, 4 for HHMM and 6 for HHMMSS."""

    digits: int
    are_decimal_hours: bool

    @classmethod
    def of(cls, survey: Survey, stated: str | None, remarks: Remarks) -> "BareClocks | None":
        """None if the file's numbers are a spreadsheet's days and their fractions. `stated` is `--clocks`."""
        if "date" not in survey and "day" not in survey:
            return None
        columns = [survey[side] for side in DATE_ROLE if side in survey]
        undated = [column for column in columns if column.holds_as_times is not Holds.MOMENTS]
        numbers = [value for column in undated for value in column.values if _NUMBER.fullmatch(value)]
        if all(re.fullmatch(r"[01]([.,]\d+)?", number) for number in numbers):
            return None
        # A workbook holds 07.30 as the number 7.3, which might as well be 7.3 hours.
        doubtful = [
            text_of(cell)
            for column in undated
            for cell in column.cells
            if _WITH_A_FRACTION.fullmatch(text_of(cell))
            and not (isinstance(cell, str) and BARE_CLOCK.fullmatch(cell.strip()))
        ]
        if stated is None and len(doubtful) > len(survey.sample) / 10:
            answers = [
                FlagAnswer(("--clocks", "hh.mm"), "7.3 is 07:30"),
                FlagAnswer(("--clocks", "hours"), "7.5 is 07:30"),
            ]
            text = "Are the times of day hours and minutes, or hours with decimals?"
            remarks.ask(Question("clocks", text, answers, survey.row_count, samples_of(doubtful)))
        longest = max(
            (len(number) for number in numbers if number.isdecimal() and len(number) <= 6), default=1
        )
        return cls(longest + longest % 2, are_decimal_hours=stated == "hours")

    def written_out(self, cell: Cell) -> Cell:
        """The cell as a clock time with colons, if it is such a number."""
        text = text_of(cell)
        if match := _WITH_A_FRACTION.fullmatch(text):
            if self.are_decimal_hours:
                return timedelta(seconds=round(float(text.replace(",", ".")) * 3600))
            return f"{match['hour']}:{match['fraction']:0<2}"
        if not BARE_CLOCK.fullmatch(text):
            return cell
        if text.isdecimal():
            return ":".join(re.findall("..", text.zfill(self.digits).ljust(4, "0")))
        return text.replace(".", ":")

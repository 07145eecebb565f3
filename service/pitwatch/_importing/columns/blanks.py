"""Blanks that may mean "as above". Merged cells leave them, once a workbook is saved as CSV."""

from pitwatch._importing.columns.survey import Holds, Survey
from pitwatch._importing.remarks import Remarks
from pitwatch._tables.questions import FlagAnswer, Question

# Fewer blanks than this are more likely to be slips, whose rows are rejected one by one.
_TELLING_SHARE = 0.1


def columns_to_fill(survey: Survey, stated: str | None, remarks: Remarks) -> list[int]:
    """The columns in which a blank takes the value above it. `stated` is what --blanks says."""
    columns = [survey[role] for role in ("machine", "date", "year", "month", "day") if role in survey]
    if "start" in survey and survey["start"].holds is Holds.DATES:
        columns.append(survey["start"])
    gappy = [column for column in columns if column.texts[0] and "" in column.labels]
    share = max((column.labels[""] / column.labels.total() for column in gappy), default=0)
    if stated is None and share >= _TELLING_SHARE:
        answers = [
            FlagAnswer(("--blanks", "as-above"), "the same as the row above"),
            FlagAnswer(("--blanks", "missing"), "not known, so those rows are rejected"),
        ]
        text = f"What does a blank mean in {' and '.join(repr(column.header) for column in gappy)}?"
        remarks.ask(Question("blanks", text, answers, round(share * survey.row_count)))
    elif stated != "as-above":
        return []
    return [column.index for column in gappy]

"""In some logs STOP is when the machine stopped, and START when it started again."""

from statistics import median

from pitwatch._importing.columns.survey import Survey
from pitwatch._importing.columns.vocabulary import Idea
from pitwatch._importing.remarks import Remarks
from pitwatch._importing.times.durations import Durations
from pitwatch._importing.times.evidence import stated_side
from pitwatch._tables.questions import Question, all_of
from pitwatch._tables.table import Row
from pitwatch._time import DAY

# Against the order of the columns, one way round the clock must be this many times shorter than the other.
_TELLING_RATIO = 3


def is_backwards(
    survey: Survey,
    lengths_ms: list[tuple[Row, int]],
    durations: Durations | None,
    remarks: Remarks,
    *,
    has_dates: bool,
) -> bool:
    """Whether the start and the end must change places. `lengths_ms` are as the two stand now."""
    if not lengths_ms or not all(side in survey and not survey.is_settled(side) for side in ("start", "end")):
        return False
    start, end = survey["start"], survey["end"]
    if not end.suggests(Idea.STOP, Idea.DOWN) or stated_side(end):
        return False
    if has_dates:
        return median(length_ms for _, length_ms in lengths_ms) < 0
    other_way_ms = [(row, -length_ms % DAY) for row, length_ms in lengths_ms]
    if durations and (forward := durations.rows_agreeing(lengths_ms)) != (
        backward := durations.rows_agreeing(other_way_ms)
    ):
        return backward > forward
    forward_ms, backward_ms = (sum(length_ms for _, length_ms in rows) for rows in (lengths_ms, other_way_ms))
    backwards = backward_ms < forward_ms
    is_telling = max(forward_ms, backward_ms) > _TELLING_RATIO * min(forward_ms, backward_ms)
    if backwards != (end.index < start.index) and not is_telling:
        answers = [
            all_of(first.offered_as("start"), second.offered_as("end"), meaning=f"from {first.header!r}")
            for first, second in ((start, end), (end, start))
        ]
        text = f"Is a machine down from {start.header!r} to {end.header!r}, or the other way round?"
        remarks.ask(Question("column", text, answers, survey.row_count))
    return backwards

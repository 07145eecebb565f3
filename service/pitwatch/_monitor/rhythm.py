"""How often a sender usually speaks, so that its silence can be judged when it promises no heartbeat."""

from dataclasses import dataclass

from pitwatch._time import DAY, MINUTE

_DAYS_KEPT = 14
# A rhythm is known once the sender has been heard in this many different minutes.
_LEAST_MINUTES = 10
# With this many days, the worst one is taken to be an outage and is left out.
_DAYS_TO_DROP_THE_WORST = 3
_OVERDUE_AFTER_GAPS = 4
_OVERDUE_WHILE_LEARNING_MS = DAY
_ALWAYS_OVERDUE_MS = 7 * DAY


@dataclass(frozen=True)
class LongestGap:
    """The longest silence that ended on one day. Days are counted from 1970."""

    day: int
    length_ms: int


@dataclass(frozen=True)
class Rhythm:
    minutes_heard: int = 0
    # One for each of the latest days on which the sender was heard, oldest first.
    gaps: tuple[LongestGap, ...] = ()

    @property
    def overdue_after_ms(self) -> int:
        """How long a silence must be, to be far longer than is usual for this sender."""
        lengths_ms = sorted(gap.length_ms for gap in self.gaps)
        if len(lengths_ms) >= _DAYS_TO_DROP_THE_WORST:
            lengths_ms.pop()
        overdue_ms = _OVERDUE_AFTER_GAPS * max(lengths_ms, default=0)
        if self.minutes_heard < _LEAST_MINUTES:
            overdue_ms = max(overdue_ms, _OVERDUE_WHILE_LEARNING_MS)
        return min(overdue_ms, _ALWAYS_OVERDUE_MS)

    def after_contact(self, heard_before_ms: int, now_ms: int) -> "Rhythm":
        if now_ms // MINUTE <= heard_before_ms // MINUTE:
            return self
        today = now_ms // DAY
        # Gaps that are dated after today were measured by a clock that has been put back.
        earlier = [gap for gap in self.gaps if gap.day < today]
        longest_ms = max(
            [now_ms - heard_before_ms, *(gap.length_ms for gap in self.gaps if gap.day == today)]
        )
        gaps = (*earlier, LongestGap(today, longest_ms))
        return Rhythm(min(self.minutes_heard + 1, _LEAST_MINUTES), gaps[-_DAYS_KEPT:])

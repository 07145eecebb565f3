"""Who is due a message now, and why the others are not. Every reason not to tell people is in this file.

`decide` is pure, and runs at every look. No hold is ever carried over from an earlier look, so when the
reason for one is gone, the message goes out. docs/alerts.md states the guarantee that follows from this.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from pitwatch._alerts.findings import Priority
from pitwatch._alerts.lifecycle import Alert, AlertKey, Hold
from pitwatch._site.notifying import Notify
from pitwatch._time import SECOND

# The first round of messages brings the news. Each later round is an escalation.
NEWS = 0


class Round(NamedTuple):
    """The messages that would tell people the same thing."""

    key: AlertKey
    side: str
    number: int

    @classmethod
    def of(cls, alert: Alert, number: int) -> "Round":
        return cls(alert.key, alert.finding.side, number)


class Telling(NamedTuple):
    """When a round of messages last went out, and at what priority."""

    time_ms: int
    priority: Priority


class Circumstances(NamedTuple):
    """What bears on one alert from outside it."""

    notify: Notify
    rule_notifies: bool = True
    # When the machine's planned work stops being a reason, if it is in planned work.
    planned_work_limit_ms: int | None = None
    # When the alert's off delay ends, if one is running.
    off_delay_end_ms: int | None = None
    known_only_from_imports: bool = False


class Decision(NamedTuple):
    """`due` is the number of the round of messages that must go out now, if any."""

    alert: Alert
    due: int | None
    holds: tuple[Hold, ...]


def decide(
    alerts: Iterable[Alert],
    circumstances_of: Callable[[Alert], Circumstances],
    last_told: Mapping[Round, Telling],
    now_ms: int,
) -> list[Decision]:
    """A decision on each open alert.

    The most urgent is judged first, and of equals the one whose cause began first. If it is due, it speaks
    for those that it explains from this look on.
    """
    in_order = sorted(alerts, key=lambda alert: (-alert.priority, _began_ms(alert), alert.id))
    speakers = _Speakers(filter(_may_speak, in_order))
    decisions = []
    for alert in in_order:
        decision = _judge(alert, circumstances_of, speakers, last_told, now_ms)
        if decision.due == NEWS:
            speakers.add(alert)
        decisions.append(decision)
    return decisions


def _judge(
    alert: Alert,
    circumstances_of: Callable[[Alert], Circumstances],
    speakers: "_Speakers",
    last_told: Mapping[Round, Telling],
    now_ms: int,
) -> Decision:
    set_aside = tuple(_set_aside(alert))
    if alert.cleared_ms:
        return Decision(alert, None, set_aside)
    circumstances = circumstances_of(alert)
    holds_on_any = (*set_aside, *_usual(alert), *_not_the_moment(alert, circumstances, now_ms))

    def repeating(number: int) -> Iterator[Hold]:
        return _told_recently(alert, number, last_told, circumstances.notify, now_ms)

    if _has_news(alert):
        holds_on_any += tuple(speakers.holds_on(alert))
        shown = (*holds_on_any, *_history(alert, circumstances))
        # Whoever shelves an alert asks to be reminded, however short the time.
        if not alert.told.has_returned:
            shown += tuple(repeating(NEWS))
        if not shown:
            return Decision(alert, NEWS, ())
    else:
        shown = (*set_aside, *_undelivered(alert))

    # News that is held as old or as repeated does not excuse a message that nobody has answered.
    if not _must_escalate(alert, circumstances.notify, now_ms):
        return Decision(alert, None, shown)
    next_round = alert.told.escalations + 1
    holds_on_escalation = (*holds_on_any, *repeating(next_round))
    if not holds_on_escalation:
        return Decision(alert, next_round, shown)
    return Decision(alert, None, tuple(dict.fromkeys((*shown, *holds_on_escalation))))


def _has_news(alert: Alert) -> bool:
    return alert.quiet or alert.told.has_returned


def _must_escalate(alert: Alert, notify: Notify, now_ms: int) -> bool:
    told = alert.told
    return (
        told.unanswered_ms is not None
        and alert.priority >= Priority.WARNING
        and told.escalations < notify.most_escalations
        and now_ms >= told.unanswered_ms + notify.escalate_after_s * SECOND
    )


def _set_aside(alert: Alert) -> Iterator[Hold]:
    if alert.out_of_service:
        yield Hold("out_of_service", f"{alert.acknowledged_by} took it out of service", "someone returns it")
    if alert.shelved_until_ms:
        yield Hold("shelved", f"{alert.acknowledged_by} shelved it", "it gets worse", alert.shelved_until_ms)


def _usual(alert: Alert) -> Iterator[Hold]:
    if alert.finding.usual:
        yield Hold("usual", alert.finding.usual, f"{alert.machine} stands out")


def _not_the_moment(alert: Alert, circumstances: Circumstances, now_ms: int) -> Iterator[Hold]:
    if not circumstances.rule_notifies:
        yield Hold("switched_off", "the site file has notify = false for this rule", "that is changed")
    limit_ms = circumstances.planned_work_limit_ms
    if limit_ms is not None and now_ms < limit_ms:
        yield Hold("planned_work", f"{alert.machine} is in planned maintenance", "the work ends", limit_ms)
    if alert.finding.priority < alert.priority:
        reason = "the condition has eased, and the off delay is running"
        yield Hold("easing", reason, "the condition returns", circumstances.off_delay_end_ms)


def _history(alert: Alert, circumstances: Circumstances) -> Iterator[Hold]:
    if circumstances.known_only_from_imports:
        yield Hold("history", f"{alert.machine} is known only from imports", "a live event bears it out")
    elif alert.history_ms is not None:
        yield Hold("history", "imported history brought it to light", "a live event bears it out")


def _told_recently(
    alert: Alert, round_number: int, last_told: Mapping[Round, Telling], notify: Notify, now_ms: int
) -> Iterator[Hold]:
    telling = last_told.get(Round.of(alert, round_number))
    if telling is None or telling.priority < alert.priority:
        return
    until_ms = telling.time_ms + round(notify.repeat_after_s * SECOND)
    if now_ms < until_ms:
        what = "people were told the same" if round_number == NEWS else "the same was escalated"
        yield Hold("told_recently", f"{what} a short time ago", until_ms=until_ms)


def _undelivered(alert: Alert) -> Iterator[Hold]:
    if alert.told.reached_nobody:
        ends = "the contacts change or the service restarts"
        yield Hold(
            "undelivered", "its message could not be delivered to any address", ends, alert.told.retry_ms
        )


def _may_speak(alert: Alert) -> bool:
    """An alert speaks only for the cause that people were told of, and only while it stands as told."""
    return (
        not alert.cleared_ms
        and not _has_news(alert)
        and not alert.told.reached_nobody
        and alert.told.of_present_cause
    )


def _explains(speaker: Alert, alert: Alert) -> bool:
    """The two must have the same cause, or have a word in `explains` and `explained_by` in common.

    Whoever silences an alert silences its very cause, but not the other things that it had explained.
    """
    if speaker.priority < alert.priority:
        return False
    cause = alert.finding.cause
    if speaker.finding.cause.name == cause.name:
        return True
    return not speaker.is_set_aside and abs(_began_ms(speaker) - _began_ms(alert)) <= cause.together_ms


def _began_ms(alert: Alert) -> int:
    return alert.finding.cause.began_ms or alert.reached_ms


class _Speakers:
    """The alerts that may speak for others, by site and by what they could explain."""

    def __init__(self, alerts: Iterable[Alert]) -> None:
        self._by_matter: dict[tuple[str, str], list[Alert]] = defaultdict(list)
        for alert in alerts:
            self.add(alert)

    def add(self, alert: Alert) -> None:
        cause = alert.finding.cause
        for matter in (cause.name, *cause.explains):
            self._by_matter[alert.site, matter].append(alert)

    def holds_on(self, alert: Alert) -> Iterator[Hold]:
        cause = alert.finding.cause
        for matter in (cause.name, *cause.explained_by):
            for speaker in self._by_matter.get((alert.site, matter), ()):
                if _explains(speaker, alert):
                    reason = f"people were told of alert {speaker.id}, which has the same cause"
                    yield Hold("spoken_for", reason, f"alert {speaker.id} ends", speaker=speaker.id)
                    return

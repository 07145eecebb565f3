"""Each hold on its own: when it applies, when it does not, and what is shown of it."""

from dataclasses import replace

import pytest

from pitwatch._alerts.findings import Cause, Finding, Priority
from pitwatch._alerts.holds import NEWS, Circumstances, Round, Telling, decide
from pitwatch._alerts.lifecycle import Alert, Told
from pitwatch._site.notifying import Notify
from pitwatch._time import HOUR, MINUTE

NOW = 1000 * HOUR
NOTICE, WARNING, DANGER = Priority.NOTICE, Priority.WARNING, Priority.DANGER
ORDINARY = Circumstances(Notify())
ON_THE_LINE = {"explains": ("line",), "explained_by": ("line",), "together_ms": 15 * MINUTE}


def untold(number=1, priority=WARNING, cause=None, **fields):
    finding = Finding(0, priority, "is hot", "", cause or Cause(f"cause {number}"))
    alert = Alert(number, "pit", f"M{number}", "rule", "", NOW, 0, "", finding, priority, reached_ms=NOW)
    return replace(alert, **fields)


def told(number=1, priority=WARNING, cause=None, minutes_unanswered=None, **fields):
    alert = untold(number, priority, cause, **fields)
    unanswered_ms = None if minutes_unanswered is None else NOW - minutes_unanswered * MINUTE
    return replace(alert, told=Told(priority, of_present_cause=True, ever=True, unanswered_ms=unanswered_ms))


def judged(alert, *others, circumstances=ORDINARY, last_told=None):
    """The round of messages that is due, or None, followed by the kinds of the holds."""
    decisions = decide([*others, alert], lambda _: circumstances, last_told or {}, NOW)
    (decision,) = [decision for decision in decisions if decision.alert is alert]
    return decision.due, *(hold.kind for hold in decision.holds)


def was_told(alert, number, minutes_ago, priority=WARNING):
    return {Round.of(alert, number): Telling(NOW - minutes_ago * MINUTE, priority)}


def easing(alert):
    return replace(alert, finding=replace(alert.finding, priority=Priority.NORMAL))


def test_news_is_due_once():
    assert judged(untold()) == (NEWS,)
    assert judged(told()) == (None,)
    assert judged(untold(cleared_ms=NOW)) == (None,)
    assert judged(replace(told(), priority=DANGER, finding=untold(priority=DANGER).finding)) == (NEWS,)


@pytest.mark.parametrize(
    ("change", "circumstances", "kind"),
    [
        (lambda alert: replace(alert, shelved_until_ms=NOW + 1), ORDINARY, "shelved"),
        (lambda alert: replace(alert, out_of_service=True), ORDINARY, "out_of_service"),
        (lambda alert: alert, ORDINARY._replace(rule_notifies=False), "switched_off"),
        (lambda alert: alert, ORDINARY._replace(planned_work_limit_ms=NOW + 1), "planned_work"),
        (easing, ORDINARY, "easing"),
    ],
)
def test_these_hold_both_news_and_escalations(change, circumstances, kind):
    assert judged(change(untold()), circumstances=circumstances) == (None, kind)
    assert judged(change(told(minutes_unanswered=15)), circumstances=circumstances) == (None, kind)


def test_a_hold_is_shown_only_while_it_holds_something_unless_a_person_asked_for_it():
    assert judged(told(), circumstances=ORDINARY._replace(planned_work_limit_ms=NOW + 1)) == (None,)
    assert judged(told(shelved_until_ms=NOW + 1)) == (None, "shelved")
    assert judged(told(out_of_service=True, cleared_ms=NOW)) == (None, "out_of_service")


def test_every_true_hold_is_shown():
    circumstances = ORDINARY._replace(rule_notifies=False, planned_work_limit_ms=NOW + 1)
    alert = untold(history_ms=NOW).with_told(unanswered_ms=0)
    assert judged(alert, circumstances=circumstances) == (None, "switched_off", "planned_work", "history")


def test_planned_work_ends_at_its_limit():
    assert judged(untold(), circumstances=ORDINARY._replace(planned_work_limit_ms=NOW)) == (NEWS,)


def test_history_holds_news_but_not_the_escalation_of_what_was_told_before():
    assert judged(untold(history_ms=NOW)) == (None, "history")
    assert judged(untold(), circumstances=ORDINARY._replace(known_only_from_imports=True)) == (
        None,
        "history",
    )
    assert judged(untold(history_ms=NOW).with_told(unanswered_ms=0)) == (1, "history")


@pytest.mark.parametrize(
    ("minutes_ago", "priority", "expected"),
    [
        (59, WARNING, (None, "told_recently")),
        (59, DANGER, (None, "told_recently")),
        (60, WARNING, (NEWS,)),
        (1, NOTICE, (NEWS,)),
    ],
)
def test_the_same_news_waits_out_the_hour_and_worse_news_does_not(minutes_ago, priority, expected):
    alert = untold()
    assert judged(alert, last_told=was_told(alert, NEWS, minutes_ago, priority)) == expected


def test_an_alert_that_returns_from_the_shelf_is_told_however_soon():
    alert = told().with_told(has_returned=True)
    assert judged(alert, last_told=was_told(alert, NEWS, 3)) == (NEWS,)


def test_a_condition_that_comes_and_goes_still_escalates_but_only_once_an_hour():
    alert = untold().with_told(unanswered_ms=NOW - 15 * MINUTE)
    news = was_told(alert, NEWS, 15)
    assert judged(alert, last_told=news) == (1, "told_recently")
    assert judged(alert, last_told=news | was_told(alert, 1, 50)) == (None, "told_recently", "told_recently")


def test_only_an_unanswered_warning_or_danger_escalates_and_once_for_each_level():
    assert judged(told(minutes_unanswered=15)) == (1,)
    assert judged(told(priority=DANGER, minutes_unanswered=15)) == (1,)
    assert judged(told(minutes_unanswered=14)) == (None,)
    assert judged(told(priority=NOTICE, minutes_unanswered=15)) == (None,)
    escalated = told(minutes_unanswered=15).with_told(escalations=1)
    assert judged(escalated) == (None,)
    contacts = {f"level {level}": {"urls": ["env:X"], "level": level} for level in (0, 4, 9)}
    assert judged(escalated, circumstances=Circumstances(Notify(contacts=contacts))) == (2,)


def test_news_that_reached_nobody_is_shown_and_still_escalates():
    assert judged(told().with_told(reached_nobody=True)) == (None, "undelivered")
    assert judged(told(minutes_unanswered=15).with_told(reached_nobody=True)) == (1, "undelivered")


BEARING = Cause("bearing")


@pytest.mark.parametrize(
    ("speaker", "speaks"),
    [
        (told(2, cause=BEARING), True),
        (told(2, DANGER, cause=BEARING), True),
        (told(2, cause=BEARING, acknowledged_ms=NOW, reached_ms=0), True),
        (untold(0, cause=BEARING), True),
        (told(2, NOTICE, cause=BEARING), False),
        (told(2), False),
        (told(2, cause=BEARING, site="other pit"), False),
        (told(2, cause=BEARING, cleared_ms=NOW), False),
        (told(2, cause=BEARING, shelved_until_ms=NOW + 1), True),
        (told(2, cause=BEARING, out_of_service=True), True),
        (told(2, cause=BEARING).with_told(reached_nobody=True), False),
        (told(2, cause=BEARING).with_told(of_present_cause=False), False),
        (told(0, DANGER, cause=BEARING, history_ms=NOW).with_told(priority=WARNING), False),
        (untold(0, cause=BEARING, history_ms=NOW).with_told(unanswered_ms=0), False),
    ],
)
def test_an_alert_speaks_only_for_its_own_cause_and_while_it_stands_as_told(speaker, speaks):
    assert judged(untold(cause=BEARING), speaker) == ((None, "spoken_for") if speaks else (NEWS,))


@pytest.mark.parametrize(("minutes", "speaks"), [(-16, False), (-15, True), (15, True), (16, False)])
def test_another_cause_explains_only_what_began_together_with_it(minutes, speaks):
    belt = told(2, cause=Cause("belt", HOUR + minutes * MINUTE, **ON_THE_LINE))
    crusher = untold(cause=Cause("crusher", HOUR, **ON_THE_LINE))
    assert judged(crusher, belt) == ((None, "spoken_for") if speaks else (NEWS,))


def test_a_cause_with_no_time_of_its_own_began_when_its_alert_did():
    speaker = told(2, cause=Cause("temp", **ON_THE_LINE), reached_ms=NOW - HOUR)
    assert judged(untold(cause=Cause("noise", **ON_THE_LINE)), speaker) == (NEWS,)


def test_of_alerts_that_are_due_together_the_most_urgent_and_then_the_earliest_is_told():
    assert judged(untold(1, cause=BEARING), untold(2, DANGER, cause=BEARING)) == (None, "spoken_for")
    earlier = untold(2, cause=BEARING, reached_ms=NOW - 1)
    assert judged(untold(1, cause=BEARING), earlier) == (None, "spoken_for")


def test_an_alert_is_spoken_for_by_one_other_and_then_does_not_escalate():
    alert = untold(cause=BEARING).with_told(unanswered_ms=0)
    assert judged(alert, told(2, cause=BEARING), told(3, cause=BEARING)) == (None, "spoken_for")


def test_two_alerts_that_were_both_told_do_not_silence_each_others_escalation():
    assert judged(told(1, cause=BEARING, minutes_unanswered=15), told(2, cause=BEARING)) == (1,)


def test_a_hold_says_why_and_until_when():
    alert = untold().with_told(unanswered_ms=0)
    last_told = was_told(alert, NEWS, 15) | was_told(alert, 1, 50)
    (decision,) = decide([alert], lambda _: ORDINARY, last_told, NOW)
    assert [(hold.reason, hold.until_ms) for hold in decision.holds] == [
        ("people were told the same a short time ago", NOW + 45 * MINUTE),
        ("the same was escalated a short time ago", NOW + 10 * MINUTE),
    ]


@pytest.mark.parametrize("silenced", [{"shelved_until_ms": NOW + 1}, {"out_of_service": True}])
def test_a_silenced_alert_no_longer_speaks_for_another_cause(silenced):
    belt = told(2, cause=Cause("belt", **ON_THE_LINE), **silenced)
    assert judged(untold(cause=Cause("crusher", **ON_THE_LINE)), belt) == (NEWS,)

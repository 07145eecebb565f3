"""Acting on the decisions of `holds.py`: making the messages that are due, and noting each hold."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from pitwatch._alerts.findings import Priority
from pitwatch._alerts.holds import NEWS, Decision, Round, Telling
from pitwatch._alerts.lifecycle import RETRY_EVERY_MS, Alert, Hold, Step
from pitwatch._alerts.open_alerts import OpenAlerts
from pitwatch._alerts.recipients import Dispatch, contacts_on_call
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites

# The audit trail has steps of its own for the first two. The last comes and goes with every reading.
_HOLDS_WITHOUT_A_STEP = ("shelved", "out_of_service", "easing")


def carry_out(alerts: OpenAlerts, decisions: Sequence[Decision], sites: Sites, now_ms: int) -> None:
    spoken_for: dict[int | None, list[Alert]] = defaultdict(list)
    for decision in decisions:
        for hold in decision.holds:
            spoken_for[hold.speaker].append(decision.alert)
    for decision in decisions:
        alert = _note_holds(alerts, decision, now_ms)
        if decision.due is not None:
            _tell(alerts, alert, decision.due, tuple(spoken_for[alert.id]), sites[alert.site], now_ms)


def note_undelivered(alerts: OpenAlerts, reached_nobody: Mapping[int, bool], now_ms: int) -> None:
    """Take in the ids of the alerts whose news no address has accepted, with whether that may yet change."""
    for alert in list(alerts.open.values()):
        told = alert.told
        if alert.id not in reached_nobody:
            if told.reached_nobody:
                alerts.update(alert.with_told(reached_nobody=False, retry_ms=None))
        elif not told.reached_nobody:
            # To tell of it again would repeat nothing.
            alerts.last_told.pop(Round.of(alert, NEWS), None)
            retry_ms = now_ms + RETRY_EVERY_MS if reached_nobody[alert.id] else None
            alerts.update(alert.with_told(reached_nobody=True, retry_ms=retry_ms))
        elif told.retry_ms and told.retry_ms <= now_ms and _awaits_answer(alert):
            _owe_again(alerts, alert)


def owe_again_what_nobody_got(alerts: OpenAlerts, site: Site) -> None:
    """The site's contacts may have been mended, so news that none of them has received is due again."""
    contacts = site.notify.reachable_contacts.keys()
    for alert in list(alerts.open.values()):
        if alert.site != site.name or not contacts or not _awaits_answer(alert):
            continue
        if alert.told.reached_nobody or contacts.isdisjoint(alert.told.audience):
            _owe_again(alerts, alert)


def _awaits_answer(alert: Alert) -> bool:
    return alert.state == "unacknowledged" and not alert.quiet


def _owe_again(alerts: OpenAlerts, alert: Alert) -> None:
    alerts.last_told.pop(Round.of(alert, NEWS), None)
    alerts.update(alert.with_told(priority=Priority.NORMAL, ever=False, reached_nobody=False, retry_ms=None))


def _note_holds(alerts: OpenAlerts, decision: Decision, now_ms: int) -> Alert:
    before = decision.alert
    if decision.holds == before.holds:
        return before
    alert = replace(before, holds=decision.holds)
    if not alert.told.ever and any(hold.speaker for hold in alert.holds):
        alert = replace(alert, needs_answer=False)
    reasons, reasons_before = _reasons(alert.holds), _reasons(before.holds)
    if reasons and reasons != reasons_before:
        alerts.record(Step(alert, now_ms, "held", reasons))
    elif reasons_before and decision.due == NEWS:
        alerts.record(Step(alert, now_ms, "released", alert.message))
    else:
        alerts.update(alert)
    return alert


def _reasons(holds: Iterable[Hold]) -> str:
    return "; ".join(hold.reason for hold in holds if hold.kind not in _HOLDS_WITHOUT_A_STEP)


def _tell(
    alerts: OpenAlerts, alert: Alert, number: int, spoken_for: tuple[Alert, ...], site: Site, now_ms: int
) -> None:
    """Every message asks for an answer, even if someone acknowledged the alert while it was held."""
    on_call = contacts_on_call(site, number, now_ms)
    earlier_audience = alert.told.audience if alert.told.awaits_ending else ()
    audience = tuple(dict.fromkeys((*earlier_audience, *on_call)))
    event = _news_of(alert) if number == NEWS else "escalated"
    alert = replace(alert.unacknowledged(), needs_answer=True).with_told(
        unanswered_ms=now_ms, escalations=number, audience=audience, awaits_ending=True, reached_nobody=False
    )
    alerts.last_told[Round.of(alert, number)] = Telling(now_ms, alert.priority)
    if number == NEWS:
        alert = alert.with_told(
            priority=alert.priority, of_present_cause=True, ever=True, has_returned=False, news_ms=now_ms
        )
        alerts.update(alert)
        alerts.dispatches.append(Dispatch(alert, "news", event, now_ms, on_call, audience, spoken_for))
    else:
        alerts.record(Step(alert, now_ms, event))
        alerts.dispatches.append(Dispatch(alert, "escalation", event, now_ms, on_call, on_call, spoken_for))


def _news_of(alert: Alert) -> str:
    """What has happened, as those who are told see it."""
    if not alert.told.ever:
        return "raised"
    if alert.told.has_returned:
        return "returned"
    return "worsened" if alert.told.priority else "raised again"

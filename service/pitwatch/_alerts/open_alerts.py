"""The open alerts, and how findings and the passing of time move them. `holds.py` decides who is told."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pitwatch._alerts.findings import Finding, Priority, Recovery
from pitwatch._alerts.holds import Round, Telling
from pitwatch._alerts.lifecycle import RETRY_EVERY_MS, Alert, AlertKey, Step, wording
from pitwatch._alerts.recipients import Dispatch, follow_up
from pitwatch._site.alerting import AlertRule
from pitwatch._time import SECOND


class Delay(NamedTuple):
    """An on or off delay that is running, and the priority that the alert takes when it is over."""

    since_ms: int
    priority: Priority


class Occasion(NamedTuple):
    """What else is true of a machine when a rule judges it."""

    known_only_from_imports: bool = False
    # Whether an import has only just been read. Then its findings need not wait for the on delay.
    just_imported: bool = False
    in_planned_work: bool = False
    # Whether a wrong clock may be showing the machine's past as its present. Then its alerts can only rise.
    is_in_doubt: bool = False

    @property
    def from_history(self) -> bool:
        return self.known_only_from_imports or self.just_imported


@dataclass
class OpenAlerts:
    """`steps`, `dispatches` and `changed` are what has happened since the alerts were last stored."""

    open: dict[AlertKey, Alert] = field(default_factory=dict)
    delays: dict[AlertKey, Delay] = field(default_factory=dict)
    last_told: dict[Round, Telling] = field(default_factory=dict)
    last_id: int = 0
    steps: list[Step] = field(default_factory=list)
    dispatches: list[Dispatch] = field(default_factory=list)
    changed: dict[int, Alert] = field(default_factory=dict)
    # Whether something that could begin or end a hold has happened since it was last decided who is due.
    needs_deciding: bool = True

    def standing(self, key: AlertKey) -> Priority:
        alert = self.open.get(key)
        return alert.priority if alert and not alert.cleared_ms else Priority.NORMAL

    def note(
        self,
        key: AlertKey,
        found: Finding | Recovery | None,
        rule: AlertRule,
        now_ms: int,
        occasion: Occasion = Occasion(),  # noqa: B008
    ) -> None:
        """Take in what a rule finds now. The alert's priority follows it, up or down, after the delay."""
        standing = self.standing(key)
        if occasion.is_in_doubt and not (isinstance(found, Finding) and found.priority > standing):
            self.delays.pop(key, None)
            return
        if standing and isinstance(found, Finding) and _has_changed_sides(self.open[key], found):
            self.delays.pop(key, None)
            self._rise(key, found, occasion, now_ms)
            return
        if standing:
            finding = self._describe(self.open[key], found, occasion, now_ms)
        elif isinstance(found, Finding):
            finding = found
        else:
            self.delays.pop(key, None)
            return

        if finding.priority > standing:
            if key in self.delays and self.delays[key].priority > standing:
                # The condition was there before any import that has just been read.
                occasion = occasion._replace(just_imported=False)
            wait_s = max(0 if occasion.just_imported else rule.on_delay_s, finding.least_delay_s)
            if self._waited(key, finding.priority, wait_s, now_ms):
                self._rise(key, finding, occasion, now_ms)
        elif finding.priority < standing:
            wait_s = rule.off_delay_s if rule.enabled else 0
            if delay := self._waited(key, finding.priority, wait_s, now_ms):
                self._fall(self.open[key], delay.priority, now_ms)
        else:
            self.delays.pop(key, None)

    def end_shelving(self, now_ms: int) -> None:
        for alert in list(self.open.values()):
            if alert.shelved_until_ms and alert.shelved_until_ms <= now_ms:
                self.record(Step(alert.returned(), now_ms, "returned"))

    def pull_back(self, now_ms: int) -> None:
        """Make every time that is after now into now. Otherwise a clock put back would prolong each wait."""
        for number, telling in self.last_told.items():
            if telling.time_ms > now_ms:
                self.last_told[number] = telling._replace(time_ms=now_ms)
        for alert in list(self.open.values()):
            self.update(_pulled_back(alert, now_ms))

    def record(self, step: Step) -> None:
        """Change an alert, add the step to its audit trail, and pass it on to those who follow the alert."""
        self.steps.append(step)
        self.needs_deciding = True
        if dispatch := follow_up(step):
            self.dispatches.append(dispatch)
        self.update(step.alert.with_told(awaits_ending=False) if step.event == "cleared" else step.alert)

    def update(self, alert: Alert) -> None:
        """Change an alert, with no line in its audit trail."""
        if alert is self.open.get(alert.key):
            return
        if alert.state == "cleared":
            self.changed[alert.id] = replace(alert, holds=())
            # A comment on an alert that is over must leave a later alert of the same key alone.
            if alert.key in self.open and self.open[alert.key].id == alert.id:
                del self.open[alert.key]
        else:
            self.changed[alert.id] = self.open[alert.key] = alert

    def _describe(
        self, alert: Alert, found: Finding | Recovery | None, occasion: Occasion, now_ms: int
    ) -> Finding:
        """Keep a standing alert's words and value current, and return its finding."""
        finding = found if isinstance(found, Finding) else _recovered(alert, found)
        if not _have_one_cause(alert.finding, finding):
            alert = alert.with_told(of_present_cause=False)
        was_told_as_unusual = not alert.finding.usual and alert.told.priority > Priority.NORMAL
        if finding != alert.finding:
            alert = replace(alert, finding=finding)
        if (history_ms := alert.history_ms) is not None:
            if occasion.just_imported:
                # What a later import brings is history too.
                alert = replace(alert, history_ms=now_ms)
            elif isinstance(found, Finding) and found.evidence_ms > history_ms:
                alert = replace(alert, history_ms=None)
        self.needs_deciding |= _bearing_on_holds(alert) != _bearing_on_holds(self.open[alert.key])
        self.update(alert)
        if finding.usual and was_told_as_unusual:
            # Nobody need answer what they were told, and it is news if the machine stands out again.
            alert = alert.with_told(priority=Priority.NORMAL, unanswered_ms=None, reached_nobody=False)
            self.record(Step(alert, now_ms, "usual", alert.message))
        return finding

    def _waited(self, key: AlertKey, priority: Priority, wait_s: float, now_ms: int) -> Delay | None:
        """Start or continue a delay towards another priority. Return it once it is over."""
        standing = self.standing(key)
        delay = self.delays.get(key)
        if delay is None or (delay.priority > standing) != (priority > standing) or delay.since_ms > now_ms:
            delay = Delay(now_ms, priority)
        # An alert falls only as far as the worst that was found during its off delay.
        delay = Delay(delay.since_ms, max(delay.priority, priority))
        if now_ms - delay.since_ms < wait_s * SECOND:
            self.delays[key] = delay
            return None
        self.delays.pop(key, None)
        return delay

    def _rise(self, key: AlertKey, finding: Finding, occasion: Occasion, now_ms: int) -> None:
        before = self.open.get(key)
        has_changed_sides = before is not None and _has_changed_sides(before, finding)
        if before is None:
            event = "raised"
            alert = self._new_alert(key, finding, occasion, now_ms)
        elif before.cleared_ms or has_changed_sides:
            event = "raised again"
            alert = replace(before, cleared_ms=None).with_told(priority=Priority.NORMAL, reached_nobody=False)
        else:
            event = "worsened"
            alert = before
        # An import must not hide news that a live event had already brought.
        has_live_news = event == "worsened" and alert.quiet and alert.history_ms is None
        alert = replace(
            alert,
            finding=finding,
            priority=finding.priority,
            reached_ms=now_ms,
            history_ms=now_ms if occasion.from_history and not has_live_news else None,
        )
        stays_shelved = alert.shelved_until_ms and alert.priority <= alert.shelved_priority
        if (has_changed_sides or not stays_shelved) and not alert.out_of_service:
            alert = alert.unacknowledged()
        self.record(Step(alert, now_ms, event, alert.message))

    def _new_alert(self, key: AlertKey, finding: Finding, occasion: Occasion, now_ms: int) -> Alert:
        self.last_id += 1
        return Alert(
            self.last_id,
            **key._asdict(),
            raised_ms=now_ms,
            raised_value=finding.value,
            raised_message=wording(key, finding),
            finding=finding,
            priority=finding.priority,
            reached_ms=now_ms,
            needs_answer=not occasion.in_planned_work,
        )

    def _fall(self, alert: Alert, priority: Priority, now_ms: int) -> None:
        if priority is Priority.NORMAL:
            cleared = replace(alert, cleared_ms=now_ms).with_told(has_returned=False)
            self.record(Step(cleared, now_ms, "cleared", alert.message))
            return
        eased = replace(alert, priority=priority)
        self.record(Step(eased, now_ms, "eased", alert.message))
        # If the alert rises again, that is news.
        self.update(eased.with_told(priority=min(priority, alert.told.priority)))


def _have_one_cause(earlier: Finding, later: Finding) -> bool:
    return earlier.cause.is_from_format_1 or earlier.cause.name == later.cause.name


def _has_changed_sides(alert: Alert, finding: Finding) -> bool:
    """Whether a signal that was too high is too low, or the reverse."""
    sides = {alert.finding.side, finding.side}
    return sides == {"above", "below"} and _have_one_cause(alert.finding, finding)


def _bearing_on_holds(alert: Alert) -> object:
    return alert.finding.priority, alert.finding.cause, alert.finding.usual, alert.history_ms is None


def _recovered(alert: Alert, recovery: Recovery | None) -> Finding:
    recovery = recovery or Recovery(f"no longer meets the rule {alert.rule}")
    value = alert.finding.value if recovery.value is None else recovery.value
    return Finding(
        value,
        Priority.NORMAL,
        recovery.what,
        why="",
        cause=alert.finding.cause,
        side=alert.finding.side,
        usual=alert.finding.usual,
        is_all_clear=recovery.is_all_clear,
    )


def _pulled_back(alert: Alert, now_ms: int) -> Alert:
    if alert.acknowledged_ms and alert.acknowledged_ms > now_ms:
        # A shelved alert stays on the shelf for as long as was asked.
        until_ms = alert.shelved_until_ms and alert.shelved_until_ms - alert.acknowledged_ms + now_ms
        alert = replace(alert, acknowledged_ms=now_ms, shelved_until_ms=until_ms)
    if alert.history_ms and alert.history_ms > now_ms:
        alert = replace(alert, history_ms=now_ms)
    if alert.told.retry_ms and alert.told.retry_ms > now_ms + RETRY_EVERY_MS:
        alert = alert.with_told(retry_ms=now_ms + RETRY_EVERY_MS)
    if alert.told.unanswered_ms and alert.told.unanswered_ms > now_ms:
        alert = alert.with_told(unanswered_ms=now_ms)
    return alert

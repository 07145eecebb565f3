"""A plain model of what docs/alerts.md promises, for one small simulated mine. It shares no code with the
service, and learns what was told only from the messages that a real webhook receives.

The pump has two signals. `temp` is linked to a failure mode, so at danger it raises the risk alert as well.
`oil` is linked to nothing. The belt and the crusher are a line.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE

WARNING, DANGER = 2, 3
PRIORITIES = {"warning": WARNING, "danger": DANGER}
NEWS = ("raised", "raised again", "worsened", "returned")

REPEAT_MS = HOUR
ESCALATE_MS = 15 * MINUTE
PLANNED_WORK_MS = 3 * HOUR
LONG_STOP_MS = HOUR // 2
LINE_TOGETHER_MS = 15 * MINUTE
# The on and off delays of each rule.
DELAYS_MS = {"signal_limit": (30 * SECOND, 10 * MINUTE), "risk_level": (0, 0), "long_stop": (0, 0)}


class Key(NamedTuple):
    machine: str
    rule: str
    signal: str | None = None


TEMP, OIL = Key("pump", "signal_limit", "temp"), Key("pump", "signal_limit", "oil")
RISK = Key("pump", "risk_level")
BELT, CRUSHER = Key("belt", "long_stop"), Key("crusher", "long_stop")


class Stop(NamedTuple):
    start_ms: int
    failure_mode: str | None


@dataclass
class Condition:
    """What is known of one thing that can be alerted on. Priorities are 0 where there is none."""

    priority: int = 0
    # Since when the condition has been above or below `priority`, and the worst that it has been meanwhile.
    differs_since_ms: int | None = None
    differs_at_most: int = 0
    told_priority: int = 0
    was_refused: bool = False
    is_history: bool = False
    is_out_of_service: bool = False
    shelved_ms: int | None = None
    shelved_for_ms: int = 0
    shelved_priority: int = 0
    has_returned: bool = False
    unanswered_ms: int | None = None
    has_escalated: bool = False
    # The contacts that were told, and have not heard the ending.
    audience: set = field(default_factory=set)
    # The time and the priority of the latest news, and of the latest escalation.
    latest: dict = field(default_factory=dict)

    @property
    def has_news(self):
        return bool(self.priority) and (self.told_priority < self.priority or self.has_returned)

    @property
    def is_silenced(self):
        return self.is_out_of_service or self.shelved_ms is not None

    def come_back(self):
        self.is_out_of_service, self.shelved_ms = False, None
        self.has_returned = bool(self.priority)


class PlainMine:
    def __init__(self):
        self.conditions = {key: Condition() for key in (TEMP, OIL, RISK, BELT, CRUSHER)}
        self.values = {"temp": 60, "oil": 60}
        self.stops = {}
        self.pump_work_began_ms = None
        self.switched_off = set()

    def priority_found(self, key, now_ms):
        if key.rule == "long_stop":
            stopped_ms = now_ms - self.stops[key.machine].start_ms if key.machine in self.stops else 0
            return DANGER if stopped_ms >= 4 * LONG_STOP_MS else WARNING if stopped_ms >= LONG_STOP_MS else 0
        value = self.values[key.signal or "temp"]
        return DANGER if value > 100 else WARNING if value > 80 and key != RISK else 0

    def read_live(self, signal, value, now_ms):
        self.values[signal] = value
        for key in (TEMP, RISK) if signal == "temp" else (OIL,):
            if self.priority_found(key, now_ms):
                self.conditions[key].is_history = False

    def look(self, now_ms, *, after_import=False):
        for key, condition in self.conditions.items():
            self._follow(key, condition, now_ms, after_import and key.machine == "pump")
            if condition.shelved_ms is not None and now_ms >= condition.shelved_ms + condition.shelved_for_ms:
                condition.come_back()

    def put_clock_back(self, now_ms):
        """Whatever seems to have happened after now is taken to have happened now."""
        for condition in self.conditions.values():
            for name in ("differs_since_ms", "shelved_ms", "unanswered_ms"):
                if (getattr(condition, name) or 0) > now_ms:
                    setattr(condition, name, now_ms)
            for kind, (time_ms, priority) in condition.latest.items():
                condition.latest[kind] = (min(time_ms, now_ms), priority)

    def try_refused_news_again(self, unacknowledged):
        for key, condition in self.conditions.items():
            is_told = condition.told_priority >= condition.priority
            if condition.was_refused and is_told and key in unacknowledged:
                condition.told_priority, condition.was_refused = 0, False
                condition.latest.pop("news", None)

    def escalation_is_due(self, key, now_ms):
        condition = self.conditions[key]
        is_unanswered = condition.unanswered_ms is not None and not condition.has_escalated
        return bool(condition.priority) and is_unanswered and now_ms >= condition.unanswered_ms + ESCALATE_MS

    def true_holds(self, key, kind, now_ms):
        """The reasons not to send the `kind` of page, which is "news" or "escalation", that are true now."""
        condition = self.conditions[key]
        work_began_ms = self.pump_work_began_ms if key.machine == "pump" else None
        told_ms, told_priority = condition.latest.get(kind, (0, 0))
        is_reminder = kind == "news" and condition.has_returned
        holds = {
            "out_of_service": condition.is_out_of_service,
            "shelved": condition.shelved_ms is not None,
            "switched_off": key.rule in self.switched_off,
            "planned_work": work_began_ms is not None and now_ms < work_began_ms + PLANNED_WORK_MS,
            "easing": self.priority_found(key, now_ms) < condition.priority,
            "spoken_for": condition.has_news and self._is_spoken_for(key),
            "history": kind == "news" and condition.is_history,
            "told_recently": (
                told_priority >= condition.priority and now_ms < told_ms + REPEAT_MS and not is_reminder
            ),
        }
        return {name for name, is_true in holds.items() if is_true}

    def hear_page(self, key, kind, contact, *, refused, now_ms):
        condition = self.conditions[key]
        condition.latest[kind] = (now_ms, condition.priority)
        condition.unanswered_ms, condition.has_escalated = now_ms, kind == "escalation"
        condition.audience.add(contact)
        if kind == "news":
            condition.told_priority, condition.has_returned = condition.priority, False
            condition.was_refused = refused
            if refused:
                del condition.latest["news"]
        else:
            condition.was_refused &= refused

    def _follow(self, key, condition, now_ms, after_import):
        found = self.priority_found(key, now_ms)
        if found == condition.priority:
            condition.differs_since_ms = None
            return
        is_worse = found > condition.priority
        was_worse = condition.differs_at_most > condition.priority
        is_continued = condition.differs_since_ms is not None and is_worse == was_worse
        if not is_continued:
            condition.differs_since_ms, condition.differs_at_most = now_ms, found
        condition.differs_at_most = max(condition.differs_at_most, found)
        on_delay_ms, off_delay_ms = DELAYS_MS[key.rule]
        lasted_ms = now_ms - condition.differs_since_ms
        from_import = after_import and not is_continued
        if is_worse and (from_import or lasted_ms >= on_delay_ms):
            owes_live_news = condition.told_priority < condition.priority and not condition.is_history
            condition.is_history = from_import and not owes_live_news
            condition.priority, condition.differs_since_ms = found, None
            if found > condition.shelved_priority:
                condition.shelved_ms = None
        elif not is_worse and lasted_ms >= off_delay_ms:
            condition.priority, condition.differs_since_ms = condition.differs_at_most, None
            condition.told_priority = min(condition.told_priority, condition.priority)
            if not condition.priority:
                condition.has_returned = condition.was_refused = False

    def _is_spoken_for(self, key):
        speaker_key = {TEMP: RISK, RISK: TEMP, BELT: CRUSHER, CRUSHER: BELT}.get(key)
        if speaker_key is None:
            return False
        speaker = self.conditions[speaker_key]
        if speaker.priority < self.conditions[key].priority:
            return False
        if speaker.has_news or speaker.was_refused:
            return False
        if key.rule != "long_stop":
            return True
        if speaker.is_silenced:
            return False
        stop, speakers_stop = self.stops[key.machine], self.stops[speaker_key.machine]
        began_together = abs(stop.start_ms - speakers_stop.start_ms) <= LINE_TOGETHER_MS
        return began_together and stop.failure_mode in (None, speakers_stop.failure_mode)

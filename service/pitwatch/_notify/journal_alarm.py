"""Telling people that the journal cannot be written. No alert can be stored then, so this needs no disk."""

import json
from collections.abc import Iterator
from dataclasses import replace

from pitwatch._alerts.findings import Cause, Finding, Priority
from pitwatch._alerts.lifecycle import Alert
from pitwatch._alerts.recipients import Dispatch, channels_for, contacts_on_call
from pitwatch._notify.messages import message_of
from pitwatch._site.model import Site
from pitwatch._site.reader import Sites
from pitwatch._store.notifications import Notification
from pitwatch._time import HOUR, SECOND, Clock

_RULE = "journal"
_LONGEST_BLIP_MS = 10 * SECOND
_WELL_FOR_MS = 10 * SECOND
# A disk that is nearly full fails again and again. After a relapse within this time, the journal must work
# for as long before the fault is called over.
_RELAPSE_MS = HOUR


class JournalAlarm:
    """`running_ms` measures its waits, and `clock` dates its messages."""

    def __init__(self, clock: Clock, running_ms: Clock, board_url: str) -> None:
        self._clock = clock
        self._running_ms = running_ms
        self._board_url = board_url
        self._is_faulty = False
        self._changed_ms = 0
        self._ended_ms: int | None = None
        self._well_for_ms = _WELL_FOR_MS
        self._told: list[Dispatch] = []
        self._last_id = 0

    def look(self, fault: str | None, sites: Sites) -> list[Notification]:
        """Return the messages that are due, given what is wrong with the journal now."""
        running_ms = self._running_ms()
        if bool(fault) != self._is_faulty:
            self._is_faulty = bool(fault)
            self._changed_ms = running_ms
        lasted_ms = running_ms - self._changed_ms
        if fault and not self._told and lasted_ms >= _LONGEST_BLIP_MS:
            is_relapse = self._ended_ms is not None and running_ms - self._ended_ms < _RELAPSE_MS
            self._well_for_ms = _RELAPSE_MS if is_relapse else _WELL_FOR_MS
            dispatches = self._told = [self._news(fault, site, lasted_ms) for site in sites.listed.values()]
        elif not fault and self._told and lasted_ms >= self._well_for_ms:
            dispatches = [self._ending(news, lasted_ms) for news in self._told]
            self._told = []
            self._ended_ms = running_ms
        else:
            return []
        return [message for told in dispatches for message in self._messages(told, sites[told.alert.site])]

    def _news(self, fault: str, site: Site, lasted_ms: int) -> Dispatch:
        now_ms = self._clock()
        began_ms = now_ms - lasted_ms
        finding = Finding(
            value=0,
            priority=Priority.DANGER,
            what=fault,
            why="Until that is mended it raises no alerts, so watch the machines by other means. "
            "Gateways keep their events meanwhile.",
            cause=Cause(_RULE),
            action="Have the server’s disk checked: it may be full.",
        )
        alert = Alert(
            id=self._next_id(),
            site=site.name,
            machine="Pitwatch",
            rule=_RULE,
            signal="",
            raised_ms=began_ms,
            raised_value=0,
            raised_message=f"Pitwatch {fault}",
            finding=finding,
            priority=Priority.DANGER,
            reached_ms=began_ms,
        )
        on_call = contacts_on_call(site, 0, now_ms)
        return Dispatch(alert, "news", "raised", now_ms, on_call, on_call)

    def _ending(self, news: Dispatch, lasted_ms: int) -> Dispatch:
        now_ms = self._clock()
        finding = Finding(
            0, Priority.NORMAL, "can write the journal again", "Alerts work again.", Cause(_RULE)
        )
        alert = replace(news.alert, finding=finding, cleared_ms=now_ms - lasted_ms)
        return news._replace(alert=alert, kind="follow-up", event="cleared", time_ms=now_ms)

    def _messages(self, dispatch: Dispatch, site: Site) -> Iterator[Notification]:
        message = message_of(dispatch, site, self._board_url)
        # This alert has no page of its own.
        link = f"{site.board_address(self._board_url)}/health"
        message |= {"link": link, "text": message["text"].replace(message["link"], link)}
        for channel in channels_for(dispatch, site):
            yield Notification(
                id=self._next_id(),
                # With one alert's id for all of them, the end of one fault cannot overtake the next fault.
                alert_id=0,
                channel=channel,
                message_json=json.dumps(message),
                queued_ms=dispatch.time_ms,
                urgency=max(Priority),
            )

    def _next_id(self) -> int:
        """Ids below zero meet none of the journal's. They follow the clock, so a restart repeats none."""
        self._last_id = min(self._last_id - 1, -(self._clock() // SECOND))
        return self._last_id

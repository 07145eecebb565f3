"""The guarantee of docs/alerts.md, held against a plain model through random days at a mine.

The engine, the journal, the importer, the courier and the webhook's server are all real. Set
PITWATCH_GUARANTEE_RUNS for a longer search.
"""

import json
import os
import time
from collections import Counter
from contextlib import suppress

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from pitwatch import InputError
from pitwatch._alerts.documents import alert_document
from pitwatch._importing.choices import ImportChoices
from pitwatch._importing.importer import run_import
from pitwatch._importing.request import ImportRequest
from pitwatch._notify.courier import Courier
from pitwatch._notify.delivery_record import DeliveryRecord
from pitwatch._site.alerting import Alerts
from pitwatch._store.notifications import queue_status
from pitwatch._time import DAY, HOUR, MINUTE, SECOND, iso
from tests.alerts import plain_mine
from tests.alerts.plain_mine import NEWS, PRIORITIES, Key, PlainMine, Stop
from tests.rig.events import SITE, reading, state
from tests.rig.faults import Hook
from tests.rig.pit import Pit
from tests.rig.waiting import eventually

_RUNS = int(os.environ.get("PITWATCH_GUARANTEE_RUNS", 40))
RULES = tuple(plain_mine.DELAYS_MS)
OTHER_RULES = Alerts.model_fields.keys() - {*RULES, "planned_work"}
VALUES = st.sampled_from([60, 90, 150])
SIGNALS = st.sampled_from(["temp", "temp", "oil"])
# Several of these fall just before, exactly on and just after the end of a delay or a hold.
WAITS_MS = st.sampled_from(
    [28 * SECOND, 30 * SECOND, 4 * MINUTE, 10 * MINUTE, 15 * MINUTE, 31 * MINUTE, HOUR]
)


def site_file(hooks, switched_off):
    lines = [f"alerts.{name}.enabled = false" for name in sorted(OTHER_RULES)]
    for name, (on_delay_ms, off_delay_ms) in plain_mine.DELAYS_MS.items():
        lines += [
            f"alerts.{name}.on_delay_s = {on_delay_ms / SECOND}",
            f"alerts.{name}.off_delay_s = {off_delay_ms / SECOND}",
            f"alerts.{name}.notify = {json.dumps(name not in switched_off)}",
        ]
    return f"""{chr(10).join(lines)}
    alerts.long_stop.threshold = {plain_mine.LONG_STOP_MS / HOUR}
    alerts.planned_work.longest_h = {plain_mine.PLANNED_WORK_MS / HOUR}
    notify.contacts.shift = {{ webhook = "{hooks["shift"].url}" }}
    notify.contacts.boss = {{ webhook = "{hooks["boss"].url}", level = 1 }}
    lines.crushing.machines = ["belt", "crusher"]
    machines.belt.alerts.risk_level.enabled = false
    machines.crusher.alerts.risk_level.enabled = false
    [machines.pump]
    modes.bearing = {{ occurrence = "E", severity = "E", detection = "E" }}
    signals.temp = {{ warning_above = 80, danger_above = 100, modes = ["bearing"] }}
    signals.oil = {{ warning_above = 80, danger_above = 100 }}
    """


class RandomDays(RuleBasedStateMachine):
    def __init__(self, folder, hooks, seen):
        super().__init__()
        self.hooks, self.seen = hooks, seen
        self.refused_machines = ()
        for hook in hooks.values():
            hook.asked.clear()
            hook.status = lambda message: 422 if self.is_refused(message) else 200
        self.mine = PlainMine()
        self.pit = Pit(folder, site_file(hooks, ()), now=0)
        self.courier = Courier(DeliveryRecord(self.pit.db), self.pit.clock)
        self.latest_event_ms = self.now_ms
        # Time as people live it. It leaps forward with the clock, and never goes back.
        self.lived_ms = 0
        self.wrong_date_ms = self.now_ms + 90 * DAY
        self.heard = {}
        self.message_ids = set()
        self.send(*(state(self.now, "operating", machine) for machine in ("pump", "belt", "crusher")))

    def teardown(self):
        self.pit.db.close()

    @property
    def now_ms(self):
        return self.pit.clock()

    @property
    def now(self):
        return iso(self.now_ms)

    @rule(wait_ms=WAITS_MS)
    def time_passes(self, wait_ms):
        self.advance(wait_ms)

    @rule(signal=SIGNALS, value=VALUES, wait_ms=WAITS_MS)
    def a_signal_is_read(self, signal, value, wait_ms):
        self.advance(SECOND)
        self.mine.read_live(signal, value, self.now_ms)
        self.send(reading(self.now, value, "pump", signal))
        self.advance(wait_ms)

    @rule(modes=st.tuples(*[st.sampled_from([None, None, "tear", "motor"])] * 2), apart_ms=WAITS_MS)
    def the_line_stops(self, modes, apart_ms):
        for machine, mode in zip(("belt", "crusher"), modes, strict=True):
            self.advance(apart_ms)
            if machine not in self.mine.stops:
                self.mine.stops[machine] = Stop(self.now_ms, mode)
                self.send(state(self.now, "down", machine, failure_mode=mode))

    @rule(machine=st.sampled_from(["belt", "crusher"]))
    def a_machine_is_repaired(self, machine):
        self.advance(SECOND)
        self.mine.stops.pop(machine, None)
        self.send(state(self.now, "operating", machine))

    @rule(name=st.sampled_from(["preventive", "no_data", "operating", "operating"]))
    def the_pump_changes_state(self, name):
        self.advance(SECOND)
        if name == "operating":
            self.mine.pump_work_began_ms = None
        elif name == "preventive":
            self.mine.pump_work_began_ms = self.mine.pump_work_began_ms or self.now_ms
        self.send(state(self.now, name, "pump"))

    @rule(signal=SIGNALS, value=VALUES)
    def a_reading_is_imported(self, signal, value):
        self.advance(SECOND)
        log = self.pit.folder / "log.csv"
        log.write_text(f"time,machine,{signal}\n{self.now},pump,{value}\n")
        request = ImportRequest(log, ImportChoices.of(None, {"kind": "readings"}), "Ann")
        run_import(self.pit.db, self.pit.sites, request, self.pit.clock, lambda _rows: None)
        self.latest_event_ms = self.now_ms
        self.mine.values[signal] = value
        self.pit.take([])
        self.look(after_import=True)

    @precondition(lambda self: self.pit.engine.alerter.open)
    @rule(
        choice=st.integers(0, 9),
        action=st.sampled_from(["acknowledged"] * 3 + ["shelved", "returned"] * 2 + ["out of service"]),
        for_ms=WAITS_MS,
    )
    def a_supervisor_acts(self, choice, action, for_ms):
        open_alerts = self.pit.engine.alerter.open
        alert = open_alerts[choice % len(open_alerts)]
        condition = self.mine.conditions[Key(alert.machine, alert.rule, alert.signal or None)]
        with suppress(InputError):
            self.pit.act(action, for_ms=for_ms if action == "shelved" else None, on=alert)
            if action == "returned":
                condition.come_back()
            else:
                condition.unanswered_ms = None
            if action == "shelved":
                condition.shelved_ms, condition.shelved_for_ms = self.now_ms, for_ms
                condition.shelved_priority = PRIORITIES[alert.priority_name]
            elif action == "out of service":
                condition.is_out_of_service, condition.shelved_ms = True, None
        self.look()

    @rule(machines=st.sampled_from([(), (), ("pump",), ("belt",)]))
    def the_webhook_refuses(self, machines):
        self.refused_machines = machines

    @rule(rules=st.sampled_from([(), (), *((name,) for name in RULES)]))
    def the_site_file_switches_off(self, rules):
        self.mine.switched_off = set(rules)
        self.pit.use(site_file(self.hooks, rules))
        self.look()

    @rule(away_ms=st.one_of(st.just(0), WAITS_MS))
    def the_service_restarts(self, away_ms):
        # What changes with no step of its own is saved within a second.
        self.advance(SECOND)
        alerts = [alert for alert in self.pit.engine.alerter.open if alert.state == "unacknowledged"]
        self.mine.try_refused_news_again({Key(one.machine, one.rule, one.signal or None) for one in alerts})
        self.set_clock(self.now_ms + away_ms)
        self.pit.restart()
        self.courier = Courier(DeliveryRecord(self.pit.db), self.pit.clock)
        self.look()

    @rule(back_ms=WAITS_MS)
    def the_clock_is_put_back(self, back_ms):
        self.set_clock(max(self.latest_event_ms, self.now_ms - back_ms))
        self.look()

    @rule(stores_events=st.booleans())
    def the_clock_is_months_ahead_for_a_moment(self, stores_events):
        right_ms = self.now_ms
        # Each leap ends a day before the last one did, so that the date of a misdated event never comes.
        self.wrong_date_ms -= DAY
        self.advance(self.wrong_date_ms - right_ms)
        if stores_events:
            self.send(*self.heartbeats())
            self.set_clock(right_ms + SECOND)
            self.send(*self.heartbeats())
        else:
            self.set_clock(right_ms)
            self.look()

    @invariant()
    def the_journal_has_what_the_board_shows(self):
        def summary(alerts):
            return sorted((one.id, one.state, one.priority, one.quiet) for one in alerts)

        stored = [alert for alert in self.pit.alerts() if alert.state != "cleared"]
        assert summary(stored) == summary(self.pit.engine.alerter.open)

    def heartbeats(self):
        belt_state = "down" if "belt" in self.mine.stops else "operating"
        return reading(self.now, 0, "pump", "unwatched"), state(self.now, belt_state, "belt")

    def is_refused(self, message):
        return message["alert"]["machine"] in self.refused_machines

    def send(self, *events):
        self.latest_event_ms = self.now_ms
        assert self.pit.send(*events).stored == len(events)
        self.look()

    def advance(self, wait_ms):
        self.set_clock(self.now_ms + wait_ms)
        self.look()

    def set_clock(self, time_ms):
        self.lived_ms += max(0, time_ms - self.now_ms)
        self.pit.clock.now_ms = time_ms
        self.mine.put_clock_back(time_ms)

    def look(self, *, after_import=False):
        """The engine learns of a refusal at its next look, which may make another alert due."""
        self.mine.look(self.now_ms, after_import=after_import)
        self.pit.move(self.now)
        while self.deliver():
            self.pit.refresh()
        self.mine.look(self.now_ms)
        self.pit.refresh()
        self.deliver()
        self.check_guarantee()

    def deliver(self):
        """Return whether there was any message."""
        if not queue_status(self.pit.db).waiting:
            return False

        def all_are_dealt_with():
            while self.courier.turn(self.pit.sites):
                # The courier's own threads must have their turn.
                time.sleep(0)
            return not queue_status(self.pit.db).waiting

        eventually(all_are_dealt_with, "every message is delivered or refused")
        asked = [(contact, message) for contact, hook in self.hooks.items() for message in hook.asked]
        for contact, message in sorted(asked, key=lambda pair: pair[1]["id"]):
            self.check_message(contact, message, self.is_refused(message))
        for hook in self.hooks.values():
            hook.asked.clear()
        return True

    def check_message(self, contact, message, refused):
        alert, event = message["alert"], message["event"]
        key = Key(alert["machine"], alert["rule"], alert["signal"])
        condition = self.mine.conditions[key]
        assert message["id"] not in self.message_ids
        self.message_ids.add(message["id"])
        self.seen[event] += 1
        if event == "cleared":
            condition.audience.remove(contact)
        is_page = event == "escalated" or (event in NEWS and not alert["cleared"])
        # The boss's webhook also follows the news of an alert that has escalated to it.
        if not is_page or (event in NEWS and contact == "boss"):
            return
        kind = "escalation" if event == "escalated" else "news"
        assert contact == ("boss" if kind == "escalation" else "shift")
        assert condition.has_news if kind == "news" else self.mine.escalation_is_due(key, self.now_ms)
        assert not self.mine.true_holds(key, kind, self.now_ms), "a page went out under a hold"
        assert PRIORITIES[alert["priority"]] == condition.priority
        if key.signal:
            assert f" {self.mine.values[key.signal]}" in message["text"]
        if not refused and not (kind == "news" and condition.has_returned):
            same_thing = (key, kind, alert["priority"])
            assert self.lived_ms >= self.heard.get(same_thing, -HOUR) + plain_mine.REPEAT_MS, "told twice"
            self.heard[same_thing] = self.lived_ms
        self.mine.hear_page(key, kind, contact, refused=refused, now_ms=self.now_ms)

    def check_guarantee(self):
        site = self.pit.sites[SITE]
        documents = [alert_document(alert, site) for alert in self.pit.engine.alerter.alerts.open.values()]
        standing = {
            Key(one["machine"], one["rule"], one["signal"]): one for one in documents if not one["cleared"]
        }
        for key, condition in self.mine.conditions.items():
            if not condition.priority:
                assert key not in standing
                assert not condition.audience, "someone who was told has not heard the ending"
                if not any(Key(one["machine"], one["rule"], one["signal"]) == key for one in documents):
                    condition.unanswered_ms = None
                continue
            assert PRIORITIES[standing[key]["priority"]] == condition.priority
            owed = ["news"] if condition.has_news else []
            owed += ["escalation"] if self.mine.escalation_is_due(key, self.now_ms) else []
            true_holds = {"undelivered"} if condition.was_refused and not condition.has_news else set()
            true_holds |= self.mine.true_holds(key, "news", self.now_ms) & {"shelved", "out_of_service"}
            for kind in owed:
                holds = self.mine.true_holds(key, kind, self.now_ms)
                assert holds, f"the {kind} of {key} is due, under no hold, and has not been sent"
                true_holds |= holds
            assert {hold["kind"] for hold in standing[key]["holds"]} == true_holds
            assert standing[key]["quiet"] == (
                condition.told_priority < condition.priority or condition.was_refused
            )
            self.seen.update(true_holds)


def test_every_standing_alert_is_told_or_truly_held_and_nobody_is_told_twice(tmp_path_factory, monkeypatch):
    # The model takes each look to be whole. On a busy computer, a slice of real time would cut one short.
    monkeypatch.setattr("pitwatch._store.live_fleet._LONGEST_REREADING_S", float("inf"))
    seen = Counter()
    with Hook() as shift, Hook() as boss:
        run_state_machine_as_test(
            lambda: RandomDays(tmp_path_factory.mktemp("mine"), {"shift": shift, "boss": boss}, seen),
            settings=settings(max_examples=_RUNS, stateful_step_count=50),
        )
    holds = {"shelved", "out_of_service", "switched_off", "planned_work", "easing", "spoken_for", "history"}
    assert seen.keys() >= {*holds, "told_recently", "undelivered", *NEWS, "escalated", "eased", "cleared"}

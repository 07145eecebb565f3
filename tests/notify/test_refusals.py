"""A message that fails holds up no other, and what is not delivered is shown."""

import json
import threading

import pytest

from pitwatch._alerts.actions import Action
from pitwatch._notify import address_queue
from pitwatch._time import DAY, HOUR, MINUTE
from tests.rig.faults import Hook
from tests.rig.waiting import eventually


def machines(messages):
    return [message["alert"]["machine"] for message in messages]


def answering(status, *unknown):
    return lambda message: status if message["alert"]["machine"] in unknown else 200


def hold_kinds(watched, alert):
    watched.service.jobs.refresh()
    return [hold["kind"] for hold in watched.get(f"/api/v1/alerts/{alert}").json()["holds"]]


def test_a_refused_warning_is_set_aside_and_shown_and_the_danger_behind_it_arrives(
    hooked, hook, run, mosquitto, caplog
):
    hook.status = answering(422, "P-1")
    hooked.heat("P-1", 90)
    hooked.heat("P-2", 120)
    eventually(lambda: machines(hook.received) == ["P-2"], "the danger has arrived")
    eventually(lambda: not hooked.waiting(), "nothing waits")

    assert machines(hook.asked).count("P-1") == 1
    assert ("could not notify", "desk’s webhook: it answered 422. It is set aside") in hooked.trail(1)
    assert ("notified", "desk’s webhook") in hooked.trail(2)
    assert [lost["alert"] for lost in hooked.health()["notifications_undelivered"]] == [1]
    doctor = run("doctor", "--data", hooked.data, "--broker", mosquitto.url, "--json")
    checks = {check["subject"]: check for check in json.loads(doctor.out)["checks"]}
    assert not checks["notifications"]["good"]
    for display in (hooked.fault(), hooked.get("/health").text, checks["notifications"]["text"], caplog.text):
        assert "answered 422" in display
        assert "s3cret" not in display
    metrics = hooked.get("/metrics").text
    assert 'pitwatch_up{part="notifications"} 0.0' in metrics
    assert "pitwatch_notifications_undelivered 1.0" in metrics


def test_a_refusal_is_shown_for_a_day_and_for_as_long_as_nobody_knows_of_its_alert(hooked, hook):
    def shown():
        return {lost["alert"] for lost in hooked.health()["notifications_undelivered"]} & {1, 2}

    hook.status = answering(422, "P-1", "P-2")
    hooked.heat("P-1", 90)
    hooked.heat("P-2", 90)
    eventually(lambda: shown() == {1, 2}, "both are shown")
    hooked.service.engine.act_on_alert(1, Action("acknowledged", "Sam", "", None))
    eventually(lambda: not hooked.waiting(), "nothing waits")
    hooked.service.clock.now_ms += DAY
    eventually(lambda: shown() == {2}, "only the one that nobody knows of is shown")


def test_later_messages_of_an_alert_go_out_after_one_is_refused(hooked, hook):
    hook.status = lambda message: 400 if message["event"] == "raised" else 200
    hooked.heat("P-1", 90)
    hooked.heat("P-1", 120)
    eventually(
        lambda: [message["event"] for message in hook.received] == ["worsened"], "the next has arrived"
    )
    eventually(lambda: not hooked.waiting(), "nothing waits")
    assert hooked.fault() is None


def test_a_refusal_of_the_address_itself_is_shown_until_the_address_accepts_a_message(hooked, hook):
    hook.status = 401
    hooked.heat("P-1", 90)
    eventually(lambda: "401" in (hooked.fault() or ""), "the refusal is shown")
    hook.status = 200
    hooked.heat("P-2", 90)
    eventually(lambda: hook.received and not hooked.fault(), "all is well again")


@pytest.mark.parametrize("count", [1, 6])
def test_messages_that_keep_failing_hold_up_no_other_alert_and_keep_their_own_order(hooked, hook, count):
    unknown = [f"P-{number}" for number in range(1, count + 1)]
    hook.status = answering(500, *unknown)
    for machine in unknown:
        hooked.heat(machine, 120)
    hooked.heat("P-1", 20)
    hooked.heat("P-9", 90)
    hooked.in_time(lambda: machines(hook.received) == ["P-9"], "the warning has passed the dangers")
    assert "answered 500" in eventually(hooked.fault, "the failure is shown")
    hook.status = 200
    hooked.in_time(lambda: not hooked.waiting(), "nothing waits")
    events = [message["event"] for message in hook.received if message["alert"]["machine"] == "P-1"]
    assert events == ["raised", "cleared"]
    assert hooked.fault() is None


def test_a_message_that_hangs_holds_up_no_other(hooked, hook):
    released = threading.Event()
    hook.status = lambda message: 200 if message["alert"]["machine"] != "P-1" or released.wait() else 500
    try:
        hooked.heat("P-1", 120)
        hooked.heat("P-2", 90)
        eventually(lambda: machines(hook.received) == ["P-2"], "the second has arrived")
        assert hooked.fault() is None, "it arrived before the first had timed out"
    finally:
        released.set()


def test_addresses_that_hang_leave_the_others_free(watch, hook):
    released = threading.Event()
    with Hook() as hung:
        hung.status = lambda _: released.wait() and 200
        contacts = [f'[notify.contacts.a{number}]\nwebhook = "{hung.url}"' for number in range(20)]
        watched = watch("\n".join([*contacts, f'[notify.contacts.z]\nwebhook = "{hook.url}"']))
        try:
            for number in range(1, 6):
                watched.heat(f"P-{number}", 120)
            eventually(lambda: len(hook.received) == 5, "the sound address has every message")
            assert watched.fault() is None, "they arrived before any other had timed out"
        finally:
            released.set()


def test_after_an_outage_dangers_go_first_and_each_message_says_that_it_is_late(hooked, hook):
    hook.status = 503
    hook.answer_headers = {"Retry-After": "300"}
    hooked.heat("P-1", 90)
    eventually(hooked.fault, "the address has failed")
    for number in range(2, 6):
        hooked.heat(f"P-{number}", 90)
    hooked.heat("P-6", 120)
    hooked.heat("P-1", 20)
    assert len(hook.asked) == 1
    hook.status = 200
    hooked.service.clock.now_ms += 3 * HOUR
    eventually(lambda: not hooked.waiting(), "nothing waits")
    assert machines(hook.received)[0] == "P-6"
    assert all(message["text"].startswith("This message is 3.0 h late") for message in hook.received)
    about_first = next(message for message in hook.received if message["alert"]["machine"] == "P-1")
    assert "has since cleared" in about_first["text"]


def test_a_clock_that_leaps_gives_up_nothing_and_long_trying_does(hooked, hook, caplog, monkeypatch):
    monkeypatch.setattr(address_queue, "_GIVE_UP_MS", 2 * HOUR)
    hook.status = 503
    hooked.heat("P-1", 120)
    eventually(hooked.fault, "the address has failed")
    hooked.service.clock.now_ms += 30 * DAY
    hooked.in_time(lambda: len(hook.asked) >= 4, "it has been tried again")
    assert hooked.waiting() == 1
    hooked.in_time(lambda: not hooked.waiting(), "it is given up", step_ms=10 * MINUTE)
    assert (
        "could not notify",
        "desk’s webhook: it answered 503. It is given up after a day",
    ) in hooked.trail(1)
    assert "given up" in hooked.fault()
    assert "given up" in caplog.text
    assert hold_kinds(hooked, 1) == ["undelivered"]


def test_news_that_reached_nobody_is_held_and_is_sent_again_when_the_contacts_are_mended(watch, hook):
    watched = watch('[notify.contacts.desk]\nurls = ["nonsense://s3cret"]\nwebhook = "env:NOT_SET"')
    watched.heat("P-1", 120)
    eventually(lambda: not watched.waiting(), "both messages are set aside")
    assert hold_kinds(watched, 1) == ["undelivered"]
    watched.use(f'[notify.contacts.desk]\nwebhook = "{hook.url}"')
    eventually(lambda: hook.received and not watched.fault(), "the news has arrived, and all is well")
    assert hold_kinds(watched, 1) == []


def test_news_has_not_reached_nobody_while_one_address_has_it_or_may_yet_take_it(watch, hook):
    hook.status = answering(503, "P-1")
    watched = watch(f'[notify.contacts.desk]\nurls = ["nonsense://"]\nwebhook = "{hook.url}"')
    watched.heat("P-1", 120)
    watched.heat("P-2", 120)
    eventually(lambda: watched.waiting() == 1, "only the message that fails for now waits")
    assert (hold_kinds(watched, 1), hold_kinds(watched, 2)) == ([], [])


@pytest.mark.parametrize(("status", "is_sent_again"), [(404, True), (401, True), (422, False)])
def test_news_that_was_lost_to_a_fault_that_may_pass_is_sent_again_an_hour_later(
    hooked, hook, status, is_sent_again
):
    hook.status = status
    hooked.heat("P-1", 150)
    eventually(lambda: hold_kinds(hooked, 1) == ["undelivered"], "the alert shows that it reached nobody")
    hook.status = 200
    for _ in range(2):
        hooked.service.clock.now_ms += 31 * MINUTE
        hooked.service.jobs.refresh()
    eventually(lambda: not hooked.waiting(), "nothing waits")
    assert machines(hook.received).count("P-1") == is_sent_again


def test_news_that_nobody_got_does_not_count_as_told_a_moment_ago(hooked, hook):
    hook.status = 422
    hooked.heat("P-1", 150)
    hooked.heat("P-1", 60)
    eventually(lambda: len(hook.asked) == 2 and not hooked.waiting(), "both messages are refused")
    hooked.service.jobs.refresh()
    hook.status = 200
    hooked.heat("P-1", 150)
    eventually(lambda: hook.received, "the news arrives")


def test_an_all_clear_does_not_arrive_after_the_news_that_its_condition_is_back(hooked, hook):
    hook.status = 503
    hooked.heat("P-1", 90)
    hooked.heat("P-1", 60)
    hooked.service.engine.act_on_alert(1, Action("acknowledged", "Sam"))
    hooked.heat("P-1", 150)
    hook.status = 200
    hooked.in_time(lambda: not hooked.waiting(), "the queue is empty", step_ms=1000)
    events = [(message["alert"]["id"], message["event"]) for message in hook.received]
    assert events[:4] == [(1, "raised"), (1, "cleared"), (1, "acknowledged"), (2, "raised")]

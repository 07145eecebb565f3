"""The watchdog's URL is pinged for as long as all is well."""

import json
import threading

import pytest

from pitwatch._service import engine
from tests.rig.faults import Hook
from tests.rig.waiting import eventually


@pytest.fixture
def dog():
    with Hook() as dog:
        yield dog


@pytest.fixture
def guarded(watch, hook, dog, monkeypatch):
    monkeypatch.setenv("DOG", f"{dog.url}/s3cret")
    watched = watch(f'watchdog_url = "env:DOG"\n[notify.contacts.desk]\nwebhook = "{hook.url}"')
    pings_go_on(watched, dog)
    return watched


def pings_go_on(watched, dog):
    count = len(dog.received)
    watched.in_time(lambda: len(dog.received) >= count + 2, "the watchdog is pinged")
    assert watched.service.faults()["watchdog"] is None


def pings_stop(watched, dog, reason):
    watched.in_time(lambda: reason in (watched.service.faults()["watchdog"] or ""), "the ping is withheld")
    return len(dog.asked)


def test_pings_stop_while_the_broker_is_away_and_the_log_says_why(guarded, dog, mosquitto, caplog):
    mosquitto.kill()
    count = pings_stop(guarded, dog, "broker")
    assert "the ping is withheld: not subscribed to the broker" in caplog.text
    assert len(dog.asked) == count
    mosquitto.start()
    pings_go_on(guarded, dog)


def test_pings_stop_while_a_message_cannot_be_delivered(guarded, dog, hook):
    hook.status = 503
    guarded.heat("P-1", 120)
    pings_stop(guarded, dog, "answered 503")
    hook.status = 200
    pings_go_on(guarded, dog)


def test_a_refusal_stops_the_pings_only_until_the_address_accepts_another_message(guarded, dog, hook):
    hook.status = 422
    guarded.heat("P-1", 120)
    pings_stop(guarded, dog, "answered 422")
    hook.status = 200
    guarded.heat("P-2", 120)
    pings_go_on(guarded, dog)


def test_pings_stop_while_the_engine_is_stuck(guarded, dog, monkeypatch):
    released = threading.Event()
    errand = threading.Thread(target=guarded.service.engine.inbox.call, args=[released.wait])
    errand.start()
    try:
        with monkeypatch.context() as hurried:
            hurried.setattr(engine, "_STUCK_AFTER_S", 1)
            pings_stop(guarded, dog, "the alert rules have not been run")
    finally:
        released.set()
        errand.join()
    pings_go_on(guarded, dog)


def test_a_ping_that_fails_is_shown_without_its_url(guarded, dog, run, mosquitto, caplog):
    dog.status = 404
    pings_stop(guarded, dog, "the ping failed: it answered 404")
    assert 'pitwatch_up{part="watchdog"} 0.0' in guarded.get("/metrics").text

    def doctors_word():
        ran = run("doctor", "--data", guarded.data, "--broker", mosquitto.url, "--json")
        checks = json.loads(ran.out)["checks"]
        return [check["text"] for check in checks if check["subject"] == "watchdog" and not check["good"]]

    (verdict,) = eventually(doctors_word, "the doctor names it")
    for display in (verdict, guarded.get("/health").text, caplog.text):
        assert "answered 404" in display
        assert "s3cret" not in display


@pytest.mark.parametrize("value", ['"ftp://example.com/s3cret"', '"https://example.com/s3cret', '["s3cret"]'])
def test_an_error_in_the_site_file_does_not_repeat_the_url(run, sheet, value):
    ran = run("check", sheet(f'name = "pit"\n[notify]\nwatchdog_url = {value}\n', ".toml"))
    assert ran.status == 2
    assert "watchdog_url" in ran.err
    assert "s3cret" not in ran.err


def test_a_message_that_one_address_refuses_and_another_accepts_does_not_stop_the_pings(guarded, dog, hook):
    with Hook() as gone:
        gone.status = 410
        watchdog = f'watchdog_url = "{dog.url}"\n'
        guarded.use(f'{watchdog}contacts = {{ sam.webhook = "{hook.url}", left.webhook = "{gone.url}" }}')
        guarded.heat("P-1", 150)
        eventually(lambda: guarded.fault() and not guarded.waiting(), "the refusal is shown")
        pings_go_on(guarded, dog)
    assert "Pages may not be arriving" not in guarded.get("/").text


def test_the_fleet_page_says_when_pages_are_failing(guarded, hook):
    hook.status = 503
    guarded.heat("P-1", 150)
    eventually(lambda: "Pages may not be arriving" in guarded.get("/").text, "the banner is shown")

"""What the live fleet makes of the events that a wrong clock has left in the journal."""

from unittest.mock import Mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._monitor import history
from pitwatch._monitor.machine import MachineKey
from pitwatch._store.corrections import Correction, correct
from pitwatch._store.live_fleet import LiveFleet
from pitwatch._time import HOUR
from tests.rig.events import BEARING, SITE, at, failures, reading, state
from tests.rig.wrong_clock import NEXT_MONTH_H, misdate

KEY = MachineKey(SITE, "EX-01")
LINE = BEARING + '[lines.L]\nmachines = ["EX-01"]'
CONTACT = '\n[notify.contacts.sam]\nurls = ["env:X"]'


def state_of(present):
    return present.ledger.current.state.label


@pytest.mark.parametrize("restart", [False, True])
def test_current_events_alert_after_a_moment_of_a_wrong_clock(new_pit, restart):
    pit = new_pit(LINE + CONTACT, now=0)
    pit.live(state(0, "operating"), reading(0, 60))
    misdate(pit, back_to=1, restart=restart)
    pit.live(state(2, "down"), reading(2, 140))
    pit.run_until(5)
    present, (line,) = pit.present(), pit.view().lines
    assert (state_of(present), present.ledger.state_since_ms, state_of(line)) == ("down", at(2), "down")
    assert (present.readings["temp"].value, present.heard_ms) == (140, at(2))
    assert {"signal_limit", "risk_level"} <= {alert.rule for alert in pit.engine.alerter.open}
    assert [page for page in pit.pages() if page.priority == "danger"]


def test_the_present_is_right_again_before_any_new_event_comes(new_pit):
    pit = new_pit(BEARING, now=0)
    pit.live(state(0, "standby"), reading(0, 70))
    misdate(pit, back_to=1)
    assert (state_of(pit.present()), pit.present().readings["temp"].value) == ("standby", 70)


def test_current_events_are_taken_without_reading_the_machine_again(new_pit, monkeypatch):
    pit = new_pit(BEARING, now=0)
    misdate(pit, back_to=1)
    monkeypatch.setattr(LiveFleet, "_read", read := Mock())
    pit.live(*failures(5, 1, 1, start_h=2))
    assert (read.call_count, pit.present().pictures["24h"].down) == (0, 5)


def test_the_past_that_a_wrong_clock_made_the_fleet_forget_comes_back(new_pit, monkeypatch):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 2)
    pit = new_pit(now=0)
    pit.live(*failures(5, 3, 1))
    before = pit.present().pictures
    pit.clock.set(24 * 365)
    pit.refresh()
    pit.move(20)
    assert pit.present().pictures == before


def test_a_misdated_event_counts_from_its_date_and_no_sooner(new_pit, caplog):
    pit = new_pit(BEARING, now=0)
    misdate(pit, back_to=1)
    pit.live(state(2, "standby"))
    for when, expected in ((NEXT_MONTH_H - 1 / 60, "standby"), (NEXT_MONTH_H, "operating")):
        pit.move(when)
        assert state_of(pit.present()) == expected
        assert state_of(LiveFleet(pit.db, pit.sites, pit.clock()).machines[KEY].scored) == expected
    assert "count as ordinary events" in caplog.text
    assert pit.engine.fleet.clock_fault is None


def test_a_gateway_whose_clock_is_a_little_ahead_is_still_the_present(pit):
    pit.send(state(23, "operating"), state(24.05, "down"))
    pit.restart()
    assert (state_of(pit.present()), pit.engine.fleet.clock_fault) == ("down", None)


def test_misdated_events_are_logged_once_and_shown_as_a_fault(new_pit, caplog):
    pit = new_pit(BEARING, now=0)
    misdate(pit, back_to=1)
    pit.live(state(3, "down"))
    pit.send(state(2, "standby"))
    fault = pit.engine.fleet.clock_fault
    assert "EX-01" in fault
    assert "2026-04-01T00:00:00Z" in fault
    assert caplog.text.count(fault) == 1


def test_a_clock_that_is_far_behind_is_reported_and_destroys_nothing(new_pit):
    pit = new_pit(BEARING, now=0)
    pit.live(*failures(5, 3, 1), reading(20, 70))
    before = pit.present()
    pit.clock.set("2001-01-01T00:00Z")
    pit.restart()
    pit.refresh()
    assert "clock is behind" in pit.engine.fleet.clock_fault
    pit.move(20)
    assert (pit.present().pictures, pit.present().readings) == (before.pictures, before.readings)
    assert pit.engine.fleet.clock_fault is None


def test_a_correction_that_reaches_into_the_future_hides_no_current_state(new_pit, monkeypatch):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 2)
    pit = new_pit(now=0)
    pit.live(state(0, "operating"), state(1, "down"))
    pit.move(NEXT_MONTH_H)
    correct(pit.db, pit.sites, Correction(KEY, at(1), state="preventive"), "Sam", pit.clock())
    pit.live(*failures(3, 1, 1, start_h=2))
    assert (state_of(pit.present()), bool(pit.engine.fleet.clock_fault)) == ("operating", True)
    # The fleet has left the correction out, so it must not have stored checkpoints that lack it.
    assert pit.report(0, 8)["hours"]["preventive"] == 7


def test_an_open_stop_does_not_last_until_a_misdated_event(new_pit):
    pit = new_pit(LINE, now=0)
    pit.live(state(0, "operating"))
    misdate(pit, back_to=1)
    pit.live(state(2, "down"), reading(5, 60))
    (failure,) = pit.period(0, 5).machines[0].failures
    assert failure.lost_ms == 3 * HOUR
    correct(pit.db, pit.sites, Correction(KEY, at(2), state="repair"), "Sam", pit.clock())
    assert pit.db.value("SELECT max(end_ms) FROM spans") == at(5)


steps = st.tuples(
    st.sampled_from([0, 0, 0, 3, 20, 24 * 365]),
    st.sampled_from(["operating", "down", "standby", 60, 140, None]),
)


@settings(max_examples=40)
@given(st.lists(steps, min_size=5, max_size=30))
def test_the_live_fleet_equals_one_read_afresh_however_the_clock_jumps(new_pit, monkeypatch, script):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 2)
    pit = new_pit(BEARING, now=0)
    for hour, (error_h, news) in enumerate(script):
        when = hour + error_h
        pit.move(when)
        if news:
            pit.send(state(when, news) if isinstance(news, str) else reading(when, news))
    pit.move(len(script))
    live = pit.present()
    for drop_checkpoints in (False, True):
        if drop_checkpoints:
            pit.db.execute("DELETE FROM checkpoints")
        pit.restart()
        afresh = pit.present()
        assert (live.pictures, live.readings) == (afresh.pictures, afresh.readings)
        assert (live.ledger.current, live.ledger.meter_ms) == (afresh.ledger.current, afresh.ledger.meter_ms)

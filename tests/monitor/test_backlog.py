from pitwatch._time import MINUTE, SECOND, iso
from tests.rig.events import BEARING, reading, state


def keep_sending(pit, for_ms, every_ms, *, age_ms, more):
    for _ in range(for_ms // every_ms):
        pit.clock.now_ms += every_ms
        pit.send(reading(iso(pit.clock() - age_ms), 140), more=more)


def test_a_backlog_that_never_ends_holds_alerts_back_for_half_an_hour(new_pit, caplog):
    pit = new_pit(BEARING)
    keep_sending(pit, 29 * MINUTE, 4 * SECOND, age_ms=10 * MINUTE, more=True)
    assert pit.alerts() == []
    keep_sending(pit, 2 * MINUTE, 4 * SECOND, age_ms=10 * MINUTE, more=True)
    assert pit.alerts("signal_limit")
    assert caplog.text.count("the alerts of EX-01 have waited 30 min for a backlog from gateway gw") == 1


def test_the_next_backlog_is_waited_for_again(new_pit):
    pit = new_pit(BEARING)
    for _ in range(2):
        pit.send(reading(1, 60), more=True)
        pit.clock.now_ms += 31 * MINUTE
    pit.send(reading(2, 60), more=False)
    pit.send(reading(3, 140), more=True)
    assert pit.alerts() == []


def test_old_events_that_never_end_and_say_nothing_of_a_backlog_have_the_same_limit(new_pit, caplog):
    pit = new_pit(BEARING)
    pit.send(state(1, "down"), more=None)
    keep_sending(pit, 31 * MINUTE, 900, age_ms=10 * MINUTE, more=None)
    assert pit.alerts("signal_limit")
    assert caplog.text.count("have waited 30 min") == 1


def test_current_readings_of_a_machine_that_stopped_long_ago_are_no_backlog(new_pit):
    pit = new_pit(BEARING, now=1)
    pit.send(state(1, "down"), more=None)
    pit.move(1.1)
    keep_sending(pit, 2 * MINUTE, 500, age_ms=0, more=None)
    assert pit.alerts("signal_limit")

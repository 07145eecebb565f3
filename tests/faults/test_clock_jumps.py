from contextlib import closing
from datetime import UTC, datetime, timedelta

from pitwatch._service.timing import Every, Steadiness
from pitwatch._time import DAY, HOUR
from tests.rig.events import BEARING, Clock, reading
from tests.rig.pit import Pit
from tests.rig.waiting import eventually


def test_periodic_work_goes_on_after_the_clock_is_put_back(serve):
    scheduler = serve().jobs._scheduler
    # As the scheduler sees it, once the clock has gone back a day.
    tomorrow = datetime.now(UTC) + timedelta(days=1)
    for job in scheduler.get_jobs():
        job.modify(next_run_time=tomorrow)
    assert eventually(
        lambda: all(job.next_run_time < tomorrow for job in scheduler.get_jobs()), "every job is due again"
    )


def test_a_leap_of_decades_skips_the_missed_turns_at_once():
    then, now = datetime(1970, 1, 1, tzinfo=UTC), datetime(2026, 3, 2, tzinfo=UTC)
    assert Every(5).get_next_fire_time(then, now) == now + timedelta(seconds=5)


class Server:
    """A computer whose clock can leap, and on which the service can be started again."""

    def __init__(self, db):
        self.db, self.clock, self.uptime_s = db, Clock(0), 0
        self.restart()

    def restart(self):
        self.steadiness = Steadiness(self.clock, lambda: self.uptime_s)
        return self.run(0)

    def run(self, hours):
        """Return how many days the time that compaction goes by is then behind the clock."""
        self.uptime_s += hours * 3600
        self.clock.now_ms += hours * HOUR
        return (self.clock() - self.steadiness.look(self.db).trusted_ms) // DAY

    def leap(self, days):
        self.clock.now_ms += days * DAY
        return self.run(0)


def test_a_clock_that_leaps_forward_is_doubted_for_a_day(pit):
    server = Server(pit.db)
    assert [server.run(1), server.leap(40), server.run(23), server.run(1)] == [0, 40, 40, 0]


def test_restarts_do_not_wear_the_doubt_away(pit):
    server = Server(pit.db)
    server.clock.now_ms += 365 * DAY
    for day in range(10):
        assert server.restart() == 365 + day
        server.clock.now_ms += DAY


def test_a_site_that_was_off_for_a_month_and_runs_only_by_day_compacts_again(pit):
    server = Server(pit.db)
    server.clock.now_ms += 30 * DAY
    days_behind = []
    for _ in range(4):
        server.restart()
        days_behind.append(server.run(12))
        server.clock.now_ms += 12 * HOUR
    assert days_behind == [30, 0, 1, 1]


def test_a_wait_for_a_small_leap_does_not_vouch_for_a_later_one(pit):
    server = Server(pit.db)
    assert [server.leap(2), server.run(23), server.leap(365), server.run(1)] == [2, 2, 367, 365]


def test_the_doubt_ends_as_soon_as_the_clock_is_put_right(pit):
    server = Server(pit.db)
    assert [server.leap(365), server.run(5), server.leap(-365)] == [365, 365, 0]


def test_alerts_do_not_wait_for_a_clock_that_was_put_back(new_pit):
    pit = new_pit(BEARING, now=24)
    pit.send(reading(1, 120), more=True)
    assert pit.alerts() == []
    pit.move(20)
    assert [alert.rule for alert in pit.alerts()] == ["risk_level"]
    pit.move(10)
    pit.move(10.1)
    assert "signal_limit" in [alert.rule for alert in pit.alerts()]


def test_a_gateways_rate_is_not_held_against_it_after_the_clock_is_put_back(new_pit):
    pit = new_pit('[machines.EX-01]\n[gateways.gw]\nmachines = ["EX-01"]', now=24.5)
    pit.send(reading(24, 60))
    pit.move(24)
    assert pit.send(reading(24, 140))


def test_a_start_with_the_clock_a_year_ahead_compacts_nothing(serve, tmp_path, caplog):
    pit = Pit(tmp_path / "data", now=2)
    with closing(pit.db):
        pit.send(*(reading(minute / 60, minute) for minute in range(120)))
        serve(now=24 * 365).jobs.compact()
        assert pit.db.value("SELECT count(*) FROM events") == 120
    eventually(lambda: "compaction waits" in caplog.text, "the wait is logged")

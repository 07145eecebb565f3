"""News that reached nobody. The outcome of delivery is handed in, so that each instant can be chosen."""

import pytest

from pitwatch._store import live_alerts
from tests.alerts.timelines import PROMPT, SAM, heard, holds
from tests.rig.events import at, reading


@pytest.fixture
def refused(new_pit, monkeypatch):
    pit = new_pit(PROMPT + SAM + "notify.escalate_after_s = 1e9", now=0)
    pit.live(reading(0, 90))
    pit.outcome = {1: True}
    monkeypatch.setattr(live_alerts, "alerts_that_reached_nobody", lambda _db: pit.outcome)
    pit.move(0.5)
    return pit


def test_it_is_sent_again_after_an_hour_and_not_before(refused):
    refused.move("01:29:59")
    assert (holds(refused), len(refused.pages())) == ([("undelivered", at(1.5))], 1)
    refused.move(1.5)
    assert heard(refused, "sam") == ["raised", "raised"]


def test_it_is_not_sent_again_once_someone_has_answered(refused):
    refused.act("acknowledged")
    refused.run_until(3)
    assert len(refused.pages()) == 1


def test_it_is_not_held_once_it_has_got_through(refused):
    refused.outcome = {}
    refused.run_until(3)
    assert (holds(refused), len(refused.pages())) == ([], 1)


def test_it_is_sent_again_at_a_restart(refused):
    refused.restart()
    assert heard(refused, "sam") == ["raised", "raised"]


def test_it_does_not_wait_for_a_clock_that_was_ahead(refused):
    refused.outcome = {}
    refused.move(0.6)
    refused.outcome = {1: True}
    refused.move(720)
    refused.move(1)
    refused.move(1.1)
    assert holds(refused) == [("undelivered", at(2))]

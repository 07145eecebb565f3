from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._intake.replay import replay
from pitwatch._monitor import history
from pitwatch._store.compaction import compact
from pitwatch._store.quarantine import list_held
from tests.rig.events import reading, state

PAST_RETENTION_H = 24 * 40


def compact_later(pit):
    """Compact once the first days are old enough, and return how many events were removed."""
    pit.move(PAST_RETENTION_H)
    return sum(compact(pit.db, pit.sites, pit.clock()))


def heartbeats(start_h, end_h, name):
    return [state(minute / 60, name, valid_s=180) for minute in range(start_h * 60, end_h * 60)]


def test_heartbeats_fold_away_and_changes_and_gaps_stay(pit):
    pit.send(*heartbeats(0, 10, "operating"), *heartbeats(10, 12, "down"), *heartbeats(14, 20, "down"))
    before = pit.report()
    assert compact_later(pit) == 18 * 60 - 3
    pit.restart()
    assert pit.report() == before


def test_each_hour_keeps_its_lowest_highest_and_last_reading(pit):
    pit.send(*(reading(minute / 60, value) for minute, value in enumerate([5, 1, 6, 9, 4, 3])))
    compact_later(pit)
    assert [value for (value,) in pit.db.execute("SELECT value FROM events ORDER BY time_ms")] == [1, 9, 3]


def test_old_events_that_arrived_lately_are_left_alone(new_pit):
    pit = new_pit(now=PAST_RETENTION_H)
    pit.send(*heartbeats(0, 1, "operating"))
    assert compact_later(pit) == 0


def test_an_event_in_compacted_time_waits_for_a_person(pit):
    pit.send(*heartbeats(0, 10, "operating"))
    compact_later(pit)
    ack = pit.send(state(5, "down"), state(6, "operating"), heartbeats(2, 3, "operating")[0])
    assert ["already compacted" in rejection.reason for rejection in ack.rejected] == [True] * 3
    assert replay(pit.db, pit.sites, list_held(pit.db), pit.clock()).stored == 0
    result = replay(pit.db, pit.sites, list_held(pit.db), pit.clock(), force=True)
    assert (result.stored, result.duplicates) == (2, 1)
    assert (pit.report(0, 10)["hours"]["down"], pit.report(0, 10)["hours"]["operating"]) == (1, 9)


state_events = st.builds(
    state,
    st.integers(0, 70),
    st.sampled_from(["operating", "down"]),
    valid_s=st.sampled_from([None, 3600, 5 * 3600]),
)


@settings(max_examples=60)
@given(st.lists(state_events))
def test_compaction_never_changes_a_figure(new_pit, monkeypatch, events):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 3)
    pit = new_pit("machines.EX-01 = {}", now=72)
    pit.send(*events)
    before = [pit.report(start, start + 30) for start in (0, 20, 45)]
    compact_later(pit)
    assert [pit.report(start, start + 30) for start in (0, 20, 45)] == before
    pit.db.execute("DELETE FROM checkpoints")
    assert [pit.report(start, start + 30) for start in (0, 20, 45)] == before


def test_an_arrival_that_a_wrong_clock_dated_next_year_does_not_block_compaction(new_pit):
    pit = new_pit(now=24 * 365)
    pit.send(*heartbeats(0, 1, "operating"))
    assert compact_later(pit) == 59

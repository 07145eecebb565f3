from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._monitor import history
from tests.monitor import plain
from tests.rig.events import state

# The plain recomputation's "minute" is half an hour, so that lives pass the forecast's one-hour floor.
MINUTE_H = 0.5
END = 48

said = st.tuples(
    st.integers(0, END - 1),
    st.sampled_from(["gw-a", "gw-b"]),
    st.sampled_from([*plain.ORDER, "operating", "operating", "down"]),
    st.sampled_from([None, "drive/bearing", "drive/motor", "belt/tear"]),
    st.sampled_from([None, None, 1, 3, 7]),
)


@settings(max_examples=150)
@given(st.lists(said, min_size=1, max_size=30), st.randoms(), st.integers(0, END - 1), st.integers(1, END))
def test_any_order_with_duplicates_and_restarts_equals_a_plain_recomputation(
    new_pit, monkeypatch, sayings, dice, start, length
):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 3)
    events = [
        (minute, gateway, f"e{number:02}", *rest) for number, (minute, gateway, *rest) in enumerate(sayings)
    ]
    pit = new_pit(now=END * MINUTE_H)
    arrivals = events + dice.choices(events, k=len(events) // 3)
    dice.shuffle(arrivals)
    if dice.random() < 0.3:
        arrivals.sort(key=lambda event: event[0])
    for minute, gateway, number, name, mode, valid in arrivals:
        valid_s = valid and valid * MINUTE_H * 3600
        pit.send(
            state(minute * MINUTE_H, name, id=number, failure_mode=mode, valid_s=valid_s), gateway=gateway
        )
        if dice.random() < 0.1:
            pit.restart()

    timeline = plain.minutes(events, END)
    present = pit.present()
    assert asdict(present.pictures["24h"]) == pytest.approx(plain.figures(timeline, 0, END, MINUTE_H))
    expected = pytest.approx(plain.scores(timeline, MINUTE_H))
    assert {mode.failure_mode: mode.score for mode in present.risk.modes} == expected
    whole = pit.period(0, END * MINUTE_H).machines[0]
    assert {mode.failure_mode: mode.score for mode in whole.risk.modes} == expected

    end = min(start + length, END)
    picture = asdict(pit.period(start * MINUTE_H, end * MINUTE_H).machines[0].picture)
    figures = plain.figures(timeline, start, end, MINUTE_H)
    # A report cannot know the length, or even the kind, of a stoppage that has not ended.
    unfinished = any(it["open"] and start <= it["start"] < end for it in plain.stoppages(timeline))
    compared = plain.ORDER if unfinished else figures
    assert {key: picture[key] for key in compared} == pytest.approx({key: figures[key] for key in compared})
    pit.db.close()

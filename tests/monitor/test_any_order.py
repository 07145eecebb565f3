from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._monitor import history
from tests.monitor import plain
from tests.rig.events import at, state

# A slot is long enough for some lives to pass the forecast's floor of one hour.
SLOT_H = 0.5
SLOTS = 48

plain_events = st.builds(
    plain.PlainEvent,
    slot=st.integers(0, SLOTS - 1),
    gateway=st.sampled_from(["gw-a", "gw-b"]),
    state=st.sampled_from([*plain.PRECEDENCE, "operating", "operating", "down"]),
    mode=st.sampled_from([None, "drive/bearing", "drive/motor", "belt/tear"]),
    valid_slots=st.sampled_from([None, None, 1, 3, 7]),
)


def send_with_duplicates_and_restarts(pit, events, dice):
    arrivals = events + dice.choices(events, k=len(events) // 3)
    dice.shuffle(arrivals)
    if dice.random() < 0.3:
        arrivals.sort(key=lambda event: event.slot)
    for event in arrivals:
        valid_s = event.valid_slots * SLOT_H * 3600 if event.valid_slots else None
        pit.send(
            state(event.slot * SLOT_H, event.state, id=event.id, failure_mode=event.mode, valid_s=valid_s),
            gateway=event.gateway,
        )
        if dice.random() < 0.1:
            pit.restart()


@settings(max_examples=150)
@given(
    st.lists(plain_events, min_size=1, max_size=30),
    st.randoms(),
    st.integers(0, SLOTS - 1),
    st.integers(1, SLOTS),
)
def test_any_order_with_duplicates_and_restarts_equals_a_plain_recomputation(
    new_pit, monkeypatch, events, dice, start, length
):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 3)
    events = [event._replace(id=f"e{number:02}") for number, event in enumerate(events)]
    pit = new_pit(now=SLOTS * SLOT_H)
    send_with_duplicates_and_restarts(pit, events, dice)

    timeline = plain.timeline_of(events, SLOTS)
    present = pit.present()
    assert asdict(present.pictures["24h"]) == pytest.approx(plain.figures(timeline, 0, SLOTS, SLOT_H))
    expected = pytest.approx(plain.scores(timeline, SLOT_H))
    assert {mode.failure_mode: mode.score for mode in present.risk.modes} == expected
    whole = pit.period(0, SLOTS * SLOT_H).machines[0]
    assert {mode.failure_mode: mode.score for mode in whole.risk.modes} == expected
    assert {
        mode["failure_mode"]: (mode["failures"], mode["downtime_h"])
        for mode in whole.document()["failure_modes"]
        if mode["failures"] or mode["downtime_h"]
    } == plain.losses(timeline, SLOT_H)

    end = min(start + length, SLOTS)
    picture = asdict(pit.period(start * SLOT_H, end * SLOT_H).machines[0].picture)
    figures = plain.figures(timeline, start, end, SLOT_H)
    # A report cannot know the length, or even the kind, of a stoppage that has not ended.
    unfinished = any(stop.is_open and start <= stop.start < end for stop in plain.stoppages(timeline))
    compared = plain.PRECEDENCE if unfinished else figures
    assert {key: picture[key] for key in compared} == pytest.approx({key: figures[key] for key in compared})
    pit.db.close()


FLEET = '[types.drill]\n[machines.D1]\ntype = "drill"\n[machines.D2]\ntype = "drill"'
FLEET_HOURS = 100
fleet_events = st.lists(
    st.builds(
        state,
        # Some of these fall exactly on a midnight.
        st.integers(0, FLEET_HOURS // 3).map(lambda step: step * 3),
        st.sampled_from(["operating", "operating", "operating", "down", "down", "preventive", "no_data"]),
        st.sampled_from(["A", "B", "C", "D1", "D2"]),
        failure_mode=st.sampled_from([None, "hoses", "tracks"]),
        valid_s=st.sampled_from([None, None, 30_000]),
    ),
    min_size=10,
    max_size=40,
)


def figures_of(machine):
    """A machine's risk and its time of return, from the live fleet or from a report."""
    stoppage = machine.ledger.stoppage
    back = machine.past_stops.return_range(stoppage, at(FLEET_HOURS)) if stoppage else None
    return machine.name, machine.risk.overall, machine.risk.basis, machine.risk.modes, back


@settings(max_examples=20)
@given(fleet_events, st.randoms())
def test_a_fleet_has_exactly_the_same_figures_in_any_order_live_and_in_a_report(
    new_pit, monkeypatch, events, dice
):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 3)
    events = [event | {"id": f"e{number:02}"} for number, event in enumerate(events)]
    in_time = new_pit(FLEET, now=0)
    in_time.live(*sorted(events, key=lambda event: event["time"]))
    in_time.move(FLEET_HOURS)
    expected = [figures_of(machine) for machine in in_time.view().machines]

    # Each event is late by a time of its own, while the clock runs on over the midnights.
    arrivals = events + dice.choices(events, k=len(events) // 3)
    arrival_ms = [dice.randint(at(event["time"]), at(FLEET_HOURS)) for event in arrivals]
    pit = new_pit(FLEET, now=0)
    for now_ms, event in sorted(zip(arrival_ms, arrivals, strict=True), key=lambda arrival: arrival[0]):
        pit.clock.now_ms = now_ms
        pit.send(event)
        dice.choice([pit.restart, pit.refresh, *[list] * 6])()
    pit.move(FLEET_HOURS)

    assert [figures_of(machine) for machine in pit.view().machines] == expected
    assert [figures_of(machine) for machine in pit.period(FLEET_HOURS - 1, FLEET_HOURS).machines] == expected
    pit.db.close()
    in_time.db.close()

"""The readings that count, for a signal that is tied to states, against a plain model."""

from hypothesis import given, settings
from hypothesis import strategies as st

from pitwatch._monitor import history
from pitwatch._monitor.machine import MachineKey
from pitwatch._monitor.sisters import ALONE
from pitwatch._store.records import MachineRecord
from tests.rig.events import SITE, at, reading, state

HOURS = 16
RUNNING = ("operating", "delay")
BROKEN_DOWN = ("down", "repair")
TRUCK = """
[machines.EX-01]
modes.engine = {}
signals.oil = { danger_below = 100, states = ["operating", "delay"], modes = ["engine"] }
"""

hours = st.integers(0, HOURS - 1)
state_names = st.sampled_from([*RUNNING, *BROKEN_DOWN, "standby", "preventive", "no_data", "no_data"])


def dangers_by_hour(states, values):
    known, counted, dangers = "operating", None, []
    for hour in range(HOURS):
        new = states.get(hour, "no_data")
        if new != "no_data":
            if new not in BROKEN_DOWN and not (new in RUNNING and known in RUNNING):
                counted = None
            known = new
        if hour in values and known in RUNNING:
            counted = values[hour]
        dangers.append(counted is not None and counted < 100)
    return dangers


def is_in_danger(risk):
    return risk.mode("engine").past_danger


@settings(max_examples=60)
@given(
    st.dictionaries(hours, state_names, min_size=3),
    st.dictionaries(hours, st.sampled_from([0, 0, 400]), min_size=2),
    st.randoms(),
    hours,
)
def test_the_present_a_report_and_past_risk_count_the_same_readings_in_any_order(
    new_pit, monkeypatch, states, values, dice, since_h
):
    monkeypatch.setattr(history, "CHECKPOINT_EVERY", 2)
    pit = new_pit(TRUCK, now=HOURS)
    pit.send(state(-1, "no_data"))
    events = [state(hour, name) for hour, name in states.items()]
    events += [reading(hour, value, signal="oil") for hour, value in values.items()]
    # A state that is in order takes another path than a late one, so most runs are only slightly disordered.
    disorder_ms = dice.choice([0, 2, 2, 50]) * (at(1) - at(0))
    events.sort(key=lambda event: at(event["time"]) + dice.random() * disorder_ms)
    while events:
        count = dice.randint(1, 3)
        pit.send(*events[:count])
        del events[:count]
        if dice.random() < 0.1:
            pit.restart()

    dangers = dangers_by_hour(states, values)
    assert is_in_danger(pit.present().risk) == dangers[-1]
    record = MachineRecord(pit.db, pit.sites, MachineKey(SITE, "EX-01"))
    assert [is_in_danger(record.risk_at(at(hour), ALONE)) for hour in range(HOURS)] == dangers
    samples = record.sampled_history(at(since_h), at(since_h), at(HOURS - 1)).hourly
    assert ["oil" in sample.readings for sample in samples] == dangers[since_h:]
    pit.db.close()

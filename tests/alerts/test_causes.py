"""An alert speaks only for what it explains, and its priority follows its condition down."""

import pytest

from tests.rig.events import BEARING, at, reading, state

SAM = '\n[notify]\nescalate_after_s = 1e6\nrepeat_after_s = 1\ncontacts.sam.urls = ["env:X"]\n'
SHAKING = 'signals.shake = { warning_above = 7, modes = ["drive/bearing"] }\n'
LINES = """
machines = { a = {}, b = {}, c = {} }
lines = { one.machines = ["a", "b"], two.machines = ["b", "c"] }
alerts = { risk_level.enabled = false, silent_machine.enabled = false }
"""
# A warning limit is enough to make the risk of this bearing very high.
GRAVE_BEARING = BEARING.replace('severity = "D", detection = "D"', "severity = 10, detection = 10")


def told(pit):
    return [(page.machine, page.rule, page.priority) for page in pit.pages()]


def changes(pit, rule):
    """Each change of the alerts' priority under this rule."""
    query = "SELECT event FROM alert_steps s JOIN alerts a ON a.id = s.alert WHERE rule = ? ORDER BY s.rowid"
    events = (event for (event,) in pit.db.execute(query, (rule,)))
    return [event for event in events if event in ("raised", "raised again", "worsened", "eased", "cleared")]


@pytest.mark.parametrize(("shakes_h", "pages"), [(0.1, 1), (1, 2)])
def test_two_signs_of_one_failure_are_one_page_only_if_they_begin_together(new_pit, shakes_h, pages):
    pit = new_pit(BEARING + SHAKING + SAM, now=0)
    pit.live(reading(0, 90), reading(0.02, 90), reading(shakes_h, 9, signal="shake"))
    pit.run_until(2, step_h=0.05)
    assert told(pit) == [("EX-01", "signal_limit", "warning")] * pages


def test_a_risk_that_was_told_for_its_record_does_not_speak_for_a_hot_bearing(new_pit):
    pit = new_pit(GRAVE_BEARING + SAM, now=0)
    pit.live(state(0, "operating"), reading(0, 60))
    pit.run_until(1)
    pit.live(reading(1, 110))
    pit.run_until(1.5)
    assert ["110 °C" in page.body["text"] for page in pit.pages()][:2] == [False, True]


def test_a_very_high_risk_from_a_warning_limit_does_not_speak_for_the_danger_limit(new_pit):
    pit = new_pit(GRAVE_BEARING + SAM, now=0)
    pit.live(reading(0, 85))
    pit.run_until(0.1, step_h=0.01)
    assert told(pit) == [("EX-01", "risk_level", "danger")]
    assert "is at 85 °C, above its warning limit of 80" in pit.pages()[0].body["text"]
    pit.live(reading(0.1, 150))
    pit.run_until(0.2, step_h=0.01)
    assert told(pit)[-1] == ("EX-01", "signal_limit", "danger")


@pytest.mark.parametrize(
    ("second", "stops_h", "mode", "pages"),
    [
        ("a", 0.2, None, 1),
        ("c", 0.2, None, 1),
        ("c", 0.2, "power", 1),
        ("c", 0.2, "motor", 2),
        ("c", 0.3, None, 2),
        ("elsewhere", 0.2, "power", 2),
    ],
)
def test_a_stop_explains_a_like_stop_that_began_with_it_on_any_of_its_lines(
    new_pit, second, stops_h, mode, pages
):
    pit = new_pit(LINES + SAM, now=0)
    pit.live(state(0, "down", "b", failure_mode="power"), state(stops_h, "down", second, failure_mode=mode))
    pit.run_until(3)
    assert [machine for machine, _, _ in told(pit)] == ["b", second][:pages]


def test_a_risk_alert_that_speaks_for_a_stop_says_that_the_machine_is_down(new_pit):
    mode = 'machines.EX-01.modes.m = { occurrence = 8, repair_h = 0.5, detection = "A" }\n'
    pit = new_pit(mode + "alerts.long_stop.threshold = 6" + SAM, now=0)
    pit.live(state(0, "down", failure_mode="m"))
    pit.run_until(7)
    (page,) = pit.pages()
    assert page.rule == "risk_level"
    assert page.body["text"].startswith("EX-01 has been down for ")
    assert pit.alert("long_stop").holds[0].speaker == pit.alert("risk_level").id


def test_low_availability_is_told_once_the_stop_that_spoke_for_it_is_over(new_pit):
    rules = 'availability.window = "24h", risk_level.enabled = false, risk_rising.enabled = false'
    pit = new_pit(f"alerts = {{ {rules} }}" + SAM, now=0)
    pit.live(state(0, "operating"), state(20, "down"))
    pit.run_until(27)
    assert [rule for _, rule, _ in told(pit)] == ["long_stop"]
    pit.live(state(27, "operating"))
    pit.run_until(28)
    assert [rule for _, rule, _ in told(pit)] == ["long_stop", "availability"]


@pytest.mark.parametrize("rule", ["signal_limit", "risk_level"])
def test_a_signal_about_its_danger_limit_eases_only_once_it_is_past_the_deadband(new_pit, rule):
    pit = new_pit(BEARING + "[alerts.risk_level]\nthreshold = 4.5", now=0)
    pit.live(*(reading(hour, value) for hour, value in enumerate([101, 98, 101, 98, 98])))
    assert changes(pit, rule) == ["raised"]
    assert pit.alert(rule).headline == "EX-01 temp is at 98 °C, close to its danger limit of 100"
    pit.live(reading(5, 90), reading(6, 79), reading(7, 81), reading(8, 79), reading(9, 79))
    assert changes(pit, rule) == ["raised", "eased"]
    assert pit.alert(rule).priority_name == "warning"


def test_a_score_about_the_very_high_band_eases_only_once_it_is_past_the_deadband(new_pit):
    def graded(rating):
        weights = "weights = { occurrence = 0, severity = 1, detection = 0 }"
        return f"machines.EX-01.modes.m = {{ severity = {rating}, {weights} }}"

    pit = new_pit(graded(8.6), now=0)
    pit.live(state(0, "operating"))
    priorities = []
    for rating in (8.4, 8.6, 8.1, 7.9, 8.4):
        pit.use(graded(rating))
        pit.refresh()
        priorities.append(pit.alert("risk_level").priority_name)
    assert priorities == ["danger"] * 3 + ["warning"] * 2


def test_a_heartbeat_does_not_bear_out_a_risk_from_an_import_but_a_new_failure_does(new_pit, run, sheet):
    pit = new_pit(SAM, now=200)
    pit.live(state(200, "standby"))
    rows = "".join(f"EX-01,2026-03-0{day}T00:00Z,2026-03-0{day}T21:00Z,m\n" for day in range(2, 10))
    run("import", sheet("machine,start,end,failure_mode\n" + rows), "--data", pit.folder)
    pit.live(state(201, "operating"), state(202, "operating"))
    assert pit.pages() == []
    pit.live(state(203, "down", failure_mode="m"))
    assert [(page.rule, page.time_ms) for page in pit.pages()] == [("risk_level", at(203))]

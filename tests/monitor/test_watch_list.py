from math import log
from statistics import mean

import pytest

from pitwatch._monitor.watch_documents import watch_lists_document
from pitwatch._monitor.watch_list import WatchCandidate, watch_lists
from pitwatch._monitor.watch_wording import against_own_past, against_sisters
from tests.rig.events import BEARING, at, failures, reading, state
from tests.rig.fleets import random_fleet

THREE_SHIFTS = 'shifts = { early = "06:00", late = "14:00", night = "20:00" }\n'


def watch(pit):
    view = pit.view()
    return watch_lists_document(watch_lists(map(WatchCandidate.of, view.machines), view.now_ms), view.now_ms)


def reasons(document):
    return {machine["machine"]: machine["reason"] for machine in document["not_ranked"]}


def three_trucks(new_pit, toml=""):
    pit = new_pit(toml, now=250)
    pit.send(
        *failures(4, 58, 2, "tyres", machine="A"),
        *failures(20, 10, 2, "engine", machine="B"),
        *failures(4, 58, 2, "tyres", machine="C"),
    )
    return pit


def test_machines_are_ranked_by_their_chance_within_the_sites_next_shift(new_pit):
    pit = three_trucks(new_pit, THREE_SHIFTS)
    document = watch(pit)
    assert document["sites"][0]["shift"] == {
        "label": "2026-03-12/late",
        "start": "2026-03-12T14:00:00Z",
        "end": "2026-03-12T20:00:00Z",
        "hours": 6,
    }
    assert [(entry["rank"], entry["machine"]) for entry in document["machines"]] == [
        (1, "B"),
        (2, "A"),
        (3, "C"),
    ]
    for entry in document["machines"]:
        assert entry["probability"] == pit.present(entry["machine"]).risk.chance_within(6)
    assert "runs for the whole shift" in " ".join(document["sites"][0]["notes"])


def test_at_a_change_of_shift_the_next_shift_is_the_one_that_starts(new_pit):
    pit = new_pit(now=18)
    pit.send(state(0, "operating"))
    assert watch(pit)["sites"][0]["shift"]["label"] == "2026-03-02/night"


def test_an_entry_gives_hours_cost_mode_and_standing(new_pit):
    pit = three_trucks(new_pit, "cost_per_hour = 100\nmachines.B.cost_per_hour = 900")
    entry = watch(pit)["machines"][0]
    rate_per_h = -log(1 - entry["probability"]) / 12
    assert entry["times_sisters"] == pytest.approx(rate_per_h / (8 / 464))
    # Its own mean life is 10.5 h, so it is compared with that over 3.5 h.
    own_rate_per_h = -log(1 - pit.present("B").risk.chance_within(3.5)) / 3.5
    assert entry["times_own_past"] == pytest.approx(own_rate_per_h / (20 / 210))
    assert entry["against_sisters"].endswith("times its sisters’ rate")
    # Every stop took two hours, and the modes' chances add up to a little more than the machine's.
    # It has failed 20 times in 210 h, for 2 h each time. The rest is from its sisters’ mode.
    assert 2 * 12 * 20 / 210 <= entry["expected_downtime_h"] < 2.6
    assert entry["expected_cost"] == pytest.approx(900 * entry["expected_downtime_h"])
    assert (entry["likeliest_mode"], entry["failures_30d"]) == ("engine", 20)
    assert not entry["assumed"]
    assert not entry["downtime_assumed"]


def test_a_lone_machine_that_never_failed_has_an_assumed_chance_and_no_comparisons_or_cost(pit):
    pit.send(state(0, "operating"))
    document = watch(pit)
    [entry] = document["machines"]
    assert entry["assumed"]
    assert entry["downtime_assumed"]
    unknown = ("times_sisters", "times_own_past", "against_sisters", "expected_cost", "likeliest_mode")
    assert [entry[key] for key in unknown] == [None] * 5
    assert "no cost_per_hour" in " ".join(document["sites"][0]["notes"])


@pytest.mark.parametrize(
    ("times", "sisters", "own_past"),
    [
        (0.2, "under half its sisters’ rate", "under half its usual rate"),
        (0.5, "half its sisters’ rate", "half its usual rate"),
        (0.7, "below its sisters’ rate", "below its usual rate"),
        (1.1, "about like its sisters", "about as usual"),
        (1.5, "above its sisters’ rate", "above its usual rate"),
        (2.2, "twice its sisters’ rate", "twice its usual rate"),
        (2.5, "3 times its sisters’ rate", "3 times its usual rate"),
    ],
)
def test_ratios_are_put_in_plain_words(times, sisters, own_past):
    assert (against_sisters(times), against_own_past(times)) == (sisters, own_past)


def test_machines_that_cannot_be_ranked_are_listed_with_the_reason(new_pit):
    pit = new_pit("machines.spare = {}", now=2000)
    pit.send(
        state(0, "standby", "parked"),
        state(1990, "preventive", "serviced"),
        state(1990, "operating", "quiet", valid_s=60),
        state(0, "down", "sold", valid_s=60),
    )
    document = watch(pit)
    assert [entry["machine"] for entry in document["machines"]] == ["parked"]
    assert reasons(document) == {
        "serviced": "stopped",
        "quiet": "silent",
        "sold": "retired",
        "spare": "no_state",
    }


def test_a_site_whose_gateway_is_silent_ranks_nothing(pit):
    pit.send(state(0, "operating", valid_s=60))
    assert reasons(watch(pit)) == {"EX-01": "silent"}


def test_a_signal_past_a_limit_is_marked_and_does_not_move_the_chance(new_pit):
    pit = new_pit(BEARING)
    pit.send(state(0, "operating"))
    before = watch(pit)["machines"][0]
    pit.send(reading(24, 85))
    after = watch(pit)["machines"][0]
    assert (before["past_limits"], after["past_limits"]) == ([], [{"signal": "temp", "limit": "warning"}])
    assert after["probability"] == before["probability"]


def test_a_machine_past_a_limit_is_named_even_if_the_list_is_cut_above_it(new_pit):
    pit = new_pit(BEARING, now=250)
    pit.send(*failures(20, 10, 2, machine="B"), state(0, "operating"), reading(250, 120))
    [whole] = watch_lists(map(WatchCandidate.of, pit.view().machines), at(250))
    document = watch_lists_document([whole.cut(top=1)], at(250))
    assert [entry["machine"] for entry in document["machines"]] == ["B"]
    assert document["sites"][0]["ranked"] == 2
    assert any("past a limit" in note and "EX-01" in note for note in document["sites"][0]["notes"])


def test_last_months_work_orders_are_ranked_beside_a_live_machine(pit, run, sheet):
    orders = "".join(f"PUMP,2026-02-{day},seal\n" for day in (10, 13, 14, 19, 20))
    log = sheet(f"machine,date,failure_mode\n{orders}")
    pit.send(state(0, "operating"))
    assert run("import", log, "--data", pit.folder, "--timezone", "UTC").status == 0
    pit.restart()
    document = watch(pit)
    pump, live = document["machines"]
    assert (pump["machine"], pump["failures_30d"], pump["downtime_assumed"]) == ("PUMP", 5, True)
    assert pump["records_end"].startswith("2026-02-2")
    assert live["records_end"] is None
    assert run("watch-list", "--data", pit.folder, "--at", "2026-03-03", "--json").json == document


def test_machines_that_fail_several_times_a_shift_are_like_their_sisters_and_each_failure_costs(new_pit):
    pit = new_pit(now=600)
    pit.send(*random_fleet(8, 3, 600, modes=["belt"], repair_h=0.1))
    pit.refresh()
    entries = watch(pit)["machines"]
    assert mean(entry["times_sisters"] for entry in entries) == pytest.approx(1, abs=0.25)
    assert mean(entry["expected_downtime_h"] for entry in entries) == pytest.approx(12 / 3 * 0.1, rel=0.2)


def test_the_explanation_names_the_experts_grades(new_pit):
    pit = three_trucks(new_pit, '[machines.A]\nmodes.boom.occurrence = "A"')
    pit.refresh()
    explanations = {entry["machine"]: entry["explanation"] for entry in watch(pit)["machines"]}
    assert "with the experts’ grades" in explanations["A"]
    assert "grades" not in explanations["B"]

"""A periodic review says how its forecasts turned out."""

from pitwatch._reports.review import Review
from pitwatch._site.periods import TimeRange
from pitwatch._store.records import machine_keys
from pitwatch._time import iso
from tests.cli.test_backtest_store import random_fleet
from tests.rig.events import SITE, at, state


def section_of(pit, start_h, end_h, kind="week"):
    span = TimeRange(at(start_h), at(end_h), kind)
    review = Review.read(pit.db, pit.sites, pit.sites[SITE], machine_keys(pit.db, pit.sites), span)
    return next((part for part in review.sections if part.title == "How the forecasts turned out"), None)


def test_a_review_has_the_backtests_figures_for_its_period_and_a_handover_has_none(new_pit, run, monkeypatch):
    pit = new_pit(now=400)
    monkeypatch.setattr("pitwatch._time.wall_clock", pit.clock)
    pit.send(*random_fleet([30] * 6, 400))
    stretch = "--from", iso(at(168)), "--to", iso(at(336))
    backtest = run("backtest", "--data", pit.folder, *stretch, "--json").json
    [listing] = section_of(pit, 168, 336).listings
    cells = " ".join(cell for row in listing.texts for cell in row)
    assert f"{backtest['machines']['models']['fleet_average']['pitwatch_gain']:+.1%}" in cells
    assert f"{backtest['top_fifth']['by_30_day_count']:.1%}" in cells
    assert f"{backtest['returns']['at_stop_start']['coverage']:.1%}" in cells
    assert section_of(pit, 174, 186, "shift") is None


def test_the_section_stays_the_same_as_time_passes(new_pit):
    pit = new_pit(now=168)
    pit.send(*random_fleet([30] * 6, 160), state(167, "down", "DZ-0"))
    at_the_end = section_of(pit, 0, 168)
    assert at_the_end.listings
    pit.live(state(169, "operating", "DZ-0"), state(170, "down", "DZ-1"))
    pit.move(300)
    assert section_of(pit, 0, 168) == at_the_end


def test_a_long_period_is_sampled_and_says_so(new_pit):
    pit = new_pit(now=24 * 400)
    pit.send(*random_fleet([2000] * 30, 24 * 400))
    assert "of the 400 days, evenly spread" in section_of(pit, 0, 24 * 400, "range").listings[0].note
    assert "evenly spread" not in section_of(pit, 168, 336).listings[0].note


def test_a_period_with_no_data_says_that_there_is_nothing_to_score(pit):
    pit.send(state(0, "operating"))
    assert "No forecast" in section_of(pit, -336, -168).text

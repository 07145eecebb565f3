"""The watch list in a supervisor's words, the same wherever it is shown."""

from collections import Counter
from collections.abc import Iterator
from math import floor

from pitwatch._listings.wording import labelled, local_time
from pitwatch._monitor.watch_list import RETIRED_AFTER_MS, WatchCandidate, WatchEntry, WatchList, WhyUnranked
from pitwatch._time import DAY, duration_text
from pitwatch_edge._shared.text import count_of, some_of

UNRANKED_WORDS = {
    WhyUnranked.STOPPED: "stopped",
    WhyUnranked.SILENT: "silent",
    WhyUnranked.RETIRED: f"taken as retired (records end over {RETIRED_AFTER_MS // DAY} days before others)",
    WhyUnranked.NO_STATE: "with no state reported",
}
# Each phrase is for the ratios below its bound. The band around 1 has no phrase, because it is no difference.
_RATIO_WORDS = (
    (0.4, "under half"),
    (0.6, "half"),
    (0.8, "below"),
    (1.25, ""),
    (1.75, "above"),
    (2.5, "twice"),
)
_MOST_NAMES = 12


def against_sisters(times: float | None) -> str | None:
    return _comparison(times, "its sisters’ rate", alike="about like its sisters")


def against_own_past(times: float | None) -> str | None:
    return _comparison(times, "its usual rate", alike="about as usual")


def _comparison(times: float | None, rate: str, alike: str) -> str | None:
    if times is None:
        return None
    ratio = next((text for bound, text in _RATIO_WORDS if times < bound), f"{floor(times + 0.5):,} times")
    return f"{ratio} {rate}" if ratio else alike


def label_of(machine: WatchCandidate) -> str:
    return labelled(machine.name, machine.site.machine(machine.name).simulated)


def limit_remarks(machine: WatchCandidate) -> list[str]:
    settings = machine.site.machine(machine.name)
    return [
        f"{settings.label_of(signal)} is past its {band.name.lower()} limit"
        for signal, band in machine.past_limits.items()
    ]


def assumption_remarks(entry: WatchEntry) -> list[str]:
    if entry.is_assumed:
        return ["the chance is only assumed"]
    return ["the downtime is assumed"] if entry.outlook.is_downtime_assumed else []


def unranked_summary(watch: WatchList) -> str:
    counts = Counter(other.why for other in watch.unranked)
    parts = [f"{counts[why]:,} {text}" for why, text in UNRANKED_WORDS.items() if counts[why]]
    return f"Not ranked: {', '.join(parts)}." if parts else ""


def watch_notes(watch: WatchList) -> list[str]:
    """All that a reader must know beside the entries, with the gravest first."""
    notes = [*_age_notes(watch), *_limit_notes(watch)]
    if watch.shown:
        notes.append(f"Each chance assumes that the machine runs for the whole shift of {watch.shift_h:g} h.")
    if len(watch.shown) < len(watch.ranked):
        notes.append(f"Shown: {len(watch.shown):,} of {count_of(len(watch.ranked), 'ranked machine')}.")
    if watch.unranked:
        notes.append(unranked_summary(watch))
    if costless := [entry.machine.name for entry in watch.shown if entry.expected_cost is None]:
        which = "" if len(costless) == len(watch.shown) else f" for {some_of(costless, _MOST_NAMES)}"
        notes.append(f"No cost is given{which}, because the site file has no cost_per_hour.")
    return notes


def _age_notes(watch: WatchList) -> Iterator[str]:
    ends_ms = [end_ms for entry in watch.ranked if (end_ms := entry.machine.records_end_ms) is not None]
    if ends_ms:
        latest_ms = max(ends_ms)
        yield (
            f"Imported records end at {local_time(latest_ms, watch.site.timezone)}, "
            f"{duration_text(watch.now_ms - latest_ms)} earlier than this list. "
            f"For {count_of(len(ends_ms), 'ranked machine')}, nothing later is known."
        )


def _limit_notes(watch: WatchList) -> Iterator[str]:
    """Machines that are not shown are named too, so that a short list cannot hide one."""
    machines = [entry.machine for entry in watch.ranked] + [other.machine for other in watch.unranked]
    if names := [label_of(machine) for machine in machines if machine.past_limits]:
        yield f"A signal is past a limit on {some_of(names, _MOST_NAMES)}. The chance does not know of that."

"""The levels that a whole type of machine stands at. Each is one line, in place of many alerts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from pitwatch._listings.wording import percent
from pitwatch._monitor.sisters import SisterGroup
from pitwatch._monitor.usual import TO_BECOME_USUAL, SteadyLevels, TypeLevels, machines_like
from pitwatch._reports.period import MachinePeriod
from pitwatch._reports.sections.section import ReviewSection
from pitwatch._site.alerting import Alerts


def usual_sections(machines: Sequence[MachinePeriod]) -> list[ReviewSection]:
    """There is no section if nothing is usual."""
    by_group: dict[SisterGroup, list[MachinePeriod]] = defaultdict(list)
    for machine in machines:
        if machine.has_data:
            by_group[SisterGroup.of(machine.site, machine.name)].append(machine)
    lines = [line for group, sisters in by_group.items() for line in _lines_of(group, sisters)]
    text = (
        "These are matters for the review and not for a shift, so alerts about them are held. "
        "Deal with the cause, or give the type thresholds of its own."
    )
    return [ReviewSection("Usual for a whole type", text=text, cautions=lines)] if lines else []


def _lines_of(group: SisterGroup, machines: list[MachinePeriod]) -> Iterator[str]:
    levels = TypeLevels(
        {
            machine.name: SteadyLevels.of(machine.ledger, machine.risk, machine.picture.operational)
            for machine in machines
        }
    )
    of_all = f"of {len(machines)} {'simulated ' if group.simulated else ''}{machines_like(group.type)}"
    for describe in (_usual_risk, _usual_chance, _usual_shortfall):
        if found := describe(levels, machines):
            count, what = found
            yield f"{count} {of_all} {what}."


def _usual_risk(levels: TypeLevels, machines: list[MachinePeriod]) -> tuple[int, str] | None:
    thresholds = {machine.name: _rules_of(machine).risk_level.threshold for machine in machines}
    risky = {
        machine.name: machine.risk
        for machine in machines
        if machine.risk.overall.score >= thresholds[machine.name]
    }
    if not any(
        levels.has_usual_risk(name, risk, thresholds[name], TO_BECOME_USUAL) for name, risk in risky.items()
    ):
        return None
    [(mode, _)] = Counter(risk.overall.worst for risk in risky.values()).most_common(1)
    least = min(thresholds[name] for name in risky)
    return len(risky), f"stand at a risk of {least:g} or more, most often from {mode}"


def _usual_chance(levels: TypeLevels, machines: list[MachinePeriod]) -> tuple[int, str] | None:
    shift_h = 24 / len(machines[0].site.shifts)
    likely = [
        machine
        for machine in machines
        if machine.risk.chance_within(shift_h) >= _rules_of(machine).failure_chance.threshold
    ]
    if not any(levels.has_usual_chance(machine.name, machine.risk, TO_BECOME_USUAL) for machine in likely):
        return None
    least = min(_rules_of(machine).failure_chance.threshold for machine in likely)
    return len(likely), f"have a chance of {least:.0%} or more of failing in a shift"


def _usual_shortfall(levels: TypeLevels, machines: list[MachinePeriod]) -> tuple[int, str] | None:
    short = []
    is_usual = False
    for machine in machines:
        share, target = machine.picture.operational, _rules_of(machine).availability.threshold
        if share is not None and share < target:
            short.append(share)
            is_usual |= levels.has_usual_shortfall(machine.name, share, target, TO_BECOME_USUAL)
    if not is_usual:
        return None
    return len(
        short
    ), f"were available for less than their target, and on average for {percent(fmean(short))}"


def _rules_of(machine: MachinePeriod) -> Alerts:
    return machine.site.alerts_of(machine.name)

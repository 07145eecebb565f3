"""The levels that a whole type of machine stands at. Each is one line, in place of many alerts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from pitwatch._listings.wording import percent
from pitwatch._monitor.sisters import SisterGroup
from pitwatch._monitor.usual import TO_BECOME_USUAL, SteadyLevels, TypeLevels, machines_like
from pitwatch._reports.period import MachinePeriod
from pitwatch._reports.sections.section import ReviewSection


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
    risky, likely, short = [], [], []
    is_risk_usual = is_chance_usual = is_shortfall_usual = False
    for machine in machines:
        rules, risk, share = machine.site.alerts_of(machine.name), machine.risk, machine.picture.operational
        if risk.overall.score >= rules.risk_level.threshold:
            risky.append(machine)
            is_risk_usual |= levels.has_usual_risk(
                machine.name, risk, rules.risk_level.threshold, TO_BECOME_USUAL
            )
        if risk.chance_within(24 / len(machine.site.shifts)) >= rules.failure_chance.threshold:
            likely.append(machine)
            is_chance_usual |= levels.has_usual_chance(machine.name, risk, TO_BECOME_USUAL)
        if share is not None and share < rules.availability.threshold:
            short.append(share)
            is_shortfall_usual |= levels.has_usual_shortfall(
                machine.name, share, rules.availability.threshold, TO_BECOME_USUAL
            )
    if is_risk_usual:
        least = min(machine.site.alerts_of(machine.name).risk_level.threshold for machine in risky)
        [(mode, _)] = Counter(machine.risk.overall.worst for machine in risky).most_common(1)
        yield f"{len(risky)} {of_all} stand at a risk of {least:g} or more, most often from {mode}."
    if is_chance_usual:
        least = min(machine.site.alerts_of(machine.name).failure_chance.threshold for machine in likely)
        yield f"{len(likely)} {of_all} have a chance of {least:.0%} or more of failing in a shift."
    if is_shortfall_usual:
        mean = percent(sum(short) / len(short))
        yield f"{len(short)} {of_all} were available for less than their target, and on average for {mean}."

"""The maintenance tasks that a review recommends."""

from pitwatch._analysis.inputs import MachineStanding
from pitwatch._analysis.plans import PLAN_HORIZON_H, live_problem, plan_listings
from pitwatch._reports.period import MachinePeriod
from pitwatch._reports.sections.section import ReviewSection
from pitwatch.methods.planning import solve


def plan_section(machines: list[MachinePeriod], task_warnings: list[str]) -> ReviewSection:
    problem = live_problem(MachineStanding(machine.site, machine.name, machine.risk) for machine in machines)
    if not problem or not problem.costs:
        return ReviewSection(
            "Recommended plan",
            text="None: a plan needs a cost_per_hour and tasks in the site file.",
            cautions=task_warnings,
        )
    plan = solve(problem)
    if not plan.tasks:
        text = f"None: no task saves more than it costs within the next {PLAN_HORIZON_H:g} operating hours."
        return ReviewSection("Recommended plan", text=text, cautions=task_warnings)
    listings = list(plan_listings(problem, plan, "Tasks"))
    text = (
        "The tasks that pay best against the downtime expected "
        f"in the next {PLAN_HORIZON_H:g} operating hours."
    )
    return ReviewSection("Recommended plan", listings, text=text, cautions=task_warnings)

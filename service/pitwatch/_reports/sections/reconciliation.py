"""Why the hours of a period's failures are not the same as its downtime."""

from pitwatch._monitor.states import DOWNTIME, State
from pitwatch._reports.period import MachinePeriod, Period
from pitwatch._time import HOUR

# Hours are shown to one decimal place, so less would be shown as none.
_LEAST_SHOWN_H = 0.05
_LOST = DOWNTIME - {State.PREVENTIVE}


def reconciling_remark(period: Period) -> str:
    """The remark is empty if the failures' hours are just the period's downtime."""
    pictures = [machine.picture for machine in period.machines]
    failures_h = sum(picture.failure_downtime_h for picture in pictures)
    downtime_h = sum(picture.downtime_h for picture in pictures)
    preventive_h = sum(picture.preventive for picture in pictures)
    later_h = sum(_lost_after_h(machine, period.end_ms) for machine in period.machines)
    other_h = downtime_h - preventive_h - (failures_h - later_h)
    reasons = []
    if later_h >= _LEAST_SHOWN_H:
        reasons.append(
            f"They include {later_h:,.1f} h after the end of the period, because a failure counts whole in "
            "the period in which it starts."
        )
    omissions = {"preventive work": preventive_h, "stops that began earlier or are not failures": other_h}
    omitted = [f"{hours:,.1f} h of {what}" for what, hours in omissions.items() if hours >= _LEAST_SHOWN_H]
    if omitted:
        reasons.append(f"They leave out {' and '.join(omitted)}.")
    if not reasons:
        return ""
    sums = (
        f"These hours add up to {failures_h:,.1f} h, while the downtime of the period is {downtime_h:,.1f} h."
    )
    return " ".join([sums, *reasons])


def _lost_after_h(machine: MachinePeriod, end_ms: int) -> float:
    """Only the period's last failure can run past its end."""
    if not machine.failures or machine.failures[-1].end_ms <= end_ms:
        return 0
    spans = machine.timeline.spans(end_ms, machine.failures[-1].end_ms)
    return sum(to_ms - from_ms for from_ms, to_ms, state in spans if state in _LOST) / HOUR

"""Telling a reader where the data is, when a report's period has none."""

from collections.abc import Sequence
from datetime import tzinfo

from pitwatch._listings.wording import local_time
from pitwatch._reports.period import MachinePeriod


def no_data_remark(machines: Sequence[MachinePeriod], zone: tzinfo) -> str | None:
    """None if any machine has data. A report that follows an import is often for the wrong period."""
    if any(machine.has_data for machine in machines):
        return None
    remark = "No machine has a known state or a work order in this period."
    if ends_ms := [machine.ledger.state_since_ms for machine in machines if machine.ledger.silent_ms]:
        return f"{remark} The last record before it ends at {local_time(max(ends_ms), zone)}."
    if starts_ms := [machine.first_ms for machine in machines if machine.first_ms is not None]:
        return f"{remark} The records start at {local_time(min(starts_ms), zone)}."
    return remark

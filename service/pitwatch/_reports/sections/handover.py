"""What the next shift needs to know: what is still stopped, which alerts stand, and what failed."""

from datetime import tzinfo

from pitwatch._alerts.lifecycle import Alert
from pitwatch._listings.listing import Listing
from pitwatch._listings.wording import local_time, words
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._reports.period import Period
from pitwatch._reports.sections.section import ReviewSection
from pitwatch._time import HOUR
from pitwatch_edge._shared.text import count_of


def handover_section(shift: Period, alerts: list[Alert], zone: tzinfo) -> ReviewSection:
    notable = [alert for alert in alerts if not alert.finding.usual]
    listings = [_stopped_listing(shift, zone), _alerts_listing(notable, zone), _failures_listing(shift, zone)]
    usual = len(alerts) - len(notable)
    text = f"Left out as usual for their machines: {count_of(usual, 'alert')}." if usual else ""
    return ReviewSection("To hand over", listings, text=text)


def _stopped_listing(shift: Period, zone: tzinfo) -> Listing:
    rows = []
    for machine in shift.machines:
        stoppage, expected = machine.ledger.stoppage, machine.expected_back
        if stoppage and expected:
            state = words(machine.ledger.current.state.label)
            since = local_time(stoppage.start_ms, zone)
            rows.append(
                (
                    machine.label,
                    state,
                    since,
                    stoppage.failure_mode,
                    stoppage.reason,
                    expected.text,
                    expected.note,
                )
            )
    columns = ("Machine", "State", "Since", "Failure mode", "Reason", "Return", "Note")
    note = "Returns are as expected at the end of the shift. About 8 in 10 stops end inside their range."
    return Listing("Still stopped at the end of the shift", columns, rows, note)


def _alerts_listing(alerts: list[Alert], zone: tzinfo) -> Listing:
    rows = [
        (local_time(alert.raised_ms, zone), alert.machine, words(alert.rule), alert.raised_message)
        for alert in alerts
    ]
    return Listing("Alerts standing at the end of the shift", ("Raised", "Machine", "Rule", "Message"), rows)


def _failures_listing(shift: Period, zone: tzinfo) -> Listing:
    rows = [
        (
            local_time(failure.start_ms, zone),
            machine.label,
            failure.lost_ms / HOUR,
            _modes_text(failure),
            failure.reason or "",
        )
        for machine in shift.machines
        for failure in machine.failures
    ]
    columns = ("Start", "Machine", ">Downtime h:.2f", "Failure mode", "Reason")
    return Listing("Failures in the shift", columns, sorted(rows))


def _modes_text(failure: Stoppage) -> str:
    if not failure.lesser_shares:
        return failure.failure_mode
    return "; ".join(f"{share.failure_mode} {share.lost_ms / HOUR:.2f} h" for share in failure.shares)

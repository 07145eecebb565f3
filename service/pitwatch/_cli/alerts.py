"""`pitwatch alerts`, `rehearse` and `notify-test`."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from pitwatch._cli.options import Data, Json, SiteFiles, SiteName, open_store
from pitwatch._cli.output import print_json, print_table, say, warn
from pitwatch._cli.report import From, Last, Machines, To
from pitwatch._cli.serve import LinkOptions
from pitwatch._listings.wording import labelled, local_time, words
from pitwatch._time import to_datetime, wall_clock

if TYPE_CHECKING:
    from pitwatch._alerts.lifecycle import Alert
    from pitwatch._analysis.rehearsal import RehearsalSummary
    from pitwatch._site.reader import Sites


def alerts(
    data: Data,
    active: Annotated[bool, Option("--active", help="Leave out those that have cleared.")] = False,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """List alerts, oldest first."""
    from pitwatch._alerts.documents import alert_document
    from pitwatch._store.owned import owned_alerts

    with open_store(data, site_file) as (db, sites):
        listed_alerts = owned_alerts(db, sites, active_only=active)
    if as_json:
        print_json({"alerts": [alert_document(alert, sites[alert.site]) for alert in listed_alerts]})
    else:
        _print_alerts(listed_alerts, sites)


def rehearse(
    data: Data,
    start: From = None,
    end: To = None,
    last: Last = None,
    site: SiteName = None,
    machines: Machines = None,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """Count the alerts that --site-file's thresholds would have raised: in the last 30 days by default."""
    from pitwatch._analysis.rehearsal import RehearsalRequest, rehearse_and_count

    request = RehearsalRequest(site=site, machines=machines, start=start, end=end, last=last)
    with open_store(data, site_file) as (db, sites):
        summary = rehearse_and_count(db, sites, request, wall_clock, warn)
    if as_json:
        print_json(summary.document(sites))
    else:
        _print_rehearsal(summary)


def notify_test(
    *,
    site_file: SiteFiles = None,
    contact: Annotated[str | None, Option(metavar="NAME", help="Only this one.")] = None,
    as_json: Json = False,
    link_options: LinkOptions,
) -> None:
    """Send a test message to each contact in the site file."""
    from pitwatch._notify.trial import send_trial_messages
    from pitwatch._site.reader import Sites

    sites = Sites.read(site_file or ())
    board = link_options.board_address()
    results = send_trial_messages(sites, contact, board, wall_clock)
    doubts = filter(None, map(board.doubt_for, sites.listed.values()))
    warn([f"{doubt}, or give the service’s --http and --tls-cert" for doubt in doubts])
    if as_json:
        print_json({"channels": [result.document() for result in results]})
    else:
        rows = [(str(result.channel), result.error or "sent") for result in results]
        print_table("Test messages", ("To", "Result"), rows)
    raise Exit(1 if any(result.error for result in results) else 0)


def _print_alerts(listed_alerts: list["Alert"], sites: "Sites") -> None:
    from pitwatch._alerts.documents import hold_text

    if not listed_alerts:
        say("No alerts.")
        return
    rows = []
    for alert in listed_alerts:
        site = sites[alert.site]
        raised = local_time(alert.raised_ms, site.timezone)
        machine = labelled(alert.machine, site.machine(alert.machine).simulated)
        lines = [alert.summary, *(hold_text(hold, site.timezone) for hold in alert.holds)]
        if alert.cleared_ms and alert.is_set_aside:
            lines.append("It has cleared.")
        what = f"{alert.priority_name}: {alert.rule}"
        rows.append((alert.id, raised, machine, what, words(alert.state), " ".join(lines)))
    print_table("Alerts", (">Id", "Raised", "Machine", "Rule", "State", "Message"), rows)


def _print_rehearsal(summary: "RehearsalSummary") -> None:
    first_day = to_datetime(summary.period.start_ms).date()
    last_day = to_datetime(summary.period.end_ms).date()
    title = f"Alerts that would have been raised, {first_day} to {last_day}"
    rows = [(count.rule, count.alerts, count.notifications) for count in summary.rules]
    note = (
        f"{summary.notifications_per_hour:.2f} notifications an hour, "
        f"and {summary.notifications_in_busiest_hour} in the busiest. Nothing was stored or sent."
    )
    print_table(title, ("Rule", ">Alerts", ">Notifications"), rows, note)

"""`pitwatch alerts`."""

from typing import Annotated

from typer import Option

from pitwatch._cli.options import Data, Json, SiteFiles, store
from pitwatch._cli.output import print_json, print_table, say
from pitwatch._reports.wording import labelled, local_time
from pitwatch._time import iso


def alerts(
    data: Data,
    active: Annotated[bool, Option("--active", help="Leave out those that have cleared.")] = False,
    site_file: SiteFiles = None,
    as_json: Json = False,
) -> None:
    """List alerts, oldest first."""
    from pitwatch._store.alerts import list_alerts

    with store(data, site_file) as (db, sites):
        found = [alert for alert in list_alerts(db, active_only=active) if sites.owns(alert.site)]
    documents = [
        {
            "id": alert.id,
            "site": alert.site,
            "machine": alert.machine,
            "simulated": sites[alert.site].machine(alert.machine).simulated,
            "rule": alert.rule,
            "state": "active" if alert.cleared_ms is None else "cleared",
            "raised": iso(alert.raised_ms),
            "cleared": alert.cleared_ms and iso(alert.cleared_ms),
            "value": alert.value,
            "message": alert.message,
        }
        for alert in found
    ]
    if as_json:
        print_json({"alerts": documents})
    elif not found:
        say("No alerts.")
    else:
        rows = [
            (
                local_time(alert.raised_ms, sites[alert.site].timezone),
                labelled(alert.machine, bool(document["simulated"])),
                alert.rule,
                document["state"],
                alert.message,
            )
            for alert, document in zip(found, documents, strict=True)
        ]
        print_table("Alerts", ("Raised", "Machine", "Rule", "State", "Message"), rows)

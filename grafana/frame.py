"""What every dashboard shares: its variables, and the filters that use them."""

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from grafana.panels import SOURCE

# The regex format escapes a slash in a name, which the default does not always.
SITE = '"site" =~ /^${site:regex}$/'
MACHINE = SITE + ' AND "machine" =~ /^${machine:regex}$/'
# States are written on every hour, so an hour's look back finds the one in force at the range's start.
WITH_HOUR_BEFORE = "time >= ${__from}ms - 1h AND time <= ${__to}ms"


def frame(uid: str, title: str, description: str, since: str) -> dashboard.Dashboard:
    machines = _variable("machine", f'SHOW TAG VALUES FROM "state" WITH KEY = "machine" WHERE {SITE}')
    everything = model.VariableOption(text="All", value="$__all")
    return (
        dashboard.Dashboard(f"Pitwatch: {title}")
        .uid(f"pitwatch-{uid}")
        .description(description)
        .tags(["pitwatch"])
        .time(since, "now")
        .refresh("30s")
        .readonly()
        .with_variable(_variable("site", 'SHOW TAG VALUES FROM "state" WITH KEY = "site"'))
        .with_variable(machines.multi(True).include_all(True).current(everything))
    )


def _variable(name: str, query: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(name.title()).datasource(SOURCE).query(query)
    return variable.refresh(model.VariableRefresh.ON_DASHBOARD_LOAD).sort(model.VariableSort.ALPHABETICAL_ASC)

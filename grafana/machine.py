"""The dashboard of one machine."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from grafana.frame import MACHINE, WITH_HOUR_BEFORE, annotation, frame, variable
from grafana.panels import AVAILABILITIES, HALF_WIDTH, Query, figures, listing, risk_trend, states, trend
from pitwatch._charts.colours import AMBER, RED

_IN_RANGE = f"{MACHINE} AND $timeFilter"
_WEEKLY = f"""FROM "availability" WHERE "window" = '7d' AND {_IN_RANGE}"""
_SIGNAL = _IN_RANGE + ' AND "signal" =~ /^${signal:regex}$/'


def machine_dashboard() -> Dashboard:
    timeline = Query(
        f'SELECT "code" FROM "state" WHERE {MACHINE} AND {WITH_HOUR_BEFORE} GROUP BY "machine", "simulated"',
        "$tag_machine (simulated: $tag_simulated)",
    )
    drivers = Query(f"""
        SELECT last("score") AS "Risk", last("occurrence") AS "Occurrence", last("severity") AS "Severity",
               last("detection") AS "Detection", last("probability") * 100 AS "Chance, %",
               last("published") AS "Published"
        FROM "forecast" WHERE {MACHINE} AND time >= ${{__to}}ms - 1d AND time <= ${{__to}}ms
        GROUP BY "failure_mode"
    """)
    readings = Query(
        f'SELECT max("value") AS "highest", min("value") AS "lowest" FROM "readings" WHERE {_SIGNAL} '
        f"GROUP BY time($__interval) fill(none)",
        "$col",
    )
    limits = Query(
        f'SELECT last(*) FROM "limits" WHERE {_SIGNAL} GROUP BY time($__interval) fill(none)', "$col"
    )
    signals = variable(
        "signal", f'SHOW TAG VALUES FROM "readings" WITH KEY = "signal" WHERE {MACHINE}', many=True
    )
    failures = (
        f'SELECT "downtime_h", "failure_mode" AS "text" FROM "failures" WHERE {_IN_RANGE} AND "count" > 0'
    )
    return (
        frame(
            "machine",
            "Machine",
            "One machine's states, availability, risk and signals.",
            "now-7d",
            many=False,
        )
        .with_variable(signals)
        .annotation(annotation("Failures", failures, RED))
        .annotation(annotation("Alerts", f'SELECT "text" FROM "alerts" WHERE {_IN_RANGE}', AMBER))
        .with_panel(states("State", "Colour marks downtime and silence.", timeline, height=4))
        .with_panel(
            figures(
                "Availability over this range",
                "Ratios of summed hours.",
                "percentunit",
                Query(
                    f'SELECT {AVAILABILITIES} FROM "hours" WHERE {_IN_RANGE} '
                    f'AND ("up" > 0 OR "downtime" > 0)',
                    "$col",
                ),
            )
        )
        .with_panel(
            trend(
                "Availability, rolling 7 days",
                "Achieved leaves out waiting. Inherent leaves out planned work too.",
                "percentunit",
                Query(f'SELECT "operational", "achieved", "inherent" {_WEEKLY}', "$col"),
            ).max(1)
        )
        .with_panel(
            trend(
                "MTBF and MTTR, rolling 7 days",
                "Operating hours, and corrective hours, for each failure.",
                "suffix: h",
                Query(f'SELECT "mtbf_h" AS "MTBF", "mttr_h" AS "MTTR" {_WEEKLY}', "$col"),
            )
        )
        .with_panel(
            risk_trend(
                "Risk",
                "The worst failure mode's score.",
                Query(f'SELECT "score" FROM "risk" WHERE {MACHINE} AND {WITH_HOUR_BEFORE}', "Risk"),
            )
        )
        .with_panel(
            listing(
                "What drives it",
                "Each failure mode, as last scored in this range.",
                drivers,
                "Risk",
                span=HALF_WIDTH,
            )
        )
        .with_panel(
            trend("$signal", "Readings, and the site file's limits.", "none", readings, limits).repeat(
                "signal"
            )
        )
    )

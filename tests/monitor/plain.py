"""A plain recomputation from scratch, minute by minute. It shares only the forecast with the product."""

import math
from itertools import groupby

from pitwatch.methods.forecast import LifeSums, forecast

ORDER = [
    "repair",
    "waiting_parts",
    "waiting_crew",
    "down",
    "preventive",
    "delay",
    "standby",
    "unscheduled",
    "operating",
    "no_data",
]
UP = {"operating", "delay", "standby"}
DOWNTIME = {"repair", "waiting_parts", "waiting_crew", "down", "preventive"}


def minutes(events, count):
    """Each minute's state and failure mode. An event is (minute, gateway, id, state, mode, valid)."""
    timeline = []
    for minute in range(count):
        latest = max((event[0] for event in events if event[0] <= minute), default=None)
        tied = sorted(
            (it for it in events if it[0] == latest), key=lambda it: (ORDER.index(it[3]), it[1], it[2])
        )
        if not tied or (tied[0][5] and minute >= latest + tied[0][5]):
            timeline.append(("no_data", None))
            continue
        state = tied[0][3]
        alike = [
            it[4]
            for it in tied
            if it[4] and it[3] in DOWNTIME and (it[3] == "preventive") == (state == "preventive")
        ]
        timeline.append((state, alike[0] if alike and state in DOWNTIME else None))
    return timeline


def stoppages(timeline):
    known = [(minute, *it) for minute, it in enumerate(timeline) if it[0] in UP | DOWNTIME]
    runs = [(stopped, list(run)) for stopped, run in groupby(known, lambda it: it[1] in DOWNTIME)]
    for index, (stopped, run) in enumerate(runs):
        if stopped:
            states = [state for _, state, _ in run]
            causes = [mode for _, state, mode in run if mode and state != "preventive"]
            yield {
                "start": run[0][0],
                "failure": "preventive" not in states or "down" in states or "repair" in states,
                "mode": causes[-1] if causes else "unclassified",
                "named": {mode for *_, mode in run if mode},
                "corrective": states.count("down") + states.count("repair"),
                "lost": len(states) - states.count("preventive"),
                "open": index == len(runs) - 1,
            }


def figures(timeline, start, end, minute_h):
    states = [state for state, _ in timeline[start:end]]
    failures = [it for it in stoppages(timeline) if it["failure"] and start <= it["start"] < end]
    return {state: states.count(state) * minute_h for state in ORDER} | {
        "failures": len(failures),
        "failure_corrective_h": sum(it["corrective"] for it in failures) * minute_h,
        "failure_downtime_h": sum(it["lost"] for it in failures) * minute_h,
    }


def scores(timeline, minute_h):
    """Each mode's live score at the timeline's end, with nothing known from experts."""

    def meter_h(minute):
        return sum(state in ("operating", "delay") for state, _ in timeline[:minute]) * minute_h

    stops = list(stoppages(timeline))
    modes = {mode for it in stops for mode in it["named"]} | {it["mode"] for it in stops if it["failure"]}
    result = {}
    for mode in modes or {"unclassified"}:
        sums, renewed_h, repairs_h, open_h = LifeSums(), 0, [], 0
        for stop in stops:
            life_h = meter_h(stop["start"]) - renewed_h
            if stop["failure"] and stop["mode"] == mode:
                sums, renewed_h = sums.failed(life_h), renewed_h + life_h
                if stop["open"]:
                    open_h = stop["lost"] * minute_h
                else:
                    repairs_h.append(stop["lost"] * minute_h)
            elif mode in stop["named"]:
                sums, renewed_h = sums.censored(life_h), renewed_h + life_h
        probability = float(forecast(sums, meter_h(len(timeline)) - renewed_h).probability(12))
        occurrence = 1 + 9 * math.log(3500 * -math.log1p(-probability) / 12) / math.log(500)
        repair_h = max(sum(repairs_h) / len(repairs_h) if repairs_h else 0, open_h, 0.5)
        severity = max(1 + 9 * math.log(repair_h / 0.5) / math.log(80), 1 if repairs_h else 5.5)
        result[mode] = (min(max(occurrence, 1), 10) + min(severity, 10) + 5.5) / 3
    return result

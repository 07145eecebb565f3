"""What the simulated machines do. It is the same in every run."""

import random

from pitwatch._time import HOUR, iso

MACHINES = ("SIM-0", "SIM-1", "SIM-2")
SISTERS = MACHINES[1:]
HOURS = 72
_OF_EACH_TYPE = """
modes.bearing = { occurrence = "E", severity = "D", detection = "D" }
signals.temp = { warning_above = 80, danger_above = 100, modes = ["bearing"] }
"""
_STATES = ("operating",) * 4 + ("delay", "standby", "down", "repair", "waiting_parts", "preventive")


def site_file(parts, webhook):
    probes = [f"PROBE-{part}" for part in range(parts)]
    types = {name: "sisters" if name in SISTERS else name for name in (*MACHINES, *probes)}
    listed = "".join(f'{name} = {{ type = "{kind}", simulated = true }}\n' for name, kind in types.items())
    of_types = "".join(f"[types.{kind}]{_OF_EACH_TYPE}" for kind in dict.fromkeys(types.values()))
    return f"""name = "pit"
notify.contacts.hook.webhook = "{webhook}"
lines.L.machines = {list(MACHINES[:2])}
{of_types}
[machines]
{listed}"""


def script(parts, start_ms):
    """Three days of events, in parts. Each overheats a probe of its own, so that an alert is due."""
    dice, step_ms, all_parts = random.Random(0), HOURS * HOUR // parts, []
    for part in range(parts):
        events = [{"type": "reading", "machine": f"PROBE-{part}", "signal": "temp", "value": 120}]
        for machine in dice.choices(MACHINES, k=300):
            if dice.random() < 0.1:
                mode, valid_s = dice.choice([None, "bearing", "belt"]), dice.choice([None, 1800])
                fields = {"state": dice.choice(_STATES), "failure_mode": mode, "valid_s": valid_s}
                events.append({"type": "state", "machine": machine, **fields})
            else:
                value = round(dice.gauss(65, 8), 1)
                events.append({"type": "reading", "machine": machine, "signal": "temp", "value": value})
        # A stop that stayed open would be longer in each run than in the one before.
        if part == parts - 1:
            events += [{"type": "state", "machine": machine, "state": "operating"} for machine in MACHINES]
        times_ms = sorted(dice.sample(range(step_ms), len(events)))
        all_parts.append(
            [
                event | {"id": f"{part}-{place}", "time": iso(start_ms + part * step_ms + time_ms)}
                for place, (event, time_ms) in enumerate(zip(events, times_ms, strict=True))
            ]
        )
    return all_parts

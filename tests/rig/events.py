from datetime import datetime

from pitwatch._time import HOUR, iso, to_ms

SITE = "pit"
MONDAY = to_ms(datetime.fromisoformat("2026-03-02T00:00Z"))


def at(when):
    """Hours after Monday's midnight, "HH:MM" on Monday, or an ISO time."""
    if isinstance(when, str):
        return to_ms(datetime.fromisoformat(when if "T" in when else f"2026-03-02T{when}Z"))
    return MONDAY + round(when * HOUR)


def state(when, name, machine="EX-01", **more):
    return {"type": "state", "machine": machine, "time": iso(at(when)), "state": name, **more}


def reading(when, value, machine="EX-01", signal="temp", **more):
    return {
        "type": "reading",
        "machine": machine,
        "time": iso(at(when)),
        "signal": signal,
        "value": value,
        **more,
    }


def failures(count, every_h, repair_h, mode="drive/bearing", machine="EX-01", start_h=0):
    """A machine that runs, fails and is repaired, `count` times over."""
    events = [state(start_h, "operating", machine)]
    for number in range(1, count + 1):
        back_h = start_h + number * (every_h + repair_h)
        events += [
            state(back_h - repair_h, "down", machine, failure_mode=mode),
            state(back_h, "operating", machine),
        ]
    return events


class Clock:
    def __init__(self, when):
        self.now_ms = at(when)

    def __call__(self):
        return self.now_ms

    def set(self, when):
        self.now_ms = at(when)


# A bearing that a temperature points to, and that is far from an alert until it overheats.
BEARING = """
[machines.EX-01]
modes."drive/bearing" = { occurrence = "E", severity = "D", detection = "D", action = "Grease it." }
signals.temp = { unit = "°C", warning_above = 80, danger_above = 100, modes = ["drive/bearing"] }
"""

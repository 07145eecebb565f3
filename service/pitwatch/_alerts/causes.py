"""What each finding is about, and so which alerts may speak for which. `holds.py` acts on this."""

from dataclasses import replace

from pitwatch._alerts.findings import Cause, Priority
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.stoppages import Stoppage
from pitwatch._time import MINUTE, iso

# Two things that begin further apart than this are taken to have causes of their own.
_TOGETHER_MS = 15 * MINUTE


def mode_cause(machine: MachineMonitor, failure_mode: str) -> Cause:
    return Cause(f"{machine.name} mode {failure_mode}")


def signal_cause(machine: MachineMonitor, signal: str, priority: Priority) -> Cause:
    """Signals that point to one failure mode explain each other if they begin together."""
    signs = tuple(f"{machine.name} sign of {mode}" for mode in machine.settings.signals[signal].modes)
    cause = Cause(f"{machine.name} signal {signal}", None, signs, signs, _TOGETHER_MS)
    if priority >= Priority.DANGER:
        return cause
    return replace(cause, explained_by=(*signs, grave_warning_cause(machine, signal).name))


def grave_warning_cause(machine: MachineMonitor, signal: str) -> Cause:
    """The cause of a risk that is a danger while its signal is only past a warning limit.

    With the signal's own cause, that alert would also speak for a later crossing of the danger limit.
    """
    return Cause(f"{machine.name} very high risk from signal {signal}")


def stop_cause(machine: MachineMonitor, stop: Stoppage) -> Cause:
    """A stop explains one that began with it on the same line, unless that one names another failure mode."""
    any_stop = tuple(f"stop on line {line}" for line in lines_of(machine))
    same_mode = tuple(f"{matter} by {stop.cause}" for matter in any_stop) if stop.cause else ()
    return Cause(
        name=f"stop of {machine.name} at {iso(stop.start_ms)}",
        began_ms=stop.start_ms,
        explains=any_stop + same_mode,
        explained_by=same_mode or any_stop,
        together_ms=_TOGETHER_MS,
    )


def lines_of(machine: MachineMonitor) -> list[str]:
    return [name for name, line in machine.site.lines.items() if machine.name in line.machines]

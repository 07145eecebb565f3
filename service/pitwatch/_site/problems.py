"""What is wrong in a site file, each with the key that holds it."""

from collections.abc import Iterator

from pitwatch._site.model import Signal, Site
from pitwatch_edge._text import nearest
from pitwatch_edge._toml import Problem


def broken_references(site: Site) -> Iterator[Problem]:
    """The faults that no single key shows."""
    if len(set(site.shifts.values())) < len(site.shifts):
        yield Problem(("shifts",), "two shifts start at the same time")
    for name, kind in site.types.items():
        yield from _signal_links(("types", name), kind.signals, list(kind.modes))
    for name, machine in site.machines.items():
        if machine.type is not None and machine.type not in site.types:
            cause = f"no such type as {machine.type!r}. {nearest(machine.type, site.types)}"
            yield Problem(("machines", name, "type"), cause)
        else:
            yield from _signal_links(("machines", name), machine.signals, list(site.machine(name).modes))
    for name, line in site.lines.items():
        key = ("lines", name, "machines")
        if len(set(line.machines)) < len(line.machines):
            yield Problem(key, "a machine is listed twice")
        for member in line.machines:
            if member not in site.machines:
                yield Problem(key, f"no such machine as {member!r}. {nearest(member, site.machines)}")


def _signal_links(owner: tuple[str, str], signals: dict[str, Signal], modes: list[str]) -> Iterator[Problem]:
    for name, signal in signals.items():
        for mode in signal.modes:
            if mode not in modes:
                cause = f"no such failure mode as {mode!r}. {nearest(mode, modes)}"
                yield Problem((*owner, "signals", name, "modes"), cause)

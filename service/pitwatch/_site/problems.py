"""The problems in a site file that involve more than one key, such as a name that refers to nothing."""

from collections.abc import Iterable, Iterator

from pitwatch._site.machines import MachineType
from pitwatch._site.model import Site
from pitwatch_edge._shared.text import did_you_mean
from pitwatch_edge._shared.toml import ConfigProblem
from pitwatch_edge._shared.toml_keys import Key


def broken_references(site: Site) -> Iterator[ConfigProblem]:
    yield from _roster_problems(site)
    for name, machine_type in site.types.items():
        yield from _mode_problems(("types", name), machine_type, list(machine_type.modes))
    for name, machine in site.machines.items():
        if machine.type is not None and machine.type not in site.types:
            yield _unknown_name(("machines", name, "type"), "type", machine.type, site.types)
        else:
            yield from _mode_problems(("machines", name), machine, list(site.machine(name).modes))
    yield from _line_problems(site)


def _roster_problems(site: Site) -> Iterator[ConfigProblem]:
    if len(set(site.shifts.values())) < len(site.shifts):
        yield ConfigProblem(("shifts",), "two shifts start at the same time")
    for name, contact in site.notify.contacts.items():
        for shift in set(contact.shifts) - site.shifts.keys():
            yield _unknown_name(("notify", "contacts", name, "shifts"), "shift", shift, site.shifts)


def _mode_problems(table: Key, settings: MachineType, modes: list[str]) -> Iterator[ConfigProblem]:
    """Check that the signals and backups of a machine or a type name only these failure modes.

    Tasks are not checked here, because they may also cure a failure mode that only the journal knows.
    """
    for name, signal in settings.signals.items():
        for mode in signal.modes:
            if mode not in modes:
                yield _unknown_name((*table, "signals", name, "modes"), "failure mode", mode, modes)
    for index, backup in enumerate(settings.backups):
        if not _can_back_each_other_up(set(backup.members), set(modes)):
            cause = "must be listed failure modes of one subsystem, or subsystems"
            yield ConfigProblem((*table, "backups", index, "members"), cause)


def _can_back_each_other_up(members: set[str], modes: set[str]) -> bool:
    are_subsystems = members <= _subsystems_of(modes)
    are_modes_of_one_subsystem = members <= modes and len(_subsystems_of(members)) == 1
    return are_subsystems or are_modes_of_one_subsystem


def _subsystems_of(modes: set[str]) -> set[str]:
    """A failure mode is named `subsystem/element`."""
    return {mode.split("/")[0] for mode in modes}


def _line_problems(site: Site) -> Iterator[ConfigProblem]:
    for name, line in site.lines.items():
        key = ("lines", name, "machines")
        if len(set(line.machines)) < len(line.machines):
            yield ConfigProblem(key, "a machine is listed twice")
        for member in line.machines:
            if member not in site.machines:
                yield _unknown_name(key, "machine", member, site.machines)


def _unknown_name(key: Key, noun: str, name: str, known: Iterable[str]) -> ConfigProblem:
    return ConfigProblem(key, f"no such {noun} as {name!r}. {did_you_mean(name, known)}")

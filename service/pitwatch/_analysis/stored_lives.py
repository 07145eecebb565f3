"""The lives of one failure mode on the stored machines, with each type of machine by itself."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._analysis.inputs import StoredMachines, machine_label
from pitwatch._sheets.lives import LifeSample, ObservedLife
from pitwatch._sheets.remarks import SheetRemarks
from pitwatch._site.names import unlike_names
from pitwatch._tables.names import spelling_key
from pitwatch_edge._shared.text import did_you_mean, some_of

_MOST_NAMED = 12


class _MachinePast(NamedTuple):
    name: str
    label: str
    machine_type: str | None
    renewals: dict[str, list[tuple[float, bool]]]


def lives_between(renewals: Sequence[tuple[float, bool]]) -> list[ObservedLife]:
    """The lives from each renewal to the next. A failure after no time is kept, to be reported."""
    lives = []
    renewed_h = 0.0
    for meter_h, failed in renewals:
        if failed or meter_h > renewed_h:
            lives.append(ObservedLife(meter_h - renewed_h, failed))
        renewed_h = meter_h
    return lives


def stored_samples(
    stored: StoredMachines, failure_mode: str | None, remarks: SheetRemarks, *, pool: bool
) -> list[LifeSample]:
    """A sample for each type that has had the mode. Machines with no type count as one type."""
    with stored.records() as records:
        machines = [
            _MachinePast(
                name=record.name,
                label=machine_label(record.site, record.name),
                machine_type=record.site.machine(record.name).type,
                renewals=record.renewals(stored.now_ms),
            )
            for record in records
        ]
    mode = _choose_mode(failure_mode, sorted({mode for machine in machines for mode in machine.renewals}))
    by_type: dict[str | None, list[_MachinePast]] = defaultdict(list)
    for machine in machines:
        by_type[None if pool else machine.machine_type].append(machine)
    samples = []
    for machine_type, sisters in by_type.items():
        affected = [machine for machine in sisters if mode in machine.renewals]
        if not affected:
            continue
        lives = [life for machine in affected for life in lives_between(machine.renewals[mode])]
        name = f"{', '.join(machine.label for machine in affected)}: {mode}"
        names = [machine.name for machine in affected]
        samples.append(LifeSample(name, lives, len(affected) == 1, machine_type, names))
        if spared := [machine.name for machine in sisters if mode not in machine.renewals]:
            remarks.notes.append(
                f"Not in the fit, for having never had this mode: {some_of(spared, _MOST_NAMED)}."
            )
        if not pool and machine_type is None and (unlike := unlike_names(names)):
            remarks.warnings.append(
                f"machines with no type are pooled, but {' and '.join(unlike[:_MOST_NAMED])} look like "
                "different kinds. Give them types in the site file, or choose some with --machine"
            )
    if not any(life.hours for sample in samples for life in sample.lives):
        raise InputError(f"{mode} has no life that is longer than 0 operating hours")
    if len(samples) > 1:
        remarks.notes.insert(0, "Each type of machine is fitted by itself. --pool makes one fit of them all.")
    return samples


def _choose_mode(wanted_mode: str | None, recorded_modes: list[str]) -> str:
    if not wanted_mode and len(recorded_modes) == 1:
        return recorded_modes[0]
    if wanted_mode in recorded_modes:
        return wanted_mode
    alike = [mode for mode in recorded_modes if spelling_key(mode) == spelling_key(wanted_mode or "")]
    if not wanted_mode or len(alike) != 1:
        hint = did_you_mean(wanted_mode or "", recorded_modes)
        raise InputError(f"--failure-mode must name one that has been recorded. {hint}")
    return alike[0]

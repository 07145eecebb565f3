"""Weibull-fuzzified risk, from element to subsystem to machine (Petrović et al. 2020).

Values here are frozen and hashable, and each level remembers its results. So after a failure only that
element, its subsystem and its machine are computed again.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pitwatch import InputError
from pitwatch.methods._arrays import Floats
from pitwatch.methods.composition import Rule, by_rules, min_max
from pitwatch.methods.grades import TRIANGULAR, Assessment, best_fit, fuzzify
from pitwatch.methods.weibull import Lives, rank_regression

__all__ = [
    "BETWEEN_FAILURES_H",
    "REPAIR_H",
    "Backup",
    "Element",
    "Measured",
    "Node",
    "element_risk",
    "fuzzify_times",
    "machine_risk",
    "severity_of",
    "trapezoid",
]

# The time that each class stands for.
REPAIR_H: Floats = np.linspace(0.5, 40, 30)
BETWEEN_FAILURES_H: Floats = np.linspace(3500, 7, 10)

_CLASSES_30 = np.arange(1, 31)
_TRIANGULAR_30 = np.maximum(0, 1 - abs(_CLASSES_30 - np.array([[27], [22], [16.5], [11], [6]])) / 6)
_MODERATE = (0.0, 0.0, 1.0, 0.0, 0.0)

Votes = tuple[float, ...]


@dataclass(frozen=True)
class Measured:
    """Harm as a measured quantity. The paper gives no formula, so this one is Pitwatch's.

    The 30 classes run evenly from 0 to the limit. Membership is 1 from the lowest reading to the highest,
    and falls to 0 over three classes on each side. A reading past the limit is in the top class.
    """

    lowest: float
    highest: float
    limit: float

    def __post_init__(self) -> None:
        if not (0 <= self.lowest <= self.highest < 1e15 and 0 < self.limit < 1e15):
            raise InputError("measured harm needs 0 ≤ lowest ≤ highest, and a limit above 0")

    @property
    def classes(self) -> Floats:
        first, last = (1 + 29 * min(1, value / self.limit) for value in (self.lowest, self.highest))
        return np.asarray(np.interp(_CLASSES_30, (first - 3, first, last, last + 3), (0, 1, 1, 0)))


@dataclass(frozen=True)
class Element:
    """Votes are shares of A to E. `occurrence` counts only while there are no times between failures."""

    between_failures_h: tuple[float, ...] = ()
    repairs_h: tuple[float, ...] = ()
    harms: tuple[Votes | Measured, ...] = ()
    detection: Votes | None = None
    occurrence: Votes | None = None


@dataclass(frozen=True)
class Backup:
    """Elements of one subsystem, or subsystems, that stand in for each other."""

    members: tuple[str, ...]
    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class Node:
    """An element, subsystem or machine. `notes` say what was assumed."""

    name: str
    classes: tuple[float, ...]
    members: tuple["Node", ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def assessment(self) -> Assessment:
        return best_fit(self.classes, TRIANGULAR)


def trapezoid(times_h: Sequence[float]) -> tuple[float, float, float, float]:
    """t_min, M − x(M − t_min), M + x(t_max − M), t_max, with M the Weibull's mean and x = (3 − β)/2."""
    return _corners(times_h)[0]


def _corners(times_h: Sequence[float]) -> tuple[tuple[float, float, float, float], float]:
    lives = Lives.of(times_h)
    fit, least, most = rank_regression(lives), float(lives.hours[0]), float(lives.hours[-1])
    mean, x = min(max(fit.mean_h, least), most), min(max((3 - fit.shape) / 2, 0), 1)
    return (least, max(least, mean - x * (mean - least)), min(most, mean + x * (most - mean)), most), mean


def fuzzify_times(times_h: Sequence[float], classes_h: Floats) -> tuple[Floats, bool]:
    """The trapezoid read at each class, and whether it missed them all, so that the nearest was taken."""
    corners, mean_h = _corners(times_h)
    classes = np.interp(classes_h, corners, (0, 1, 1, 0))
    classes[(classes_h >= corners[1]) & (classes_h <= corners[2])] = 1
    if missed := not classes.any():
        classes[abs(classes_h - mean_h).argmin()] = 1
    return classes, missed


def severity_of(sets_30: ArrayLike) -> Floats:
    """Min-max on 30 classes, and every third kept. If that keeps nothing, the largest of each three."""
    composed = min_max(sets_30)
    return composed[2::3] if composed[2::3].any() else np.asarray(composed.reshape(10, 3).max(axis=1))


@lru_cache(maxsize=50_000)
def element_risk(name: str, element: Element) -> Node:
    """Min-max of severity, occurrence and detection."""
    notes = []
    harms = [it.classes if isinstance(it, Measured) else fuzzify(it, _TRIANGULAR_30) for it in element.harms]
    if any(element.repairs_h):
        repair, missed = fuzzify_times(element.repairs_h, REPAIR_H)
        harms.append(repair)
        notes += ["repair times span no class, so the nearest is taken"] * missed
    if any(element.between_failures_h):
        occurrence, missed = fuzzify_times(element.between_failures_h, BETWEEN_FAILURES_H)
        notes += ["times between failures span no class, so the nearest is taken"] * missed
    else:
        occurrence = fuzzify(element.occurrence or _MODERATE, TRIANGULAR)
        notes.append("occurrence from experts" if element.occurrence else "occurrence assumed")
    notes += ["severity assumed"] * (not harms) + ["detection assumed"] * (not element.detection)
    severity = severity_of(harms) if harms else fuzzify(_MODERATE, TRIANGULAR)
    risk = min_max([severity, occurrence, fuzzify(element.detection or _MODERATE, TRIANGULAR)])
    return Node(name, tuple(risk.tolist()), notes=tuple(notes))


def machine_risk(name: str, elements: Mapping[str, Element], backups: Iterable[Backup] = ()) -> Node:
    """Elements are named `subsystem/element`. Each level is the min-max of its members."""
    backups = tuple(backups)
    by_subsystem: dict[str, list[Node]] = {}
    for path, element in elements.items():
        by_subsystem.setdefault(path.partition("/")[0], []).append(element_risk(path, element))
    for backup in backups:
        parents = {member.partition("/")[0] for member in backup.members}
        within = len(parents) == 1 and all(member in elements for member in backup.members)
        if not within and not all(member in by_subsystem for member in backup.members):
            raise InputError(f"{' + '.join(backup.members)} must be elements of one subsystem, or subsystems")
    subsystems = (_group(part, tuple(nodes), backups) for part, nodes in by_subsystem.items())
    return _group(name, tuple(subsystems), backups)


@lru_cache(maxsize=20_000)
def _group(name: str, members: tuple[Node, ...], backups: tuple[Backup, ...]) -> Node:
    sets = {member.name: member.classes for member in members}
    notes = []
    for backup in backups:
        if all(member in sets for member in backup.members):
            together = " + ".join(backup.members)
            sets[together] = tuple(by_rules([sets.pop(it) for it in backup.members], backup.rules).tolist())
            notes.append(f"{together} by rules")
    return Node(name, tuple(min_max(list(sets.values())).tolist()), members, tuple(notes))

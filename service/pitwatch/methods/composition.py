"""Composing several fuzzy sets into one. Each takes a row for each input, and a column for each class."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from pitwatch import InputError
from pitwatch.methods._arrays import Floats, Ints, checked
from pitwatch.methods.grades import GRADES

__all__ = ["Rule", "by_rules", "max_min", "min_max", "topsis"]

_MOST_SUMS = 2_000_000
_MOST_RULE_INPUTS = 4


def max_min(sets: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """Each outcome gets the largest of its combinations' smallest memberships.

    A combination takes one class of non-zero membership from each input. Its outcome is their weighted
    mean, rounded half up.
    """
    return _compose(sets, weights, within=np.minimum, across=np.maximum)


def min_max(sets: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """Each outcome gets the smallest of its combinations' largest memberships."""
    return _compose(sets, weights, within=np.maximum, across=np.minimum)


def topsis(sets: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The classes are the alternatives and the inputs the criteria: membership = d⁻ / (d⁻ + d⁺).

    The anti-ideal is each criterion's smallest value that is not zero. The paper leaves 0/0 open: it is 1.
    """
    inputs, shares = _inputs(sets, weights)
    scaled = inputs / np.linalg.norm(inputs, axis=1, keepdims=True) * shares[:, None]
    worst = np.where(inputs > 0, scaled, np.inf).min(axis=1, keepdims=True)
    from_best = np.linalg.norm(scaled - scaled.max(axis=1, keepdims=True), axis=0)
    from_worst = np.linalg.norm(scaled - worst, axis=0)
    total = from_best + from_worst
    return np.asarray(np.divide(from_worst, total, out=np.ones_like(total), where=total > 1e-12))


@dataclass(frozen=True)
class Rule:
    """If each input is of its grade in `when` (None is any), the outcome is of the grade `then`."""

    when: tuple[str | None, ...]
    then: str


def by_rules(sets: ArrayLike, rules: Sequence[Rule]) -> Floats:
    """Min-max over ten classes, with an expert's table in place of the mean.

    Classes 1 and 2 are grade E, and so on up. The first rule that fits gives the outcome's grade, and the
    mean picks the nearer of its two classes. Where no rule fits, the mean stands.
    """
    inputs, _ = _inputs(checked(sets, "the sets", width=10), None)
    if len(inputs) > _MOST_RULE_INPUTS or any(len(rule.when) != len(inputs) for rule in rules):
        raise InputError(
            f"a rule needs one grade for each member, of which there are {_MOST_RULE_INPUTS} at most"
        )
    found = np.full(10, np.inf)
    for classes in product(*(np.flatnonzero(row).tolist() for row in inputs)):
        outcome = int(sum(classes) / len(classes) + 0.5)
        grades = [GRADES[4 - index // 2] for index in classes]
        for rule in rules:
            if all(wanted in (None, grade) for wanted, grade in zip(rule.when, grades, strict=True)):
                lowest = 2 * (4 - GRADES.index(rule.then))
                outcome = min(max(outcome, lowest), lowest + 1)
                break
        found[outcome] = min(found[outcome], inputs[range(len(inputs)), classes].max())
    return np.where(np.isinf(found), 0, found)


def _compose(sets: ArrayLike, weights: ArrayLike | None, within: np.ufunc, across: np.ufunc) -> Floats:
    """Combinations with the same running sum have the same future, so only the best of them is kept.

    With equal weights there are under 10·k sums, in place of 10^k combinations.
    """
    inputs, shares = _inputs(sets, weights)
    # In whole units, so that equal sums are exactly equal.
    units = np.round(shares * 2.0**48).astype(np.int64)
    sums: Ints = np.zeros(1, dtype=np.int64)
    values = None
    for row, unit in zip(inputs, units, strict=True):
        classes = np.flatnonzero(row)
        if len(sums) > _MOST_SUMS:
            raise InputError(f"{len(inputs)} inputs of unequal weight are too many: round the weights")
        memberships = row[classes] if values is None else within.outer(values, row[classes]).ravel()
        sums, values = _best(np.add.outer(sums, classes * unit).ravel(), memberships, across)
    assert values is not None
    outcomes, best = _best(np.floor(sums / units.sum() + 0.5 + 1e-9).astype(np.int64), values, across)
    composed = np.zeros(inputs.shape[1])
    composed[outcomes] = best
    return composed


def _best(keys: Ints, values: Floats, across: np.ufunc) -> tuple[Ints, Floats]:
    order = keys.argsort()
    keys = keys[order]
    firsts = np.concatenate(([True], keys[1:] != keys[:-1])).nonzero()[0]
    return keys[firsts], across.reduceat(values[order], firsts)


def _inputs(sets: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    inputs = checked(sets, "the sets", dimensions=2)
    if not (filled := inputs.any(axis=1)).all():
        raise InputError(f"set {int(filled.argmin()) + 1} is empty: every class has membership 0")
    shares = np.ones(len(inputs)) if weights is None else checked(weights, "the weights", 1, len(inputs))
    if not shares.any():
        raise InputError("at least one weight must be more than 0")
    return inputs, shares / shares.sum()

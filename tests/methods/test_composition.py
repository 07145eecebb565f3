from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pitwatch import InputError
from pitwatch.methods.ahp import ahp
from pitwatch.methods.composition import Rule, by_rules, max_min, min_max, topsis
from pitwatch.methods.expert import assess
from pitwatch.methods.grades import TRAPEZOIDAL, best_fit
from tests.rig.papers import PRINTED

fuzzy_set = st.lists(st.sampled_from([0, 0, 0.2, 0.33, 0.5, 1]), min_size=10, max_size=10).filter(any)


def enumerated(sets, weights, within, across):
    found = {}
    for classes in product(*([place for place, it in enumerate(row) if it] for row in sets)):
        outcome = int(sum(np.multiply(classes, weights)) / sum(weights) + 0.5 + 1e-9)
        found.setdefault(outcome, []).append(within(row[it] for row, it in zip(sets, classes, strict=True)))
    return [across(found.get(outcome, [0])) for outcome in range(10)]


@given(
    st.lists(st.tuples(fuzzy_set, st.sampled_from([0.163, 0.25, 0.5, 1 / 3])), min_size=1, max_size=4),
    st.booleans(),
)
def test_fast_composition_equals_enumeration(inputs, equal):
    sets, weights = zip(*inputs, strict=True)
    plain_weights, weights = ([1] * len(sets), None) if equal else (weights, weights)
    assert max_min(sets, weights).tolist() == enumerated(sets, plain_weights, min, max)
    assert min_max(sets, weights).tolist() == enumerated(sets, plain_weights, max, min)


def test_forty_inputs_compose_exactly():
    either_end = [0.5, 0, 0, 0, 0, 0, 0, 0, 0, 1]
    # An outcome of class 10 needs 38 of the 40 there, and all of them can be.
    assert max_min([either_end] * 40).tolist() == [0.5] * 9 + [1]
    assert min_max([either_end] * 40).tolist() == [0.5] + [1] * 9


@given(st.lists(fuzzy_set, min_size=1, max_size=4))
def test_no_sets_give_nan(sets):
    assert best_fit(topsis(sets)).grades.sum() == pytest.approx(1)


def test_an_exact_match_gets_all_the_membership_and_the_open_case_of_topsis_is_one():
    assert best_fit(TRAPEZOIDAL[1]).grades.tolist() == [0, 1, 0, 0, 0]
    assert assess([[1, 0, 0, 0, 0]] * 3).classes[8:].tolist() == [1, 1]


def test_rules_replace_the_mean_where_they_fit():
    sets = [TRAPEZOIDAL[0], TRAPEZOIDAL[4]]
    assert by_rules(sets, [Rule(("A", "E"), "D")]).tolist() == [0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
    assert by_rules(sets, [Rule(("B", None), "D")]).tolist() == min_max(sets).tolist()


@pytest.mark.parametrize("sets", [[], [[0] * 10], [[1, 2], [1]], [[float("nan")] * 10], [[-1] * 10]])
def test_sets_that_cannot_be_composed_are_refused(sets):
    with pytest.raises(InputError):
        min_max(sets)


def test_ahp_gives_the_excavator_papers_weights():
    printed, found = PRINTED["excavator"]["ahp"], ahp([[1, 1 / 3, 1 / 2], [3, 1, 2], [2, 1 / 2, 1]])
    assert [*found.weights, found.lambda_max, found.consistency_ratio] == pytest.approx(
        [*printed["weights"], printed["lambda_max"], printed["consistency_ratio"]], abs=0.001
    )


def test_ahp_names_the_judgement_most_at_odds():
    matrix = np.divide.outer([8.0, 4, 2, 1], [8, 4, 2, 1])
    matrix[1, 3], matrix[3, 1] = 1 / 4, 4
    with pytest.raises(InputError, match=r"d over b is 4, where the others imply 0\.25"):
        ahp(matrix, "abcd")

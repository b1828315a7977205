"""The traps and measures behind the verdicts on trees, against values worked out by hand."""

import numpy as np
import pytest

from hpafem import trees
from verification.bugs.trees import HP_NO_RECURSION
from verification.framework import Verdict, grid
from verification.trees import bounds, nearbest_ratio, power_function
from verification.trees.error_trees import false_start


def test_the_false_start_traps_a_kernel_without_the_recursion():
    assert trees.near_best(false_start, 1000).errors[-1] == 1
    with HP_NO_RECURSION.inject():
        assert trees.near_best(false_start, 1000).errors[-1] == 101


def test_an_optimal_algorithm_gets_no_credit_for_a_stalled_error():
    errors = np.ones(100)
    rows = bounds.ratio_rows(errors, errors, 1)
    assert (rows["ratio"] == 1).all()
    assert rows["upper_ratio"].iloc[-1] == pytest.approx(0.51)


def test_the_least_size_is_that_for_the_hardest_tolerance():
    rows = bounds.ratio_rows(np.array([8.0, 8, 8, 1]), np.array([8.0, 7, 2, 1]), 1)
    assert rows["least"].dropna().to_dict() == {3: 2}


@pytest.mark.parametrize("B", [1.5, 3])
def test_twin_chains_approach_their_limit(B):
    cases = grid(family=["twin chains"], size=[130], factors=[[B]])
    rows = nearbest_ratio.NEARBEST_RATIO.table(cases)
    assert (rows["N"] / rows["least"]).max() == pytest.approx(2 * B / (B + 1), rel=0.03)


def test_degrees_that_rise_but_not_linearly_are_rejected():
    cases = grid(alpha=[0.7], size=[1000], tolerance=[1e-11])
    table = power_function.POWER_FUNCTION.table(cases)
    assert power_function.judge({"power_function": table}).verdict == Verdict.HOLDS
    table["degree"] = table["degree"] ** 2 / table["degree"].max()
    assert power_function.judge({"power_function": table}).verdict == Verdict.FAILS

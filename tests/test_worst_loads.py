"""The suprema over all loads, against known values, random loads and the solver itself."""

import numpy as np
import pytest

from hpafem import catalogue
from hpafem.adapt.paper.method import paper_setting
from hpafem.adapt.reduce import Iterate
from hpafem.bisection.partition import Partition
from verification.framework import Verdict, grid
from verification.framework.controls import small_tables
from verification.interval.reduce_iterations import worst_counts
from verification.interval.worst_loads import WORST_LOADS_1D
from verification.triangles import reduce_iterations
from verification.triangles.loads import Loads
from verification.triangles.partitions import domain_forest, enriched, with_pattern
from verification.triangles.projector import Projector, half_norm
from verification.triangles.reduce_runs import REDUCE_RUNS
from verification.triangles.worst_loads import WORST_LOADS_2D


def test_the_counts_on_one_element_have_the_known_values():
    cases = grid(elements=[1], reaction=[0], theta=[1], p=[1, 4, 16, 64], rho=[1e-4])
    # From an independent computation, in the energy norm.
    counts = worst_counts(WORST_LOADS_1D.table(cases))["energy"]
    assert counts.round(1).tolist() == [6.5, 9.7, 12.4, 13.4]


def test_the_solver_attains_the_supremum_with_a_reaction_and_several_elements():
    table = WORST_LOADS_1D.table(grid(elements=[3], reaction=[50], theta=[1], p=[5], rho=[1e-3]))
    ratios = table["reduction"] / table["supremum"]
    assert ratios.max() <= 1 + 1e-8
    assert ratios.iloc[-1] == pytest.approx(1, abs=1e-8)


def test_no_random_load_beats_the_supremum_on_mixed_degrees():
    table = WORST_LOADS_2D.table(grid(domain=["square"], pattern=["mixed"], p=[3], thetas=[[]]))
    setting, rng = paper_setting(catalogue.get("square").problem, 1e-2), np.random.default_rng(0)
    start = with_pattern(setting, "mixed", 3, 1)
    assert set(start.degrees) == {2, 3}
    loads, spaces = Loads(setting.data, start), (start, start.bisected(np.full(len(start), 2)))
    for _ in range(5):
        data = loads.as_data(rng.standard_normal(len(loads)))
        exact = Iterate(data, enriched(start, 4, 6)).function
        first, second = ((exact - Iterate(data, x).function).gradient.norm() for x in spaces)
        assert second / first <= table["supremum"][1]


def test_a_small_theta_passes_in_2d():
    claim = reduce_iterations.CLAIM
    cases = grid(problem=["L-shape"], pattern=["uniform"], theta=[0.2], degrees=[[1, 4]], rho=[0.1])
    tables = {**small_tables(claim, claim.controls[0]), "reduce_runs_2d": REDUCE_RUNS.table(cases)}
    assert claim.assess(tables).verdict == Verdict.NOT_SHARP


def test_the_half_norm_of_a_linear_function():
    # The mode is sqrt(3) (2 x - 1), whose difference quotient is constant.
    assert half_norm(3)[1, 1] == pytest.approx(1 + 12)


def test_the_local_constant_of_a_lone_pair_of_linear_triangles():
    # All vertices are on the boundary, so Pi w = 0.
    partition = Partition.uniform(domain_forest("square"), 1)
    # In degree 2, w = 4 y (1 - x) on a half: |w|^2 = 8/3, of which its mean gradient holds 16/9.
    assert Projector(partition, 2).constant(0) ** 2 == pytest.approx((16 / 9) / (2 * 8 / 9))

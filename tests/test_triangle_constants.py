"""The suprema behind the 2D claims, against known values and against single functions."""

import numpy as np
import pytest

from hpafem import catalogue
from hpafem.adapt.paper.method import paper_setting
from hpafem.adapt.reduce import Iterate
from hpafem.bisection.partition import Partition
from verification.triangles.angle import Angle
from verification.triangles.extremal import best_constants
from verification.triangles.partitions import PATTERNS, domain_forest, enriched
from verification.triangles.reference import projected_reference

# On the L-shape with W of degree p + 4, from an independent computation.
C3 = {
    "uniform": {1: 1.8205, 4: 1.8496, 8: 1.7999},
    "alternating": {1: 1.8205, 4: 4.6944, 8: 6.3687},
}


@pytest.mark.parametrize("p", [1, 4, 8])
@pytest.mark.parametrize("pattern", C3)
def test_c3_has_the_known_value_and_settles_as_w_grows(pattern, p):
    partition = PATTERNS[pattern](domain_forest("l-shape"), p)
    angle = Angle(partition)
    lower, upper = np.transpose([angle.enclosure(enriched(partition, 4, n)) for n in (0, 2, 6)])
    assert lower[0] == pytest.approx(C3[pattern][p], abs=1e-4)
    assert (np.diff(np.append(lower, upper[::-1])) > 0).all()
    assert upper[-1] <= 1.002 * lower[-1]


def test_the_c3_that_the_method_measures_lies_below_the_supremum():
    setting = paper_setting(catalogue.get("l-shape").problem, 1e-2)
    partition = PATTERNS["alternating"](setting.data.forest, 4)
    fine = enriched(partition, 4, 2)
    measured = setting.c3(Iterate(setting.data, fine).function, partition, partition)
    assert 1 < measured < Angle(partition).enclosure(fine)[0]


def test_the_estimator_constants_of_four_linear_triangles():
    setting = paper_setting(catalogue.get("square").problem, 1e-2)
    partition = Partition.uniform(setting.data.forest, 1, 1)
    fine = enriched(partition, 4, 4)
    found = best_constants(setting.data, partition, fine)
    # The one hat has |w|^2 = 4, and four edges with |e| [dw/dn] = 2.
    assert found["stability"] == pytest.approx(4 * 2**2 / 4)
    # For f = 1 the solution is the hat over 12, and its energy 1/36.
    estimator = 4 * (1 / 4) ** 2 + 4 * (2 / 12) ** 2
    error = catalogue.get("square").energy - 1 / 36
    assert error / estimator <= found["reliability"]
    assert estimator / error <= found["efficiency"] * (1 + 1e-4)


def test_the_reference_has_the_known_energy():
    entry = catalogue.get("l-shape")
    data = paper_setting(entry.problem, 1e-2).data
    reference = projected_reference(data, Partition.uniform(data.forest, 3), 1e-4)
    assert np.sqrt(entry.energy - reference.energy_norm**2) <= reference.bound <= 1e-4

"""The numbers that the report quotes measure the method, and not rounding or the clock."""

import numpy as np
import pytest

from verification.framework import grid
from verification.loop import endings, fixed_count
from verification.trees import nearbest_cost


def test_times_too_short_for_the_clock_are_not_fitted():
    sizes = [64, 128, 256, 512]
    table = nearbest_cost.NEARBEST_COST.table(grid(shape=["balanced", "chain"], N=sizes))
    table["seconds"] = np.where(table["N"] > 64, 1e-9 * table["N"] ** 2, 0)
    (overview,) = nearbest_cost.judge({"nearbest_cost": table}).tables
    assert list(overview.rows["exponent of seconds"]) == pytest.approx([2, 2])


def test_the_passes_needed_are_the_least_count_that_meets_rho():
    case = {"problem": "two-materials", "theta": 0.5, "rtol": 0.5}
    table = endings.FIXED_COUNT.table([case | {"ending": "a priori"}])
    needed = int(table["needed"].iloc[0])
    assert 1 < needed <= table["passes"].iloc[0]
    for count in (needed - 1, needed):
        first = endings.FIXED_COUNT.table([case | {"ending": count}]).iloc[0]
        assert (first["reached"] <= first["asked"]) == (count == needed)
    finding = fixed_count.judge({"fixed_count": table})
    assert finding.measured == (table["needed"] / table["a_priori"]).max()

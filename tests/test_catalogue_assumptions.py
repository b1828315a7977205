"""The bound takes nothing on trust for the catalogue's problems, unless a datum is unbounded."""

import pytest

from hpafem import catalogue
from hpafem.bisection.forest import Forest
from hpafem.prepared.preparation import prepare
from hpafem.sampled.data import SampledData

# Each has a flux source that grows like a negative power of x.
UNBOUNDED = ("power-0.6", "power-0.7", "nist-7")
TOLERANCE = 1e-2


@pytest.mark.parametrize("name", catalogue.names())
def test_only_unbounded_data_leave_assumptions(name):
    prepared = prepare(catalogue.get(name).problem)
    data = SampledData.of(prepared.problem, Forest(prepared.problem.mesh), TOLERANCE)
    assert prepared.assumptions(tolerance=1e-10, energy_norm=1.0) == ()
    if name in UNBOUNDED:
        (assumption,) = data.assumptions
        assert assumption.startswith("flux_source could not be proved bounded")
    else:
        assert data.assumptions == ()

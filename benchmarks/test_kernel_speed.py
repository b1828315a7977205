"""The kernels under pytest-benchmark; a plain `pytest` looks only in tests/."""

from typing import Any

import numpy as np
import pytest

from benchmarks.suites import workloads
from hpafem import trees
from hpafem.adapt.fast.coarsening import Coarsener
from hpafem.adapt.reduce import Iterate
from hpafem.bounds.energy import certify
from hpafem.catalogue import get
from hpafem.fem.galerkin import galerkin
from hpafem.sampled.data import SampledData

pytestmark = pytest.mark.benchmark(max_time=0.3, warmup=True, warmup_iterations=1)
_RTOL = 1e-6


@pytest.fixture(scope="module", params=["power-0.6", "l-shape"])
def iterate(request: pytest.FixtureRequest) -> Iterate:
    partition = workloads.computed_solution(request.param, _RTOL).partition
    data = SampledData.of(get(request.param).problem, partition.forest, _RTOL / 100)
    return Iterate(data, partition)


def test_balanced_tree(benchmark: Any) -> None:
    run = benchmark(workloads.grow, workloads.BalancedTable(), 2**15)
    assert run.work == 14 * 2**15 + 1


def test_chain(benchmark: Any) -> None:
    run = benchmark(workloads.grow, workloads.ChainTable(), 2000)
    assert run.work == 2000 * 1999 // 2


def test_exact_optimum(benchmark: Any) -> None:
    errors = benchmark(trees.best_errors, workloads.balanced_errors, 128)
    assert errors[-1] == pytest.approx(128.0**-2)


def test_galerkin_solve(benchmark: Any, iterate: Iterate) -> None:
    assert np.allclose(benchmark(galerkin, iterate.local).modes, iterate.function.modes)


def test_error_bound(benchmark: Any, iterate: Iterate) -> None:
    certificate = benchmark(certify, iterate.local, iterate.function)
    assert 0 < certificate.bound < 10 * _RTOL * certificate.energy_norm


def test_coarsening(benchmark: Any, iterate: Iterate) -> None:
    coarse = benchmark(lambda: Coarsener(iterate.local.data, iterate.function)(100 * _RTOL))
    assert coarse.size < iterate.partition.size

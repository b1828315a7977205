"""What a run has cost. All counts but `seconds` are the same whatever the clock says."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import process_time
from typing import Any
from unittest.mock import patch

from hpafem.adapt import reduce
from hpafem.approximation.functions import HpFunction
from hpafem.fem import galerkin
from hpafem.linear.threads import one_blas_thread
from hpafem.sampled.projected import ProjectedData


@dataclass(frozen=True)
class Cost:
    """Over all Galerkin solves, auxiliary ones included. `work` is the sum of their unknowns."""

    solves: int = 0
    work: int = 0
    peak_unknowns: int = 0
    seconds: float = 0.0

    def with_solve(self, unknowns: int) -> "Cost":
        peak = max(self.peak_unknowns, unknowns)
        return Cost(self.solves + 1, self.work + unknowns, peak, self.seconds)


@dataclass
class Meter:
    """Adds to `cost` while it runs.

    `iterates` are the solutions of REDUCE in its latest run, each with the cost up to it.
    """

    cost: Cost = Cost()
    iterates: list[tuple[HpFunction, Cost]] = field(default_factory=list)

    @contextmanager
    def running(self) -> Iterator[None]:
        assemble_load, solve, self.iterates = galerkin._load, galerkin.galerkin, []
        origin = process_time() - self.cost.seconds

        def now() -> Cost:
            return replace(self.cost, seconds=process_time() - origin)

        # Each Galerkin solve assembles one load, whichever module asks for it.
        def counted(local: ProjectedData) -> Any:
            unknowns = galerkin.count_unknowns(local.partition, local.data.topology.is_dirichlet)
            self.cost = self.cost.with_solve(unknowns)
            return assemble_load(local)

        def recorded(local: ProjectedData) -> HpFunction:
            function = solve(local)
            self.iterates.append((function, now()))
            return function

        # On one thread, as in `solve`: more would change the last digits and the processor time.
        with (
            one_blas_thread(),
            patch.object(galerkin, "_load", counted),
            patch.object(reduce, "galerkin", recorded),
        ):
            yield
        self.cost = now()

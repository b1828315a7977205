"""REDUCE (section 2.4): SOLVE, ESTIMATE, MARK and REFINE, until the caller is content."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.partition import Partition
from hpafem.bounds.energy import Certificate, certify
from hpafem.fem.galerkin import count_unknowns, galerkin
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData

Estimator = Callable[[ProjectedData, HpFunction], FloatArray]

MAX_DOFS = 1_000_000


class Iterate:
    """SOLVE on a conforming partition; what ESTIMATE adds is computed when first asked for."""

    def __init__(
        self, data: SampledData, partition: Partition, estimator: Estimator | None = None
    ) -> None:
        self.partition, self.local = partition, ProjectedData(data, partition)
        self.function = galerkin(self.local)
        self._estimator = estimator

    @cached_property
    def certificate(self) -> Certificate:
        return certify(self.local, self.function)

    @cached_property
    def indicators(self) -> FloatArray:
        """Squared; the estimator's, or else the guaranteed bound's."""
        if self._estimator is None:
            return self.certificate.indicators
        return self._estimator(self.local, self.function)


@dataclass(frozen=True)
class Reducer:
    """The parts of REDUCE. `refine` is MARK and REFINE together; its result is conforming."""

    refine: Callable[[Iterate], Partition]
    estimator: Estimator | None = None
    max_dofs: int = MAX_DOFS

    def solve(self, data: SampledData, partition: Partition) -> Iterate:
        unknowns = count_unknowns(partition, data.topology.is_dirichlet)
        if unknowns > self.max_dofs:
            raise ToleranceNotReached(
                f"the next solve needs {unknowns:,} unknowns, and max_dofs is {self.max_dofs:,}",
                "unknowns",
            )
        return Iterate(data, partition, self.estimator)

    def iterates(self, iterate: Iterate) -> Iterator[Iterate]:
        """The given iterate and, without end, those that follow it."""
        while True:
            yield iterate
            iterate = self.solve(iterate.local.data, self.refine(iterate))

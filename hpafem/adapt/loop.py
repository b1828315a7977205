"""The hp-AFEM loop of sections 2.2 and 2.3; dimension and method are parts handed to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functions import HpFunction
from hpafem.bisection.partition import Partition
from hpafem.sampled.data import SampledData


@dataclass(frozen=True, eq=False)
class Reduction:
    """What REDUCE or PDE returns: its first and last iterate, and the factor asked of it."""

    first: Iterate
    last: Iterate
    iterations: int
    rho: float


@dataclass(frozen=True, eq=False)
class Step:
    """Pass i of the loop, from (u_{i-1}, eps_{i-1}) through D_i to (u_i, eps_i)."""

    previous: HpFunction
    previous_tolerance: float
    near_best: Partition
    reduction: Reduction
    tolerance: float


class Method(Protocol):
    omega: float

    def start(self) -> tuple[HpFunction, float]:
        """u_0 and a bound eps_0 on its error."""

    def near_best(self, tolerance: float, function: HpFunction) -> tuple[Partition, SampledData]:
        """hp-NEARBEST: D and (f_D, lambda_D)."""

    def reduce(
        self, partition: Partition, data: SampledData, function: HpFunction, tolerance: float
    ) -> Reduction:
        """REDUCE or PDE, from the conforming closure of the partition."""

    def next_tolerance(self, tolerance: float, reduction: Reduction) -> float:
        """eps_i."""


def hp_afem(method: Method) -> Iterator[Step]:
    """The steps of hp-AFEM, without end."""
    function, tolerance = method.start()
    while True:
        partition, data = method.near_best(method.omega * tolerance, function)
        reduction = method.reduce(partition, data, function, tolerance)
        step = Step(
            function, tolerance, partition, reduction, method.next_tolerance(tolerance, reduction)
        )
        yield step
        function, tolerance = reduction.last.function, step.tolerance

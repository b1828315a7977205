"""What every strategy shares: its start, its view of the solution, and the loop that runs it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hpafem.adapt.reduce import MAX_DOFS, Iterate, Reducer
from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.polynomials.simplex import mode_count
from hpafem.problem.problem import Problem
from hpafem.sampled.data import SampledData
from hpafem.sampled.sampling import MAX_LEVEL

# By dimension.
MAX_DEGREE = (0, 32, 20)
# The data are sampled this much finer than the tolerance.
_SAMPLING = 1e-3


@dataclass(kw_only=True, eq=False)
class Rival:
    """MARK and REFINE for one run, from the roots halved `halvings` times at this `degree`."""

    degree: int = 2
    halvings: int = 0

    def refine(self, iterate: Iterate) -> Partition:
        """The next partition, which need not be conforming."""
        raise NotImplementedError

    def iterates(
        self, problem: Problem, rtol: float, max_dofs: int = MAX_DOFS
    ) -> Iterator[Iterate]:
        """REDUCE with data fit for this tolerance, until a limit raises ToleranceNotReached."""
        forest = Forest.of(problem)
        data = SampledData.of(problem, forest, _SAMPLING * min(rtol, 1e-2))
        first = Partition.uniform(forest, self.degree, self.halvings * forest.dimension).closed()
        reducer = Reducer(self._conforming, max_dofs=max_dofs)
        yield from reducer.iterates(reducer.solve(data, first))

    def _conforming(self, iterate: Iterate) -> Partition:
        partition = self.refine(iterate)
        if partition.forest.level[partition.nodes].max() > MAX_LEVEL:
            raise ToleranceNotReached(f"an element lies over {MAX_LEVEL} levels deep", "resolution")
        return partition.closed()


def coefficients(function: HpFunction) -> FloatArray:
    """(elements, degrees from 0): the root mean square of the function's orthogonal part of each
    degree. In 1D that is |a_j| / sqrt(2j + 1), with a_j the Legendre coefficient."""
    partition = function.partition
    starts: IntArray = mode_count(partition.dimension, np.arange(-1, partition.max_degree))
    blocks = np.sqrt(np.add.reduceat(function.modes**2, starts, axis=1))
    return blocks * (np.arange(len(starts)) <= partition.degrees[:, None])

"""The true solution in the form that the error functional reads, and distances in the norm of V."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.bisection.forest import Forest
from hpafem.bisection.subtrees import overlay
from hpafem.catalogue import Entry
from hpafem.polynomials.modes import resize
from verification import truth


@dataclass(frozen=True, eq=False)
class TrueSolution:
    """A piecewise polynomial within `doubt` of the gradient of u, in L2."""

    gradient: Piecewise
    doubt: float

    @classmethod
    def of(cls, entry: Entry, forest: Forest, rtol: float) -> "TrueSolution":
        """From the exact solution, or else from a reference at least 100 times below `rtol`."""
        if entry.gradient is not None:
            sample = truth.exact_gradient(entry, forest, 1e-4 * rtol)
            return cls(sample.function, sample.error)
        reference = truth.reference(entry, forest, 1e-3 * rtol)
        least_diffusion = reference.local.diffusion_range.least.min()
        return cls(reference.function.gradient, reference.bound / np.sqrt(least_diffusion))

    @cached_property
    def norm(self) -> float:
        return self.gradient.norm()

    @cached_property
    def _projections(self) -> Projections:
        return Projections(self.gradient)

    def distance(self, function: HpFunction) -> float:
        """|u - function| in the H1 seminorm, to within `doubt`."""
        forest = function.partition.forest
        nodes = overlay(forest, self.gradient.nodes, function.partition.nodes)
        exact, found = self._projections(nodes)[0], Projections(function.gradient)(nodes)[0]
        count = max(exact.shape[-1], found.shape[-1])
        return Piecewise(forest, nodes, resize(exact, count) - resize(found, count)).norm()

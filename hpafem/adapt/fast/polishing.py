"""Iterative refinement of a Galerkin solution, for high contrasts and flat elements.

A rounded stiffness matrix does not quite annihilate constants, so a stiff region leaks flux into
a soft one. The residual, computed from gradients, has no such leak.
"""

from dataclasses import dataclass, replace

import numpy as np

from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import SimplexForest
from hpafem.bounds.energy import Certificate, certify
from hpafem.fem.galerkin import galerkin
from hpafem.fem.residual import actions, energy_norm
from hpafem.polynomials.modes import resize
from hpafem.sampled.field import SampledField
from hpafem.sampled.projected import ProjectedData

_ROUNDS = 4


@dataclass(eq=False)
class Polisher:
    """Polishes every iterate, once the linear solver's rounding has been seen to matter."""

    is_needed: bool = False

    def __call__(self, iterate: Iterate, before: Certificate | None = None) -> Iterate:
        """The iterate, changed in place. If a small bound has not fallen, the solver is tried."""
        if self.is_needed:
            iterate.function = polished(iterate.local, iterate.function)
        elif before is not None:
            error = iterate.certificate.discretisation
            if 0.9 * before.discretisation < error < 1e-3 * before.scale:
                after = certify(iterate.local, polished(iterate.local, iterate.function))
                if after.discretisation < 0.7 * error:
                    iterate.function, iterate.certificate = after.function, after
                    self.is_needed = True
        return iterate


def polished(local: ProjectedData, function: HpFunction) -> HpFunction:
    """The function plus corrections, until the next one would be lost in rounding."""
    size = last = energy_norm(local, function)[0]
    for _ in range(_ROUNDS):
        correction = _correction(local, function)
        change = energy_norm(local, correction)[0]
        if not change < last:
            break
        function = HpFunction(local.partition, function.modes + correction.modes)
        if change * (change / last) < 1e-14 * size:
            break
        last = change
    return function


def _correction(local: ProjectedData, function: HpFunction) -> HpFunction:
    """The Galerkin solution whose load is the function's residual."""
    data, partition, acting = local.data, local.partition, actions(local, function)
    forest, nodes, edges = data.forest, partition.nodes, partition.boundary.nodes
    flux = forest.jacobian[nodes] @ acting.flux / local.measure[:, None, None]
    source, outflow = local.source.modes, local.boundary_flux.modes
    roots = forest.boundary_roots
    defect = replace(
        data,
        source=_sum(forest, nodes, source, -acting.reaction[:, None]),
        flux_source=_sum(forest, nodes, local.flux_source.modes, flux),
        boundary_flux=_sum(forest.facets, edges, outflow, -acting.robin[:, None]),
        floating_flux=0 * data.floating_flux,
        dirichlet=SampledField.exact(Piecewise(forest.facets, roots, np.zeros((len(roots), 1, 1)))),
    )
    return galerkin(ProjectedData(defect, partition))


def _sum(
    forest: SimplexForest, nodes: IntArray, first: FloatArray, second: FloatArray
) -> SampledField:
    count = max(first.shape[-1], second.shape[-1])
    return SampledField.exact(
        Piecewise(forest, nodes, resize(first, count) + resize(second, count))
    )

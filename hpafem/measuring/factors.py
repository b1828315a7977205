"""What the enclosure needs of a certified solution, primal or dual."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray
from hpafem.bounds.energy import Certificate
from hpafem.fem.residual import actions
from hpafem.measuring.integrals import misfit_mass
from hpafem.measuring.multiples import SAME, Multiple
from hpafem.polynomials.modes import maximum, mean_square, resize
from hpafem.polynomials.orthonormal import traces
from hpafem.polynomials.simplex import NORMALS, degree_of


@dataclass(frozen=True, eq=False)
class Factor:
    """The certificate's function, or a multiple of it plus a constant."""

    certificate: Certificate
    multiple: Multiple = SAME

    @cached_property
    def function(self) -> HpFunction:
        own = self.certificate.function
        if self.multiple == SAME:
            return own
        modes = self.multiple.factor * own.modes
        modes[:, 0] += self.multiple.level
        return replace(own, modes=modes)

    @property
    def bound(self) -> float:
        return abs(self.multiple.factor) * self.certificate.bound

    @property
    def norm(self) -> float:
        """At least the energy norm of the exact solution."""
        level = abs(self.multiple.level) * np.sqrt(self.certificate.local.data.anchoring.sum())
        return float(abs(self.multiple.factor) * self.certificate.energy_norm + self.bound + level)

    @property
    def scale(self) -> float:
        """The size of what is rounded, in the energy norm."""
        return max(abs(self.multiple.factor) * self.certificate.scale, self.norm)

    @cached_property
    def trace(self) -> Piecewise:
        """On the boundary facets."""
        partition = self.function.partition
        modes = self._on_boundary(self.function.modes[partition.boundary.elements, None])
        return Piecewise(partition.forest.facets, partition.boundary.nodes, modes)

    def level_on(self, group: int) -> float:
        """The value on a floating part."""
        return float(self.trace.modes[self.function.partition.boundary.floating == group, 0, 0][0])

    @cached_property
    def outflow(self) -> Piecewise:
        """The normal component of the equilibrated flux, on the Dirichlet facets."""
        certificate, local = self.certificate, self.certificate.local
        boundary, count = local.partition.boundary, certificate.flux.shape[-1]
        parts = actions(local, certificate.function).flux, local.reference_flux_source
        flux = sum(resize(part[boundary.elements], count) for part in (certificate.flux, *parts))
        normals = NORMALS[local.partition.dimension][boundary.sides]
        modes = self._on_boundary(np.einsum("na,nam->nm", normals, flux)[:, None])
        modes *= self.multiple.factor / local.boundary_measure[:, None, None]
        return Piecewise(self.trace.forest, boundary.nodes[local.fixed], modes[local.fixed])

    @cached_property
    def unsampled_load(self) -> float:
        """The L1 norm of the sources that the certificate's samples leave out of the residual."""
        data, own = self.certificate.local.data, self.certificate.function
        total = misfit_mass(data.source) + misfit_mass(data.boundary_flux)
        if coefficients := misfit_mass(data.reaction) + misfit_mass(data.boundary_reaction):
            total += coefficients * height(own.values)
        return abs(self.multiple.factor) * total

    def _on_boundary(self, modes: FloatArray) -> FloatArray:
        """The traces of polynomials (facets, 1, modes) on the elements at the boundary."""
        partition = self.function.partition
        tables = traces(partition.dimension, degree_of(partition.dimension, modes.shape[-1]))
        sides = partition.boundary.sides
        return (tables @ modes[:, 0].T)[sides, :, np.arange(len(sides))][:, None]


def height(function: Piecewise) -> float:
    """A bound on the largest size."""
    dimension, modes = function.forest.dimension, function.modes
    if modes.shape[-1] == 1:
        return float(np.sqrt(mean_square(modes).max(initial=0)))
    return float(maximum(dimension, modes, np.full(len(modes), function.degree)).max(initial=0))

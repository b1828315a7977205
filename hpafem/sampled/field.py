"""One datum as a piecewise polynomial, sampled in the norm that suits its part in the problem."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from hpafem.approximation.continuity import derivative
from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import SimplexForest
from hpafem.formulas.derivatives import is_smooth
from hpafem.polynomials.simplex import table_degree
from hpafem.problem.datum import TooLarge
from hpafem.problem.field import GivenField
from hpafem.problem.problem import LOADS
from hpafem.sampled import dirichlet
from hpafem.sampled.cancellation import with_cancellation
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.jumps import with_steps
from hpafem.sampled.sampling import Fit, Norm, sample
from hpafem.sampled.tight import TightRanges

_NORMS = {
    "source": Norm(2, merges=True),
    "flux_source": Norm(1),
    "diffusion": Norm(1, is_relative=True),
    "reaction": Norm(2, allows_poles=True),
    "dirichlet": Norm(0),
    "boundary_flux": Norm(2),
    "boundary_reaction": Norm(2),
}
# A reaction may vanish, so its lower bound is sought only to this share of its size.
_REACTION_SLACK = 0.1


class TooSingular(InputError):
    """Sampling towards a singular point met values beyond the range of the data."""


class SampledField:
    """`field` is the original, or None where the polynomial itself is the datum.

    `role` is the datum's name in `Problem`, and `enclosed` is None if the original is constant.
    """

    def __init__(
        self,
        sampled: Fit,
        role: str = "",
        field: GivenField | None = None,
        enclosed: EnclosedField | None = None,
        tolerance: float = 0,
    ) -> None:
        self.sample, self.function = sampled, sampled.function
        self.role, self.field, self.enclosed, self.tolerance = role, field, enclosed, tolerance
        forest, nodes = self.function.forest, self.function.nodes
        self.is_constant = self.function.modes.shape[-1] == 1 and not forest.level[nodes].any()
        self.is_zero = not self.function.modes.any()
        self.is_exact = not sampled.facts["misfit"].any()
        # Whether the original is other than the constants that stand for it.
        self.varies = enclosed is not None and not (self.is_constant and self.is_exact)
        self._by_part = np.zeros((forest.part.max() + 1, self.function.modes.shape[1], 1))
        self._by_part[forest.part[nodes]] = self.function.modes[..., :1]
        self._projections: Projections | None = None

    @classmethod
    def exact(cls, function: Piecewise) -> "SampledField":
        return cls(Fit.exact(function))

    def resampled(self, factor: float) -> "SampledField":
        """With the tolerance multiplied by the factor."""
        assert self.field is not None
        forest, tolerance = self.function.forest, self.tolerance * factor
        return sample_field(self.role, self.field, self.enclosed, forest, self._roots, tolerance)

    def projections(self, degree: int) -> Projections:
        """Projections that reach at least this degree."""
        degree = degree and table_degree(self.function.forest.dimension, degree)
        if self._projections is None:
            self._projections = Projections(self.function, degree)
        self._projections.raise_degree(degree)
        return self._projections

    def project(self, nodes: IntArray, degree: int) -> tuple[FloatArray, FloatArray]:
        """Modes on the nodes, exact up to the degree at least, and the mean square beyond them."""
        if self.is_constant:
            return self._by_part[self.function.forest.part[nodes]], np.zeros(len(nodes))
        return self.projections(degree)(nodes)

    @cached_property
    def slope(self) -> "SampledField":
        """The derivative of a datum on intervals or edges."""
        return SampledField.exact(derivative(self.function))

    @cached_property
    def ranges(self) -> TightRanges:
        """Of a coefficient that varies."""
        assert self.field is not None and self.enclosed is not None
        slack = 0.0 if self.role == "diffusion" else _REACTION_SLACK
        return TightRanges(self.sample, self._roots, self.enclosed, self.field, slack)

    @property
    def is_smooth(self) -> bool:
        """Whether the original is known to have no jump, kink or singularity."""
        if self.enclosed is None or self.sample.facts["is_estimated"].any():
            return False
        return all(is_smooth(trace.expressions) for trace in self.enclosed.traces)

    @property
    def _roots(self) -> IntArray:
        forest = self.function.forest
        is_used = np.isin(forest.part[forest.roots], forest.part[self.function.nodes])
        return forest.roots[is_used]


def sample_field(
    role: str,
    field: GivenField,
    enclosed: EnclosedField | None,
    forest: SimplexForest,
    roots: IntArray,
    tolerance: float,
) -> SampledField:
    """The field on the roots, to the relative tolerance."""
    if enclosed is None:
        sampled = Fit.exact(Piecewise(forest, roots, field.constants[forest.part[roots], :, None]))
    elif forest.dimension == 0:
        values = field(forest.part[roots], forest.corners[roots])
        sampled = Fit.exact(Piecewise(forest, roots, values))
        sampled = dirichlet.at_points(sampled, enclosed) if role in LOADS else sampled
    else:
        sampled = _sample_in_range(forest, roots, field, enclosed, tolerance, _NORMS[role])
    if role == "dirichlet" and forest.dimension == 1:
        sampled = dirichlet.on_edges(sampled, field)
    if _NORMS[role].power == 1 and forest.dimension == 1:
        # A singular point among the last bits cannot be evaluated, and keeps its polynomial.
        with suppress(InputError):
            sampled = with_steps(sampled, field)
    if enclosed is not None:
        sampled = with_cancellation(sampled, enclosed)
    return SampledField(sampled, role, field, enclosed, tolerance)


def _sample_in_range(
    forest: SimplexForest,
    roots: IntArray,
    field: GivenField,
    enclosed: EnclosedField,
    tolerance: float,
    norm: Norm,
) -> Fit:
    """`sample`, with an InputError for a datum that floating point cannot hold."""
    width = np.ptp(forest.corners[roots], axis=1).max()

    def evaluate(parts: IntArray, points: FloatArray) -> FloatArray:
        try:
            return field(parts, points)
        except TooLarge:
            if np.ptp(points, axis=1).max(axis=1).min() >= 1e-6 * width:
                raise
            nearest = points[np.ptp(points, axis=1).max(axis=1).argmin(), 0]
            place = ", ".join(f"{x:.6g}" for x in np.where(abs(nearest) < 1e-6 * width, 0, nearest))
            advice = "; write it as the divergence of a flux_source" * (field.name == "source")
            raise TooSingular(
                f"{field.name} is too singular at ({place}): it is not integrable there, or too "
                f"nearly so for this tolerance{advice}"
            ) from None

    return sample(forest, roots, evaluate, tolerance, norm, enclosed)

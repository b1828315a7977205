"""A problem's data as piecewise polynomials on a forest: all that the solver sees of them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpafem.approximation.continuity import derivative, joined
from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import Forest, SimplexForest
from hpafem.bisection.topology import Topology
from hpafem.polynomials.simplex import table_degree
from hpafem.problem.datum import SMALLEST, TooLarge
from hpafem.problem.field import GivenField
from hpafem.problem.problem import Problem
from hpafem.sampled.jumps import holds_jump, with_steps
from hpafem.sampled.sampling import Fit, sample

# The norm in which each datum is sampled; see `Fit`.
_POWERS = {
    "source": 2,
    "flux_source": 1,
    "diffusion": 1,
    "reaction": 2,
    "dirichlet": 0,
    "boundary_flux": 2,
    "boundary_reaction": 2,
}


class TooSingular(InputError):
    """Sampling towards a singular point met values beyond the range of the data."""


class SampledField:
    """One datum. `field` is the original, or None where the polynomial itself is the datum."""

    def __init__(self, sampled: Fit, field: GivenField | None = None, tolerance: float = 0) -> None:
        self.sample, self.function = sampled, sampled.function
        self.field, self.tolerance = field, tolerance
        forest, nodes = self.function.forest, self.function.nodes
        self.is_constant = self.function.modes.shape[-1] == 1 and not forest.level[nodes].any()
        self.is_zero = not self.function.modes.any()
        self._by_part = np.zeros((forest.part.max() + 1, self.function.modes.shape[1], 1))
        self._by_part[forest.part[nodes]] = self.function.modes[..., :1]
        self._projections: tuple[int, Projections] | None = None

    @classmethod
    def exact(cls, function: Piecewise) -> "SampledField":
        return cls(Fit(function, np.zeros(len(function.nodes)), 0.0, 0.0))

    def projections(self, degree: int) -> Projections:
        """Projections that reach at least this degree."""
        if self._projections is None or self._projections[0] < degree:
            degree = degree and table_degree(self.function.forest.dimension, degree)
            self._projections = degree, Projections(self.function, degree)
        return self._projections[1]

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
    def misfit(self) -> "SampledField":
        """The mean square of the sampling error, as a function."""
        return SampledField.exact(replace(self.function, modes=self.sample.misfit[:, None, None]))


@dataclass(frozen=True, eq=False)
class SampledData:
    """The sampled data. `frozen` marks (f_D, lambda_D), which refinements hold exactly."""

    problem: Problem
    forest: Forest
    topology: Topology
    source: SampledField
    flux_source: SampledField
    diffusion: SampledField
    reaction: SampledField
    dirichlet: SampledField
    boundary_flux: SampledField
    boundary_reaction: SampledField
    frozen: bool = False

    @classmethod
    def of(cls, problem: Problem, forest: Forest, tolerance: float) -> "SampledData":
        """Sample every datum to the relative tolerance."""
        fields = {name: _sample(problem, forest, name, tolerance) for name in _POWERS}
        data = cls(
            problem, forest, Topology.of(forest, problem.is_dirichlet), frozen=False, **fields
        )
        data._require_unique_solution()
        return data

    def resampled(self, factors: dict[str, float]) -> "SampledData":
        """With the tolerances of the named data multiplied by the factors."""
        fields = {
            name: _sample(self.problem, self.forest, name, getattr(self, name).tolerance * factor)
            for name, factor in factors.items()
        }
        return replace(self, **fields)  # type: ignore[arg-type]

    def frozen_at(self, **functions: Piecewise) -> "SampledData":
        """With the named data replaced by piecewise polynomials."""
        fields = {name: SampledField.exact(function) for name, function in functions.items()}
        return replace(self, frozen=True, **fields)  # type: ignore[arg-type]

    @cached_property
    def extra_degrees(self) -> int:
        """By how much the data and the equilibrated flux exceed the solution's degree."""
        if self.frozen and self.forest.dimension == 2:
            return 0
        names = _POWERS.keys() - {"dirichlet"}
        if not all(getattr(self, name).is_constant for name in names):
            return 3
        return int(not self.reaction.is_zero)

    @cached_property
    def anchoring(self) -> FloatArray:
        """a(1, 1) on each component of the mesh."""
        topology, total = self.topology, np.zeros(self.topology.cell_component.max() + 1)
        for datum, component in (
            (self.reaction.function, topology.cell_component),
            (self.boundary_reaction.function, topology.facet_component),
        ):
            integrals = datum.modes[:, 0, 0] * datum.forest.measure[datum.nodes]
            np.add.at(total, component[datum.forest.part[datum.nodes]], integrals)
        return total

    def _require_unique_solution(self) -> None:
        if (self.topology.floating & (self.anchoring <= 0)).any():
            raise InputError(
                "a pure Neumann problem with no reaction has no unique solution: the reaction "
                "and Robin's c are zero at every point sampled"
            )


def _sample(problem: Problem, cells: Forest, name: str, tolerance: float) -> SampledField:
    field: GivenField = getattr(problem, name)
    forest: SimplexForest = cells
    roots = cells.roots
    if name == "dirichlet" or name.startswith("boundary"):
        forest, roots = cells.facets, cells.boundary_roots
    if name == "dirichlet" and problem.is_dirichlet.any():
        roots = roots[problem.is_dirichlet]
    parts = forest.part[roots]
    if field.variable[parts].any():
        sampled = _sample_in_range(forest, roots, field, tolerance, _POWERS[name])
    else:
        function = Piecewise(forest, roots, field.constants[parts, :, None])
        sampled = Fit(function, np.zeros(len(roots)), 0.0, 0.0)
    if name == "dirichlet" and forest.dimension == 1:
        sampled = _continuous(sampled, field)
    if _POWERS[name] == 1 and forest.dimension == 1:
        # A singular point among the last bits cannot be evaluated, and keeps its polynomial.
        with suppress(InputError):
            sampled = with_steps(sampled, field)
    return SampledField(sampled, field, tolerance)


def _sample_in_range(
    forest: SimplexForest, roots: IntArray, field: GivenField, tolerance: float, power: int
) -> Fit:
    """`sample`, with an InputError for a datum that floating point cannot hold."""
    peak, width = 0.0, np.ptp(forest.corners[roots], axis=1).max()

    def evaluate(parts: IntArray, points: FloatArray) -> FloatArray:
        nonlocal peak
        try:
            values = field(parts, points)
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
        if peak < SMALLEST:
            peak = max(peak, float(np.abs(values).max(initial=0)))
        return values

    sampled = sample(forest, roots, evaluate, tolerance, power)
    if 0 < peak < SMALLEST:
        raise InputError(
            f"{field.name} must be 0 or reach {SMALLEST:g} in size, but reaches only {peak:.3g}; "
            "choose other units"
        )
    return sampled


def _continuous(sampled: Fit, field: GivenField) -> Fit:
    function, gaps, doubt = joined(sampled.function, sampled.misfit)
    size = np.abs(function.modes[:, 0, 0]).max() + np.abs(function.modes[:, 0, 1:]).max()
    jumps = gaps > 1e-9 * size + 1e3 * np.sqrt(doubt)
    jumps[:, 0] |= holds_jump(function, field, 1e-12 * size)
    for piece, end in np.argwhere(jumps)[:1]:
        x, y = function.forest.corners[function.nodes[piece], end]
        raise InputError(
            f"the Dirichlet data jump at ({x:.6g}, {y:.6g}), so no solution has finite energy"
        )
    if not gaps.any():
        return sampled
    return replace(sampled, function=function, error=sampled.error + float(np.linalg.norm(gaps)))

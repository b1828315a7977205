"""A problem's data as piecewise polynomials on a forest: all that the solver sees of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import Forest, SimplexForest
from hpafem.bisection.topology import Topology
from hpafem.problem.datum import SMALLEST
from hpafem.problem.field import GivenField
from hpafem.problem.problem import BOUNDARY_DATA, CELL_DATA, LOADS, Problem
from hpafem.sampled.assumptions import assumptions_of
from hpafem.sampled.balance import imbalance
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.field import SampledField, sample_field

_NAMES = (*CELL_DATA, *BOUNDARY_DATA)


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
    floating_flux: FloatArray
    frozen: bool = False

    @classmethod
    def of(cls, problem: Problem, forest: Forest, tolerance: float) -> "SampledData":
        """Sample every datum to the relative tolerance."""
        if problem.mesh.bends:
            raise InputError("this method takes no curved domain")
        if problem.point_sources:
            raise InputError("this method takes no point sources; use solve with method='fast'")
        fields = {name: _sample(problem, forest, name, tolerance) for name in _NAMES}
        topology, totals = Topology.of(forest, problem), problem.floating_flux
        data = cls(problem, forest, topology, floating_flux=totals, frozen=False, **fields)
        data._require_in_range()
        data._require_unique_solution()
        data.imbalance()
        return data

    @property
    def fields(self) -> dict[str, SampledField]:
        return {name: getattr(self, name) for name in _NAMES}

    @cached_property
    def assumptions(self) -> tuple[str, ...]:
        """What is not proved of the data, a sentence each."""
        return tuple(text for datum in self.fields.values() for text in assumptions_of(datum))

    def resampled(self, factors: dict[str, float]) -> "SampledData":
        """With the tolerances of the named data multiplied by the factors."""
        fields = {name: self.fields[name].resampled(factor) for name, factor in factors.items()}
        return replace(self, **fields)  # type: ignore[arg-type]

    def with_loads_of(self, problem: Problem, tolerance: float) -> "SampledData":
        """For a problem that differs only in its loads; the coefficients' samples are shared."""
        fields = {name: _sample(problem, self.forest, name, tolerance) for name in LOADS}
        return replace(self, problem=problem, floating_flux=problem.floating_flux, **fields)  # type: ignore[arg-type]

    def frozen_at(self, **functions: Piecewise) -> "SampledData":
        """With the named data replaced by piecewise polynomials."""
        fields = {name: SampledField.exact(function) for name, function in functions.items()}
        return replace(self, frozen=True, **fields)  # type: ignore[arg-type]

    @cached_property
    def extra_degrees(self) -> int:
        """By how much the data and the equilibrated flux exceed the solution's degree."""
        if self.frozen and self.forest.dimension == 2:
            return 0
        if not all(datum.is_constant for name, datum in self.fields.items() if name != "dirichlet"):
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

    def imbalance(self) -> float:
        """The net load on the free components; an InputError if the true data have one."""
        loads = self.source, self.boundary_flux, self.floating_flux
        return imbalance(self.forest, self.topology, *loads)

    def _require_in_range(self) -> None:
        """Squares of tiny data vanish. That is harmless beside a load of ordinary size."""
        sizes = {name: np.abs(datum.function.modes).max() for name, datum in self.fields.items()}
        is_loaded = max(sizes[name] for name in LOADS) >= SMALLEST
        for name, size in sizes.items():
            if 0 < size < SMALLEST and not (is_loaded and name != "diffusion"):
                raise InputError(
                    f"{getattr(self.problem, name).name} must be 0 or reach {SMALLEST:g} in size, "
                    f"but reaches only about {size:.0e}; choose other units"
                )

    def _require_unique_solution(self) -> None:
        if (self.topology.is_unfixed & ~self.topology.is_free & (self.anchoring <= 0)).any():
            raise InputError(
                "the reaction and Robin's c are zero at every point sampled, so the level of the "
                "solution is open; give them as 0 for the pure Neumann solution of mean 0"
            )


def _sample(problem: Problem, cells: Forest, name: str, tolerance: float) -> SampledField:
    field: GivenField = getattr(problem, name)
    forest: SimplexForest = cells.facets if name in BOUNDARY_DATA else cells
    roots = cells.boundary_roots if name in BOUNDARY_DATA else cells.roots
    simplices = cells.mesh.all_facets if name in BOUNDARY_DATA else cells.cells
    enclosed = EnclosedField(field, cells.mesh.points[simplices]) if field.variable.any() else None
    if name == "dirichlet" and problem.is_dirichlet.any():
        roots = roots[problem.is_dirichlet[forest.part[roots]]]
    return sample_field(name, field, enclosed, forest, roots, tolerance)

"""What sections 4 and 5 each supply to the abstract framework of section 2."""

from collections.abc import Iterable
from typing import Protocol

from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functionals import Term
from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.partition import Partition
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData


class Setting(Protocol):
    """Errors are in the norm of V, the H1 seminorm."""

    data: SampledData
    roots: IntArray
    # NEARBEST's degree p(d) stops here.
    max_degree: int
    # C1 / sqrt(delta).
    stability: float
    # An a priori bound on |u|.
    solution_bound: float
    # The terms of osc^2.
    oscillation: list[Term]

    def projected(self, partition: Partition) -> SampledData:
        """(f_D, lambda_D)."""

    def closure(self, partition: Partition) -> Partition:
        """C(D)."""

    def c3(self, function: HpFunction, partition: Partition, closed: Partition) -> float:
        """C_{3,D} for this function."""

    def estimator(self, local: ProjectedData, function: HpFunction) -> FloatArray:
        """ESTIMATE."""

    def refine(self, partition: Partition, marked: BoolArray, first: Partition) -> Partition:
        """REFINE, in a call of REDUCE that began with `first`."""

    def error_bound(self, iterate: Iterate) -> float:
        """An upper bound on |u(f_D, lambda_D) - iterate|."""

    def proved_reduction(self, first: Iterate, iterate: Iterate) -> float:
        """An upper bound on the iterate's error over the best error from the first space."""

    def a_priori_iterations(self, rho: float, theta: float) -> int:
        """M(rho)."""

    def stopping_constant(self) -> float:
        """C, for which eta_i <= C rho eta_0 implies the reduction by rho (section 2.4)."""


def require_paper_class(data: SampledData, conditions: Iterable[tuple[bool, str]] = ()) -> None:
    """Refuse a problem that breaks a condition, or does not have u = 0 on all the boundary."""
    outer = len(data.forest.mesh.boundary_facets)
    zero_boundary = bool(data.topology.is_dirichlet[:outer].all()) and data.dirichlet.is_zero
    no_lines = not data.forest.seams and data.boundary_flux.is_zero
    conditions = (
        (no_lines and data.boundary_reaction.is_zero, "no condition on an inner line"),
        *conditions,
    )
    for holds, need in ((zero_boundary, "u = 0 on the whole boundary"), *conditions):
        if not holds:
            raise InputError(
                f"the problem is outside the class of method='paper', which needs {need}; "
                "method='fast' solves it"
            )


def require_representable(solution_bound: float) -> None:
    """Refuse a solution whose squared errors would overflow or underflow."""
    if solution_bound and not 1e-130 < solution_bound < 1e130:
        raise InputError(
            f"the data give a solution of size up to {solution_bound:.0e}, whose squared errors "
            "do not fit in double precision; rescale the source or the diffusion"
        )

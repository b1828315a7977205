"""The constants of the fast method, for intervals and for triangles."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The first solve has at least this degree; with constant data, also this many elements.
    start_degree: int
    start_elements: int
    max_degree: int
    # Arrays are padded to the largest degree, so it is held to this many a digit, plus a few.
    degrees_per_digit: float
    spare_degrees: int

    # A mode of degree k of the source moves the gradient by about diameter / (this times k).
    smoothing: float
    # A forecast space with more unknowns is tried first at half the digits.
    forecast_unknowns: int

    # One refinement aims to cut the error by at most this factor, and adds at most these degrees.
    step: float
    max_raise: int
    # Towards a new singular vertex elements are bisected this often; later at most this many times
    # as often as before.
    first_levels: int
    level_growth: int = 4
    # An element whose error falls by less than this factor a degree is bisected instead; less is
    # needed to bisect it towards a vertex at which its error gathers.
    slow_decay: float = 0.6
    slow_decay_at_vertex: float = 0.35
    # Below this degree a bisected element also gains one: slow decay there may be a late start.
    low_degree: int = 6
    # A flat element is as thin as it has to be, and is bisected only from this degree.
    flat_degree: int = 10

    # On the way, a space above this size is coarsened if that leaves at most this share of it.
    # That is tried again only after the space has grown by the last factor.
    coarsen_from: int = 3000
    coarsen_to: float = 0.35
    coarsen_after: float = 4.0
    # Merged elements may exceed the reference's degree by this much.
    merged_degrees: int = 4
    # An element counts as this many more unknowns, for the closure and continuity that it needs.
    element_cost: float = 0.0
    # A first guess of the Galerkin error over that of the best discontinuous approximation.
    conformity: float = 1.0

    # The data are sampled this much finer than the tolerance.
    sampling: float = 1e-2
    # The reference is this much better than the tolerance; more where Dirichlet data vary, since
    # the bound on the coarsened solution then has only the triangle inequality.
    margin: float = 2.5
    triangle_margin: float = 5.0


TUNING = {
    1: Tuning(
        start_degree=8,
        start_elements=16,
        max_degree=32,
        degrees_per_digit=2.6,
        spare_degrees=14,
        smoothing=3.0,
        forecast_unknowns=5000,
        step=300.0,
        max_raise=6,
        first_levels=2,
        merged_degrees=24,
    ),
    2: Tuning(
        start_degree=4,
        start_elements=1,
        max_degree=20,
        degrees_per_digit=1.3,
        spare_degrees=7,
        smoothing=4.0,
        forecast_unknowns=5000,
        step=100.0,
        max_raise=4,
        first_levels=4,
        element_cost=6.0,
        conformity=1.6,
    ),
}


def degree_limit(tuning: Tuning, digits: float) -> int:
    """The largest degree worth using for so many digits."""
    wanted = tuning.spare_degrees + tuning.degrees_per_digit * max(digits, 0)
    return min(tuning.max_degree, int(wanted))

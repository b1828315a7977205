"""The constants of the fast method, for intervals and for triangles.

`python -m benchmarks.ablation` switches each rule off in turn, and shows what it is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    # The first solve has at least this degree; with constant loads, also this many elements.
    start_degree: int
    start_elements: int
    max_degree: int
    # Arrays are padded to the largest degree, so it is held to this many a digit, plus a few.
    degrees_per_digit: float
    spare_degrees: int
    # The data are sampled this much finer than the tolerance.
    sampling: float = 1e-2

    # A source's mode of degree k moves the gradient by about the diameter over this times k.
    smoothing: float
    # The forecast aims this far below its target.
    forecast_doubt: float = 2.5
    # A second solve costs more than a larger first one, so below this size it aims lower still.
    forecast_small: int = 300
    forecast_spare: float = 10.0

    # A refinement aims to cut the error by at most `step`, and the last one to this far below
    # the target.
    step: float
    overshoot: float = 1.5
    # The fall of the error with each degree that is assumed, at best and at worst.
    assumed_decay: tuple[float, float] = (0.2, 0.4)
    # Only an element with this share of the largest squared error near by is bisected, since slow
    # decay may be a worse neighbour's doing.
    worst_share: float = 0.1
    # It is bisected if a degree leaves more than this share of its error; twice if it is this far
    # above the common level.
    slow_decay: float = 0.6
    far_above: float = 5.0
    # Below this degree it also gains one: slow decay there may be only a late start.
    low_degree: int = 6
    # A flat element is as thin as it has to be, and is bisected only from this degree.
    flat_degree: int = 10

    # A vertex is singular if an element's decay is this slow, and its errors gather round the
    # vertex, or its top degrees peak there, by these factors.
    slow_decay_at_vertex: float = 0.35
    gathering: float = 2.5
    peaking: float = 6.0
    # Elements are bisected towards it this often at first, later at most this many times as often.
    first_levels: int
    level_growth: int = 4

    # On the way, a space above this size is coarsened if that leaves at most this share of it.
    # That is tried again only after the space has grown by the last factor.
    coarsen_from: int = 3000
    coarsen_to: float = 0.35
    coarsen_after: float = 4.0
    # Merged elements may exceed the reference's degree by this much; any degree, if they are few.
    merged_degrees: int
    few_elements: int = 64
    # An element counts as this many more unknowns, for the closure and continuity that it needs.
    element_cost: float
    # A first guess of the Galerkin error over that of the best discontinuous approximation.
    conformity: float
    # The reference is this much better than the tolerance; more where Dirichlet data vary, since
    # the bound on the coarsened solution then has only the triangle inequality.
    margin: float = 2.5
    triangle_margin: float = 5.0

    def degree_limit(self, digits: float) -> int:
        """The largest degree worth using for so many digits."""
        return min(
            self.max_degree, int(self.spare_degrees + self.degrees_per_digit * max(digits, 0))
        )


TUNING = {
    1: Tuning(
        start_degree=8,
        start_elements=16,
        max_degree=32,
        degrees_per_digit=2.6,
        spare_degrees=14,
        smoothing=3.0,
        step=300.0,
        first_levels=2,
        merged_degrees=24,
        element_cost=0.0,
        conformity=1.0,
    ),
    2: Tuning(
        start_degree=4,
        start_elements=1,
        max_degree=20,
        degrees_per_digit=1.3,
        spare_degrees=7,
        smoothing=4.0,
        step=100.0,
        first_levels=4,
        merged_degrees=4,
        element_cost=4.0,
        conformity=1.4,
    ),
}

"""The last step of the fast method: coarsen a reference to the tolerance, and bound that."""

import numpy as np

from hpafem.adapt.fast.coarsening import Coarsener
from hpafem.adapt.fast.polishing import polished
from hpafem.adapt.fast.tuning import TUNING
from hpafem.adapt.goal import Goal, Result
from hpafem.bounds.energy import Certificate
from hpafem.fem.galerkin import galerkin
from hpafem.fem.residual import energy_norm
from hpafem.sampled.projected import ProjectedData

_ATTEMPTS = 6
# A result with this share of the tolerance is not worth another attempt; the aim is the next.
_CLOSE, _AIM = 0.85, 0.97


def coarsened(goal: Goal, reference: Certificate, polish: bool = False) -> tuple[Result, float]:
    """The smallest solution found within the tolerance, and a lower bound on its error.

    The reference itself must meet the goal.
    """
    data, tolerance = reference.local.data, goal.tolerance(reference.energy_norm) or 1.0
    best, least = goal.result(reference.function, reference.bound, reference.energy_norm), 0.0

    def distance(bound: float) -> float:
        """The distance from the reference at which a solution has this bound."""
        if not data.dirichlet.is_constant:
            return bound - reference.bound
        spare, own = max(bound - reference.floor, 0), reference.discretisation
        return float(np.sqrt(max(spare - own, 0)) * np.sqrt(spare + own))

    def solved(local: ProjectedData) -> tuple[Result, float]:
        function = polished(local, galerkin(local)) if polish else galerkin(local)
        lower, upper = reference.enclose(function)
        return goal.result(function, upper, energy_norm(local, function)[0]), lower

    coarsen = Coarsener(data, reference.function)
    allowed = distance(min(_AIM * tolerance, reference.energy_norm or 1.0))
    broken = allowed / TUNING[data.forest.dimension].conformity
    tried: dict[bytes, tuple[Result, float]] = {}
    for attempt in range(_ATTEMPTS if allowed > 0 else 0):
        partition = coarsen(broken)
        # Few elements allow few choices, so nearby tolerances often give the same partition.
        if (key := partition.nodes.tobytes() + partition.degrees.tobytes()) not in tried:
            tried[key] = solved(ProjectedData(data, partition))
        result, lower = tried[key]
        is_better = goal.is_met(result) and result.ndofs <= best.ndofs
        if is_better:
            best, least = result, lower
        if best.function is not reference.function and (
            attempt >= 2 or best.error_bound > _CLOSE * tolerance
        ):
            break
        miss = allowed / max(distance(result.error_bound), allowed / 4)
        broken *= miss if goal.is_met(result) else min(miss, 0.95) * 0.95 ** (attempt**2)
        # No conforming function is nearer than the discontinuous one.
        broken = min(broken, allowed)
    return best, least

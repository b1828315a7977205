"""Whether a coefficient on an interval belongs to the paper's class, and with which bounds."""

import numpy as np

from hpafem.approximation.continuity import joined
from hpafem.sampled.field import SampledField


def value_range(datum: SampledField) -> tuple[float, float]:
    """Bounds on the sampled coefficient, each within 1% of its extreme value."""
    return _lower_bound(datum, 1), -_lower_bound(datum, -1)


def _lower_bound(datum: SampledField, sign: int) -> float:
    """Branch and bound, with |phi_k| <= sqrt(2k + 1) for the orthonormal Legendre polynomials."""
    forest, nodes = datum.function.forest, datum.function.nodes
    noise = 1e-13 * np.abs(datum.function.modes[:, 0, 0]).max()
    attained = bound = np.inf
    while len(nodes):
        modes = sign * datum.project(nodes, 0)[0][:, 0]
        lower = modes[:, 0] - np.abs(modes[:, 1:]) @ np.sqrt(2 * np.arange(1, modes.shape[1]) + 1)
        attained = min(attained, modes[:, 0].min())
        is_open = lower < attained - 0.01 * abs(attained) - noise
        bound = min(bound, lower[~is_open].min(initial=np.inf))
        nodes = forest.split(nodes[is_open]).ravel()
    return float(bound)


def is_continuous_on_roots(datum: SampledField) -> bool:
    """Whether it jumps only at the points of the root mesh."""
    function, forest = datum.function, datum.function.forest
    if datum.is_constant:
        return True
    _, gaps, doubt = joined(function, datum.sample.misfit)
    size = np.abs(function.modes[:, 0, 0]).max()
    inside = ~np.isin(forest.vertices[function.nodes], forest.vertices[forest.roots])
    # A jump at a bisection point leaves a gap that no misfit explains; one elsewhere, a misfit.
    jumps = (gaps > 1e-9 * size + 1e3 * np.sqrt(doubt)) | (gaps + np.sqrt(doubt) > 1e-3 * size)
    return not (inside & jumps).any()

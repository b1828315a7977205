"""Adaptive sampling of a function into a piecewise polynomial, with an estimate of the misfit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.forest import SimplexForest
from hpafem.bisection.subtrees import is_ancestor, owners
from hpafem.polynomials.modes import apply, batches, mean_square, tails, truncate
from hpafem.polynomials.orthonormal import basis, gauss_basis
from hpafem.polynomials.quadrature import Rule, gauss_rule, probing_rule

# (parts (n,), points (n, q, space dim)) -> values (n, components, q)
Evaluator = Callable[[IntArray, FloatArray], FloatArray]

EPSILON = float(np.finfo(float).eps)
# By the dimension of the simplex.
DEGREE = (0, 24, 12)
INITIAL_LEAVES = (1, 256, 1024)
MAX_LEAVES = (1, 20_000, 40_000)
_PROBES = ((2, 1.0), (48, 3.0), (14, 2.1))
MAX_LEVEL = 800
# A misfit seen at finitely many points is multiplied by this.
_SAFETY = 3.0


@dataclass(frozen=True, eq=False)
class Fit:
    """A sampled function, the mean square of its misfit on each leaf, and the misfit's mean.

    `error`, sqrt(sum |K|^power misfit_K), is the L2 norm for power 1; power 2 behaves like the
    H^-1 norm on triangles, and power 0 like the H^(1/2) norm on edges.
    """

    function: Piecewise
    misfit: FloatArray
    error: float
    # The sum of |integral of the misfit| over the leaves.
    mass_error: float
    # Whether the tolerance was met, so that a lower one could help.
    converged: bool = True


def sample(
    forest: SimplexForest, roots: IntArray, evaluate: Evaluator, tolerance: float, power: int = 1
) -> Fit:
    """Sample until `error` is below `tolerance` times the function's size, or no more can be done.

    The limits are rounding noise, the resolution of the coordinates and MAX_LEAVES.
    """
    dimension = forest.dimension
    levels = max(0, int(np.ceil(np.log2(INITIAL_LEAVES[dimension] / len(roots)))))
    nodes = forest.uniform(roots, levels)
    budget = MAX_LEAVES[dimension] + len(nodes)
    fits = [_fit(forest, nodes, evaluate)]
    rows, facts = np.arange(len(nodes)), fits[0][1]
    while True:
        misfit, noise, square, _ = facts[rows].T
        measure = forest.measure[nodes]
        errors = misfit * measure**power
        target = (max(tolerance, 8 * EPSILON) * _size(np.sqrt(square), measure, power)) ** 2
        refinable = (misfit > noise) & (_coarseness(forest, nodes) < 1e-3 / EPSILON)
        refinable &= forest.level[nodes] < MAX_LEVEL
        open_errors = errors * refinable
        if open_errors.sum() <= max(target, 0.1 * (errors * ~refinable).sum()):
            break
        marked = open_errors >= max(open_errors.max() / 64, target / len(nodes))
        if len(nodes) + marked.sum() > budget:
            break
        children = forest.split(nodes[marked]).ravel()
        fits.append(_fit(forest, children, evaluate))
        nodes = np.append(nodes[~marked], children)
        rows = np.append(rows[~marked], len(facts) + np.arange(len(children)))
        facts = np.concatenate([facts, fits[-1][1]])

    converged = bool(errors.sum() <= 2 * target and tolerance > 8 * EPSILON)
    function = Piecewise(forest, nodes, np.concatenate([modes for modes, _ in fits])[rows])
    if dimension:
        function, misfit = _simplify(function, misfit, noise, target / (4 * len(nodes)), power)
    error = float(np.sqrt(misfit @ forest.measure[function.nodes] ** power))
    return Fit(function, misfit, error, float(facts[rows, 3] @ measure), converged)


def values_at(
    forest: SimplexForest, nodes: IntArray, points: FloatArray, evaluate: Evaluator
) -> FloatArray:
    """The function (nodes, components, q) at barycentric points, kept off each node's boundary."""
    corners, parts = forest.corners[nodes], forest.part[nodes]
    if forest.dimension == 0:
        return evaluate(parts, corners)
    margin = np.minimum(4 * EPSILON * _coarseness(forest, nodes), 0.2)[:, None, None]
    physical = points @ corners
    close = margin[:, 0, 0] > points.min()
    if close.any():
        moved = np.maximum(points, margin[close])
        physical[close] = (moved / moved.sum(axis=2, keepdims=True)) @ corners[close]
    try:
        return evaluate(parts, physical)
    except InputError:
        # A point may have hit an integrable singularity exactly; bad data fail again.
        return evaluate(parts, physical + margin * (corners.mean(axis=1)[:, None] - physical) * 4)


def _size(magnitude: FloatArray, measure: FloatArray, power: int) -> float:
    """The function's own size, in the units of `Fit.error`."""
    if power == 1:
        return float(np.sqrt(magnitude**2 @ measure))
    return float(magnitude @ measure * measure.sum() ** (power / 2 - 1))


def _coarseness(forest: SimplexForest, nodes: IntArray) -> FloatArray:
    """The size of the coordinates over the node's: rounding moves points by EPSILON times this."""
    size = forest.measure[nodes] ** (1 / max(forest.dimension, 1))
    return np.abs(forest.corners[nodes]).max(axis=(1, 2)) / size


@cache
def _rules(dimension: int) -> tuple[Rule, Rule, FloatArray]:
    degree = DEGREE[dimension]
    exactness = 2 * degree + (14 if dimension == 1 else 2)
    probes = probing_rule(dimension, *_PROBES[dimension])
    table = np.vstack([gauss_basis(dimension, degree, exactness), basis(probes[0], degree)])
    return gauss_rule(dimension, exactness), probes, table


def _fit(
    forest: SimplexForest, nodes: IntArray, evaluate: Evaluator
) -> tuple[FloatArray, FloatArray]:
    """Modes by a Gauss rule, checked elsewhere; and (misfit, noise, square, |mean misfit|)."""
    (points, weights), (probes, probe_weights), table = _rules(forest.dimension)
    count = len(weights)
    all_modes, all_facts = [], []
    for batch in batches(nodes, 32 * len(table)):
        values = values_at(forest, batch, np.vstack([points, probes]), evaluate)
        offset = values[:, :, count // 2, None]
        values = values - offset
        modes = apply(table[:count].T * weights, values[:, :, :count])
        residual = values - apply(table, modes)
        modes[:, :, :1] += offset
        squares = (residual**2).sum(axis=1)
        misfit = np.maximum(squares[:, :count] @ weights, squares[:, count:] @ probe_weights)
        square = mean_square(modes)
        shaken = _coarseness(forest, batch) ** 2 * mean_square(modes[:, :, 1:])
        noise = (4 * EPSILON) ** 2 * (square + shaken)
        misfit = np.where(misfit > noise, _SAFETY**2 * misfit, misfit)
        mass = np.abs(residual[:, :, count:] @ probe_weights).sum(axis=1)
        all_modes.append(modes)
        all_facts.append(np.column_stack([misfit, noise, square, mass]))
    return np.concatenate(all_modes), np.concatenate(all_facts)


def _simplify(
    function: Piecewise, misfit: FloatArray, noise: FloatArray, allowance: float, power: int
) -> tuple[Piecewise, FloatArray]:
    """Merge leaves and drop degrees where little but noise is lost; polynomials come out exact."""
    forest = function.forest
    nodes = np.append(np.flatnonzero(is_ancestor(forest, function.nodes)), function.nodes)
    modes, remainder = Projections(function)(nodes)
    facts = Piecewise(forest, function.nodes, np.column_stack([misfit, noise])[:, :, None])
    misfit, noise = np.maximum(Projections(facts)(nodes)[0][:, :, 0].T, 0)
    weight = forest.measure[nodes] ** power
    # With power 2 a misfit counts for more on a larger node, so that must be negligible too.
    negligible = ((remainder + misfit) * weight <= allowance) | (remainder + misfit <= 2 * noise)
    kept = negligible | np.isin(nodes, function.nodes)
    topmost = kept & (
        (forest.parent[nodes] < 0) | (owners(forest, nodes[kept], forest.parent[nodes]) < 0)
    )
    modes, misfit = modes[topmost], (misfit + remainder)[topmost]
    beyond = tails(forest.dimension, (modes**2).sum(axis=1), 0 * misfit, function.degree + 1)
    modes, dropped = truncate(forest.dimension, modes, (beyond > noise[topmost, None]).sum(axis=1))
    return Piecewise(forest, nodes[topmost], modes), misfit + dropped

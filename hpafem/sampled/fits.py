"""Fitting a polynomial to a function on each of some simplices, and what is known of the misfit.

The misfit is proved where an enclosure of the function is finite, and estimated elsewhere;
docs/error-bound.md has the formulas.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import EPSILON, BoolArray, FloatArray, IntArray
from hpafem.bisection.forest import SimplexForest
from hpafem.polynomials.modes import apply, batches, mean_square
from hpafem.polynomials.orthonormal import basis, gauss_basis
from hpafem.polynomials.quadrature import Rule, gauss_rule, probing_rule
from hpafem.polynomials.simplex import mode_count
from hpafem.problem.datum import LARGEST
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.points import Evaluator, coarseness, values_at


@dataclass(frozen=True)
class Sampling:
    """The tuning for simplices of one dimension."""

    degree: int
    # The degree m of the polynomial whose existence is proved; the Gauss rule is exact to 2m + 1.
    proof_degree: int
    # For estimates: the exactness of the Gauss rule, and the count and reach of the check points.
    exactness: int
    probes: tuple[int, float]
    # Where nothing is proved, the function is sampled on at least this many simplices.
    dense_leaves: int
    max_leaves: int


SAMPLING = {
    0: Sampling(0, 0, exactness=2, probes=(2, 1.0), dense_leaves=1, max_leaves=1),
    1: Sampling(24, 39, exactness=62, probes=(48, 3.0), dense_leaves=256, max_leaves=20_000),
    2: Sampling(12, 19, exactness=26, probes=(14, 2.1), dense_leaves=1024, max_leaves=40_000),
}
# A misfit seen at finitely many points is multiplied by this.
SAFETY = 3.0
# A polynomial is fitted if it is sure to be this much closer than a constant.
_GAIN = 4.0
# A point counts as this many numbers, so that the steps of a formula on one batch stay in cache.
_WORK = 128

# What is known on one simplex. All sizes are Euclidean lengths over the components.
FACTS = np.dtype(
    [
        ("size", float),  # the root mean square of the fit
        ("misfit", float),  # that of the function less the fit
        ("mean", float),  # the size of the misfit's mean
        ("peak", float),  # and of its largest value
        ("reducible", float),  # the part of `misfit` that bisection can lessen
        ("remainder", float),  # the part of the function that is not known to be analytic
        ("noise", float),  # the rounding to be expected of a value
        ("is_rough", bool),  # whether a polynomial does no better than a constant
        ("is_estimated", bool),
        ("is_put_off", bool),  # whether the fit is a constant only because the leaf is to be split
    ]
)
Facts = NDArray[Any]


def fit(
    forest: SimplexForest,
    nodes: IntArray,
    evaluate: Evaluator,
    enclosed: EnclosedField | None,
    limits: FloatArray | float = np.inf,
) -> tuple[FloatArray, Facts]:
    """The modes (nodes, components, modes) of the fits, and their facts.

    Where the proof alone puts the misfit above `limits`, the fit is put off.
    """
    if enclosed is None:
        return estimated_fit(forest, nodes, evaluate)
    tuning, dimension = SAMPLING[forest.dimension], forest.dimension
    known = enclosed.approximability(forest.part[nodes], forest.corners[nodes], tuning.proof_degree)
    modes = np.zeros((*known.low.shape, mode_count(dimension, tuning.degree)))
    facts, bounded = np.zeros(len(nodes), FACTS), is_bounded(known.low, known.high)
    if not bounded.all():
        modes[~bounded], facts[~bounded] = estimated_fit(forest, nodes[~bounded], evaluate)
        is_shrunk = ~bounded & ~enclosed.is_opaque[forest.part[nodes]]
        facts["is_rough"] = is_shrunk & (_GAIN * facts["misfit"] > facts["size"])
    rows = np.flatnonzero(bounded)
    if not len(rows):
        return modes, facts
    low, high = known.low[rows], known.high[rows]
    half, remainder, error, doubled = (
        _length(part[rows])
        for part in (known.high - known.low, known.remainder, known.error, known.doubled_error)
    )
    half, noise = half / 2, 4 * EPSILON * _length(np.maximum(-low, high))
    unseen = error + remainder
    is_rough = ~(_GAIN * unseen < half)
    is_plain = is_rough | (2 * unseen > (limits + np.zeros(len(nodes)))[rows])

    if is_plain.any():
        plain, middle = rows[is_plain], (low + high)[is_plain] / 2
        # Only values show a datum to be invalid, as where it is the root of a negative number.
        values_at(forest, nodes[plain], gauss_rule(dimension, 1)[0], evaluate)
        modes[plain, :, 0], found = middle, np.zeros(len(plain), FACTS)
        is_put_off, half = ~is_rough[is_plain], half[is_plain]
        for name in ("misfit", "mean", "peak", "remainder"):
            found[name] = half
        found["reducible"] = np.where(is_put_off, 2 * unseen[is_plain], half)
        found["size"], found["noise"] = _length(middle), noise[is_plain]
        found["is_rough"], found["is_put_off"] = (half > 0) & ~is_put_off, is_put_off
        facts[plain] = found
    if not is_plain.all():
        smooth, proved = rows[~is_plain], (part[~is_plain] for part in (remainder, error, doubled))
        modes[smooth], facts[smooth] = _proved_fit(forest, nodes[smooth], evaluate, *proved)
        # A formula whose terms cancel is no more accurate than its enclosure is small.
        facts["reducible"][smooth] *= facts["reducible"][smooth] > 1e-3 * noise[~is_plain]
    return modes, facts


def is_bounded(low: FloatArray, high: FloatArray) -> BoolArray:
    """Whether each row of ranges lies within the range of the data."""
    return np.logical_and.reduce((low >= -LARGEST) & (high <= LARGEST), axis=1)


def _proved_fit(
    forest: SimplexForest,
    nodes: IntArray,
    evaluate: Evaluator,
    remainder: FloatArray,
    error: FloatArray,
    doubled_error: FloatArray,
) -> tuple[FloatArray, Facts]:
    """Within `remainder` of the function lies one that is within `error` of degree m."""
    dimension, tuning = forest.dimension, SAMPLING[forest.dimension]
    m, degree = tuning.proof_degree, tuning.degree
    points, weights = gauss_rule(dimension, 2 * m + 2 - dimension)
    table = gauss_basis(dimension, degree, 2 * m + 2 - dimension)
    found = []
    for batch in batches(nodes, _WORK * len(table)):
        modes, residual = _project(values_at(forest, batch, points, evaluate), weights, table)
        found.append((modes, np.sqrt((residual**2).sum(axis=1) @ weights)))
    modes, seen = map(np.concatenate, zip(*found, strict=True))

    facts, unseen = _sizes(forest, nodes, modes), error + remainder
    # The bounds fall geometrically with the degree, which tells what the fit's own degree allows.
    rate = np.divide(error, doubled_error, out=np.ones(len(nodes)), where=doubled_error > 0)
    allowed = 2 * (error * rate ** ((m - degree) / (m + 1)) + remainder)
    rounding = np.maximum(np.minimum(seen, facts["noise"]), seen - allowed)
    facts["misfit"], facts["remainder"] = seen + 2 * unseen, remainder
    facts["reducible"] = facts["misfit"] - rounding
    facts["mean"] = 2 * (doubled_error + remainder) + rounding
    # A polynomial is at most its number of modes times its root mean square.
    facts["peak"] = unseen + mode_count(dimension, m) * (seen - rounding + unseen) + 4 * rounding
    return modes, facts


def estimated_fit(
    forest: SimplexForest, nodes: IntArray, evaluate: Evaluator
) -> tuple[FloatArray, Facts]:
    """Modes by a Gauss rule, checked at other points."""
    (points, weights), (probes, probe_weights), table = _estimating_rules(forest.dimension)
    count, found = len(weights), []
    for batch in batches(nodes, _WORK * len(table)):
        values = values_at(forest, batch, np.vstack([points, probes]), evaluate)
        modes, residual = _project(values, weights, table)
        squares, facts = (residual**2).sum(axis=1), _sizes(forest, batch, modes)
        seen = np.sqrt(np.maximum(squares[:, :count] @ weights, squares[:, count:] @ probe_weights))
        facts["reducible"] = SAFETY * seen * (seen > facts["noise"])
        facts["misfit"] = facts["peak"] = np.maximum(seen, facts["reducible"])
        facts["mean"] = np.abs(residual[:, :, count:] @ probe_weights).sum(axis=1)
        facts["is_estimated"] = True
        found.append((modes, facts))
    modes, facts = map(np.concatenate, zip(*found, strict=True))
    return modes, facts


@cache
def _estimating_rules(dimension: int) -> tuple[Rule, Rule, FloatArray]:
    tuning = SAMPLING[dimension]
    probes = probing_rule(dimension, *tuning.probes)
    inner = gauss_basis(dimension, tuning.degree, tuning.exactness)
    table = np.vstack([inner, basis(probes[0], tuning.degree)])
    return gauss_rule(dimension, tuning.exactness), probes, table


def _project(
    values: FloatArray, weights: FloatArray, table: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The modes by the rule on the first points, and the residual at all."""
    count = len(weights)
    offset = values[:, :, count // 2, None]
    values = values - offset
    modes = apply(table[:count].T, values[:, :, :count] * weights)
    values -= apply(table, modes)
    modes[:, :, :1] += offset
    return modes, values


def _sizes(forest: SimplexForest, nodes: IntArray, modes: FloatArray) -> Facts:
    facts = np.zeros(len(nodes), FACTS)
    facts["size"] = np.sqrt(mean_square(modes))
    shaken = coarseness(forest, nodes) * np.sqrt(mean_square(modes[:, :, 1:]))
    facts["noise"] = 4 * EPSILON * np.hypot(facts["size"], shaken)
    return facts


def _length(vectors: FloatArray) -> FloatArray:
    return np.hypot.reduce(np.abs(vectors), axis=1)

"""Integrals of a sampled datum against piecewise polynomials: exact, but for the datum's misfit."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.subtrees import overlay, owners
from hpafem.polynomials.modes import apply, batches, by_degree, maximum, mean_square
from hpafem.polynomials.orthonormal import gauss_basis
from hpafem.polynomials.quadrature import gauss_rule
from hpafem.polynomials.simplex import degree_of, mode_count, mode_degrees
from hpafem.sampled.field import SampledField

# Rules are exact to a multiple of this degree, so that few tables are built.
_RULE_STEP = 8


@dataclass(frozen=True)
class Sum:
    """The `value` for the samples, what their misfit may add, and the size of what is rounded."""

    value: float = 0.0
    misfit: float = 0.0
    size: float = 0.0

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.value + other.value, self.misfit + other.misfit, self.size + other.size)


def linear(datum: SampledField, function: Piecewise) -> Sum:
    """The integral of datum . function, where both are defined."""
    if datum.is_zero and datum.is_exact:
        return Sum()
    nodes, (given, modes) = on_overlay(datum.function, function)
    measure, squares = function.forest.measure[nodes], mean_square(modes)
    value = float(_inner(given, modes).sum(axis=1) @ measure)
    size = float(np.sqrt(mean_square(given)) * np.sqrt(squares) @ measure)
    if datum.is_exact:
        return Sum(value, 0.0, size)
    leaves = _Leaves(datum, nodes)
    bounds = leaves.bounds(np.sqrt(squares), np.sqrt(squares))
    if datum.role in ("source", "boundary_flux"):
        # The misfit's mean is much smaller than the misfit.
        facts, means = datum.sample.facts, leaves.mean(modes[:, 0, 0])
        varying = mean_square(modes[:, :, 1:]) + (modes[:, 0, 0] - means[leaves.owners]) ** 2
        level = np.where(facts["is_estimated"], facts["misfit"], facts["mean"])
        split = level * abs(means) + facts["misfit"] * np.sqrt(leaves.mean(varying))
        bounds = np.minimum(bounds, split)
    return Sum(value, float(bounds @ leaves.measure), size)


def bilinear(datum: SampledField, first: Piecewise, second: Piecewise) -> Sum:
    """The integral of first . datum second, for a scalar or a symmetric tensor (xx, xy, yy)."""
    if datum.is_zero and datum.is_exact:
        return Sum()
    nodes, (given, left, right) = on_overlay(datum.function, first, second)
    dimension, measure = first.forest.dimension, first.forest.measure[nodes]
    is_tensor = given.shape[1] == 3
    means = np.zeros(len(nodes))
    degrees = [_degrees(dimension, modes) for modes in (given, left, right)]
    steps = np.where(degrees[0] > 0, -(-sum(degrees) // _RULE_STEP), 0)
    for step, rows in by_degree(steps):
        if not step:
            constants = given[rows, :, :1]
            means[rows] = _inner(_applied(constants, left[rows]), right[rows]).sum(axis=1)
            continue
        weights, tops = (
            gauss_rule(dimension, step * _RULE_STEP)[1],
            [d[rows].max() for d in degrees],
        )
        table = gauss_basis(dimension, int(max(tops)), step * _RULE_STEP)
        for batch in batches(rows, 8 * len(weights)):
            at_points = [
                apply(table[:, :count], modes[batch, :, :count])
                for modes, count in zip((given, left, right), mode_count(dimension, np.array(tops)))
            ]
            means[batch] = (_applied(*at_points[:2]) * at_points[2]).sum(axis=1) @ weights
    norms = np.sqrt(mean_square(left)), np.sqrt(mean_square(right))
    size = float(abs(means) @ measure)
    if datum.is_exact:
        return Sum(float(means @ measure), 0.0, size)
    leaves = _Leaves(datum, nodes)
    bounds = leaves.bounds(norms[0] * norms[1], maximum(dimension, left, degrees[1]) * norms[1])
    # The norm of a tensor counts its off-diagonal component twice.
    misfit = float(bounds @ leaves.measure) * (np.sqrt(2) if is_tensor else 1)
    return Sum(float(means @ measure), misfit, size)


def on_overlay(*functions: Piecewise) -> tuple[IntArray, list[FloatArray]]:
    """The common refinement of where all are defined, and the modes of each on it."""
    forest = functions[0].forest
    nodes = reduce(lambda a, b: overlay(forest, a, b), (f.nodes for f in functions))
    holders = np.array([owners(forest, function.nodes, nodes) for function in functions])
    is_shared = (holders >= 0).all(axis=0)
    nodes, found = nodes[is_shared], []
    for function, rows in zip(functions, holders[:, is_shared], strict=True):
        is_same = function.modes.shape[-1] == 1 or (function.nodes[rows] == nodes).all()
        found.append(function.modes[rows] if is_same else Projections(function)(nodes)[0])
    return nodes, found


def largest_misfit(datum: SampledField) -> FloatArray:
    """On each leaf. Joining the pieces of Dirichlet data adds to `misfit` alone."""
    facts = datum.sample.facts
    return np.asarray(facts["peak"] + facts["misfit"])


def misfit_mass(datum: SampledField) -> float:
    """At least the L1 norm of the misfit."""
    return float(datum.sample.facts["misfit"] @ datum.function.forest.measure[datum.function.nodes])


class _Leaves:
    """The leaves of a datum, against pieces of them."""

    def __init__(self, datum: SampledField, pieces: IntArray) -> None:
        forest, nodes = datum.function.forest, datum.function.nodes
        self._datum, self.owners = datum, owners(forest, nodes, pieces)
        self.measure = forest.measure[nodes]
        self._shares = forest.measure[pieces] / self.measure[self.owners]

    def mean(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.owners, self._shares * values, len(self.measure)).astype(float)

    def bounds(self, mean_size: FloatArray, root_mean_square: FloatArray) -> FloatArray:
        """On each leaf, the mean of the misfit times a function with these sizes on the pieces."""
        by_squares = self._datum.sample.facts["misfit"] * np.sqrt(self.mean(root_mean_square**2))
        sizes = self.mean(mean_size)
        return np.minimum(by_squares, np.where(sizes > 0, largest_misfit(self._datum), 0) * sizes)


def _inner(first: FloatArray, second: FloatArray) -> FloatArray:
    """(pieces, components): the means of the products."""
    count = min(first.shape[-1], second.shape[-1])
    return np.asarray(np.einsum("ncm,ncm->nc", first[..., :count], second[..., :count]))


def _applied(coefficient: FloatArray, vector: FloatArray) -> FloatArray:
    if coefficient.shape[1] == 1:
        return coefficient * vector
    return coefficient[:, :2] * vector[:, :1] + coefficient[:, 1:] * vector[:, 1:]


def _degrees(dimension: int, modes: FloatArray) -> IntArray:
    """Of each polynomial."""
    each = mode_degrees(dimension, degree_of(dimension, modes.shape[-1]))
    return np.asarray((modes.any(axis=1) * each).max(axis=1, initial=0))

"""Quadrature on the reference simplex: barycentric points (q, dim + 1) and weights of sum 1."""

from functools import cache
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray

Rule = tuple[FloatArray, FloatArray]


@cache
def extended_gauss_rule(dimension: int, exactness: int) -> Rule:
    """`gauss_rule` in the platform's extended precision, which keeps tables exact to rounding."""
    # An even count keeps points off the midpoint, where data may be singular.
    count = 2 * ((exactness + dimension + 3) // 4)
    nodes: Any = np.polynomial.legendre.leggauss(count)[0].astype(np.longdouble)
    for _ in range(2):
        lower, value = np.ones_like(nodes), nodes
        for n in range(1, count):
            lower, value = value, ((2 * n + 1) * nodes * value - n * lower) / (n + 1)
        slope = count * (lower - nodes * value) / (1 - nodes**2)
        nodes = nodes - value / slope
    line = np.stack([1 - nodes, 1 + nodes], axis=1) / 2
    return _collapse(dimension, line, 1 / ((1 - nodes**2) * slope**2))


@cache
def gauss_rule(dimension: int, exactness: int) -> Rule:
    """A rule with positive weights and interior points, exact up to the given degree."""
    points, weights = extended_gauss_rule(dimension, exactness)
    return points.astype(float), weights.astype(float)


@cache
def probing_rule(dimension: int, count: int, reach: float) -> Rule:
    """A tanh-sinh rule on [-reach, reach]; it sees what hides between Gauss points and the ends."""
    steps = np.linspace(-reach, reach, count)
    line = 1 / (1 + np.exp(np.pi * np.sinh(steps)[:, None] * [1, -1]))
    return _collapse(dimension, line, np.cosh(steps) * line.prod(axis=1))


def _collapse(dimension: int, line: FloatArray, weights: FloatArray) -> Rule:
    if dimension == 0:
        return np.ones((1, 1)), np.ones(1)
    if dimension == 2:
        base = (line[:, None, :1] * line[None]).reshape(-1, 2)
        weights = np.outer(weights * line[:, 0], weights).ravel()
        line = np.column_stack([base, np.repeat(line[:, 1], len(line))])
    return line, weights / weights.sum()

"""Local errors of model functions on dyadic intervals, from closed forms with no cancellation.

e_{K,d} is the squared L² error of g by polynomials of degree below d, which is the squared H¹
seminorm error of its antiderivative by degree d. A row holds it for d = 0, ..., DEGREES; the
degree is capped there. An interval is (index, index + 1) times its width.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import special

from hpafem.base.arrays import FloatArray
from hpafem.trees import Node
from hpafem.trees.node import ErrorFunction

DEGREES = 64
Rows = Callable[[FloatArray, FloatArray], FloatArray]  # of (index, width)


def power_rows(index: FloatArray, width: FloatArray, alpha: float) -> FloatArray:
    """The derivative of x^alpha."""
    beta = alpha - 1
    order = np.arange(DEGREES + 12)
    points, weights = _rodrigues_rule()
    # Rodrigues' formula moves k derivatives on to g, and leaves an integrand of one sign.
    x = np.maximum(index, 1)[:, None] + points
    integrand, integrals = x**beta, np.empty((len(index), len(order)))
    for k in order:
        integrals[:, k] = integrand @ weights[k]
        integrand /= x
    rows = _tails((2 * order + 1) * (special.binom(beta, order) * integrals) ** 2)
    factors = ((order[:DEGREES] - beta) / (order[:DEGREES] + alpha)) ** 2
    rows[index == 0] = np.cumprod([1 / (2 * beta + 1), *factors])
    return alpha**2 * width[:, None] ** (2 * beta + 1) * rows


def layer_rows(index: FloatArray, width: FloatArray, thickness: float = 1e-3) -> FloatArray:
    """exp(-x / thickness)."""
    order, half = np.arange(3 * DEGREES), width[:, None] / (2 * thickness)
    squares = (2 * order + 1) * np.pi / (2 * half) * special.ive(order + 0.5, half) ** 2
    return width[:, None] * np.exp(-4 * half * index[:, None]) * _tails(squares)


def wave_rows(index: FloatArray, width: FloatArray, frequency: float = 100.0) -> FloatArray:
    """cos(frequency * x)."""
    order, half = np.arange(2 * DEGREES), frequency * width[:, None] / 2
    phase = np.cos((2 * index[:, None] + 1) * half + order % 2 * np.pi / 2)
    squares = (2 * order + 1) * (phase * special.spherical_jn(order, half)) ** 2
    return width[:, None] * _tails(squares)


def _tails(squares: FloatArray) -> FloatArray:
    return np.cumsum(squares[:, ::-1], axis=1)[:, ::-1][:, : DEGREES + 1].copy()


@cache
def _rodrigues_rule() -> tuple[FloatArray, FloatArray]:
    """Gauss points in (0, 1), and for each k their weights times (t (1 - t))^k."""
    points, weights = special.roots_sh_legendre(64)
    return points, weights * (points * (1 - points)) ** np.arange(DEGREES + 12)[:, None]


def function_errors(rows: Rows, roots: int = 1) -> ErrorFunction:
    """The error function on (0, 1) cut into `roots` equal parts."""

    @cache
    def row(node: Node) -> list[float]:
        index = float((node.root << node.level) + node.index)
        return rows(np.array([index]), np.array([2.0**-node.level / roots]))[0].tolist()

    return lambda node, d: row(node)[min(d, DEGREES)]


FUNCTIONS: dict[str, Rows] = {
    "x^0.6": partial(power_rows, alpha=0.6),
    "x^0.7": partial(power_rows, alpha=0.7),
    "x^1.5": partial(power_rows, alpha=1.5),
    "layer": layer_rows,
    "wave": wave_rows,
}

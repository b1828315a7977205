"""Polynomials on (0, 1) in exact arithmetic: the lacunary one, and local errors.

A polynomial is the list of its monomial coefficients, from the constant up.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import comb, factorial, lcm

from hpafem.trees import Node


def lacunary_solutions(levels: int, degree: int) -> list[list[Fraction]]:
    """A basis of the polynomials orthogonal to x - midpoint on the dyadic intervals above `levels`.

    The constant comes first.
    """
    rows = [
        [_linear_moment(power, index) / 2 ** (level * power) for power in range(degree + 1)]
        for level in range(levels)
        for index in range(2**level)
    ]
    pivots: dict[int, list[Fraction]] = {}
    for row in rows:
        for column, pivot in pivots.items():
            row = _cleared(row, pivot, column)
        if any(row):
            column = next(power for power, entry in enumerate(row) if entry)
            row = [entry / row[column] for entry in row]
            pivots = {key: _cleared(pivot, row, column) for key, pivot in pivots.items()}
            pivots[column] = row
    powers = range(degree + 1)
    return [
        [-pivots[power][free] if power in pivots else Fraction(power == free) for power in powers]
        for free in powers
        if free not in pivots
    ]


def _cleared(row: list[Fraction], pivot: list[Fraction], column: int) -> list[Fraction]:
    return [entry - row[column] * other for entry, other in zip(row, pivot)]


def _linear_moment(power: int, index: int) -> Fraction:
    """The integral of x^power (x - index - 1/2) over (index, index + 1)."""
    first, second = (Fraction((index + 1) ** n - index**n, n) for n in (power + 1, power + 2))
    return second - (index + Fraction(1, 2)) * first


def exact_errors(polynomial: list[Fraction]) -> Callable[[Node, int], Fraction]:
    """e_{K,d}: the squared L² error by degree below d, relative to e_{root,1}."""
    degree = len(polynomial) - 1
    powers = range(degree + 1)
    denominator = lcm(*(entry.denominator for entry in polynomial))
    whole = [int(entry * denominator) for entry in polynomial]
    # The integrals of t^j against the k-th Legendre polynomial, times (2 degree + 1)!.
    common = factorial(2 * degree + 1)
    moments = [
        [
            common * factorial(j) ** 2 // (factorial(j - k) * factorial(j + k + 1))
            for j in powers[k:]
        ]
        for k in powers
    ]

    @cache
    def tails(node: Node) -> list[int]:
        scaled = [entry << node.level * (degree - j) for j, entry in enumerate(whole)]
        local = [
            sum(scaled[j] * (comb(j, i) * node.index ** (j - i)) for j in powers[i:])
            for i in powers
        ]
        squares = [
            (2 * k + 1) * sum(a * b for a, b in zip(moments[k], local[k:])) ** 2 for k in powers
        ]
        return list(accumulate(reversed(squares), initial=0))[::-1]

    total = tails(Node(0, 0, 0))[1]
    return lambda node, d: Fraction(
        tails(node)[min(d, degree + 1)], total << node.level * (2 * degree + 1)
    )

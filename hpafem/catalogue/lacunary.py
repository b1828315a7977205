"""The lacunary polynomial of the paper's Example 1, in rational arithmetic."""

from fractions import Fraction
from math import comb

import numpy as np
from numpy.polynomial import Legendre


def lacunary_polynomial(levels: int) -> Legendre:
    """The polynomial on (0, 1) of mean 0 and norm 1 that is orthogonal to x - midpoint on every
    dyadic interval of the generations 0, ..., levels - 1.

    Its degree is 2^levels: at the paper's 2^levels - 1 only constants meet the conditions.
    """
    degrees = range(1, 2**levels + 1)
    rows = [
        [_moment(degree, Fraction(index, 2**level), Fraction(1, 2**level)) for degree in degrees]
        for level in range(levels)
        for index in range(2**level)
    ]
    kernel = _kernel(rows)
    largest = max(map(abs, kernel))
    series = np.array([0.0, *(float(entry / largest) for entry in kernel)])
    norm = np.sqrt(np.sum(series**2 / (2 * np.arange(len(series)) + 1)))
    return Legendre(series / norm, domain=[0, 1])


def _moment(degree: int, left: Fraction, width: Fraction) -> Fraction:
    """The integral over the interval of (x - midpoint) times the shifted Legendre polynomial."""
    right, middle = left + width, left + width / 2

    def power(k: int) -> Fraction:
        return (right ** (k + 1) - left ** (k + 1)) / (k + 1)

    total = Fraction(0)
    for k in range(degree + 1):
        coefficient = (-1) ** (degree + k) * comb(degree, k) * comb(degree + k, k)
        total += coefficient * (power(k + 1) - middle * power(k))
    return total


def _kernel(rows: list[list[Fraction]]) -> list[Fraction]:
    """The null vector, ending in 1, of n rows of length n + 1, by Gauss-Jordan elimination."""
    for column in range(len(rows)):
        pivot = next(index for index in range(column, len(rows)) if rows[index][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        lead = [entry / rows[column][column] for entry in rows[column]]
        rows = [[entry - row[column] * top for entry, top in zip(row, lead)] for row in rows]
        rows[column] = lead
    return [*(-row[-1] for row in rows), Fraction(1)]

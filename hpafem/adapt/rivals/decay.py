"""Smoothness from the decay of Legendre coefficients.

On a triangle, the norm of all orthogonal polynomials of one total degree stands for a coefficient.
"""

from dataclasses import dataclass

import numpy as np

from hpafem.adapt.reduce import Iterate
from hpafem.adapt.rivals.marked import Marking
from hpafem.adapt.rivals.steps import coefficients
from hpafem.base.arrays import BoolArray, FloatArray, IntArray


@dataclass(kw_only=True, eq=False)
class Mavriplis(Marking):
    """Fit |a_j| = C exp(-sigma j) to the last four coefficients; smooth if sigma > `rate`.

    C. Mavriplis, Adaptive mesh strategies for the spectral element method (1994).
    """

    rate: float = 1.0

    def is_smooth(self, iterate: Iterate) -> BoolArray:
        return decay_rate(legendre(iterate), iterate.partition.degrees, last=4) > self.rate


@dataclass(kw_only=True, eq=False)
class HoustonSueli(Marking):
    """Smooth if a fit to all coefficients falls by the factor `ratio` a degree (analyticity), or,
    with `sobolev`, if the root test gives a regularity of p + 1 or more.

    P. Houston and E. Süli, A note on the design of hp-adaptive finite element methods for
    elliptic partial differential equations (2005).
    """

    ratio: float = 0.5
    sobolev: bool = False

    def is_smooth(self, iterate: Iterate) -> BoolArray:
        values, degrees = legendre(iterate), iterate.partition.degrees
        if self.sobolev:
            # The test is not invariant under scaling, so the solution is scaled to size 1.
            return regularity(values / (values.max() or 1.0), degrees) >= degrees + 1
        return decay_rate(values, degrees, last=values.shape[1]) >= -np.log(self.ratio)


def legendre(iterate: Iterate) -> FloatArray:
    """|a_j|, for Legendre polynomials that are 1 at an end."""
    norms = coefficients(iterate.function)
    return norms * np.sqrt(2 * np.arange(norms.shape[1]) + 1)


def decay_rate(values: FloatArray, degrees: IntArray, last: int) -> FloatArray:
    """sigma of the least-squares fit to each element's last coefficients; infinite for degree 1.

    The mean a_0 says nothing of smoothness. Coefficients that vanish by symmetry are left out.
    """
    j, top = np.arange(values.shape[1]), degrees[:, None]
    used = (j >= 1) & (j <= top) & (j > top - last)
    used &= values > 1e-10 * (values * used).max(axis=1, keepdims=True)
    centred = used * (j - (used @ j / np.maximum(used.sum(axis=1), 1))[:, None])
    slope = (centred * np.log(np.where(used, values, 1))).sum(axis=1)
    spread = (centred**2).sum(axis=1)
    return np.divide(-slope, spread, out=np.full(len(values), np.inf), where=spread > 0)


def regularity(values: FloatArray, degrees: IntArray) -> FloatArray:
    """The Sobolev index log((2p + 1) / (2 a_p²)) / (2 log p) - 1/2; infinite for degree 1."""
    top = values[np.arange(len(values)), degrees]
    with np.errstate(divide="ignore"):
        return (np.log(degrees + 0.5) - 2 * np.log(top)) / (2 * np.log(degrees)) - 0.5

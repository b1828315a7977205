"""The solution of -Δu = 1 on the L-shape as a series, which owes nothing to either contestant.

u = Re F(z) - |z|²/4, where F is a polynomial in z^(1/3) plus a term (z - c)² log(z - c) for each
corner c. That solves the equation exactly; least squares make it vanish on the boundary.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from hpafem import catalogue
from hpafem.base.arrays import FloatArray

_OUTER = np.array([1, 1 + 1j, -1 + 1j, -1 - 1j, -1j])
_TERMS = 150
_POINTS_A_SIDE = 200


def entry() -> catalogue.Entry:
    """The catalogue's L-shape, with the series as its exact solution."""
    return replace(catalogue.get("l-shape"), exact=value, gradient=gradient)


def value(x: Any, y: Any) -> FloatArray:
    """u at points of the domain."""
    z, (corners, powers) = x + 1j * y, _coefficients()
    offsets, logarithms, root = _parts(z)
    series = (offsets**2 * logarithms) @ corners + polynomial.polyval(root, powers)
    return series.real - abs(z) ** 2 / 4


def gradient(x: Any, y: Any) -> tuple[FloatArray, FloatArray]:
    """Both derivatives of u, away from the origin."""
    z, (corners, powers) = x + 1j * y, _coefficients()
    offsets, logarithms, root = _parts(z)
    slope = (offsets * (2 * logarithms + 1)) @ corners
    slope += polynomial.polyval(root, powers * np.arange(_TERMS)) / (3 * z)
    return slope.real - x / 2, -slope.imag - y / 2


def _parts(z: Any) -> tuple[Any, Any, Any]:
    """z - c and its logarithm for each corner, and z^(1/3) scaled into the unit disc."""
    offsets = z[..., None] - np.append(0, _OUTER)
    # Every branch cut points away from the domain.
    turned = offsets / np.append(-1 + 1j, -_OUTER)
    logarithms = np.log(np.maximum(abs(turned), 1e-300)) + 1j * np.angle(turned)
    return offsets, logarithms, np.exp(logarithms[..., 0] / 3)


@cache
def _coefficients() -> tuple[Any, Any]:
    along = (1 - np.cos(np.pi * (np.arange(_POINTS_A_SIDE) + 0.5) / _POINTS_A_SIDE)) / 2
    outer = _OUTER[:-1, None] + np.diff(_OUTER)[:, None] * along
    z = np.concatenate([outer.ravel(), along**3, -1j * along**3])
    offsets, logarithms, root = _parts(z)
    terms = np.hstack([offsets**2 * logarithms, polynomial.polyvander(root, _TERMS - 1)])
    fit = np.linalg.lstsq(np.hstack([terms.real, -terms.imag]), abs(z) ** 2 / 4, rcond=1e-15)[0]
    real, imaginary = np.split(fit, 2)
    corners, powers = np.split(real + 1j * imaginary, [len(_OUTER) + 1])
    return corners, powers

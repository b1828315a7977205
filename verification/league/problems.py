"""The league's problems: the catalogue's, and a 2D singularity on which no bisection falls."""

from functools import cache

import numpy as np

from hpafem import Mesh, catalogue
from hpafem.catalogue import terms
from hpafem.catalogue.entry import Entry

INTERIOR_POINT = "interior-point"
NAMES = (*catalogue.names(), INTERIOR_POINT)


@cache
def entry(name: str) -> Entry:
    return _interior_point() if name == INTERIOR_POINT else catalogue.get(name)


def _interior_point() -> Entry:
    # The exponent keeps the load in L2, so that the problem lies in the paper's class.
    def offset(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.array(np.broadcast_arrays(x - 1 / 3, y - 3 / 5))

    def radius(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.maximum(np.hypot(*offset(x, y)), 1e-17)

    cusp = terms.Term(
        lambda x, y: radius(x, y) ** 1.25,
        lambda x, y: 1.25 * radius(x, y) ** -0.75 * offset(x, y),
        lambda x, y: -(1.25**2) * radius(x, y) ** -0.75,
    )
    bubble = terms.formula_term(
        "x*(1 - x)*y*(1 - y)",
        "(1 - 2*x)*y*(1 - y)",
        "x*(1 - x)*(1 - 2*y)",
        "2*x*(1 - x) + 2*y*(1 - y)",
    )
    description = "u = x (1 - x) y (1 - y) d^1.25, with d the distance to (1/3, 3/5)"
    return (bubble * cusp).entry(INTERIOR_POINT, description, Mesh.rectangle(), 0)

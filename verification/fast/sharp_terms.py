"""Problems on which one term of the bound is nearly all of it, and nearly the true error.

`solve` refines until these terms are small, so a fault in one of them hardly shows there. Here the
mesh stays as it is, and the exact solution is a wave of frequency k that the degree p just misses.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import Legendre, leg2poly

from hpafem import Mesh, Problem
from hpafem.adapt.reduce import Iterate
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.catalogue.entry import Entry, from_formulas
from hpafem.sampled.data import SampledData
from verification import truth
from verification.framework import Case, Experiment, Settings, grid, schema

_QUADRATURE, _EXACT = 1e-4, 1e-10
# Relative tolerances to which the data are sampled; the loose one is for that term's own problem.
_FINE, _LOOSE = 1e-6, 0.1


def _wave(k: float, **data: Any) -> Entry:
    """u = sin kx on the unit interval."""
    formulas = from_formulas(f"sin({k}*x)", f"{k}*cos({k}*x)")
    return Entry("wave", "", Problem(Mesh.interval(0, 1), **data), *formulas)


def _legendre(k: float, dimension: int) -> Entry:
    """A source that lower degrees do not see at all; u has as many half waves as sin kx.

    In 2D the two triangles are flat, as Poincaré's constant is nearly sharp only for those.
    """
    source = Legendre.basis(round(k / np.pi) + 1)
    value = -source.integ(2, lbnd=-1) / 4

    def text(series: Any) -> str:
        return " + ".join(f"{c}*(2*x - 1)^{n}" for n, c in enumerate(leg2poly(series.coef)))

    ends = {"left": [(0, 3)], "right": [(1, 2)]}
    strip = Mesh([(0, 0), (1, 0), (1, 0.05), (0, 0.05)], [(0, 1, 2), (0, 2, 3)], boundaries=ends)
    mesh = Mesh.interval(0, 1) if dimension == 1 else strip
    problem = Problem(mesh, text(source), dirichlet=dict.fromkeys(ends, 0))
    slopes = (text(2 * value.deriv()), "0")[:dimension]
    return Entry("legendre", "", problem, *from_formulas(text(value), *slopes))


def _harmonic(k: float, neumann: bool) -> Entry:
    """u = sin kx exp(-ky), driven from the bottom of the unit square."""
    value = f"sin({k}*x)*exp(-{k}*y)"
    conditions: dict[str, Any] = {"dirichlet": value}
    if neumann:
        fixed = {"left": 0, "right": 0, "top": value}
        conditions = {"dirichlet": fixed, "neumann": {"bottom": f"{k}*sin({k}*x)"}}
    formulas = from_formulas(value, f"{k}*cos({k}*x)*exp(-{k}*y)", f"-{k}*{value}")
    return Entry("harmonic", "", Problem(Mesh.rectangle(0, 1, 0, 1), **conditions), *formulas)


def _ripple(k: float) -> Entry:
    """A parabola, which any p > 1 holds, with a ripple that loose sampling leaves out."""
    slope = f"1 - 2*x + cos({8 * k}*x)/100"
    formulas = from_formulas(f"x - x^2 + sin({8 * k}*x)/{800 * k}", slope)
    return Entry("ripple", "", Problem(Mesh.interval(0, 1), flux_source=f"-({slope})"), *formulas)


FAMILIES: dict[str, Callable[[float], Entry]] = {
    "source, 1D": lambda k: _legendre(k, 1),
    "source, 2D": lambda k: _legendre(k, 2),
    "flux source": lambda k: _wave(k, flux_source=f"-{k}*cos({k}*x)"),
    "reaction": lambda k: _wave(k, reaction=1e6, source=f"{k**2 + 1e6}*sin({k}*x)"),
    "Dirichlet values": lambda k: _harmonic(k, neumann=False),
    "boundary flux": lambda k: _harmonic(k, neumann=True),
    "sampling": _ripple,
}


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """The bound and the true error of the Galerkin solution on the roots, for each degree."""
    entry = FAMILIES[case["term"]](case["half_waves"] * np.pi)
    forest = Forest(entry.problem.mesh)
    data = SampledData.of(entry.problem, forest, _LOOSE if case["term"] == "sampling" else _FINE)
    rows = []
    for p in case["degrees"]:
        iterate = Iterate(data, Partition(forest, forest.roots, np.full(len(forest.roots), p)))
        error = truth.true_error(entry, iterate.function, accuracy=_QUADRATURE)
        rows.append({"p": p, "error_bound": iterate.certificate.bound, "true_error": error})
    table = pd.DataFrame(rows)
    # Where the degree holds u, there is no error to bound.
    table = table[table["true_error"] > _EXACT]
    return table.assign(uncertainty=_QUADRATURE * table["true_error"])


def cases(settings: Settings) -> list[dict[str, Any]]:
    return grid(term=FAMILIES, half_waves=settings["half_waves"], degrees=[settings["p"]])


SHARP_TERMS = Experiment(
    name="sharp_terms",
    settings={
        "half_waves": schema.list_of(schema.integer() | {"maximum": 12}),
        "p": schema.list_of(schema.integer()),
    },
    cases=cases,
    run=run,
    cases_per_job=100,
)
